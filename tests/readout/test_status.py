"""The status promises only what retraining would give."""

from dataclasses import replace

import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints
from ensocast.operations.intake import ingest
from ensocast.readout.status import retraining_adds
from ensocast.store import catalog


@pytest.mark.parametrize(("until", "is_offered"), [(None, True), (parse_month("1996-12"), False)])
def test_heat_content_is_offered_only_if_enough_of_it_lies_in_the_training_months(
    until, is_offered, sqlite_home, tmp_path
):
    rows = [f"{year}-{month:02d},{(month - 6) / 10}" for year in range(1995, 2001) for month in range(1, 13)]
    (tmp_path / "heat.csv").write_text("\n".join(["month,value", *rows]))
    ingest(sqlite_home, [], Hints(), heat_file=tmp_path / "heat.csv")
    with sqlite_home.read() as connection:
        artifact = catalog.require_active(connection)
        flags = artifact.summary["flags"] | {"until": until}
        features = retraining_adds(connection, replace(artifact, summary=artifact.summary | {"flags": flags}))
    assert ("heat content as a predictor" in features) == is_offered

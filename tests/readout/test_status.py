"""The status promises only what retraining would give."""

from dataclasses import replace

import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.operations.intake import ingest
from ensocast.readout.documents.status import retraining_adds
from ensocast.store import catalog
from tests.support.homes import where
from tests.support.processes import run, service
from tests.support.synthetic import cpc_text, heat_content

HEAT = "heat content as a predictor"


@pytest.fixture
def with_unused_heat(sqlite_home, world, tmp_path):
    """A home that was trained without heat content, and has since been given six years of it."""
    (tmp_path / "heat.txt").write_text(cpc_text(heat_content(world)["1995-01":"2000-12"]))
    ingest(sqlite_home, [], Hints(), heat_file=tmp_path / "heat.txt")
    return sqlite_home


@pytest.mark.parametrize(("until", "is_offered"), [(None, True), (parse_month("1996-12"), False)])
def test_heat_content_is_offered_only_if_enough_of_it_lies_in_the_training_months(until, is_offered, with_unused_heat):
    with with_unused_heat.read() as connection:
        artifact = catalog.require_active(connection)
        summary = replace(artifact.summary, recipe=Recipe(until=until))
        features = retraining_adds(connection, replace(artifact, summary=summary))
    assert (HEAT in features) == is_offered


@pytest.mark.parametrize(("setting", "is_offered"), [("cpc", True), ("off", False)])
def test_heat_content_is_not_offered_while_it_is_switched_off(setting, is_offered, with_unused_heat):
    with service(**where(with_unused_heat), scheduler=False, heat=setting) as api:
        assert (HEAT in api.get("/v1/status").json()["retraining_adds"]) == is_offered
        assert [HEAT in api.get(page).text for page in ("/", "/status")] == [is_offered] * 2
    assert (HEAT in run(with_unused_heat.settings.home, "status", heat=setting).stdout) == is_offered

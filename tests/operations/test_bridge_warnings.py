"""What is doubtful in a fresher product's file is told, as it is for the record's own files."""

import pytest

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.operations.intake import ingest
from tests.sst.test_wild_cells import spoiled
from tests.support.synthetic import fresher, save


def test_warnings_from_reading_and_checking_reach_the_user(sqlite_home, world, tmp_path):
    def bridge(dataset, **hints):
        file = save(dataset, tmp_path / "fresher.nc")
        return " ".join(ingest(sqlite_home, [file], Hints(**hints), provisional=True).warnings)

    other = fresher(world).sel(time=slice("1995", "2001-02"))
    assert "no land" in bridge(other.fillna(27))
    assert "had no effect" in bridge(other, time_stamp="end")
    assert "2001-02 (14.0 °C at 15N 52.5E)" in bridge(spoiled(other, "2001-02", 14, 15, 52.5))
    one_month = other.sel(time="2001-02")
    assert "treated as missing: 2001-02" in bridge(spoiled(one_month, "2001-02", 12, 15, 52.5))
    with pytest.raises(BadInput, match="far from normal"):
        bridge(spoiled(one_month, "2001-02", 12, slice(-5, 5), slice(60, 90)))

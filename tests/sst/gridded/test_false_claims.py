"""Files that claim more than they hold, or hold what a terminal would obey."""

import logging

import netCDF4
import pytest

from ensocast.common.logs import Formatter
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.series.reading import read_table
from ensocast.sst.gridded.files import read_files


@pytest.mark.parametrize("sizes", [{"time": 10**8}, {"time": 10, "lat": 10**4, "lon": 10**4}], ids=["axis", "grid"])
@pytest.mark.parametrize("read", [read_table, lambda path: read_files([path], Hints())], ids=["series", "sst"])
def test_a_small_file_with_a_huge_variable_is_refused_unread(tmp_path, sizes, read):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        file.createVariable("sst", "f4", tuple(sizes), zlib=True, chunksizes=[10] * len(sizes))
    with pytest.raises(BadInput, match="'sst' claims 1"):
        read(tmp_path / "huge.nc")


@pytest.mark.parametrize("text", ["\x1b[2J", "\x9b2J", "\r", "\u202e", "\x07"])
def test_control_characters_are_spelled_out_in_errors_and_logs(text):
    record = logging.makeLogRecord({"msg": f"Niño {text}"})
    for shown in (str(BadInput(f"Niño {text}")), Formatter("text").format(record)):
        assert shown.isprintable()
        assert "Niño \\" in shown

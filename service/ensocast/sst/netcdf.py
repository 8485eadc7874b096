"""Open a NetCDF file, after making sure that all of it is there."""

import math
from pathlib import Path
from typing import BinaryIO

import xarray as xr

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst.cf import from_xarray
from ensocast.sst.record import Record

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def read_netcdf(path: Path, hints: Hints, filename: str) -> Record:
    try:
        _require_whole(path)
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False) as dataset:
            return from_xarray(dataset, hints, filename)
    except (OSError, RuntimeError, ValueError, LookupError, OverflowError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadInput(f"it is a cut-off or damaged NetCDF file ({cause}). Fetch it again.") from error


def _require_whole(path: Path) -> None:
    """The NetCDF library opens a truncated classic file without complaint, and reads the lost part as zeros."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic.startswith(b"CDF") and (size := path.stat().st_size) < (needed := _declared_size(file, magic[3])):
            raise BadInput(f"it is cut off (truncated): {size:,} of {needed:,} bytes. Fetch it again.")


def _declared_size(file: BinaryIO, version: int) -> int:
    """Where the data end, by the header of the NetCDF classic format."""

    def number(width: int = 8 if version == 5 else 4) -> int:
        if len(raw := file.read(width)) < width:
            raise ValueError("the header ends early")
        return int.from_bytes(raw)

    def skip(size: int) -> None:
        file.seek(size + -size % 4, 1)

    def entries() -> range:
        number(4)  # the list's tag
        return range(number())

    def skip_attributes() -> None:
        for _ in entries():
            skip(number())
            skip(_TYPE_BYTES[number(4)] * number())

    records, lengths = number(), []
    for _ in entries():
        skip(number())
        lengths.append(number())
    skip_attributes()
    fixed_ends, record_ends, record_size = [0], [], 0
    for _ in entries():
        skip(number())
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_BYTES[number(4)] * math.prod(length or 1 for length in shape)
        number()  # the padded size, which overflows for large variables
        end = number(4 if version == 1 else 8) + size
        if shape[:1] == [0]:
            record_ends.append(end)
            record_size += size + -size % 4
        else:
            fixed_ends.append(end)
    return max(fixed_ends + [end + (records - 1) * record_size for end in record_ends])

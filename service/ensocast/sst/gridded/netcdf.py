"""Open a NetCDF file, after making sure that all of it is there."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import xarray as xr
from xarray.conventions import decode_cf_variable

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst.gridded.cf import Layout, find_layout, read_record
from ensocast.sst.record import Record

if TYPE_CHECKING:
    import netCDF4

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_SMALL_FILE_BYTES = 2_000_000
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class NetcdfReader:
    """Reads NetCDF files in turn, and remembers the layout of the last small one.

    A publisher's folder holds thousands of files of one month. Opening each with xarray and finding its axes and grid
    again would take most of the time, so a file that differs from the last only in its times, its fields and its global
    attributes is read with the layout that is already known.
    """

    def __init__(self, hints: Hints, since: int = 0) -> None:
        self._hints = hints
        self._since = since
        self._layout: Layout | None = None
        self._structure: list[object] = []

    def read(self, path: Path, filename: str) -> Record:
        """Read the file's months from `since` on. `filename` is the name that the user knows it by."""
        try:
            _require_whole(path)
            is_small = path.stat().st_size <= _SMALL_FILE_BYTES
            if is_small and (record := self._read_with_known_layout(path, filename)):
                return record
            with xr.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False) as raw:
                dataset, layout = find_layout(raw, self._hints)
                record = read_record(dataset, layout, self._hints, filename, self._since)
            if is_small:
                self._remember(path, layout)
            return record
        except (OSError, RuntimeError, ValueError, LookupError, OverflowError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BadInput(f"it is a cut-off or damaged NetCDF file ({cause}). Fetch it again.") from error

    def _remember(self, path: Path, layout: Layout) -> None:
        with _open_undecoded(path) as file:
            self._structure = _structure_of(file, layout)
            dimensions = set(file[str(layout.sst)].dimensions)
            has_no_other_axes = dimensions == {*layout.axes, *layout.surface}
            self._layout = layout if layout.is_plain and has_no_other_axes else None

    def _read_with_known_layout(self, path: Path, filename: str) -> Record | None:
        layout = self._layout
        if layout is None:
            return None
        with _open_undecoded(path) as file:
            if _structure_of(file, layout) != self._structure:
                return None
            variables = {
                name: _decode(variable)
                for name, variable in file.variables.items()
                if name == layout.sst or _may_describe_time(variable, layout)
            }
            time = xr.Coordinates({layout.time: variables.pop(str(layout.time))}, indexes={})
            dataset = xr.Dataset(variables, time, vars(file))
        return read_record(dataset, layout, self._hints, filename, self._since)


def _open_undecoded(path: Path) -> "netCDF4.Dataset":
    import netCDF4

    file = netCDF4.Dataset(path)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


def _structure_of(file: "netCDF4.Dataset", layout: Layout) -> list[object]:
    """List what a layout is found from: the variables' shapes and standard names, and all of those without time."""
    structure: list[object] = []
    for name, variable in file.variables.items():
        structure += [name, variable.dimensions, variable.shape, variable.dtype]
        if layout.axes[0] not in variable.dimensions:
            structure += [str(vars(variable)), np.asarray(variable[...]).tobytes()]
        elif name != layout.time:
            structure.append(getattr(variable, "standard_name", None))
    return structure


def _may_describe_time(variable: "netCDF4.Variable[Any]", layout: Layout) -> bool:
    """Say whether a variable could be the time or its bounds, which are all that is off the grid and the depth axis."""
    _, rows, columns = layout.axes
    return not {rows, columns, *layout.surface} & set(variable.dimensions)


def _decode(variable: "netCDF4.Variable[Any]") -> xr.Variable:
    raw = xr.Variable(variable.dimensions, variable[...], vars(variable))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # such as for two different fill values
        return decode_cf_variable(variable.name, raw, decode_times=False, decode_timedelta=False)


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

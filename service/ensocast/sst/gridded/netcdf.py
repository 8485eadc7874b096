"""This module reads NetCDF files into records, after making sure that each is complete."""

import math
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import xarray as xr
from xarray.conventions import decode_cf_variable

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst.gridded.cf import SstLayout, find_layout, read_record
from ensocast.sst.record import Record

if TYPE_CHECKING:
    import netCDF4

# A NetCDF file begins with one of these: the three versions of the classic format, and HDF5 for NetCDF-4.
MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# Real SST and rain pack into no less than a byte for every few values. Any file may claim a few values, though.
_MAX_VALUES_PER_BYTE = 50
_MAX_AXIS_UNBACKED = 1_000_000
_MAX_FIELDS_UNBACKED = 20_000_000

_SMALL_FILE_BYTES = 2_000_000  # only a file up to this size takes the quick path, which loads all of it at once


class NetcdfReader:
    """This reader takes NetCDF files in turn, and remembers the layout of the last small one.

    A publisher's folder holds thousands of files of one month. Opening each with xarray and finding its axes and grid
    again would take most of the time. So a file that differs from the last only in its times, its fields and its global
    attributes takes a quick path: it is opened with netCDF4, and read with the layout that is already known.
    """

    def __init__(self, hints: Hints, since: int = 0) -> None:
        self._hints = hints
        self._since = since
        self._layout: SstLayout | None = None  # None if the last small file did not suit the quick path
        self._structure: list[object] = []  # what another file must share with that one to have the same layout

    def read(self, path: Path, filename: str) -> Record:
        """Read the file's months from `since` on. `filename` is the name that the user knows it by."""
        try:
            require_complete(path)
            is_small = path.stat().st_size <= _SMALL_FILE_BYTES
            if is_small:
                record = self._read_with_known_layout(path, filename)
                if record is not None:
                    return record
            with xr.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False) as undecoded:
                dataset, layout = find_layout(undecoded, self._hints)
                record = read_record(dataset, layout, self._hints, filename, self._since)
            if is_small:
                self._remember_layout(path, layout)
            return record
        except (OSError, RuntimeError, ValueError, LookupError, OverflowError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BadInput(f"it is a cut-off or damaged NetCDF file ({cause}). Fetch it again.") from error

    def _remember_layout(self, path: Path, layout: SstLayout) -> None:
        """Keep a file's layout for the next file, if it is simple enough for the quick path."""
        with _open_undecoded(path) as file:
            self._structure = _structure_of(file, layout)
            dimensions = set(file[str(layout.sst)].dimensions)
            has_no_other_axes = dimensions == {*layout.axes, *layout.surface}
            self._layout = layout if layout.has_plain_axes and has_no_other_axes else None

    def _read_with_known_layout(self, path: Path, filename: str) -> Record | None:
        """Read a file by the quick path, or return None if it may not have the layout that is remembered."""
        layout = self._layout
        if layout is None:
            return None
        with _open_undecoded(path) as file:
            if _structure_of(file, layout) != self._structure:
                return None
            variables = {}
            for name, variable in file.variables.items():
                if name == layout.sst or _may_describe_time(variable, layout):
                    variables[name] = _decode(variable)
            time = variables.pop(str(layout.time))
            coordinates = xr.Coordinates({layout.time: time}, indexes={})  # building an index would only take time
            dataset = xr.Dataset(variables, coordinates, attrs=vars(file))
        return read_record(dataset, layout, self._hints, filename, self._since)


# The quick path. For a file or a variable of netCDF4, `vars` gives its NetCDF attributes.


def _open_undecoded(path: Path) -> "netCDF4.Dataset":
    """Open a file so that it gives its values as they are stored, for xarray to decode as it does on the usual path."""
    import netCDF4

    file = netCDF4.Dataset(path)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


def _structure_of(file: "netCDF4.Dataset", layout: SstLayout) -> list[object]:
    """List what a layout is found from, so that two files with equal lists have the same layout.

    That is each variable's name, shape and type; the attributes and values of those that do not vary in time, such as
    the latitudes; and the standard names of those that do.
    """
    time_dim = layout.axes[0]
    structure: list[object] = []
    for name, variable in file.variables.items():
        structure += [name, variable.dimensions, variable.shape, variable.dtype]
        if time_dim not in variable.dimensions:
            structure += [str(vars(variable)), np.asarray(variable[...]).tobytes()]
        elif name != layout.time:
            structure.append(getattr(variable, "standard_name", None))
    return structure


def _may_describe_time(variable: "netCDF4.Variable[Any]", layout: SstLayout) -> bool:
    """Say whether a variable could be the time or its bounds, because it has no dimension of the grid or of depth."""
    _, y_dim, x_dim = layout.axes
    return {y_dim, x_dim, *layout.surface}.isdisjoint(variable.dimensions)


def _decode(variable: "netCDF4.Variable[Any]") -> xr.Variable:
    """Load a variable, and apply its packing and fill values. Times are left as numbers."""
    undecoded = xr.Variable(variable.dimensions, variable[...], attrs=vars(variable))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # such as for two different fill values
        return decode_cf_variable(variable.name, undecoded, decode_times=False, decode_timedelta=False)


# Finding a truncated file

# The size in bytes of one value of each type of the classic format, by the type's code.
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def require_complete(path: Path) -> None:
    """Refuse a file that holds less than its header says.

    The NetCDF library opens a cut-off file of the classic format without complaint, and reads the lost part as zeros.
    It does notice when a NetCDF-4 file is cut off, but makes up any values that were never written to one.
    """
    with path.open("rb") as file:
        magic = file.read(4)
        if not magic.startswith(b"CDF"):
            _require_real_size(path)
            return
        declared = _declared_size(_ClassicHeader(file, version=magic[3]))
    actual = path.stat().st_size
    if actual < declared:
        raise BadInput(f"it is cut off (truncated): it has {actual:,} of its {declared:,} bytes. Fetch it again.")


def _require_real_size(path: Path) -> None:
    """Refuse a NetCDF-4 file with a variable that is far larger than the file could hold, before any of it is read."""
    file_bytes = path.stat().st_size
    with _open_undecoded(path) as file:
        for name, variable in file.variables.items():
            chunking = variable.chunking()
            claimed = max(math.prod(variable.shape), math.prod(chunking) if isinstance(chunking, list) else 0)
            always_allowed = _MAX_AXIS_UNBACKED if variable.ndim == 1 else _MAX_FIELDS_UNBACKED
            if claimed > max(always_allowed, _MAX_VALUES_PER_BYTE * file_bytes):
                raise BadInput(
                    f"its variable {name!r} claims {claimed:,} values, beyond the limit for a file of {file_bytes:,} "
                    "bytes. Most of them were never written. Save only the part that has data."
                )


class _ClassicHeader:
    """This reads the items of a classic file's header in turn. Their widths depend on the version: 1, 2 or 5."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def read_count(self) -> int:
        """Read a length, a size or a dimension's number."""
        return self._read_integer(self._count_bytes)

    def read_offset(self) -> int:
        """Read where in the file a variable's data begin."""
        return self._read_integer(self._offset_bytes)

    def read_value_size(self) -> int:
        """Read the code of a type, and return the size in bytes of one value of it."""
        return _TYPE_BYTES[self._read_integer(4)]

    def read_list_length(self) -> int:
        """Read the start of a list of dimensions, attributes or variables, and return how many it has."""
        self._read_integer(4)  # the tag that says which kind of list it is
        return self.read_count()

    def skip_name(self) -> None:
        self._skip(self.read_count())

    def skip_attributes(self) -> None:
        for _ in range(self.read_list_length()):
            self.skip_name()
            value_size = self.read_value_size()
            value_count = self.read_count()
            self._skip(value_size * value_count)

    def _read_integer(self, size: int) -> int:
        raw = self._file.read(size)
        if len(raw) < size:
            raise ValueError("the header ends early")
        return int.from_bytes(raw, "big")

    def _skip(self, size: int) -> None:
        self._file.seek(_padded(size), os.SEEK_CUR)


def _padded(size: int) -> int:
    """Round a size up to a multiple of four bytes, as the classic format does."""
    return size + (-size) % 4


def _declared_size(header: _ClassicHeader) -> int:
    """Return the number of bytes that a classic file needs to hold all the data that its header declares.

    The header lists the dimensions, the global attributes and the variables, in that order. A variable of fixed size is
    stored in one piece. Those along the unlimited dimension are interleaved, one step of each in turn.
    """
    step_count = header.read_count()  # the length of the unlimited dimension, which is listed below as 0
    dimension_lengths = []
    for _ in range(header.read_list_length()):
        header.skip_name()
        dimension_lengths.append(header.read_count())
    header.skip_attributes()

    ends = [0]
    first_step_ends = []
    bytes_per_step = 0
    for _ in range(header.read_list_length()):
        header.skip_name()
        dimension_count = header.read_count()
        shape = [dimension_lengths[header.read_count()] for _ in range(dimension_count)]
        header.skip_attributes()
        value_size = header.read_value_size()
        header.read_count()  # the header's own figure for the size, which overflows for large variables
        start = header.read_offset()

        size = value_size * math.prod(length for length in shape if length > 0)
        is_unlimited = bool(shape) and shape[0] == 0
        if is_unlimited:
            first_step_ends.append(start + size)
            bytes_per_step += _padded(size)
        else:
            ends.append(start + size)

    ends += [end + (step_count - 1) * bytes_per_step for end in first_step_ends]
    return max(ends)

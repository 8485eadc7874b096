"""This module reads a record from an xarray dataset that roughly follows the CF conventions.

The dataset may be in any state that xarray opens it in, decoded or not. Reading has two steps: `find_layout` works out
where the SST and its axes are, and `read_record` reads the values. They are apart so that the many files of a folder
can share one layout.
"""

import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst import products
from ensocast.sst.gridded.coordinates import Band, tropical_band
from ensocast.sst.gridded.time_axis import read_months
from ensocast.sst.gridded.variables import find_axis, find_sst, to_celsius
from ensocast.sst.record import Record, check_size

MAX_GRID_CELLS = 4_000_000  # a global grid of 0.25° has 1,036,800

# Files use these numbers for "no value" without always declaring it. HadISST marks sea ice with −1000, for example.
_MISSING_MARKS = np.array([-99.9, -999, -999.9, -1000, -9999, -32767, -32768], np.float32)
_VALUES_AT_ONCE = 4_000_000  # a long record is read in blocks of about this size, to save memory
_ERA5_VERSION = "expver"  # along this dimension, ERA5 holds its final months under 1 and its preliminary ones under 5

_DEPTH_NAME = re.compile("^z|lev|depth")  # z_t, olevel, deptht
_DEGREES_SOUTH = re.compile(
    r"deg(rees?)?[_ ]?s(outh)?$(?<!degrees)"
)  # degrees_south, degrees S or degS, but not degrees
_DEGREES_WEST = re.compile(r"deg(rees?)?[_ ]?w(est)?$")
_AREA_MEASURE = re.compile(r"area: *(?P<variable>\S+)")  # as in the attribute cell_measures = "area: areacello"


@dataclass(frozen=True)
class SstLayout:
    """A layout says where a dataset keeps its SST. The monthly files of a folder usually share one."""

    sst: Hashable  # the name of the variable
    time: Hashable  # the name of the time coordinate
    axes: tuple[Hashable, ...]  # the dimensions of time, of the grid's rows and of its columns
    surface: dict[Hashable, int]  # the entry to take of each other dimension, such as depth
    band: Band
    scalars: dict[Hashable, Any]  # the coordinates that have one value, such as an ensemble member's number
    has_plain_axes: bool  # time, latitude and longitude are each a dimension of their own, as in the publishers' files


def from_xarray(data: xr.Dataset | xr.DataArray, hints: Hints, filename: str = "", since: int = 0) -> Record:
    """Read the months from `since` on into a record. The values of earlier months are not checked.

    `filename` is searched for the name of the product if the attributes give none.
    """
    dataset = data.to_dataset(name=hints.variable or "sst") if isinstance(data, xr.DataArray) else data
    dataset, layout = find_layout(dataset, hints)
    return read_record(dataset, layout, hints, filename, since)


# Finding the layout


def find_layout(dataset: xr.Dataset, hints: Hints) -> tuple[xr.Dataset, SstLayout]:
    """Find the SST and its axes. Return the dataset, which is now decoded and has a time dimension, and its layout."""
    dataset = _with_time_from_year_and_month(_decoded(dataset))
    name = find_sst(dataset, hints.variable)
    time = find_axis(dataset, dataset[name], "time")
    lat = find_axis(dataset, dataset[name], "latitude")
    lon = find_axis(dataset, dataset[name], "longitude")
    # A time that is called "month" may have been put together above, and then it is not in the file as it stands.
    has_plain_axes = all(axis.dims == (axis.name,) for axis in (time, lat, lon)) and time.name != "month"

    if time.ndim == 0:
        dataset = dataset.set_coords(time.name).expand_dims(time.name)
        time = dataset[time.name]
    if not time.size:
        raise BadInput("it holds no months. Check how it was cut or fetched.")
    lat = _without_time(lat, time)
    lon = _without_time(lon, time)
    grid_dims = tuple(dict.fromkeys(lat.dims + lon.dims))
    if len(grid_dims) != 2 or time.ndim != 1:
        raise BadInput(f"{name} is not on a latitude–longitude grid. Pass gridded SST.")

    axes = (*time.dims, *grid_dims)
    surface = _surface_entries(dataset[name], axes)
    if _ERA5_VERSION in dataset[name].dims:
        dataset = dataset.sortby(_ERA5_VERSION)  # which puts the final version first
    sst = dataset[name].isel(surface)
    _check_grid_size(sst.sizes[grid_dims[0]] * sst.sizes[grid_dims[1]])
    band = _find_band(dataset, sst, time, lat, lon)
    scalars = {key: value.item() for key, value in sst.coords.items() if value.ndim == 0}
    return dataset, SstLayout(name, time.name, axes, surface, band, scalars, has_plain_axes)


def _decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy with any packing and fill values applied that xarray has not applied yet.

    Times are left for `time_axis` to decode, except that pandas' periods become the dates on which they begin.
    """
    dataset = dataset.copy()
    periods = [name for name, variable in dataset.variables.items() if str(variable.dtype).startswith("period")]
    for name in periods:
        dates = dataset[name].to_index().to_timestamp("s")
        dataset[name] = (dataset[name].dims, dates)
    for variable in dataset.variables.values():  # xarray refuses a key that is in both the encoding and the attributes
        variable.encoding = {key: value for key, value in variable.encoding.items() if key not in variable.attrs}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # such as for two different fill values
        return xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)


def _with_time_from_year_and_month(dataset: xr.Dataset) -> xr.Dataset:
    """If a dataset has numeric variables `year` and `month`, turn `month` into a time of digits such as 201712.

    This is a last resort: `find_axis` prefers a proper time axis, if the dataset has one too.
    """
    for name in ("year", "month"):
        if name not in dataset or dataset[name].dtype.kind not in "fiu":
            return dataset
    year = dataset["year"]
    month = dataset["month"]
    if year.dims != month.dims:
        return dataset
    digits = 100 * year.values.astype(float) + month.values
    return dataset.assign_coords(month=(month.dims, digits, {"units": "yyyymm"}))


def _without_time(variable: xr.DataArray, time: xr.DataArray) -> xr.DataArray:
    """Return a grid's coordinate or area without the time dimension that joining files may have given it."""
    if variable.ndim < 2 or set(time.dims).isdisjoint(variable.dims):
        return variable
    first = variable.isel({time.dims[0]: 0}, drop=True)
    last = variable.isel({time.dims[0]: -1}, drop=True)
    if not np.allclose(first, last, atol=1e-3, equal_nan=True):
        raise BadInput(f"its {variable.name} changes with time, so its months lie on different grids. Pass one grid.")
    return first


def _surface_entries(sst: xr.DataArray, axes: tuple[Hashable, ...]) -> dict[Hashable, int]:
    """Choose an entry of each dimension besides `axes`: the only one that it has, or the shallowest level of depth."""
    entries = {}
    for dim in sst.dims:
        if dim in axes or dim == _ERA5_VERSION:
            continue
        size = sst.sizes[dim]
        if size != 1 and not _is_depth(sst[dim]):
            raise BadInput(f"{sst.name} has an extra axis {dim!r} of {size} entries. Select one of them first.")
        entries[dim] = int(np.abs(sst[dim].values).argmin()) if size > 1 else 0
    return entries


def _is_depth(axis: xr.DataArray) -> bool:
    return "positive" in axis.attrs or axis.attrs.get("axis") == "Z" or bool(_DEPTH_NAME.search(str(axis.name)))


def _check_grid_size(cell_count: int) -> None:
    if cell_count > MAX_GRID_CELLS:
        raise BadInput(f"the grid has {cell_count:,} cells, and the limit is {MAX_GRID_CELLS:,}. Regrid to about 1°.")


def _find_band(
    dataset: xr.Dataset, sst: xr.DataArray, time: xr.DataArray, lat: xr.DataArray, lon: xr.DataArray
) -> Band:
    """Return the tropical band of the SST's grid, with the dataset's own cell areas if the grid is curvilinear."""
    north = -lat.variable if _has_units(lat, _DEGREES_SOUTH) else lat.variable
    east = -lon.variable if _has_units(lon, _DEGREES_WEST) else lon.variable
    if lat.ndim == 1 and lon.ndim == 1:
        return tropical_band(north.values, east.values)
    sizes = {dim: sst.sizes[dim] for dim in lat.dims + lon.dims}
    areas = _cell_areas(dataset, sst, time, tuple(sizes))
    return tropical_band(north.set_dims(sizes).values, east.set_dims(sizes).values, areas)


def _has_units(axis: xr.DataArray, pattern: re.Pattern[str]) -> bool:
    units = str(axis.attrs.get("units", "")).lower()
    return bool(pattern.search(units))


def _cell_areas(
    dataset: xr.Dataset, sst: xr.DataArray, time: xr.DataArray, grid_dims: tuple[Hashable, ...]
) -> Array | None:
    """Return the areas [y, x] that the SST's `cell_measures` names, or else POP's TAREA, or None if there are none."""
    cell_measures = sst.attrs.get("cell_measures", sst.encoding.get("cell_measures", ""))
    measure = _AREA_MEASURE.search(str(cell_measures))
    areas = dataset.get(measure["variable"] if measure else "TAREA")
    if areas is None:
        return None
    areas = _without_time(areas, time)
    if set(areas.dims) != set(grid_dims):
        return None
    return areas.transpose(*grid_dims).values


# Reading the values


def read_record(dataset: xr.Dataset, layout: SstLayout, hints: Hints, filename: str, since: int) -> Record:
    """Read the months from `since` on, out of a decoded dataset that has this layout."""
    sst = dataset.variables[layout.sst].isel(layout.surface)
    time = dataset[layout.time]
    grid = layout.band.grid
    attributes = {**sst.attrs, **dataset.attrs}
    product = products.identify(attributes, filename, hints.product)
    member = products.member_of(layout.scalars | attributes)
    check_size(time.size, grid)

    months, notes, last = read_months(dataset, sst, time, hints.time_stamp, is_observed=product in products.OBSERVED)
    _require_one_step_a_month(months[months >= since])
    row_of_step = np.argsort(np.argsort(months))  # the rank of each step's month, since a file may be in any order
    fields = _read_fields(sst, layout, row_of_step)
    record = Record(product, grid, np.sort(months), fields, member, tuple(notes))
    record = record.between(since, last)

    units = str(sst.attrs.get("units", dataset.attrs.get("units", "")))
    to_celsius(record.fields, units, hints.units)
    return record


def _require_one_step_a_month(months: Array) -> None:
    distinct, counts = np.unique(months, return_counts=True)
    if len(distinct) < len(months):
        fullest = format_month(distinct[counts.argmax()])
        raise BadInput(f"it has {counts.max()} time steps in {fullest}. Pass one mean per month.")


def _read_fields(sst: xr.Variable, layout: SstLayout, row_of_step: Array) -> Array:
    """Return the band's fields [month, cell] in the file's units, with time step n in the row `row_of_step[n]`.

    To save time and memory, only the strip of grid rows that holds the band is read, a block of months at a time.
    """
    time_dim, y_dim, x_dim = layout.axes
    band = layout.band
    row_length = sst.sizes[x_dim]
    positions = np.concatenate([band.positions, band.duplicate_positions])
    first_y = positions.min() // row_length
    last_y = positions.max() // row_length
    strip = sst.isel({y_dim: slice(first_y, last_y + 1)})
    strip_size = strip.sizes[y_dim] * row_length
    positions_in_strip = positions - first_y * row_length

    fields = np.empty((len(row_of_step), band.grid.size), np.float32)
    steps_at_once = max(1, _VALUES_AT_ONCE // strip_size)
    for start in range(0, len(row_of_step), steps_at_once):
        steps = slice(start, start + steps_at_once)
        block = strip.isel({time_dim: steps}).load().transpose(..., *layout.axes).values
        step_count = block.shape[-3]
        block = block.reshape(-1, step_count, strip_size)  # [version, step, position]; only ERA5 has two versions
        block = block.take(positions_in_strip, axis=-1).astype(np.float32, copy=False)
        _blank_missing_marks(block)
        fields[row_of_step[steps]] = _merge_duplicates(_merge_versions(block), band)
    return fields


def _blank_missing_marks(values: Array) -> None:
    """Put NaN in place of huge numbers and of `_MISSING_MARKS`, which files use for "no value" without declaring it."""
    is_suspect = (values < -99) | (values > 1e19)  # a quick first test, so that few values get the slower one
    suspects = values[is_suspect]
    is_mark = (np.abs(suspects) >= 1e19) | np.isin(suspects, _MISSING_MARKS)
    values[is_suspect] = np.where(is_mark, np.nan, suspects)


def _merge_versions(block: Array) -> Array:
    """Reduce values [version, step, position] to [step, position], taking each step's first version that has any."""
    values = block[0]
    for later_version in block[1:]:
        is_empty_step = np.isnan(values).all(axis=1, keepdims=True)
        values = np.where(is_empty_step, later_version, values)
    return values


def _merge_duplicates(values: Array, band: Band) -> Array:
    """Reduce values [step, the cells and then their duplicates] to [step, cell], filling gaps from the duplicates."""
    fields = values[:, : band.grid.size]
    duplicates = values[:, band.grid.size :]
    for cell, duplicate in zip(band.duplicate_cells, duplicates.T, strict=True):
        np.copyto(fields[:, cell], duplicate, where=np.isnan(fields[:, cell]))
    return fields

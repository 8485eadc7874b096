"""A record from an xarray dataset, in whatever state xarray opened it."""

import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_INTEGER, Hints
from ensocast.errors import BadInput
from ensocast.sst import limits, products, wild_cells
from ensocast.sst.gridded.calendars import read_months
from ensocast.sst.gridded.coordinates import Band, tropical_band
from ensocast.sst.gridded.variables import find_axis, find_sst, to_celsius
from ensocast.sst.record import Record

# Not all are declared: HadISST marks sea ice with −1000, and says so nowhere.
_SENTINELS = np.array([-99.9, -999, -999.9, -1000, -9999, -32767, -32768], np.float32)
_CHUNK_VALUES = 4_000_000
_VERSIONS = "expver"  # ERA5 holds its final months under 1, and its preliminary ones under 5


@dataclass(frozen=True)
class Layout:
    """Where a dataset keeps its SST. The monthly files of a folder usually share one layout."""

    sst: Hashable  # the name of the variable
    time: Hashable  # the name of the time coordinate
    axes: tuple[Hashable, ...]  # the dimensions of time, of the grid's rows and of its columns
    surface: dict[Hashable, int]  # the entry to take of each other dimension, such as depth
    band: Band
    scalars: dict[Hashable, Any]  # the coordinates that have one value, such as an ensemble member's number
    is_plain: bool  # time, latitude and longitude are each an axis of their own, as in the publishers' files


def from_xarray(data: xr.Dataset | xr.DataArray, hints: Hints, filename: str = "", since: int = 0) -> Record:
    """Read the months from `since` on. The values of earlier months are not judged."""
    dataset = data.to_dataset(name=hints.variable or "sst") if isinstance(data, xr.DataArray) else data
    dataset, layout = find_layout(dataset, hints)
    return read_record(dataset, layout, hints, filename, since)


def find_layout(dataset: xr.Dataset, hints: Hints) -> tuple[xr.Dataset, Layout]:
    """Find the SST and its axes. Return them with the dataset, which is now decoded and has a time dimension."""
    dataset = _decoded(dataset)
    name = find_sst(dataset, hints.variable)
    time, lat, lon = (find_axis(dataset, dataset[name], kind) for kind in ("time", "latitude", "longitude"))
    is_plain = all(axis.dims == (axis.name,) for axis in (time, lat, lon)) and time.name != "month"
    if time.ndim == 0:
        dataset = dataset.set_coords(time.name).expand_dims(time.name)
        time = dataset[time.name]
    if not time.size:
        raise BadInput("it holds no months. Check how it was cut or fetched.")
    lat, lon = (_timeless(axis, time) for axis in (lat, lon))
    space = tuple(dict.fromkeys(lat.dims + lon.dims))
    if len(space) != 2 or time.ndim != 1:
        raise BadInput(f"{name} is not on a latitude–longitude grid. Pass gridded SST.")
    axes = (*time.dims, *space)
    surface = _surface(dataset[name], axes)
    if _VERSIONS in dataset[name].dims:
        dataset = dataset.sortby(_VERSIONS)
    sst = dataset[name].isel(surface)
    limits.check_grid(sst.sizes[space[0]] * sst.sizes[space[1]])
    band = _band(dataset, sst, time, lat, lon)
    scalars = {key: value.item() for key, value in sst.coords.items() if value.ndim == 0}
    return dataset, Layout(name, time.name, axes, surface, band, scalars, is_plain)


def read_record(dataset: xr.Dataset, layout: Layout, hints: Hints, filename: str, since: int) -> Record:
    """Read the months from `since` on, out of a decoded dataset that has this layout."""
    sst = dataset.variables[layout.sst].isel(layout.surface)
    time = dataset[layout.time]
    attributes = {**sst.attrs, **dataset.attrs}
    product = products.identify(attributes, filename, hints.product)
    member = products.member_of(layout.scalars | attributes)
    limits.check_size(time.size, layout.band.grid.size)
    months, notes = read_months(dataset, sst, time, hints.time_stamp, product in products.OBSERVED)
    _require_one_step_a_month(months[months >= since])
    fields = _read_band(sst, layout.axes, layout.band, np.argsort(np.argsort(months)))
    record = Record(product, layout.band.grid, np.sort(months), fields, member, tuple(notes))
    record = record.between(since, MAX_INTEGER)
    to_celsius(record.fields, str(sst.attrs.get("units", dataset.attrs.get("units", ""))), hints.units)
    return wild_cells.blank(record)


def _require_one_step_a_month(months: Array) -> None:
    distinct, counts = np.unique(months, return_counts=True)
    if len(distinct) < len(months):
        crowded = format_month(distinct[counts.argmax()])
        raise BadInput(f"it has {counts.max()} time steps in {crowded}. Pass one mean per month.")


def _decoded(dataset: xr.Dataset) -> xr.Dataset:
    """With any packing and fill values applied that have not been. Times stay as they are."""
    dataset = dataset.copy()
    for name in [name for name, variable in dataset.variables.items() if str(variable.dtype).startswith("period")]:
        dataset[name] = dataset[name].dims, dataset[name].to_index().to_timestamp("s")
    for variable in dataset.variables.values():
        variable.encoding = {key: value for key, value in variable.encoding.items() if key not in variable.attrs}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # such as for two different fill values
        decoded = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    parts = [decoded[name] for name in ("year", "month") if name in decoded and decoded[name].dtype.kind in "fiu"]
    if len(parts) < 2 or parts[0].dims != parts[1].dims:
        return decoded
    year, month = parts
    digits = 100 * year.values.astype(float) + month.values  # a last resort, so under the weakest of time's names
    return decoded.assign_coords(month=(month.dims, digits, {"units": "yyyymm"}))


def _timeless(variable: xr.DataArray, time: xr.DataArray) -> xr.DataArray:
    """Joining files gives a time axis to what has none."""
    if variable.ndim < 2 or not set(time.dims) & set(variable.dims):
        return variable
    first, last = (variable.isel({time.dims[0]: step}, drop=True) for step in (0, -1))
    if not np.allclose(first, last, atol=1e-3, equal_nan=True):
        raise BadInput(f"its {variable.name} changes with time, so its months lie on different grids. Pass one grid.")
    return first


def _surface(sst: xr.DataArray, axes: tuple[Hashable, ...]) -> dict[Hashable, int]:
    """Choose an entry of each other axis: the shallowest level of a depth axis, or the only entry of any other."""
    entries = {}
    for dim in [dim for dim in sst.dims if dim not in (*axes, _VERSIONS)]:
        attributes = sst[dim].attrs
        is_depth = "positive" in attributes or attributes.get("axis") == "Z" or re.search("^z|lev|depth", str(dim))
        if sst.sizes[dim] != 1 and not is_depth:
            raise BadInput(f"{sst.name} has an extra axis {dim!r} of {sst.sizes[dim]} entries. Select one first.")
        entries[dim] = int(np.abs(sst[dim].values).argmin()) if sst.sizes[dim] > 1 else 0
    return entries


def _band(dataset: xr.Dataset, sst: xr.DataArray, time: xr.DataArray, lat: xr.DataArray, lon: xr.DataArray) -> Band:
    north, east = (
        -axis.variable if re.search(f"[_ s]{against}$", str(axis.attrs.get("units", "")).lower()) else axis.variable
        for axis, against in ((lat, "s(outh)?"), (lon, "w(est)?"))
    )
    if lat.ndim == lon.ndim == 1:
        return tropical_band(north.values, east.values)
    sizes = {dim: sst.sizes[dim] for dim in lat.dims + lon.dims}
    measure = re.search(r"area: *(\S+)", str(sst.attrs.get("cell_measures", sst.encoding.get("cell_measures", ""))))
    area = dataset.get(measure[1] if measure else "TAREA")
    area = None if area is None else _timeless(area, time)
    areas = area.transpose(*sizes).values if area is not None and set(area.dims) == set(sizes) else None
    return tropical_band(north.set_dims(sizes).values, east.set_dims(sizes).values, areas)


def _read_band(sst: xr.Variable, axes: tuple[Hashable, ...], band: Band, rows: Array) -> Array:
    """[month, cell], with time step n in `rows[n]`. Reads a few months at a time, and only the band's rows."""
    time, y, x = axes
    wanted = np.concatenate([band.cells, band.twins[:, 1]])
    first, last = wanted.min() // sst.sizes[x], wanted.max() // sst.sizes[x]
    strip = sst.isel({y: slice(first, last + 1)})
    step = max(1, _CHUNK_VALUES // (strip.sizes[y] * strip.sizes[x]))
    fields = np.empty((len(rows), band.grid.size), np.float32)
    for start in range(0, len(rows), step):
        block = strip.isel({time: slice(start, start + step)}).load().transpose(..., *axes).values
        block = block.reshape(-1, block.shape[-3], block.shape[-2] * block.shape[-1])  # [version, month, position]
        block = block.take(wanted - first * sst.sizes[x], axis=-1).astype(np.float32, copy=False)
        _blank_missing_marks(block)
        fields[rows[start : start + step]] = _one_value_each(block, band)
    return fields


def _blank_missing_marks(values: Array) -> None:
    """Put NaN in place of the numbers that files use for "no value" without declaring it."""
    suspects = (values < -99) | (values > 1e19)
    marks = values[suspects]
    values[suspects] = np.where((np.abs(marks) >= 1e19) | np.isin(marks, _SENTINELS), np.nan, marks)


def _one_value_each(block: Array, band: Band) -> Array:
    """[month, cell] from [version, month, cells and then twins]: the first version, and copy, that has a value."""
    values = block[0]
    for later in block[1:]:
        values = np.where(np.isnan(values).all(axis=1, keepdims=True), later, values)
    own, twins = values[:, : band.grid.size], values[:, band.grid.size :]
    for cell, twin in zip(band.twins[:, 0], twins.T, strict=True):
        np.copyto(own[:, cell], twin, where=np.isnan(own[:, cell]))
    return own

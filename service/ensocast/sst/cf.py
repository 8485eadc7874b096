"""A record from an xarray dataset, in whatever state xarray opened it."""

import re
import warnings
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst import limits, products
from ensocast.sst.calendars import read_months
from ensocast.sst.coordinates import Band, tropical_band
from ensocast.sst.record import Record
from ensocast.sst.units import to_celsius
from ensocast.sst.variables import find_axis, find_sst

# Not all are declared: HadISST marks sea ice with −1000, and says so nowhere.
_SENTINELS = np.array([-99.9, -999, -999.9, -1000, -9999, -32767, -32768], np.float32)
_CHUNK_VALUES = 4_000_000
_VERSIONS = "expver"  # ERA5 holds its final months under 1, and its preliminary ones under 5


def from_xarray(data: xr.Dataset | xr.DataArray, hints: Hints, filename: str = "") -> Record:
    dataset = _decoded(data.to_dataset(name=hints.variable or "sst") if isinstance(data, xr.DataArray) else data)
    name = find_sst(dataset, hints.variable)
    attributes = {**dataset[name].attrs, **dataset.attrs}
    product = products.identify(attributes, filename, hints.product)
    time, lat, lon = (find_axis(dataset, dataset[name], kind) for kind in ("time", "latitude", "longitude"))
    if time.ndim == 0:
        dataset = dataset.set_coords(time.name).expand_dims(time.name)
        time = dataset[time.name]
    if not time.size:
        raise BadInput("it holds no months. Check how it was cut or fetched.")
    lat, lon = (_timeless(axis, time) for axis in (lat, lon))
    space = tuple(dict.fromkeys(lat.dims + lon.dims))
    if len(space) != 2 or time.ndim != 1:
        raise BadInput(f"{name} is not on a latitude–longitude grid. Pass gridded SST.")
    sst = _surface(dataset[name], (*time.dims, *space))
    limits.check_grid(sst.sizes[space[0]] * sst.sizes[space[1]])
    band = _band(dataset, sst, time, lat, lon)
    limits.check_size(time.size, band.grid.size)
    months, notes = read_months(dataset, sst, time, hints.time_stamp, product in products.OBSERVED)
    fields = _read_band(sst, (*time.dims, *space), band, np.argsort(np.argsort(months)))
    to_celsius(fields, str(sst.attrs.get("units", dataset.attrs.get("units", ""))), hints.units)
    scalars = {key: value.item() for key, value in sst.coords.items() if value.ndim == 0}
    member = products.member_of(scalars | attributes)
    return Record(product, band.grid, np.sort(months), fields, member, tuple(notes))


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


def _surface(sst: xr.DataArray, axes: tuple[Hashable, ...]) -> xr.DataArray:
    """Without its other axes: the shallowest level of a depth axis, or the only entry of any other."""
    for dim in [dim for dim in sst.dims if dim not in (*axes, _VERSIONS)]:
        attributes = sst[dim].attrs
        is_depth = "positive" in attributes or attributes.get("axis") == "Z" or re.search("^z|lev|depth", str(dim))
        if sst.sizes[dim] != 1 and not is_depth:
            raise BadInput(f"{sst.name} has an extra axis {dim!r} of {sst.sizes[dim]} entries. Select one first.")
        sst = sst.isel({dim: int(np.abs(sst[dim].values).argmin()) if sst.sizes[dim] > 1 else 0})
    return sst.sortby(_VERSIONS) if _VERSIONS in sst.dims else sst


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


def _read_band(sst: xr.DataArray, axes: tuple[Hashable, ...], band: Band, rows: Array) -> Array:
    """[month, cell], with time step n in `rows[n]`. Reads a few months at a time, and only the band's rows."""
    time, y, x = axes
    wanted = np.concatenate([band.cells, band.twins[:, 1]])
    first, last = wanted.min() // sst.sizes[x], wanted.max() // sst.sizes[x]
    strip = sst.variable.isel({y: slice(first, last + 1)})
    step = max(1, _CHUNK_VALUES // (strip.sizes[y] * strip.sizes[x]))
    fields = np.empty((len(rows), band.grid.size), np.float32)
    for start in range(0, len(rows), step):
        block = strip.isel({time: slice(start, start + step)}).load().transpose(..., *axes).values
        block = block.reshape(-1, block.shape[-3], block.shape[-2] * block.shape[-1])  # [version, month, position]
        block = block.take(wanted - first * sst.sizes[x], axis=-1).astype(np.float32)
        block[~(np.abs(block) < 1e19) | np.isin(block, _SENTINELS)] = np.nan
        fields[rows[start : start + step]] = _one_value_each(block, band)
    return fields


def _one_value_each(block: Array, band: Band) -> Array:
    """[month, cell] from [version, month, cells and then twins]: the first version, and copy, that has a value."""
    values = block[0]
    for later in block[1:]:
        values = np.where(np.isnan(values).all(axis=1, keepdims=True), later, values)
    own, twins = values[:, : band.grid.size], values[:, band.grid.size :]
    for cell, twin in zip(band.twins[:, 0], twins.T, strict=True):
        np.copyto(own[:, cell], twin, where=np.isnan(own[:, cell]))
    return own

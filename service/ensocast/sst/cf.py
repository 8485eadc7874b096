"""A record from an xarray dataset: find the SST, its axes and its units, whatever they are called."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst import limits, products
from ensocast.sst.calendars import read_months
from ensocast.sst.grid import Grid, tropical_band
from ensocast.sst.record import Record
from ensocast.sst.units import to_celsius

_SST_NAMES = ("sst", "tos", "analysed_sst", "sea_surface_temperature")
_OCEAN_NAMES = ("temp", "thetao")  # three-dimensional temperature, whose top level serves
_SST_STANDARD_NAMES = ("sea_surface_temperature", "sea_surface_foundation_temperature")
_AXES = {
    "latitude": (r"degrees?_?n(orth)?", r"(t|nav_)?lat(itude|2d|s)?|y"),
    "longitude": (r"degrees?_?e(ast)?", r"(t|nav_)?lon(gitude|g|2d|s)?|x"),
    "time": (r"\w+ since .*", r"(valid_)?time(_counter)?|t|date|month"),
}
# Not all are declared: HadISST marks sea ice with −1000, and says so nowhere.
_SENTINELS = np.array([-99.9, -999, -999.9, -1000, -9999, -32767, -32768], np.float32)
_CHUNK_VALUES = 4_000_000


def from_xarray(data: xr.Dataset | xr.DataArray, hints: Hints, filename: str = "") -> Record:
    dataset = data.to_dataset(name=hints.variable or "sst") if isinstance(data, xr.DataArray) else data
    name = _sst_name(dataset, hints.variable)
    product = products.identify({**dataset[name].attrs, **dataset.attrs}, filename, hints.product)
    time, lat, lon = (_axis(dataset, dataset[name], kind) for kind in ("time", "latitude", "longitude"))
    if time.ndim == 0:
        dataset = dataset.set_coords(time.name).expand_dims(time.name)
        time = dataset[time.name]
    space = tuple(dict.fromkeys(lat.dims + lon.dims))
    if len(space) != 2 or lat.ndim != lon.ndim or time.ndim != 1:
        raise BadInput(f"{name} is not on a latitude–longitude grid. Pass gridded SST.")
    if not time.size:
        raise BadInput("it holds no months. Check how it was cut or fetched.")
    sst = _surface(dataset[name], (*time.dims, *space))
    limits.check_grid(sst.sizes[space[0]] * sst.sizes[space[1]])
    grid, cells = _grid(dataset, sst, lat, lon)
    limits.check_size(time.size, grid.size)
    from_cesm = product == "cesm" or lat.name == "TLAT"
    months = read_months(dataset, time, hints.time_stamp, maybe_end_stamped=from_cesm)
    fields = _read_band(sst, (*time.dims, *space), cells, np.argsort(np.argsort(months)))
    to_celsius(fields, str(sst.attrs.get("units", dataset.attrs.get("units", ""))), hints.units)
    return Record(product, grid, np.sort(months), fields)


def _sst_name(dataset: xr.Dataset, chosen: str | None) -> Hashable:
    fields = {name: array for name, array in dataset.data_vars.items() if array.ndim >= 2 and array.dtype.kind in "fiu"}
    listing = ", ".join(map(str, list(fields)[:12])) or "none"
    if chosen is not None:
        if chosen not in fields:
            raise BadInput(f"it has no variable {chosen!r}. Choose --variable from: {listing}.")
        return chosen
    for found in (
        [name for name in fields if str(name).lower() in _SST_NAMES],
        [name for name, array in fields.items() if str(array.attrs.get("standard_name")) in _SST_STANDARD_NAMES],
        [name for name in fields if str(name).lower() in _OCEAN_NAMES],
    ):
        if len(found) > 1:
            raise BadInput(
                f"several variables could be the SST ({', '.join(map(str, found))}). Name one with --variable."
            )
        if found:
            return found[0]
    raise BadInput(
        f"it holds no SST variable on a grid (its fields: {listing}). If one is SST, name it with --variable."
    )


def _axis(dataset: xr.Dataset, sst: xr.DataArray, kind: str) -> xr.DataArray:
    """The variable that best fits an axis. POP files hold several grids, so those that the SST names win."""
    units, names = _AXES[kind]
    named = str(sst.encoding.get("coordinates") or sst.attrs.get("coordinates", "")).split()
    best, best_score = None, (False,) * 4
    for name, variable in dataset.variables.items():
        labelled = (
            re.fullmatch(units, str(variable.attrs.get("units", "")).lower()) is not None
            or str(variable.attrs.get("standard_name", "")).lower() == kind
            or (kind == "time" and _holds_dates(variable))
        )
        called = re.fullmatch(names, str(name).lower()) is not None
        score = (labelled, name in named or name in sst.dims, called, True)
        if (labelled or called) and set(variable.dims) <= set(sst.dims) and score > best_score:
            best, best_score = name, score
    if best is None:
        raise BadInput(f"{sst.name} has no {kind} coordinate. Pass monthly SST with time, latitude and longitude.")
    return dataset[best]


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.ndim <= 1 and variable.size:
        return hasattr(variable.values.flat[0], "month")
    return variable.dtype.kind == "M"


def _surface(sst: xr.DataArray, axes: tuple[Hashable, ...]) -> xr.DataArray:
    """Without its other axes: the shallowest level of a depth axis, or the only entry of any other."""
    for dim in [dim for dim in sst.dims if dim not in axes]:
        attributes = sst[dim].attrs
        is_depth = "positive" in attributes or attributes.get("axis") == "Z" or re.search("^z|lev|depth", str(dim))
        if sst.sizes[dim] != 1 and not is_depth:
            raise BadInput(f"{sst.name} has an extra axis {dim!r} of {sst.sizes[dim]} entries. Select one first.")
        sst = sst.isel({dim: int(np.abs(sst[dim].values).argmin()) if sst.sizes[dim] > 1 else 0})
    return sst


def _grid(dataset: xr.Dataset, sst: xr.DataArray, lat: xr.DataArray, lon: xr.DataArray) -> tuple[Grid, Array]:
    if lat.ndim == 1:
        return tropical_band(lat.values, lon.values)
    measure = re.search(r"area: *(\S+)", str(sst.attrs.get("cell_measures", "")))
    area = dataset.get(measure[1] if measure else "TAREA")
    areas = area.transpose(*lat.dims).values if area is not None and set(area.dims) == set(lat.dims) else None
    return tropical_band(lat.values, lon.transpose(*lat.dims).values, areas)


def _read_band(sst: xr.DataArray, axes: tuple[Hashable, ...], cells: Array, rows: Array) -> Array:
    """[month, cell], with time step n in `rows[n]`. Reads a few months at a time, and only the band's rows."""
    time, y, x = axes
    first, last = cells.min() // sst.sizes[x], cells.max() // sst.sizes[x]
    band = sst.variable.isel({y: slice(first, last + 1)})
    step = max(1, _CHUNK_VALUES // (band.sizes[y] * band.sizes[x]))
    fields = np.empty((len(rows), len(cells)), np.float32)
    for start in range(0, len(rows), step):
        block = band.isel({time: slice(start, start + step)}).load().transpose(*axes).values
        block = block.reshape(len(block), -1).take(cells - first * sst.sizes[x], axis=1).astype(np.float32)
        block[~(np.abs(block) < 1e19) | np.isin(block, _SENTINELS)] = np.nan
        fields[rows[start : start + step]] = block
    return fields

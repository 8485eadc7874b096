"""From a file's latitudes and longitudes to the band's grid, mending what models and joining tools do to them."""

from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput
from ensocast.sst.grid import BAND, Grid

_ROUNDING = 1e-3  # degrees: two values of an axis that are closer are one, written in two precisions


class Band(NamedTuple):
    """A grid, and where its cells are in a flattened [y, x] field."""

    grid: Grid
    cells: Array
    twins: Array  # [cell, position] of places that the file holds again, such as 0° and 360°


def tropical_band(lat: Array, lon: Array, area: Array | None = None) -> Band:
    """`lat` and `lon` are two axes, or both [y, x] for a curvilinear grid."""
    lat, lon = np.asarray(lat, float), np.asarray(lon, float)
    if lat.ndim == 2 and min(lat.shape) >= 2:
        lat, lon = _without_placeholders(lat, lon)
    if min(lat.shape + lon.shape) < 2 or (np.abs(lat) > 90.01).any():
        raise BadInput("its latitudes and longitudes are empty, or not a grid in degrees. Pass gridded SST.")
    if lat.ndim == 1:
        lat, lon = _merged(lat), _merged(lon)
        height, width = np.meshgrid(_spacing(lat), _circular_spacing(lon), indexing="ij")
        lat, lon = np.meshgrid(lat, lon, indexing="ij")
    else:
        height, width = _extents(lat, lon)
    area = _areas(np.cos(np.radians(lat)) * height * width, area)
    lat, lon = lat.round(5), (lon % 360).round(5) % 360
    inside = np.flatnonzero((np.abs(lat) <= BAND) & np.isfinite(lon + height + width) & (area > 0))
    if not inside.size:
        raise BadInput("it has no cells between 30S and 30N. Pass SST that covers the tropics.")
    _, first, place = np.unique(lat.flat[inside] + 1j * lon.flat[inside], return_index=True, return_inverse=True)
    cells = inside[first]
    twins = np.column_stack([place, inside])[cells[place] != inside]
    return Band(
        Grid(*(np.asarray(values, float).flat[cells] for values in (lat, lon, height, width, area))), cells, twins
    )


def _without_placeholders(lat: Array, lon: Array) -> tuple[Array, Array]:
    """Models that leave out blocks of land give them coordinates such as −1, 0 or a fill value. Draw the grid on."""
    valid = (np.abs(lat) <= 90.01) & (np.abs(lon) <= 720)
    _, place, counts = np.unique(np.where(valid, lat + 1j * lon, 0), return_inverse=True, return_counts=True)
    copies = counts[place].reshape(lat.shape)
    crowded = (copies > 4) | (
        (copies > 1) & (lat == lon) & np.isin(lat, (-1, 0))
    )  # a seam repeats a place up to 4 times
    lost = ~valid | (crowded & (np.abs(lat) < 89))
    if not lost.any() or lost.mean() > 0.9:
        return lat, lon
    lat, lon = (_drawn_on(_drawn_on(np.where(lost, np.nan, degrees)).T).T for degrees in (lat, lon))
    return lat.clip(-90, 90), lon


def _drawn_on(degrees: Array) -> Array:
    """Each row's gaps filled along straight lines, where it has two values to draw them from."""
    from scipy.interpolate import make_interp_spline

    for row in degrees:
        known, gaps = np.flatnonzero(np.isfinite(row)), np.flatnonzero(np.isnan(row))
        if len(known) >= 2 and gaps.size:
            row[gaps] = make_interp_spline(known, np.unwrap(row[known], period=360), k=1)(gaps)
    return degrees


def _merged(axis: Array) -> Array:
    """Joining files whose axes differ in their last digits leaves each value twice."""
    values, position = np.unique(axis, return_inverse=True)
    distinct = np.diff(values, prepend=-np.inf) > _ROUNDING
    return values[distinct][np.cumsum(distinct) - 1][position] if np.isfinite(axis).all() else axis


def _areas(estimated: Array, given: Array | None) -> Array:
    """The file's own, with estimates in the same units where it has none, as over land."""
    if given is None or not (known := (given > 0) & (given < 1e30) & (estimated > 0)).any():
        return estimated
    return np.where(known, given, estimated * np.median(given[known] / estimated[known]))


def _spacing(axis: Array) -> Array:
    values, position = np.unique(axis, return_inverse=True)
    return np.gradient(values)[position] if len(values) > 1 else np.zeros(len(axis))


def _circular_spacing(lon: Array) -> Array:
    values, position = np.unique(_merged(lon % 360), return_inverse=True)
    east = np.diff(values, append=values[0] + 360)
    west = np.roll(east, 1)
    near, far = np.minimum(east, west), np.maximum(east, west)
    return np.where(far > 1.9 * near, near, (near + far) / 2)[position]  # a wide gap is the edge of a region


def _extents(lat: Array, lon: Array) -> Array:
    """[height or width, y, x]: how far the curvilinear coordinates change across each cell."""
    across = []
    for axis in (1, 2):
        steps = np.abs((np.diff([lat, lon], axis=axis) + 180) % 360 - 180)
        before = np.concatenate([steps.take([0], axis), steps], axis)
        after = np.concatenate([steps, steps.take([-1], axis)], axis)
        # A step far longer than the other is a jump, where a region was cut out across the grid's seam.
        back, on = np.hypot(*before), np.hypot(*after)
        across.append(np.where(back > 3 * on + 1, after, np.where(on > 3 * back + 1, before, (before + after) / 2)))
    return np.hypot(*across)

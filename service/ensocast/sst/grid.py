"""The cells of the 30S–30N band as one flat list, in the same order whatever the file's layout."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput

BAND = 30.0
_SAME_PLACE = 0.01  # degrees


@dataclass(frozen=True, eq=False)
class Grid:
    """Centres and extents in degrees, and relative areas, sorted south to north and then eastward from 0°."""

    lat: Array
    lon: Array
    height: Array
    width: Array
    area: Array

    @property
    def size(self) -> int:
        return len(self.lat)

    def describe(self) -> str:
        return f"{np.median(self.height):.2g}° × {np.median(self.width):.2g}°, {self.size:,} cells"

    def locate(self, other: "Grid") -> Array | None:
        """Where each cell of `other` is in this grid, or None if some are not there."""
        if np.array_equal(self.lat, other.lat) and np.array_equal(self.lon, other.lon):
            return np.arange(self.size)
        from scipy.spatial import KDTree

        tree = KDTree(np.column_stack([self.lat + 90, self.lon]), boxsize=360)
        distance, cells = tree.query(np.column_stack([other.lat + 90, other.lon]))
        stretch = np.median(self.height[cells] * self.width[cells] / (other.height * other.width))
        return cells if distance.max() < _SAME_PLACE and abs(stretch - 1) < 0.1 else None

    def same_as(self, other: "Grid") -> bool:
        return self.size == other.size and self.locate(other) is not None


def tropical_band(lat: Array, lon: Array, area: Array | None = None) -> tuple[Grid, Array]:
    """The band's grid, and the flat position of each of its cells in a [y, x] field.

    `lat` and `lon` are two axes, or both [y, x] for a curvilinear grid.
    """
    lat, lon = np.asarray(lat, float), np.asarray(lon, float)
    if min(lat.shape + lon.shape) < 2 or (np.abs(lat) > 90.01).any():
        raise BadInput("its latitudes and longitudes are empty, or not a grid in degrees. Pass gridded SST.")
    if lat.ndim == 1:
        height, width = np.meshgrid(_spacing(lat), _circular_spacing(lon), indexing="ij")
        lat, lon = np.meshgrid(lat, lon, indexing="ij")
    else:
        height, width = _extent(lat), _extent(lon)
    if area is None:
        area = np.cos(np.radians(lat)) * height * width
    lat, lon = lat.round(5), (lon % 360).round(5) % 360
    inside = np.flatnonzero((np.abs(lat) <= BAND) & np.isfinite(lon + height + width) & (area > 0))
    if not inside.size:
        raise BadInput("it has no cells between 30S and 30N. Pass SST that covers the tropics.")
    # Sorts, and drops a column that a file repeats at 0° and 360°.
    cells = inside[np.unique(lat.flat[inside] + 1j * lon.flat[inside], return_index=True)[1]]
    return Grid(*(np.asarray(values, float).flat[cells] for values in (lat, lon, height, width, area))), cells


def _spacing(axis: Array) -> Array:
    values, position = np.unique(axis, return_inverse=True)
    return np.gradient(values)[position] if len(values) > 1 else np.zeros(len(axis))


def _circular_spacing(lon: Array) -> Array:
    values, position = np.unique(lon % 360, return_inverse=True)
    east = np.diff(values, append=values[0] + 360)
    west = np.roll(east, 1)
    near, far = np.minimum(east, west), np.maximum(east, west)
    return np.where(far > 1.9 * near, near, (near + far) / 2)[position]  # a wide gap is the edge of a region


def _extent(degrees: Array) -> Array:
    """How far a curvilinear coordinate changes across each cell."""
    steps = []
    for axis in (0, 1):
        step = np.abs((np.diff(degrees, axis=axis) + 180) % 360 - 180)
        before = np.concatenate([step.take([0], axis), step], axis)
        after = np.concatenate([step, step.take([-1], axis)], axis)
        steps.append(np.where(np.isnan(before + after), np.fmin(before, after), (before + after) / 2))
    return np.hypot(*steps)

"""The cells of the 30S–30N band as one flat list, in the same order whatever the file's layout.

Means over boxes, and which of them a grid covers.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ensocast.common.arrays import Array
from ensocast.sst.indices import INDICES, Box, IndexName, Region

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


INDO_PACIFIC = Box(-30, 20, 28, 290)  # the paper's domain
_BLOCK = 64  # months that are averaged at once


def centred_in(grid: Grid, box: Box) -> Array:
    return (box.south <= grid.lat) & (grid.lat <= box.north) & (box.west <= grid.lon) & (grid.lon <= box.east)


@lru_cache(16)
def part_inside(grid: Grid, box: Box) -> Array:
    """The fraction of each cell that lies in the box. Callers share the array."""
    part = _overlap(grid.lat, grid.height, box.south, box.north)
    return part if box.east - box.west == 360 else part * _overlap(grid.lon, grid.width, box.west, box.east)


def coverage(grid: Grid, box: Box, cells: Array | bool = True) -> float:
    """The fraction of the box that the grid's cells, or the marked ones, cover."""
    covered = (part_inside(grid, box) * grid.height * grid.width * cells).sum()
    return float(covered / ((box.north - box.south) * (box.east - box.west)))


def covered_indices(grid: Grid, ocean: Array) -> dict[IndexName, Region]:
    """Niño 3.4, which quality control has seen to, and each other index whose boxes lie whole in the grid."""

    def covered(box: Box) -> bool:
        return coverage(grid, box) > 0.97 and coverage(grid, box, ocean) > 0.65  # land takes a quarter of the tropics

    return {
        name: index.region
        for name, index in INDICES.items()
        if name == "nino34" or all(covered(box) for box in index.region if box)
    }


def box_mean(fields: Array, grid: Grid, box: Box, ocean: Array | bool = True) -> Array:
    """The area mean of each of [month, cell] over the `ocean` cells that have a value."""
    weights = part_inside(grid, box) * grid.area * ocean
    cells = np.flatnonzero(weights)
    weights, means = weights[cells], np.empty(len(fields))
    for start in range(0, len(fields), _BLOCK):
        block = slice(start, start + _BLOCK)
        means[block] = np.einsum("mc,c->m", fields[block].take(cells, axis=1), weights) / (weights.sum() or np.nan)
    for month in np.flatnonzero(~np.isfinite(means)):
        known = np.isfinite(values := fields[month, cells])
        means[month] = np.average(values[known], weights=weights[known]) if known.any() else np.nan
    return means


def region_means(fields: Array, grid: Grid, regions: Iterable[Region], ocean: Array | bool = True) -> Array:
    """[month, region] in °C, from fields [month, cell]."""
    regions = list(regions)
    boxes = {box for region in regions for box in region if box}
    means = {box: box_mean(fields, grid, box, ocean) for box in boxes}
    return np.column_stack([means[box] - (means[less] if less else 0) for box, less in regions])


def _overlap(centre: Array, size: Array, low: float, high: float) -> Array:
    return np.clip(np.minimum(centre + size / 2, high) - np.maximum(centre - size / 2, low), 0, None) / size

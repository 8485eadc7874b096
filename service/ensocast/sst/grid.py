"""This module describes the grid of a record, and takes area means over boxes on it.

Only the tropical band, 30S–30N, is kept. Its cells form one flat list, in the same order whatever the layout of the
file, so a field is an array [cell] on regular and curvilinear grids alike.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ensocast.common.arrays import Array
from ensocast.sst.indices import INDICES, Box, IndexName, Region

if TYPE_CHECKING:
    from scipy.spatial import KDTree

BAND = 30.0  # degrees of latitude that are kept on each side of the equator
INDO_PACIFIC = Box(-30, 20, 28, 290)  # the domain of Wang, Slawinska and Giannakis (2020)

# Two grids share their cells if the centres and the sizes agree this well.
_CENTRE_TOLERANCE = 0.01  # degrees
_SIZE_TOLERANCE = 0.1  # a fraction of the size

# A grid gives an index if it covers these fractions of each of the index's boxes.
_MIN_GRID_COVERAGE = 0.97
_MIN_SEA_COVERAGE = 0.65  # land takes a quarter of the tropics

_MONTHS_AT_ONCE = 64  # box means are taken in blocks, so that a long record is never copied whole


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid lists the cells of the tropical band, land included, from south to north and then eastward from 0°.

    Each field is an array [cell].
    """

    lat: Array  # the centre, in degrees north
    lon: Array  # the centre, in degrees east from 0 to 360
    height: Array  # the extent in degrees of latitude
    width: Array  # the extent in degrees of longitude
    area: Array  # in any unit, since it serves only as a weight

    @property
    def size(self) -> int:
        """Return the number of cells."""
        return len(self.lat)

    def describe(self) -> str:
        """Describe the grid for a message, as in "2° × 2°, 5,580 cells"."""
        return f"{np.median(self.height):.2g}° × {np.median(self.width):.2g}°, {self.size:,} cells"

    def locate(self, other: "Grid") -> Array | None:
        """Return the number that each cell of `other` has in this grid, or None if this grid lacks any of them."""
        if np.array_equal(self.lat, other.lat) and np.array_equal(self.lon, other.lon):
            return np.arange(self.size)
        distance, cells = search_tree(self.lat, self.lon).query(search_points(other.lat, other.lon))
        # A finer grid may have a centre at each centre of a coarser one, so the sizes must agree too.
        size_ratio = np.median(self.height[cells] * self.width[cells] / (other.height * other.width))
        if distance.max() < _CENTRE_TOLERANCE and abs(size_ratio - 1) < _SIZE_TOLERANCE:
            return cells
        return None

    def same_as(self, other: "Grid") -> bool:
        """Say whether two grids have the same cells, allowing for rounding in their coordinates."""
        return self.size == other.size and self.locate(other) is not None


# Distances between cells


def degrees_east(difference: Array) -> Array:
    """Return differences of longitude the short way round the globe, from −180 to 180 degrees."""
    return (difference + 180) % 360 - 180


def search_tree(lat: Array, lon: Array) -> "KDTree":
    """Return a tree that finds the nearest of these places, by their distance in degrees, with longitudes wrapping."""
    from scipy.spatial import KDTree

    return KDTree(search_points(lat, lon), boxsize=360)


def search_points(lat: Array, lon: Array) -> Array:
    """Return places as the points [place, 2] with which a `search_tree` is queried."""
    return np.column_stack([lat + 90, lon])  # a periodic tree takes no negative coordinate


# Which cells lie in a box


def centred_in(grid: Grid, box: Box) -> Array:
    """Return a mask [cell] of the cells whose centre lies in the box or on its edge."""
    in_latitude = (box.south <= grid.lat) & (grid.lat <= box.north)
    in_longitude = (box.west <= grid.lon) & (grid.lon <= box.east)
    return in_latitude & in_longitude


@lru_cache(16)
def part_inside(grid: Grid, box: Box) -> Array:
    """Return the fraction [cell] of each cell that lies in the box. The array is cached, so do not change it."""
    in_latitude = _fraction_between(grid.lat, grid.height, box.south, box.north)
    if box.east - box.west == 360:
        return in_latitude
    return in_latitude * _fraction_between(grid.lon, grid.width, box.west, box.east)


def _fraction_between(centre: Array, extent: Array, low: float, high: float) -> Array:
    """Return the fraction of each cell's extent along one axis that lies between `low` and `high`."""
    start = np.maximum(centre - extent / 2, low)
    end = np.minimum(centre + extent / 2, high)
    return np.clip(end - start, 0, None) / extent


def coverage(grid: Grid, box: Box, cells: Array | bool = True) -> float:
    """Return the fraction of the box that the grid covers. A mask `cells` [cell] limits the cells that count."""
    covered = (part_inside(grid, box) * grid.height * grid.width * cells).sum()
    whole = (box.north - box.south) * (box.east - box.west)
    return float(covered / whole)


def covered_indices(grid: Grid, ocean: Array) -> dict[IndexName, Region]:
    """Return the regions of the indices that can be computed on a grid whose sea cells are `ocean` [cell].

    Niño 3.4 is always among them, because quality control refuses a record that lacks it.
    """

    def is_covered(box: Box) -> bool:
        return coverage(grid, box) > _MIN_GRID_COVERAGE and coverage(grid, box, ocean) > _MIN_SEA_COVERAGE

    regions = {}
    for name, index in INDICES.items():
        if name == "nino34" or all(is_covered(box) for box in index.region.boxes):
            regions[name] = index.region
    return regions


# Area means


def box_mean(fields: Array, grid: Grid, box: Box, ocean: Array | bool = True) -> Array:
    """Return the area mean [month] over a box of fields [month, cell], or NaN for a month that has no value there.

    A cell counts by its area inside the box. Missing cells are left out, and so are those outside the mask `ocean`.
    """
    all_weights = part_inside(grid, box) * grid.area * ocean
    cells = np.flatnonzero(all_weights)
    weights = all_weights[cells]
    total_weight = weights.sum() if cells.size else np.nan

    means = np.empty(len(fields))
    for start in range(0, len(fields), _MONTHS_AT_ONCE):
        block = slice(start, start + _MONTHS_AT_ONCE)
        means[block] = np.einsum("mc,c->m", fields[block].take(cells, axis=1), weights) / total_weight

    # A missing cell has made its month's mean NaN. Average those months again over the cells that they do have.
    for row in np.flatnonzero(~np.isfinite(means)):
        values = fields[row, cells]
        has_value = np.isfinite(values)
        means[row] = np.average(values[has_value], weights=weights[has_value]) if has_value.any() else np.nan
    return means


def region_means(fields: Array, grid: Grid, regions: Iterable[Region], ocean: Array | bool = True) -> Array:
    """Return the value [month, region] of each region in fields [month, cell], in °C. See `box_mean` for `ocean`."""
    regions = list(regions)
    boxes = {box for region in regions for box in region.boxes}  # a box that regions share is averaged once
    means = {box: box_mean(fields, grid, box, ocean) for box in boxes}
    columns = []
    for region in regions:
        subtracted = means[region.less] if region.less else 0
        columns.append(means[region.box] - subtracted)
    return np.column_stack(columns)

"""The boxes that the indices and models use, and means over them."""

from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.sst.grid import Grid


class Box(NamedTuple):
    south: float
    north: float
    west: float
    east: float


NINO34 = Box(-5, 5, 190, 240)
INDO_PACIFIC = Box(-30, 20, 28, 290)
TROPICS = Box(-20, 20, 0, 360)


def centred_in(grid: Grid, box: Box) -> Array:
    return (box.south <= grid.lat) & (grid.lat <= box.north) & (box.west <= grid.lon) & (grid.lon <= box.east)


def part_inside(grid: Grid, box: Box) -> Array:
    """The fraction of each cell that lies in the box."""
    part = _overlap(grid.lat, grid.height, box.south, box.north)
    return part if box.east - box.west == 360 else part * _overlap(grid.lon, grid.width, box.west, box.east)


def coverage(grid: Grid, box: Box, cells: Array | bool = True) -> float:
    """The fraction of the box that the grid's cells, or the marked ones, cover."""
    covered = (part_inside(grid, box) * grid.height * grid.width * cells).sum()
    return float(covered / ((box.north - box.south) * (box.east - box.west)))


def spans_tropics(grid: Grid, ocean: Array) -> bool:
    """Whether there is sea at all longitudes of 20S–20N, as the relative index needs. Land takes about a quarter."""
    return coverage(grid, TROPICS) > 0.97 and coverage(grid, TROPICS, ocean) > 0.65


def box_mean(fields: Array, grid: Grid, box: Box, ocean: Array | bool = True) -> Array:
    """The area mean of each of [month, cell] over the `ocean` cells that have a value."""
    weights = part_inside(grid, box) * grid.area * ocean
    cells = np.flatnonzero(weights)
    means = np.empty(len(fields))
    for month, field in enumerate(fields):
        known = cells[np.isfinite(field[cells])]
        means[month] = np.average(field[known], weights=weights[known]) if known.size else np.nan
    return means


def index_sst(fields: Array, grid: Grid, ocean: Array | bool = True) -> Array:
    """[month, index] in °C: Niño 3.4 SST, and its excess over the mean of as much of the tropics as there is."""
    nino34 = box_mean(fields, grid, NINO34, ocean)
    return np.column_stack([nino34, nino34 - box_mean(fields, grid, TROPICS, ocean)])


def _overlap(centre: Array, size: Array, low: float, high: float) -> Array:
    return np.clip(np.minimum(centre + size / 2, high) - np.maximum(centre - size / 2, low), 0, None) / size

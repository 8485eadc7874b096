"""This module checks that a field's land lies where the continents are, which shows up flipped or shifted axes.

Products draw their coasts differently, and some mask whole seas. So a poor fit alone proves nothing. An axis is blamed
only if flipping or shifting the continents makes them fit well, and clearly better than they do where they are.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput
from ensocast.sst.grid import BAND, Grid

STEP = 5  # degrees: the size of the squares in which the land is compared
# The continents from 30N to 30S and eastward from 0°. A square is land (#), coast (+) or sea (.).
_CONTINENTS = (
    "##########++############..........................##+................+##",
    "#######+###+..###++###+............................#+................###",
    "#######++#+...+#+..##+.............................++++..............###",
    "########++.....#....++................................+..............###",
    "+#########..............................................+###+........+##",
    "..#######..........++.++................................+#####..........",
    "..######............+.+....++...........................#######+........",
    "..+#####....................++..........................#########.......",
    "..+#####..................+.............................+#######+.......",
    "..+####+.#..............+##+#............................+######........",
    "...####..+.............#######............................#####+........",
    "...###+................#######+...........................####..........",
)
_LAND = np.array([[".+#".index(square) / 2 for square in row] for row in _CONTINENTS], np.float32)  # [row, column]

# A fit is the correlation of a field's share of land in each square with that of the continents.
SURE_FIT = 0.93  # nothing else need be tried; ERSST, HadISST and CCSM have about 0.97
# An axis is blamed if a displacement reaches one of these fits, and gains this much over the continents as they are.
GOOD_FITS = (0.9, 0.7)
CLEAR_GAINS = (0.06, 0.22)
NO_FIT = 0.2
_COST_OF_A_CHANGE = 0.03  # so that a flip is not reported along with a small shift that only rounding favours
_MIN_VARIATION = 0.15  # the standard deviation of the shares of land, below which there is too little to judge by


class Displacement(NamedTuple):
    """A displacement is one way in which the continents could be out of place."""

    is_upside_down: bool
    north: int  # degrees
    is_mirrored: bool
    east: int  # degrees, from −175 to 180


def check(grid: Grid, is_sea: Array) -> list[str]:
    """Refuse a mask of the sea [cell] that shows an axis to be wrong, or warn if its land is not the Earth's at all."""
    squares, land = _land_by_square(grid, is_sea)
    if not land.size or land.std() < _MIN_VARIATION:
        return []
    if _fits(_LAND.reshape(1, -1), squares, land)[0] >= SURE_FIT:
        return []

    displacements, maps, costs = _displaced_continents()
    fits = _fits(maps, squares, land)
    fit = fits[_are_slight(displacements, grid)].max()
    best = int(np.argmax(fits - costs))
    is_clear = (fits[best] >= np.array(GOOD_FITS)) & (fits[best] - fit >= np.array(CLEAR_GAINS))
    if is_clear.any():
        raise BadInput(
            f"The land does not lie where the continents are: {_describe(Displacement(*displacements[best]))}. "
            "Give the file the coordinates that belong to its values."
        )
    if fit < NO_FIT:
        return ["The land does not lie where the continents are. Check the file's latitudes and longitudes."]
    return []


def _are_slight(displacements: Array, grid: Grid) -> Array:
    """Return a mask of the displacements that a coarse grid cannot tell from none: shifts by about one of its cells."""
    is_upside_down, north, is_mirrored, east = np.abs(displacements.T)
    within_a_cell = (north < 2 * np.median(grid.height)) & (east < 2 * np.median(grid.width))
    return within_a_cell & (is_upside_down == 0) & (is_mirrored == 0)


def _land_by_square(grid: Grid, is_sea: Array) -> tuple[Array, Array]:
    """Return the numbers of the squares that hold cells, and each one's share of land.

    A row of squares without any sea is left out, since it has been masked.
    """
    row_count, column_count = _LAND.shape
    rows = ((BAND - grid.lat) // STEP).astype(int).clip(0, row_count - 1)
    columns = (grid.lon // STEP).astype(int) % column_count
    square_of_cell = rows * column_count + columns
    cells = np.bincount(square_of_cell, minlength=_LAND.size)
    sea_cells = np.bincount(square_of_cell, is_sea, _LAND.size)
    row_has_sea = sea_cells.reshape(_LAND.shape).any(axis=1)
    squares = np.flatnonzero((cells > 0) & row_has_sea.repeat(column_count))
    return squares, 1 - sea_cells[squares] / cells[squares]


def _fits(maps: Array, squares: Array, land: Array) -> Array:
    """Return the correlation [map] of each of the maps [map, square] with the `land` in these squares."""
    weights = np.zeros((_LAND.size, 2), np.float32)
    weights[squares, 0] = 1 / len(squares)
    weights[squares, 1] = (land - land.mean()) / land.std() / len(squares)
    means, covariances = (maps @ weights).T
    variances = np.square(maps) @ weights[:, 0] - means**2
    return covariances / np.sqrt(variances.clip(1e-6))


@cache
def _displaced_continents() -> tuple[Array, Array, Array]:
    """Return every `Displacement` as a row, with its map [displacement, square] of shares of land and its cost."""
    row_count, column_count = _LAND.shape
    easts = range(STEP - 180, 181, STEP)
    columns = (np.arange(column_count) - np.array(easts)[:, None] // STEP) % column_count  # [east, column]
    displacements = []
    maps = []
    for is_upside_down, north, is_mirrored in product((False, True), range(-10, 11, STEP), (False, True)):
        flipped = _LAND[:: -1 if is_upside_down else 1, :: -1 if is_mirrored else 1]
        rows = (np.arange(row_count) + north // STEP).clip(0, row_count - 1)
        maps.append(flipped[rows][:, columns].transpose(1, 0, 2).reshape(len(easts), -1))
        displacements += [Displacement(is_upside_down, north, is_mirrored, east) for east in easts]
    costs = _COST_OF_A_CHANGE * np.count_nonzero(displacements, axis=1)
    return np.array(displacements), np.concatenate(maps), costs


def _describe(found: Displacement) -> str:
    faults = []
    if found.is_upside_down:
        faults.append("the latitude axis seems to be reversed, so that north and south are swapped")
    elif found.north:
        direction = "north" if found.north > 0 else "south"
        faults.append(f"the latitude axis seems to be shifted {direction} by about {abs(found.north)}°")
    if found.is_mirrored:
        faults.append("the longitude axis seems to be reversed, so that east and west are swapped")
    elif found.east:
        direction = "east" if found.east > 0 else "west"
        faults.append(f"the longitude axis seems to be shifted {direction} by about {abs(found.east)}°")
    return ", and ".join(faults)

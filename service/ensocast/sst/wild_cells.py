"""Cells whose value no sea could have. A few in a month are treated as missing, and more get the month refused.

Reconstructions of the early decades have such cells: ERSST v5 has 42.3 °C in the Red Sea in June 1871.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.sst.grid import Grid, part_inside
from ensocast.sst.indices import INDICES, NINO34
from ensocast.sst.record import Record, WildCell

PLAUSIBLE = (-3.0, 42.0)  # °C anywhere in the band; the Persian Gulf reaches 36
PLAUSIBLE_IN_NINO34 = (15.0, 36.0)  # °C in a cell of that box; ERSST has 20.8 to 30.7 since 1854
MAX_SHARE = 0.01  # of a month's sea cells
MAX_PATCH_SHARE = 0.005  # of them, in one connected patch
MAX_BOX_SHARE = 0.2  # of the sea in any index's box, beyond which its neighbours cannot stand in for it
ALWAYS_FEW = 3  # cells, which on a coarse grid may be more than the first two shares
MONTHS_NAMED = 5  # in a warning


def find(field: Array, grid: Grid) -> Array:
    """Return the positions of the cells of one field [cell] whose values are implausible."""
    lowest, highest = _plausible_range(grid)
    return np.flatnonzero((field < lowest) | (field > highest))


def blank(record: Record) -> Record:
    """Mark the wild cells as missing in each month that has only a few, and note them in `Record.wild_cells`.

    The record's fields are changed in place. A month with more is left as it is, for quality control to refuse.
    """
    grid = record.grid
    blanked = list(record.wild_cells)
    for month, field in zip(record.months.tolist(), record.fields, strict=True):
        cells = find(field, grid)
        if cells.size and _are_few(cells, np.isfinite(field), grid):
            blanked += [WildCell(month, grid.lat[cell], grid.lon[cell], field[cell]) for cell in cells]
            field[cells] = np.nan
    return replace(record, wild_cells=tuple(blanked))


def by_month(record: Record) -> dict[int, list[WildCell]]:
    """Return the cells that were marked as missing in each of the record's months that had any."""
    months = set(record.months.tolist())
    found: dict[int, list[WildCell]] = {}
    for cell in sorted(record.wild_cells):
        if cell.month in months:
            found.setdefault(cell.month, []).append(cell)
    return found


def warning(cells_by_month: dict[int, list[WildCell]]) -> str:
    """Say in one sentence in which months and where cells were marked as missing."""
    named = [f"{format_month(month)} ({describe(cells)})" for month, cells in cells_by_month.items()][:MONTHS_NAMED]
    if len(cells_by_month) > MONTHS_NAMED:
        named.append(f"and {len(cells_by_month) - MONTHS_NAMED} more months, up to {format_month(max(cells_by_month))}")
    return f"A few cells have implausible values, and are treated as missing: {'; '.join(named)}."


def describe(cells: list[WildCell]) -> str:
    """Describe one month's wild cells by the worst of them, as in "3 cells, such as 42.3 °C at 18N 42E"."""
    middle = sum(PLAUSIBLE) / 2
    worst = max(cells, key=lambda cell: abs(cell.value - middle))
    latitude = f"{abs(worst.lat):.4g}{'S' if worst.lat < 0 else 'N'}"
    longitude = f"{worst.lon:.4g}E" if worst.lon <= 180 else f"{360 - worst.lon:.4g}W"
    example = f"{worst.value:.1f} °C at {latitude} {longitude}"
    return example if len(cells) == 1 else f"{len(cells)} cells, such as {example}"


def _are_few(cells: Array, is_sea: Array, grid: Grid) -> bool:
    """Say whether these wild cells are few and scattered enough to be filled in from their neighbours."""
    for box in {box for index in INDICES.values() for box in index.region if box}:
        area = part_inside(grid, box) * grid.area
        if area[cells].sum() > MAX_BOX_SHARE * area[is_sea].sum():
            return False
    if cells.size <= ALWAYS_FEW:
        return True
    sea_cells = is_sea.sum()
    if cells.size > MAX_SHARE * sea_cells:
        return False
    return _largest_patch(cells, grid) <= max(ALWAYS_FEW, MAX_PATCH_SHARE * sea_cells)


def _largest_patch(cells: Array, grid: Grid) -> int:
    """Count the cells in the largest group of them that touch each other."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    tree = KDTree(np.column_stack([grid.lat[cells] + 90, grid.lon[cells]]), boxsize=360)
    diagonal = np.hypot(grid.height[cells], grid.width[cells]).max()
    neighbours = tree.sparse_distance_matrix(tree, 1.01 * diagonal, output_type="coo_matrix")
    _, patches = connected_components(neighbours, directed=False)
    return int(np.bincount(patches).max())


@lru_cache(4)
def _plausible_range(grid: Grid) -> tuple[Array, Array]:
    in_box = part_inside(grid, NINO34) > 0
    lowest = np.where(in_box, PLAUSIBLE_IN_NINO34[0], PLAUSIBLE[0])
    highest = np.where(in_box, PLAUSIBLE_IN_NINO34[1], PLAUSIBLE[1])
    return lowest.astype(np.float32), highest.astype(np.float32)

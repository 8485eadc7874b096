"""This module finds wild cells, which are cells with a value that no tropical sea could have, or not that one.

Reconstructions of the early decades have some: ERSST v5 has 42.3 °C in the Red Sea in June 1871. Where a month has only
a few, `blank` marks them as missing, and they are later filled in from their neighbours. A month that has more is
refused by `sst.quality`. The readers leave every value as it is, so this is the only step that cleans SST.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.sst.grid import Grid, centred_in, part_inside, search_tree
from ensocast.sst.indices import INDICES, NINO34, Box
from ensocast.sst.products import WELL_OBSERVED_FROM_YEAR
from ensocast.sst.record import Record, WildCell

# A value outside these ranges, in °C, is wild.
PLAUSIBLE = (-3.0, 42.0)  # anywhere in the band; the Persian Gulf reaches 36
PLAUSIBLE_IN_NINO34 = (15.0, 36.0)  # in a cell of that box; ERSST has 20.8 to 30.7 since 1854

# So is a value that lies further than this from its cell's normal, in °C.
MAX_DEPARTURE = 7.0
MAX_DEPARTURES_OF_EL_NINO = {
    Box(-10, 10, 190, 250): 9.0,
    Box(-20, 10, 250, 290): 12.0,  # ERSST has 6.7 off Peru in 1983, and a finer grid has more at the coast
}
MAX_DEPARTURE_WHILE_SPARSE = 13.0  # ERSST has 11.6 along some coasts in the 19th century
YEARS_OF_NORMAL = (5, 30)  # A record's own normal is the median of at least and at most so many years in a row.

# A month's wild cells are few if they stay within all of these fractions.
MAX_SHARE = 0.01  # of the sea cells
MAX_PATCH_SHARE = 0.005  # of the sea cells, in one connected patch
MAX_BOX_SHARE = 0.2  # of the sea's area in any index's box, beyond which neighbours cannot stand in for them
ALWAYS_FEW = 3  # this many cells pass the first two limits, even on a coarse grid where they exceed those fractions

MONTHS_NAMED = 5  # the most months that a warning lists


def find(field: Array, grid: Grid) -> Array:
    """Return the numbers of the wild cells in one field [cell] in °C."""
    lowest, highest = _plausible_range(grid)
    return np.flatnonzero((field < lowest) | (field > highest))


@lru_cache(4)
def _plausible_range(grid: Grid) -> tuple[Array, Array]:
    """Return the lowest and the highest plausible SST [cell] in °C."""
    in_box = part_inside(grid, NINO34) > 0
    lowest = np.where(in_box, PLAUSIBLE_IN_NINO34[0], PLAUSIBLE[0])
    highest = np.where(in_box, PLAUSIBLE_IN_NINO34[1], PLAUSIBLE[1])
    return lowest.astype(np.float32), highest.astype(np.float32)


def blank(record: Record, normal: Array | None = None) -> Record:
    """Mark the wild cells as missing in each month that has only a few, and note them in `Record.wild_cells`.

    Each field is judged alone first, by fixed ranges, and then each cell by its normal, as `far_from_normal` explains.
    The record that is passed in does not change.
    """
    out_of_range = {row: find(field, record.grid) for row, field in enumerate(record.fields)}
    record = _blank_if_few(record, out_of_range)
    return _blank_if_few(record, far_from_normal(record, normal))


def _blank_if_few(record: Record, cells_by_row: Mapping[int, Array]) -> Record:
    grid = record.grid
    fields = record.fields
    blanked = list(record.wild_cells)
    for row, cells in cells_by_row.items():
        if not cells.size or not are_few(cells, np.isfinite(fields[row]), grid):
            continue
        if fields is record.fields:
            fields = fields.copy()
        month = int(record.months[row])
        blanked += [WildCell(month, grid.lat[cell], grid.lon[cell], fields[row, cell]) for cell in cells]
        fields[row, cells] = np.nan
    return replace(record, fields=fields, wild_cells=tuple(blanked))


def far_from_normal(record: Record, normal: Array | None = None) -> dict[int, Array]:
    """Return the numbers of the cells that are too far from their normal, for each row of the record that has any.

    A record of five years or more is its own normal, thirty years at a time so that a warming run passes. A shorter one
    is held against `normal` [calendar month, cell] in °C, and is not judged without that.
    """
    least_years, most_years = YEARS_OF_NORMAL
    limits = _max_departures(record.grid)
    all_rows = np.arange(len(record.months))
    found = {}
    for calendar_month in range(12):
        same_month = all_rows[record.months % 12 == calendar_month]
        for rows in np.array_split(same_month, len(same_month) // (most_years + 1) + 1):
            fields = record.fields[rows]
            if len(rows) >= least_years:
                # Few cells have so wide a range, so few medians are needed.
                cells = np.flatnonzero(np.fmax.reduce(fields) - np.fmin.reduce(fields) > limits)
                if not cells.size:
                    continue
                departures = fields[:, cells] - np.nanmedian(fields[:, cells], axis=0)
            elif len(rows) and normal is not None:
                cells = np.arange(record.grid.size)
                departures = _less_common_shift(fields - normal[calendar_month])
            else:
                continue
            for row, departure in zip(rows.tolist(), np.abs(departures), strict=True):
                is_sparse = record.months[row] // 12 < WELL_OBSERVED_FROM_YEAR
                least_limit = MAX_DEPARTURE_WHILE_SPARSE if is_sparse else 0
                found[row] = cells[departure > limits[cells].clip(least_limit)]
    return {row: cells for row, cells in sorted(found.items()) if cells.size}


def _less_common_shift(anomalies: Array) -> Array:
    """Take each month's mean out of anomalies [month, cell], since the normal may be that of a cooler climate."""
    known = np.isfinite(anomalies)
    means = np.where(known, anomalies, 0).sum(axis=1) / known.sum(axis=1).clip(1)
    return anomalies - means[:, None]


@lru_cache(4)
def _max_departures(grid: Grid) -> Array:
    """Return how far each cell [cell] may be from its normal, in °C."""
    limits = np.full(grid.size, MAX_DEPARTURE, np.float32)
    for box, limit in MAX_DEPARTURES_OF_EL_NINO.items():
        limits[centred_in(grid, box)] = limit
    return limits


def are_few(cells: Array, is_sea: Array, grid: Grid) -> bool:
    """Say whether these wild cells are few and scattered enough to be filled in from their neighbours."""
    index_boxes = {box for index in INDICES.values() for box in index.region.boxes}
    for box in index_boxes:
        area_in_box = part_inside(grid, box) * grid.area
        if area_in_box[cells].sum() > MAX_BOX_SHARE * area_in_box[is_sea].sum():
            return False
    if cells.size <= ALWAYS_FEW:
        return True
    sea_count = is_sea.sum()
    if cells.size > MAX_SHARE * sea_count:
        return False
    return _largest_patch(cells, grid) <= max(ALWAYS_FEW, MAX_PATCH_SHARE * sea_count)


def _largest_patch(cells: Array, grid: Grid) -> int:
    """Count the cells in the largest group of them that touch each other at an edge or a corner."""
    from scipy.sparse.csgraph import connected_components

    tree = search_tree(grid.lat[cells], grid.lon[cells])
    diagonal = np.hypot(grid.height[cells], grid.width[cells]).max()
    touching = tree.sparse_distance_matrix(tree, 1.01 * diagonal, output_type="coo_matrix")
    _, patch_of_cell = connected_components(touching, directed=False)
    return int(np.bincount(patch_of_cell).max())


# Telling the user


def by_month(record: Record) -> dict[int, list[WildCell]]:
    """Return the cells that were marked as missing in each of the record's months that had any."""
    months = set(record.months.tolist())
    found: dict[int, list[WildCell]] = {}
    for cell in sorted(record.wild_cells):
        if cell.month in months:  # a record that was cut still lists the cells of the months that it lost
            found.setdefault(cell.month, []).append(cell)
    return found


def warning(cells_by_month: Mapping[int, Sequence[WildCell]]) -> str:
    """Say in one sentence in which months and where cells were marked as missing."""
    months = list(cells_by_month)
    listed = [f"{format_month(month)} ({describe(cells_by_month[month])})" for month in months[:MONTHS_NAMED]]
    if len(months) > MONTHS_NAMED:
        listed.append(f"and {len(months) - MONTHS_NAMED} more months, up to {format_month(max(months))}")
    return f"A few cells have implausible values, and are treated as missing: {'; '.join(listed)}."


def describe(cells: Sequence[WildCell]) -> str:
    """Describe one month's wild cells by the worst of them, as in "3 cells, such as 42.3 °C at 18N 42E"."""
    middle = sum(PLAUSIBLE) / 2
    worst = max(cells, key=lambda cell: abs(cell.value - middle))
    hemisphere = "S" if worst.lat < 0 else "N"
    latitude = f"{abs(worst.lat):.4g}{hemisphere}"
    longitude = f"{worst.lon:.4g}E" if worst.lon <= 180 else f"{360 - worst.lon:.4g}W"
    example = f"{worst.value:.1f} °C at {latitude} {longitude}"
    return example if len(cells) == 1 else f"{len(cells)} cells, such as {example}"

"""This module is the quality control that SST must pass before it is stored or trained on.

`check` looks at each month's field, then at the region that the record covers, and then at the series of months. A
serious fault refuses the whole record, and a small one gives a warning.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, this_month
from ensocast.errors import BadInput
from ensocast.sst import geography, wild_cells
from ensocast.sst.grid import INDO_PACIFIC, Grid, box_mean, centred_in, coverage, part_inside
from ensocast.sst.indices import NINO34, Box
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import Record, WildCell, digest

# Limits on one month's field
MIN_RANGE = 0.01  # °C from the coldest cell to the warmest
MAX_MISSING = 0.02  # the fraction of the sea cells that may be missing
MAX_MISSING_NINO34 = 0.05  # the fraction of the Niño 3.4 box's area that may be missing
MAX_EXTRA = 0.2  # the land cells that may have values, as a fraction of the number of sea cells
COLD_FOR_TROPICS = 5  # °C: many cells with one value below this are land that was stored as a number
MAX_COLD_CONSTANT = 0.02  # the fraction of the sea cells that may share such a value

# Limits on the region
MIN_NINO34_COVERAGE = 0.9  # the fraction of the box that must be sea cells
MIN_INDO_PACIFIC_COVERAGE = 0.7  # the fraction of the box that the grid must cover, with sea or land
INLAND = (Box(-10, 25, 17, 33), Box(-18, -2, 292, 308), Box(-28, -21, 122, 142))  # Africa, the Amazon, Australia
MAX_INLAND_SEA = 0.9  # if more of the cells in those boxes have values, the data have no land mask

# Limits on the series
PLAUSIBLE_NINO34 = (18.0, 35.0)  # °C in the mean over the box; ERSST has 23.6 to 29.6 since 1854
MAX_JUMP = 4.0  # °C RMS from one month to the next; ERSST reaches 1.7 in its early decades


def usual_ocean(fields: Array) -> Array:
    """Return a mask [cell] of the sea: the cells that have a value in more than half of the fields [month, cell]."""
    months_with_value = np.zeros(fields.shape[1], np.int32)
    for field in fields:  # a month at a time, since a mask of a whole long record would take much memory
        months_with_value += np.isfinite(field)
    return months_with_value > len(fields) / 2


def cleaned_and_checked(
    record: Record, ocean: Array | None = None, normal: Array | None = None
) -> tuple[Record, list[str]]:
    """Return a record as it was read, with its few wild cells marked as missing, and the warnings of `check`."""
    record = wild_cells.blank(record, normal)
    return record, check(record, ocean, normal=normal)


def check(
    record: Record, ocean: Array | None = None, stored: Mapping[str, int] | None = None, normal: Array | None = None
) -> list[str]:
    """Refuse a record that is still bad after `wild_cells.blank`, or return the warnings about one that can be used.

    `ocean` [cell] marks the cells that should have values, and is by default the record's own `usual_ocean`. `stored`
    maps the digest of each field that is stored already to its month, so that a repeat of one of those is found too.
    `normal` [calendar month, cell] in °C is what to hold a record of only a few years against.
    """
    is_observed = record.product in OBSERVED
    if is_observed and record.last > this_month():
        raise BadInput(
            f"{format_month(record.last)} is in the future, but {record.product} is an observed product. "
            "Check the time axis."
        )
    warnings = list(record.notes)
    if ocean is None:
        ocean = usual_ocean(record.fields)
        warnings += geography.check(record.grid, ocean)
    blanked = wild_cells.by_month(record)

    months_with_other_cells = _check_fields(record, ocean, blanked, stored or {})
    _require_region(record.grid, ocean)
    require_plausible_series(record)
    require_near_normal(record, normal)

    if _lacks_land(record.grid, ocean):
        warnings.append(
            "There is no land in these data: the middle of the continents has values, which count as sea in the "
            "tropical mean and in the models. Apply the product's land mask first."
        )
    if blanked:
        warnings.append(wild_cells.warning(blanked))
    if is_observed and record.last == this_month():
        warnings.append(f"{format_month(record.last)} has not ended, so its field is not yet a monthly mean.")
    if months_with_other_cells:
        warnings.append(_warning_about_other_cells(months_with_other_cells))
    return warnings


# Each month's field. A "problem" is the rest of a message that begins with the month, or None if all is well.


def _check_fields(
    record: Record, ocean: Array, blanked: Mapping[int, Sequence[WildCell]], stored: Mapping[str, int]
) -> list[int]:
    """Refuse the first month whose field is bad. Return the months in which a few cells differ from the `ocean` mask.

    `blanked` gives each month's wild cells that were marked as missing. They have a warning of their own, so they
    do not count among the cells that differ.
    """
    nino34_areas = part_inside(record.grid, NINO34) * record.grid.area
    month_of_digest = dict(stored)
    months_with_other_cells = []
    for month, field in zip(record.months.tolist(), record.fields, strict=True):
        has_value = np.isfinite(field)
        _require_no_anomalies(month, field[has_value])
        blanked_cells = blanked.get(month, ())
        first_with_this_field = month_of_digest.setdefault(digest(field), month)
        problem = (
            _problem_with_values(field[has_value])
            or _problem_with_land(field[has_value & ocean])
            or _problem_with_wild_cells(field, record.grid)
            or _problem_with_mask(has_value, ocean, nino34_areas, blanked_cells)
            or _problem_with_repeat(month, first_with_this_field)
        )
        if problem:
            _require_right_axes(month, record.grid, has_value)  # A wrong axis would be the cause of the problem.
            raise BadInput(f"{format_month(month)} {problem}")
        if np.count_nonzero(has_value != ocean) > len(blanked_cells):
            months_with_other_cells.append(month)
    return months_with_other_cells


def _require_right_axes(month: int, grid: Grid, has_value: Array) -> None:
    try:
        geography.check(grid, has_value)
    except BadInput as error:
        raise BadInput(f"{format_month(month)}: {error}") from error


def _require_no_anomalies(month: int, values: Array) -> None:
    """Refuse a field whose values in °C vary about zero. Tropical SST has a mean of about 26 °C."""
    if values.size and abs(values.mean()) < 8 and np.ptp(values) >= MIN_RANGE and np.abs(values).max() < 20:
        raise BadInput(
            f"{format_month(month)} looks like anomalies (mean {values.mean():.1f} °C). "
            "Pass the SST itself, or name its variable with --variable.",
            flag="--variable",
        )


def _problem_with_values(values: Array) -> str | None:
    """Find a field that is empty or constant, from the values in °C that it has."""
    if not values.size:
        return (
            "is empty: no cell has a value. Leave the month out, or fetch the file again. "
            "If the data are ERA5, keep every expver."
        )
    if np.ptp(values) < MIN_RANGE:
        return f"is constant, {values.min():.2f} in every cell. Fetch the file again."
    return None


def _problem_with_land(sea_values: Array) -> str | None:
    """Find land that is stored as a cold number, such as 0 or −1.8, and so was taken for sea."""
    if not sea_values.size:
        return None
    lowest = sea_values.min()
    if lowest >= COLD_FOR_TROPICS:
        return None
    share = np.mean(sea_values == lowest)
    if share <= MAX_COLD_CONSTANT:
        return None
    return (
        f"has an implausible {lowest:.5g} °C in {share:.0%} of its cells. "
        "If that number marks land, declare it as the file's fill value."
    )


def _problem_with_wild_cells(field: Array, grid: Grid) -> str | None:
    """Find wild cells that are still there. They would have been marked as missing if they were few."""
    cells = wild_cells.find(field, grid)
    return _too_many_wild_cells(field, grid, cells) if cells.size else None


def _too_many_wild_cells(field: Array, grid: Grid, cells: Array) -> str:
    found = [WildCell(month=0, lat=grid.lat[cell], lon=grid.lon[cell], value=field[cell]) for cell in cells]
    return (
        f"has implausible values over too large a region to treat as missing ({wild_cells.describe(found)}). "
        "Check the file's units, fill value and packing."
    )


def _problem_with_mask(
    has_value: Array, ocean: Array, nino34_areas: Array, blanked_cells: Sequence[WildCell]
) -> str | None:
    """Find too many sea cells without a value, or too many land cells with one. The arrays are all [cell]."""
    is_missing = ocean & ~has_value
    is_extra = has_value & ~ocean
    sea_count = ocean.sum()
    if is_missing.sum() > MAX_MISSING * sea_count:
        share = is_missing.sum() / sea_count
        problem = f"has a large hole: {share:.0%} of the sea cells are missing. Pass a complete field."
    elif nino34_areas[is_missing].sum() > MAX_MISSING_NINO34 * nino34_areas.sum():
        problem = "has a hole: cells are missing from the Niño 3.4 box. Pass a complete field."
    elif is_extra.sum() > MAX_EXTRA * sea_count:
        problem = "has values where the other months have land. Check the file's fill value."
    else:
        return None
    if blanked_cells:
        problem += f" Implausible values count as missing ({wild_cells.describe(blanked_cells)})."
    return problem


def _problem_with_repeat(month: int, first_with_this_field: int) -> str | None:
    if first_with_this_field == month:
        return None
    return f"repeats the field of {format_month(first_with_this_field)} exactly. Check how the file was made."


def _warning_about_other_cells(months: Sequence[int]) -> str:
    when = format_month(months[0])
    if len(months) > 1:
        when += f" and {len(months) - 1} more months"
    return (
        f"A few cells come or go in {when}: sea cells are missing, or land cells have values. "
        "Missing cells take the anomaly of their nearest neighbour, and extra ones are not used by the models."
    )


# The region


def _require_region(grid: Grid, ocean: Array) -> None:
    """Refuse data that do not cover the Niño 3.4 box and most of the Indo-Pacific."""
    if coverage(grid, NINO34, ocean) < MIN_NINO34_COVERAGE:
        raise BadInput("The data do not cover the Niño 3.4 box, 5S–5N and 170W–120W. Pass the whole tropics.")
    if coverage(grid, INDO_PACIFIC) < MIN_INDO_PACIFIC_COVERAGE:
        raise BadInput("The data do not cover the Indo-Pacific, 28E–70W and 30S–20N. Pass the whole tropics.")


def _lacks_land(grid: Grid, ocean: Array) -> bool:
    """Say whether the middle of the continents counts as sea, as it does in a product that interpolates over land."""
    is_inland = np.any([centred_in(grid, box) for box in INLAND], axis=0)
    return bool(is_inland.any() and ocean[is_inland].mean() > MAX_INLAND_SEA)


# The series of months


def require_plausible_series(record: Record) -> None:
    """Refuse the first month whose Niño 3.4 SST is implausible, or whose field is far from that of the month before."""
    lowest, highest = PLAUSIBLE_NINO34
    nino34 = box_mean(record.fields, record.grid, NINO34)
    for row, month in enumerate(record.months.tolist()):
        if not lowest <= nino34[row] <= highest:
            raise BadInput(
                f"{format_month(month)} has an implausible Niño 3.4 SST of {nino34[row]:.1f} °C. Check the units."
            )
        has_month_before = row > 0 and record.months[row - 1] == month - 1
        if not has_month_before:
            continue
        jump = _rms_difference(record.fields[row], record.fields[row - 1])
        if jump > MAX_JUMP:
            raise BadInput(
                f"{format_month(month)} is implausible: it differs from the month before by {jump:.1f} °C RMS. "
                "Check the file's units and axes."
            )


def require_near_normal(record: Record, normal: Array | None) -> None:
    """Refuse the first month in which more cells are far from their normal than can be treated as missing."""
    for row, cells in wild_cells.far_from_normal(record, normal).items():
        field = record.fields[row]
        if not wild_cells.are_few(cells, np.isfinite(field), record.grid):
            problem = _too_many_wild_cells(field, record.grid, cells)
            raise BadInput(f"{format_month(record.months[row])} is far from normal for its time of year. It {problem}")


def _rms_difference(one: Array, other: Array) -> float:
    """Return the RMS difference of two fields [cell] over the cells that both have, or 0 if they share none."""
    difference = one - other
    difference = difference[np.isfinite(difference)]
    return float(np.sqrt(difference @ difference / max(len(difference), 1)))

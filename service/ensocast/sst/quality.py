"""Quality control: what a month must pass before it is stored or trained on."""

from collections.abc import Mapping

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, this_month
from ensocast.errors import BadInput
from ensocast.sst import wild_cells
from ensocast.sst.grid import INDO_PACIFIC, Grid, box_mean, centred_in, coverage, part_inside
from ensocast.sst.indices import NINO34, Box
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import Record, WildCell, digest

PLAUSIBLE_NINO34 = (18.0, 35.0)  # °C in the mean over the box; ERSST has 23.6 to 29.6 since 1854
MAX_JUMP = 4.0  # °C RMS from one month to the next; ERSST reaches 1.7 in its early decades
MAX_LOST = 0.02  # of the sea cells
MAX_LOST_NINO34 = 0.05
INLAND = (Box(-10, 25, 17, 33), Box(-18, -2, 292, 308), Box(-28, -21, 122, 142))  # Africa, the Amazon, Australia


def usual_ocean(fields: Array) -> Array:
    """The cells that have a value in most months."""
    return sum(np.isfinite(field).astype(np.int32) for field in fields) > np.array(len(fields) / 2)


def check(record: Record, ocean: Array | None = None, stored: Mapping[str, int] | None = None) -> list[str]:
    """Refuse a bad record, and return warnings about a tolerable one.

    `ocean` marks the cells that should have values, and `stored` gives the month of each field digest held already.
    """
    if record.product in OBSERVED and record.last > this_month():
        raise BadInput(
            f"{format_month(record.last)} is in the future, and {record.product} is observed. Check the time axis."
        )
    ocean = usual_ocean(record.fields) if ocean is None else ocean
    nino34 = part_inside(record.grid, NINO34) * record.grid.area
    seen, uneven = dict(stored or {}), []
    blanked = wild_cells.by_month(record)
    for month, field in zip(record.months.tolist(), record.fields, strict=True):
        known = np.isfinite(field)
        problem = _bad_values(field[known]) or _unmarked_land(field[known & ocean]) or _wild_region(field, record.grid)
        if not problem and (problem := _hole(known, ocean, nino34)) and month in blanked:
            problem += f". Implausible values count as missing ({wild_cells.describe(blanked[month])})"
        if (twin := seen.setdefault(digest(field), month)) != month:
            problem = problem or f"repeats the field of {format_month(twin)} exactly. Check how the file was made"
        if problem:
            raise BadInput(f"{format_month(month)} {problem}.")
        if np.count_nonzero(known != ocean) > len(blanked.get(month, ())):
            uneven.append(month)
    _require_domain(record.grid, ocean)
    require_plausible_series(record)
    warnings = [*record.notes, *_doubts_about_land(record.grid, ocean)]
    if blanked:
        warnings.append(wild_cells.warning(blanked))
    if record.product in OBSERVED and record.last == this_month():
        warnings.append(f"{format_month(record.last)} has not ended, so its field is not yet a monthly mean.")
    if uneven:
        more = f" and {len(uneven) - 1} more months" if len(uneven) > 1 else ""
        warnings.append(
            f"A few cells come or go in {format_month(uneven[0])}{more}. "
            "Missing ones take the anomaly of their nearest neighbour, and extra ones are not used by the models."
        )
    return warnings


def _doubts_about_land(grid: Grid, ocean: Array) -> list[str]:
    inland = np.any([centred_in(grid, box) for box in INLAND], axis=0)
    if inland.any() and ocean[inland].mean() > 0.9:
        return [
            "There is no land in these data: the middle of the continents has values, which count as sea in the "
            "tropical mean and in the models. Apply the product's land mask first."
        ]
    return []


def _bad_values(values: Array) -> str | None:
    if not values.size:
        return "is empty: no cell has a value. Leave the month out, or fetch the file again; of ERA5, keep every expver"
    low, high = values.min(), values.max()
    if high - low < 0.01:
        return f"is constant, {low:.2f} in every cell. Fetch the file again"
    if abs(values.mean()) < 8 and low > -20 and high < 20:
        return f"looks like anomalies (mean {values.mean():.1f} °C). Pass the SST itself, or name it with --variable"
    return None


def _wild_region(field: Array, grid: Grid) -> str | None:
    """Describe any wild cells that are left. Reading marks them as missing where they are few."""
    cells = [WildCell(0, grid.lat[cell], grid.lon[cell], field[cell]) for cell in wild_cells.find(field, grid)]
    if not cells:
        return None
    return (
        f"has implausible values over too large a region to treat as missing ({wild_cells.describe(cells)}). "
        "Check the file's units and fill value"
    )


def _unmarked_land(sea: Array) -> str | None:
    if sea.size and (low := sea.min()) < 5 and (share := np.mean(sea == low)) > MAX_LOST:
        return f"has an implausible {low:.5g} °C in {share:.0%} of its cells. If that marks land, make it a fill value"
    return None


def _hole(known: Array, ocean: Array, nino34: Array) -> str | None:
    lost = ocean & ~known
    if lost.sum() > MAX_LOST * ocean.sum():
        return f"has a large hole: {lost.sum() / ocean.sum():.0%} of the sea cells are missing. Pass a complete field"
    if nino34[lost].sum() > MAX_LOST_NINO34 * nino34.sum():
        return "has a hole: cells are missing from the Niño 3.4 box. Pass a complete field"
    if (known & ~ocean).sum() > 0.2 * ocean.sum():
        return "has values where the other months have land. Check the file's fill value"
    return None


def _require_domain(grid: Grid, ocean: Array) -> None:
    if coverage(grid, NINO34, ocean) < 0.9:
        raise BadInput("The data do not cover the Niño 3.4 box, 5S–5N and 170W–120W. Pass the whole tropics.")
    if coverage(grid, INDO_PACIFIC) < 0.7:
        raise BadInput("The data do not cover the Indo-Pacific, 28E–70W and 30S–20N. Pass the whole tropics.")


def require_plausible_series(record: Record) -> None:
    nino34 = box_mean(record.fields, record.grid, NINO34)
    for row, month in enumerate(record.months.tolist()):
        if not PLAUSIBLE_NINO34[0] <= nino34[row] <= PLAUSIBLE_NINO34[1]:
            raise BadInput(
                f"{format_month(month)} has an implausible Niño 3.4 SST of {nino34[row]:.1f} °C. Check the units."
            )
        if row and record.months[row - 1] == month - 1:
            change = record.fields[row] - record.fields[row - 1]
            change = change[np.isfinite(change)]
            jump = np.sqrt(change @ change / max(len(change), 1))
            if jump > MAX_JUMP:
                raise BadInput(
                    f"{format_month(month)} is implausible: it differs from the month before by {jump:.1f} °C RMS. "
                    "Check the file's units and axes."
                )

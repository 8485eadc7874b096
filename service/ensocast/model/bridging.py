"""Bridging extends a record by provisional months, which are estimated from a product that is published sooner.

HadISST, for example, is a month or more behind ERSST. The fresher product is put on the record's grid, and corrected by
how the two have differed in the months that they share. Bridging those shared months in the same way measures the
error, which is added to the spread of the forecasts. Provisional months are only forecast from, and never join the
record.
"""

from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.errors import BadInput
from ensocast.methods.shared.samples import monthly_means
from ensocast.model.trained import Ocean
from ensocast.sst.record import Record
from ensocast.sst.regrid import checked_and_regridded

MAX_MONTHS = 6  # how many months can be bridged

# The overlap is the run of months that both products have, up to the record's last.
MIN_OVERLAP = 24
MAX_OVERLAP = 120

# This is the largest RMS error in °C that bridging one month of Niño 3.4 may have. At that size, last month's value
# would do as well. ERSST's is under 0.1.
MAX_NINO34_ERROR = 0.3

# A product is taken to be misdated if it follows the record better when it is moved by up to this many months.
MAX_DATING_SHIFT = 12
_CELLS_FOR_DATING = 2000  # So many, spread over the ocean, tell as much as all the cells of a fine grid.

# This is the largest RMS change in °C of the anomalies from one month to the next. Observed changes are under 0.6.
MAX_MONTHLY_CHANGE = 1.25


@dataclass(frozen=True)
class BridgedRecord:
    """This is a record that has been extended by provisional months."""

    record: Record  # the record's own months, and then the provisional ones
    product: str  # the fresher product, from which the provisional months came
    errors: dict[int, Array]  # for each provisional month, the standard deviation [index] of its error in °C

    @property
    def months(self) -> list[int]:
        """Return the provisional months, in order."""
        return list(self.errors)


def prepare_fresher_product(fresher: Record, ocean: Ocean, last: int) -> Record:
    """Return the fresher product's months that can serve a record that ends in `last`, checked and on its grid.

    Its `notes` are the warnings from reading and checking it.
    """
    useful = fresher.between(last - MAX_OVERLAP + 1, fresher.last)
    if not useful.months.size:
        raise _overlap_too_short(fresher, last)
    return checked_and_regridded(useful, ocean.grid, ocean.sea, ocean.normal)


def bridge_record(record: Record, fresher: Record, ocean: Ocean) -> BridgedRecord:
    """Extend a record by the later months of a fresher product that has been through `prepare_fresher_product`.

    Raise BadInput if the two share too few months, do not agree in them, or give an implausible month.
    """
    first = max(record.first, record.last - MAX_OVERLAP + 1)
    fresher = _unbroken_run_across(fresher.between(first, record.last + MAX_MONTHS), record.last)
    own_fields = ocean.filled(record.between(fresher.first, record.last))
    fresher_fields = ocean.filled(fresher)
    overlap = len(own_fields)
    months = fresher.months[overlap:]

    own_indices = ocean.means(own_fields)
    fresher_indices = ocean.means(fresher_fields)
    errors = bridge_errors(own_indices, fresher_indices, len(months))
    _require_small_error(errors[0, 0], fresher.product)
    sea_cells = np.flatnonzero(ocean.sea)
    some_cells = sea_cells[:: max(1, len(sea_cells) // _CELLS_FOR_DATING)]
    _require_same_dating(own_fields[:, some_cells], fresher_fields[:overlap, some_cells], fresher.product)

    provisional = bridge_values(own_fields, fresher_fields).astype(np.float32)
    from_last_month = np.vstack([own_fields[-1:], provisional])
    _require_plausible_changes(from_last_month, np.append(record.last, months), ocean, fresher.product)

    extended = replace(record, months=np.append(record.months, months), fields=np.vstack([record.fields, provisional]))
    errors_by_month = dict(zip(months.tolist(), errors, strict=True))
    return BridgedRecord(extended, fresher.product, errors_by_month)


def bridge_values(own: Array, fresher: Array) -> Array:
    """Estimate the record's values [later month, ...] in the months that only the fresher product has.

    `own` [month, ...] and `fresher` [month, ...] begin in the same month, and share at least a year. The fresher values
    are corrected by the products' usual difference for the calendar month, and by a recent offset from that usual
    difference. The recent offset is half that of the last year and half that of the last month.
    """
    overlap = len(own)
    difference = own - fresher[:overlap]
    usual = _annual_cycle(difference, np.arange(overlap - 12, len(fresher)))  # in the last shared year, and after it
    last_year_offsets = difference[-12:] - usual[:12]
    recent_offset = (last_year_offsets.mean(axis=0) + last_year_offsets[-1]) / 2
    return fresher[overlap:] + usual[12:] + recent_offset


def bridge_errors(own: Array, fresher: Array, month_count: int) -> Array:
    """Return the RMS error [provisional month, ...] of bridging `month_count` months, for values as in `bridge_values`.

    It is measured by pretending that the record ended at each month in the later half of the overlap.
    """
    errors = []
    for end in range(max(12, len(own) // 2), len(own) - month_count + 1):
        estimates = bridge_values(own[:end], fresher[: end + month_count])
        errors.append(estimates - own[end : end + month_count])
    return np.sqrt(np.mean(np.square(errors), axis=0))


def _annual_cycle(values: Array, rows: Array) -> Array:
    """Return the mean annual cycle of values [month, ...] at some `rows`, which may lie past their end."""
    by_calendar_month = monthly_means(values, np.arange(len(values)))
    return by_calendar_month[rows % 12]


def _unbroken_run_across(fresher: Record, last: int) -> Record:
    """Return the fresher product's run of months without a gap that covers the least overlap and goes on after it."""
    run_starts = np.flatnonzero(np.diff(fresher.months) > 1) + 1
    for run in np.split(fresher.months, run_starts):
        if run.size and run[0] <= last - MIN_OVERLAP + 1 and run[-1] > last:
            return fresher.between(run[0], run[-1])
    raise _overlap_too_short(fresher, last)


def _overlap_too_short(fresher: Record, last: int) -> BadInput:
    return BadInput(
        f"The overlap of {fresher.product} with the record is too short, or has a gap. To bridge, it needs every "
        f"month of {format_span(last - MIN_OVERLAP + 1, last + 1)}. Ten years of overlap work best."
    )


def _require_small_error(nino34_error: float, product: str) -> None:
    if nino34_error > MAX_NINO34_ERROR:
        raise BadInput(
            f"The {product} data do not follow the record: in the months that both have, their estimate of the "
            f"record's Niño 3.4 is off by {nino34_error:.2f} °C RMS. Check that they are observations, and that their "
            "months are dated correctly."
        )


def _require_same_dating(own: Array, fresher: Array, product: str) -> None:
    """Refuse a product whose fields [shared month, sea cell] would follow the record's better under other dates.

    Niño 3.4 moves too slowly to tell in two years of overlap. So this compares how the anomalies of the whole ocean
    change from month to month, which is much the same in two products and quite different a month later.
    """
    agreement = _anomaly_changes(own) @ _anomaly_changes(fresher).T  # [the record's month, the product's month]
    shifts = range(-MAX_DATING_SHIFT, MAX_DATING_SHIFT + 1)
    months_late = max(shifts, key=lambda shift: agreement.diagonal(shift).mean())
    if months_late:
        how = {1: "a month late", -1: "a month early"}.get(months_late, "several months wrong")
        raise BadInput(
            f"The {product} data do not follow the record: they seem to be dated {how}. Check their "
            "time axis, and whether they need --time-stamp.",
            flag="--time-stamp",
        )


def _anomaly_changes(fields: Array) -> Array:
    """Return the changes [month, cell] of fields from each month to the next, less their own mean annual cycle."""
    changes = np.diff(fields, axis=0)
    return changes - _annual_cycle(changes, np.arange(len(changes)))


def _require_plausible_changes(fields: Array, months: Array, ocean: Ocean, product: str) -> None:
    """Refuse fields [month, cell] in °C whose anomalies jump from one month to the next."""
    anomalies = fields - ocean.normal[months % 12]
    changes = np.diff(anomalies[:, ocean.sea], axis=0)
    for month, change in zip(months[1:].tolist(), changes, strict=True):
        rms_change = np.sqrt(np.mean(change**2))
        if rms_change > MAX_MONTHLY_CHANGE:
            raise BadInput(
                f"{format_month(month)} of {product} is implausible: its anomalies differ from those of the month "
                f"before by {rms_change:.1f} °C RMS. Check the file."
            )

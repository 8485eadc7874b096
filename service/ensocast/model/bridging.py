"""Carry a record on through the months that only a fresher product has yet, and say how well that works.

Provisional months: a record carried on by a fresher product, for forecasting only.
"""

from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.errors import BadInput
from ensocast.methods.shared.samples import monthly_means
from ensocast.model.trained import Ocean
from ensocast.sst import quality
from ensocast.sst.record import Record
from ensocast.sst.regrid import regridded

YEAR = 12


def bridge_values(own: Array, fresher: Array) -> Array:
    """Estimates [month, ...] of what `own` [shared month, ...] will say of the months that `fresher` goes on to.

    Both begin in the same month, and share at least a year. The fresher values are moved by the two products' usual
    difference for the time of year, and by how they have differed lately: half the last year's offset, half the last.
    """
    shared, steps = len(own), np.arange(len(fresher))
    difference = own - fresher[:shared]
    usual = monthly_means(difference, steps[:shared])[steps % YEAR]
    offsets = difference[-YEAR:] - usual[shared - YEAR : shared]
    return fresher[shared:] + usual[shared:] + (offsets.mean(axis=0) + offsets[-1]) / 2


def bridge_errors(own: Array, fresher: Array, depth: int) -> Array:
    """The RMS error [months bridged − 1, ...], from bridging each stretch of the shared months from those before it."""
    ends = range(max(YEAR, len(own) // 2), len(own) - depth + 1)
    errors = [bridge_values(own[:end], fresher[: end + depth]) - own[end : end + depth] for end in ends]
    return np.sqrt(np.mean(np.square(errors), axis=0))


def misfit(own: Array, fresher: Array) -> float:
    """The RMS of their difference [shared month], less its usual value for the time of year."""
    difference, steps = own - fresher, np.arange(len(own))
    return float(np.std(difference - monthly_means(difference, steps)[steps % YEAR]))


MAX_MONTHS = 6
MIN_OVERLAP, MAX_OVERLAP = 24, 120  # months that both products have, up to the record's last
MAX_ERROR = 0.3  # °C in Niño 3.4 over one month, at which last month's value would do as well; ERSST's is under 0.1
# Moved by a month, rightly dated ERSST keeps at least this share of its misfit to HadISST, by the months shared.
MIN_SHIFTED = ((24, 60), (0.6, 0.9))
MAX_SURPRISE = 1.25  # °C RMS change of the anomalies in a month; observed: under 0.6


@dataclass(frozen=True)
class BridgedRecord:
    record: Record  # the record's own last months, and then the provisional ones
    product: str  # that these came from
    errors: dict[int, Array]  # by provisional month: the standard deviation [index] of its error in °C

    @property
    def months(self) -> list[int]:
        return list(self.errors)


def prepare_fresher_product(fresher: Record, ocean: Ocean, last: int) -> Record:
    """Its months that can serve a record that ends in `last`: checked, and on that record's grid."""
    useful = fresher.between(last - MAX_OVERLAP + 1, fresher.last)
    if not useful.months.size:
        raise _too_short(fresher, last)
    quality.check(useful)
    return regridded(useful, ocean.grid, ocean.sea)


def bridge_record(record: Record, fresher: Record, ocean: Ocean) -> BridgedRecord:
    """`fresher` is `prepared`, and goes on after the record's last month."""
    first = max(record.first, record.last - MAX_OVERLAP + 1)
    fresher = _unbroken_around(fresher.between(first, record.last + MAX_MONTHS), record.last)
    own, other = ocean.filled(record.between(fresher.first, record.last)), ocean.filled(fresher)
    months = fresher.months[len(own) :]
    own_means, other_means = ocean.means(own), ocean.means(other)
    errors = bridge_errors(own_means, other_means, len(months))
    _require_in_step(own_means[:, 0], other_means[: len(own), 0], errors[0, 0], fresher.product)
    provisional = bridge_values(own, other).astype(np.float32)
    anomalies = np.vstack([own[-1:], provisional]) - ocean.normal[np.append(record.last, months) % 12]
    for month, change in zip(months.tolist(), np.diff(anomalies[:, ocean.sea], axis=0), strict=True):
        if (size := np.sqrt(np.mean(change**2))) > MAX_SURPRISE:
            raise BadInput(
                f"{format_month(month)} of {fresher.product} is implausible: its anomalies differ from the month "
                f"before by {size:.1f} °C RMS. Check the file."
            )
    whole = replace(record, months=np.append(record.months, months), fields=np.vstack([record.fields, provisional]))
    return BridgedRecord(whole, fresher.product, dict(zip(months.tolist(), errors, strict=True)))


def _require_in_step(own: Array, other: Array, error: float, product: str) -> None:
    """From Niño 3.4 in the shared months, and the error of bridging one of them."""
    if error > MAX_ERROR:
        raise BadInput(
            f"The {product} data do not follow the record: bridging their shared months misses Niño 3.4 by "
            f"{error:.2f} °C RMS. Check that they are observations, with the right months."
        )
    least = np.interp(len(own), *MIN_SHIFTED) * misfit(own, other)
    for wrong, pair in {"late": (own[:-1], other[1:]), "early": (own[1:], other[:-1])}.items():
        if misfit(*pair) < least:
            raise BadInput(
                f"The {product} data do not follow the record: they seem to be dated a month {wrong}. Check their "
                "time axis, and --time-stamp."
            )


def _unbroken_around(fresher: Record, last: int) -> Record:
    starts = np.flatnonzero(np.diff(fresher.months) > 1) + 1
    for run in np.split(fresher.months, starts):
        if run.size and run[0] <= last - MIN_OVERLAP + 1 and run[-1] > last:
            return fresher.between(run[0], run[-1])
    raise _too_short(fresher, last)


def _too_short(fresher: Record, last: int) -> BadInput:
    return BadInput(
        f"The overlap of {fresher.product} with the record is too short, or has a gap. To bridge, it needs every "
        f"month of {format_span(last - MIN_OVERLAP + 1, last + 1)}, and does best with ten years."
    )

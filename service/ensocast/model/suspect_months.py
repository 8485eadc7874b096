"""Months that pass quality control, and yet disagree badly with the month before or with the fresher product.

Such a month is most likely a publisher's mistake, though it could be true. So it is never refused for good.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ensocast.common.months import format_month
from ensocast.model.bridging import MIN_OVERLAP, bridge_values
from ensocast.model.trained import Ocean
from ensocast.sst import products
from ensocast.sst.record import Record

# The largest believable change of the anomalies in one month, in °C. ERSST since 1950 reaches 0.50 and 0.95.
MAX_FIELD_CHANGE = 0.95  # RMS over the sea cells
MAX_NINO34_CHANGE = 1.6

MAX_BRIDGE_MISS = 0.6  # °C in Niño 3.4 from the fresher product's estimate, which usually misses by under 0.1
MONTHS_COMPARED = 35  # before a month, to learn how the two products usually differ


class Step(NamedTuple):
    """A step is the change of the anomalies from one month to the next, in °C."""

    field: float  # RMS over the sea cells
    nino34: float


@dataclass(frozen=True)
class Evidence:
    """What a record's months can be held against."""

    ocean: Ocean  # with the normal of each cell
    fresher: Record | None = None  # the stored months of the product that bridges it, on its grid

    def against(self, record: Record, month: int) -> str | None:
        """Say in a sentence why one of the record's months is suspect, or return None if it is not."""
        reasons = [self._miss_of_fresher_product(record, month), self.jump_into(record, month)]
        if not any(reasons):
            return None
        name = f"{products.title(record.product)}'s {format_month(month)}"
        return f"{name} may be wrong: {', and '.join(filter(None, reasons))}."

    def step_into(self, record: Record, month: int) -> Step:
        """Measure how far a month's anomalies are from those of the month before. It is 0 if either is lacking."""
        pair = record.between(month - 1, month)
        if len(pair.months) < 2:
            return Step(field=0, nino34=0)
        before, after = self.ocean.filled(pair) - self.ocean.normal[pair.months % 12]
        change = after - before
        return Step(
            field=float(np.sqrt(np.mean(change[self.ocean.sea] ** 2))),
            nino34=float(self.ocean.means(change[None])[0, 0]),
        )

    def jump_into(self, record: Record, month: int) -> str | None:
        """Describe the change from the month before, if it is too large to believe."""
        step = self.step_into(record, month)
        if step.field > MAX_FIELD_CHANGE:
            return f"its anomalies differ from the month before by {step.field:.1f} °C RMS"
        if abs(step.nino34) > MAX_NINO34_CHANGE:
            return f"its Niño 3.4 anomaly differs from the month before by {step.nino34:+.1f} °C"
        return None

    def _miss_of_fresher_product(self, record: Record, month: int) -> str | None:
        """Describe how far the month is from what bridging it would have given, if that is too far to believe."""
        if self.fresher is None:
            return None
        first = max(record.first, self.fresher.first, month - MONTHS_COMPARED)
        own = record.between(first, month)
        other = self.fresher.between(first, month)
        if month - first < MIN_OVERLAP or not len(own.months) == len(other.months) == month - first + 1:
            return None
        nino34 = [self.ocean.regions["nino34"]]
        own_sst = self.ocean.means(self.ocean.filled(own), nino34)[:, 0]
        other_sst = self.ocean.means(self.ocean.filled(other), nino34)[:, 0]
        miss = own_sst[-1] - bridge_values(own_sst[:-1], other_sst)[0]
        if abs(miss) <= MAX_BRIDGE_MISS:
            return None
        return f"its Niño 3.4 is {miss:+.1f} °C from what {products.title(self.fresher.product)} gives for that month"

"""Which months of a record a recipe trains on, and which make the base period.

Splits of the training months into months to fit on and months to hindcast from.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span, month_of
from ensocast.common.terms import MAX_INTEGER, Recipe
from ensocast.errors import BadInput
from ensocast.methods.shared.samples import HORIZON
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import Record

MIN_YEARS = 20
DEFAULT_BASE = (1991, 2020)

# Before 1950 the ocean was observed so thinly that a product's fields are mostly reconstruction, and the blend is less
# skilful for learning from them. A record that ends soon after 1950 gives it as many earlier years as it needs.
WELL_OBSERVED_FROM = month_of(1950, 1)
USUAL_BLEND_YEARS = 30

# The blend and the hindcasts use at most the last 200 years, so that a model run of 1,300 years costs one large
# eigenproblem and not dozens. KAF and the LIM are fitted on everything.
MAX_CALIBRATION_MONTHS = 200 * 12


def starting(record: Record, since: int | None) -> Record:
    """Return the record without its months before `since`."""
    kept = record.between(since or 0, MAX_INTEGER)
    if not kept.months.size:
        raise BadInput("--since lies after the record's last month. Choose an earlier month.")
    return kept


def blend_start(product: str, first: int, last: int, chosen: int | None = None) -> int:
    """Return the blend's first training month, where the other models train on the months `first` to `last`."""
    earliest = max(first, last - MAX_CALIBRATION_MONTHS + 1)
    if chosen is None:
        usual = min(WELL_OBSERVED_FROM, last - 12 * USUAL_BLEND_YEARS + 1)
        return max(earliest, usual) if product in OBSERVED else earliest
    latest = last - 12 * MIN_YEARS + 1
    if chosen > latest:
        raise BadInput(
            f"--blend-since {format_month(chosen)} leaves the blend under {MIN_YEARS} years to train on, since "
            f"training ends in {format_month(last)}. Choose {format_month(latest)} or earlier."
        )
    return max(earliest, chosen)


def training_months(record: Record, recipe: Recipe) -> Record:
    until = recipe.until
    if until is not None and not record.first <= until <= record.last:
        raise BadInput(
            f"Training cannot end in {format_month(until)}: the data in use cover "
            f"{format_span(record.first, record.last)}. Choose a month in it."
        )
    training = record.between(record.first, record.last if until is None else until)
    needed = max(12 * MIN_YEARS, 8 * recipe.delays)
    if len(training.months) < needed:
        raise BadInput(
            f"The record is too short to train on: {len(training.months)} months "
            f"({format_span(training.first, training.last)}), where {needed} are needed. Add more years."
        )
    return training


def base_period(record: Record, chosen: tuple[int, int] | None) -> tuple[int, int]:
    """Its first and last year: those chosen, or the usual ones, or else the record's last thirty."""
    first, last = -(-record.first // 12), (record.last + 1) // 12 - 1  # whole years
    base = chosen or DEFAULT_BASE
    if first <= base[0] and base[1] <= last:
        return base
    if chosen:
        raise BadInput(
            f"The record does not cover the base period {base[0]}-{base[1]}. Choose --base within {first}-{last}."
        )
    return max(first, last - 29), last


ROLLING_FROM = 60 * 12  # months; a shorter record would leave under 30 years to score
FIRST_ORIGIN = 30 * 12  # months that the first rolling fold is fitted on, at least
MAX_HINDCAST = 50 * 12  # months that are hindcast at most
FOLDS = 8


@dataclass(frozen=True)
class Fold:
    """One split of a run of months."""

    train: Array  # [row]: whether the models are fitted on that month
    rows: Array  # the rows of the inits that they then forecast from

    @property
    def has_later_months(self) -> bool:
        return bool(self.train[self.rows[0] :].any())

    def with_earlier_months(self, count: int) -> "Fold":
        """Return the same split of a run that begins `count` months earlier. Those months are fitted on."""
        return Fold(np.pad(self.train, (count, 0), constant_values=True), self.rows + count)


def make_folds(length: int, window: int, rolling_folds: int = FOLDS) -> tuple[str, list[Fold]]:
    """Split `length` months, of which a forecast reads `window`. Return the name of the method, and the folds.

    With rolling origins each fold is fitted on the months before it. With gapped blocks it is fitted on all months but
    its own and those that its forecasts reach.
    """
    rows = np.arange(length)
    if length >= ROLLING_FROM:
        blocks = np.array_split(rows[FIRST_ORIGIN:][-MAX_HINDCAST:], rolling_folds)
        return "rolling origins", [Fold(rows < block[0], block) for block in blocks]
    blocks = np.array_split(rows[window - 1 :], FOLDS)
    return "gapped blocks", [Fold((rows < block[0]) | (rows > block[-1] + HORIZON), block) for block in blocks]

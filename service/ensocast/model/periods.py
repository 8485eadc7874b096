"""This module decides which months of a record are used for what.

It picks the training months, the later part of them that the blend learns from, and the base period of the anomalies.
It also splits the training months into folds, each with months to fit on and inits to hindcast from.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span, month_of
from ensocast.common.terms import MAX_INTEGER, Recipe
from ensocast.errors import BadInput
from ensocast.methods.shared.samples import HORIZON
from ensocast.sst.products import OBSERVED, WELL_OBSERVED_FROM_YEAR
from ensocast.sst.record import Record

MIN_YEARS = 20  # of training
DEFAULT_BASE = (1991, 2020)

# The blend is less skilful for learning from the poorly observed years, and takes only as many as make up this number.
USUAL_BLEND_YEARS = 30

# The blend and the hindcasts use at most the last 200 years, so that a model run of 1,300 years costs one large
# eigenproblem and not dozens. KAF and the LIM are fitted on everything.
MAX_CALIBRATION_MONTHS = 200 * 12

FOLD_COUNT = 8

# With rolling origins, the first fold is fitted on at least 30 years, and at most the last 50 years are hindcast. They
# need 60 years in all, since a shorter record would leave under 30 years to score.
MIN_MONTHS_BEFORE_FIRST_ORIGIN = 30 * 12
MAX_HINDCAST_MONTHS = 50 * 12
MIN_MONTHS_FOR_ROLLING = 60 * 12


def starting(record: Record, since: int | None) -> Record:
    """Return the record without its months before `since`."""
    kept = record.between(since or 0, MAX_INTEGER)
    if not kept.months.size:
        raise BadInput("--since lies after the record's last month. Choose an earlier month.")
    return kept


def training_months(record: Record, recipe: Recipe) -> Record:
    """Return the record up to the recipe's last training month. Raise BadInput if that is too little to train on."""
    until = record.last if recipe.until is None else recipe.until
    if not record.first <= until <= record.last:
        raise BadInput(
            f"Training cannot end in {format_month(until)}: the data in use cover "
            f"{format_span(record.first, record.last)}. Choose a month in that range."
        )
    training = record.between(record.first, until)
    needed = max(12 * MIN_YEARS, 8 * recipe.main_delays)
    if len(training.months) < needed:
        raise BadInput(
            f"The record is too short to train on: it has {len(training.months)} months "
            f"({format_span(training.first, training.last)}), and {needed} are needed. Add more years."
        )
    return training


def blend_start(product: str, first: int, last: int, chosen: int | None = None) -> int:
    """Return the blend's first training month, where the other models train on the months `first` to `last`.

    `chosen` is the month that the user asked for, if any.
    """
    earliest = max(first, last - MAX_CALIBRATION_MONTHS + 1)
    if chosen is None:
        usual = min(month_of(WELL_OBSERVED_FROM_YEAR, 1), last - 12 * USUAL_BLEND_YEARS + 1)
        return max(earliest, usual) if product in OBSERVED else earliest
    latest = last - 12 * MIN_YEARS + 1
    if chosen > latest:
        raise BadInput(
            f"--blend-since {format_month(chosen)} leaves the blend under {MIN_YEARS} years to train on, since "
            f"training ends in {format_month(last)}. Choose {format_month(latest)} or earlier."
        )
    return max(earliest, chosen)


def base_period(record: Record, chosen: tuple[int, int] | None) -> tuple[int, int]:
    """Return the first and last year of the base period.

    Unless the user chose them, they are 1991 and 2020 if the record covers those, and else its last 30 whole years.
    """
    first_whole_year = (record.first + 11) // 12
    last_whole_year = (record.last + 1) // 12 - 1
    first, last = chosen or DEFAULT_BASE
    if first_whole_year <= first and last <= last_whole_year:
        return first, last
    if chosen:
        raise BadInput(
            f"The record does not cover the base period {first}-{last}. "
            f"Choose --base within {first_whole_year}-{last_whole_year}."
        )
    return max(first_whole_year, last_whole_year - 29), last_whole_year


@dataclass(frozen=True)
class Fold:
    """A fold splits a run of months into those that the models are fitted on and the inits that they then forecast."""

    train: Array  # [row]: whether the models are fitted on that month
    rows: Array  # the rows of the inits, which are consecutive

    @property
    def has_later_months(self) -> bool:
        """Say whether the models are fitted on any months after the inits."""
        return bool(self.train[self.rows[0] :].any())

    def with_earlier_months(self, count: int) -> "Fold":
        """Return the same split of a run that begins `count` months earlier. Those months are fitted on."""
        return Fold(np.pad(self.train, (count, 0), constant_values=True), self.rows + count)


def make_folds(length: int, window: int, origin_count: int = FOLD_COUNT) -> tuple[str, list[Fold]]:
    """Split `length` months, of which a forecast reads `window`. Return the name of the method, and the folds.

    A long run gets `origin_count` rolling origins: each fold is fitted on the months before its inits. A short run gets
    gapped blocks: each fold is fitted on all months but its inits and the months that their forecasts reach.
    """
    rows = np.arange(length)
    if length >= MIN_MONTHS_FOR_ROLLING:
        init_rows = rows[MIN_MONTHS_BEFORE_FIRST_ORIGIN:][-MAX_HINDCAST_MONTHS:]
        blocks = np.array_split(init_rows, origin_count)
        return "rolling origins", [Fold(rows < block[0], block) for block in blocks]

    folds = []
    for block in np.array_split(rows[window - 1 :], FOLD_COUNT):
        is_before = rows < block[0]
        is_after_last_target = rows > block[-1] + HORIZON
        folds.append(Fold(is_before | is_after_last_target, block))
    return "gapped blocks", folds


def in_pairs(folds: list[Fold]) -> list[Fold]:
    """Join each two folds into one that has the inits of both, and is fitted only on the months that both may use."""
    pairs = zip(folds[::2], folds[1::2], strict=True)
    return [Fold(first.train & second.train, np.concatenate([first.rows, second.rows])) for first, second in pairs]

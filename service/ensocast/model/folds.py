"""Splits of the training months into months to fit on and months to hindcast from."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import HORIZON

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

"""Splits of the training months into months to fit on and months to hindcast from."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import HORIZON

ROLLING_FROM = 60 * 12  # months; a shorter record would leave under 30 years to score
FIRST_ORIGIN = 30 * 12
FOLDS = 8
RECENT = 50 * 12  # months that are hindcast at most: before about 1950 the ocean was observed too thinly to judge by


@dataclass(frozen=True)
class Fold:
    train: Array  # a mask over the rows
    rows: Array  # the inits

    @property
    def has_later_months(self) -> bool:
        return bool(self.train[self.rows[0] :].any())


def make_folds(length: int, window: int) -> tuple[str, list[Fold]]:
    """The method's name and its folds.

    With rolling origins each fold is fitted on the months before it. With gapped blocks it is fitted on all months but
    its own and those that its forecasts reach.
    """
    rows = np.arange(length)
    if length >= ROLLING_FROM:
        blocks = np.array_split(rows[FIRST_ORIGIN:][-RECENT:], FOLDS)
        return "rolling origins", [Fold(rows < block[0], block) for block in blocks]
    blocks = np.array_split(rows[window - 1 :], FOLDS)
    return "gapped blocks", [Fold((rows < block[0]) | (rows > block[-1] + HORIZON), block) for block in blocks]

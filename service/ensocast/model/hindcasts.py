"""One model's out-of-sample forecasts of one index, from inside the training months."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.distribution import Distribution, ErrorShape, Spread, fit_spread


@dataclass(frozen=True)
class HindcastSet:
    """Anomalies in °C, in single precision, which halves the time to count their paths and the space to keep them."""

    inits: Array
    folds: Array  # [init]: which fit made each
    used_later_years: Array  # [init]: whether that fit had months after it
    shape: ErrorShape
    events: Array | None  # [init, lead, event], where they are not to be counted from the paths
    mean_paths: Array  # [init, lead]
    recent: Array  # [init, month]: the EVENT_MARGIN + 1 months to each init
    outcomes: Array  # [init, lead], NaN after training ends

    def spread(self, cases: Array | slice = slice(None)) -> Spread:
        """From the errors of all, or of some."""
        return fit_spread(self.mean_paths[cases], self.outcomes[cases], self.inits[cases], self.shape)

    def held_out(self, rows: Array | slice = slice(None)) -> Distribution:
        """Each fold's spread taken from the errors of the others."""
        inits, mean_paths, folds = self.inits[rows], self.mean_paths[rows], self.folds[rows]
        factors = np.zeros((*mean_paths.shape, mean_paths.shape[1]), mean_paths.dtype)
        for fold in np.unique(folds):
            own = folds == fold
            factors[own] = self.spread(self.folds != fold).of(inits[own], mean_paths[own])
        events = None if self.events is None else self.events[rows]
        return Distribution(
            inits, mean_paths, self.recent[rows], factors, np.zeros_like(mean_paths), self.shape, events
        )

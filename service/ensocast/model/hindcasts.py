"""Training keeps its out-of-sample hindcasts. The spreads are fitted to them, and they are scored and served."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.distribution import Distribution, ErrorShape, Spread, fit_spread


@dataclass(frozen=True)
class HindcastSet:
    """A hindcast set holds one model's hindcasts of one index from all the folds, with their outcomes.

    The anomalies are in °C and in single precision, which halves the time to count their sample paths and the space
    that they take in the database.
    """

    inits: Array
    folds: Array  # [init]: the number of the fold that made the hindcast
    used_later_years: Array  # [init]: whether that fold was fitted on months after the init
    shape: ErrorShape
    events: Array | None  # [init, lead to 24, event]: the probabilities, or None if they are to be counted from paths
    mean_paths: Array  # [init, lead]
    recent: Array  # [init, month]: what was observed in the EVENT_MARGIN + 1 months that end on the init
    outcomes: Array  # [init, lead]: what was observed later, or NaN after training ends

    def spread(self, rows: Array | slice = slice(None)) -> Spread:
        """Fit a spread to the errors of all the hindcasts, or of those in `rows`."""
        return fit_spread(self.mean_paths[rows], self.outcomes[rows], self.inits[rows], self.shape)

    def held_out(self, rows: Array | slice = slice(None)) -> Distribution:
        """Return the distribution of all the hindcasts, or of those in `rows`.

        Each fold's spread is fitted to the errors of the other folds, so that it too is out of sample.
        """
        inits = self.inits[rows]
        mean_paths = self.mean_paths[rows]
        folds = self.folds[rows]
        init_count, lead_count = mean_paths.shape
        factors = np.zeros((init_count, lead_count, lead_count), mean_paths.dtype)
        for fold in np.unique(folds):
            in_fold = folds == fold
            spread_of_others = self.spread(self.folds != fold)
            factors[in_fold] = spread_of_others.factors_for(inits[in_fold], mean_paths[in_fold])
        return Distribution(
            inits=inits,
            mean_paths=mean_paths,
            recent=self.recent[rows],
            factors=factors,
            init_error=np.zeros_like(mean_paths),
            shape=self.shape,
            regressed_events=None if self.events is None else self.events[rows],
        )

"""Training keeps its out-of-sample hindcasts. The spreads are fitted to them, and they are scored and served."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.distribution import Distribution, ErrorShape, Spread, errors_in_z, fit_spread
from ensocast.methods.shared.samples import targets


def usable_errors(inits: Array, in_fold: Array, used_later_years: bool) -> Array:
    """Mark the hindcast errors [init, lead] to which one fold's weights and spread may be fitted.

    `in_fold` [init] marks the fold's own inits, whose errors it may never use. If its models were fitted on later
    years, it takes those of all the other folds. If not, it takes only those that were known before its first init.
    """
    target_months = targets(inits)
    if used_later_years:
        return np.broadcast_to(~in_fold[:, None], target_months.shape)
    return target_months < inits[in_fold][0]


@dataclass(frozen=True)
class HindcastSet:
    """A hindcast set holds one model's hindcasts of one index from all the folds, with their outcomes.

    The anomalies are in °C and in single precision, which halves the time to count their sample paths and the space
    that they take in the database.
    """

    inits: Array
    folds: Array  # [init]: the number of the fold that made the hindcast
    used_later_years: Array  # [init]: whether that fold's models were fitted on months after the init
    shape: ErrorShape
    events: Array | None  # [init, lead to 24, event]: the probabilities, or None if they are to be counted from paths
    mean_paths: Array  # [init, lead]
    recent: Array  # [init, month]: what was observed in the EVENT_MARGIN + 1 months that end on the init
    outcomes: Array  # [init, lead]: what was observed later, or NaN after training ends

    def errors(self) -> Array:
        """Return the errors [init, lead] in z, with NaN where the outcome is not known."""
        return errors_in_z(self.mean_paths, self.outcomes, self.shape.skew).astype(np.float32)

    def spread(self) -> Spread:
        """Fit a spread to the errors of all the hindcasts."""
        return fit_spread(self.mean_paths, self.outcomes, self.inits, self.shape)

    def spread_of_fold(self, fold: int) -> Spread:
        """Fit the spread of one fold's hindcasts to the errors that it may use, so that it too is out of sample."""
        in_fold = self.folds == fold
        is_usable = usable_errors(self.inits, in_fold, self.used_later_years[in_fold][0])
        if not is_usable.any():  # No error is known before the first rolling origin, so it has to borrow later ones.
            is_usable = usable_errors(self.inits, in_fold, used_later_years=True)
        return fit_spread(self.mean_paths, np.where(is_usable, self.outcomes, np.nan), self.inits, self.shape)

    def held_out(self, rows: Array | slice = slice(None)) -> Distribution:
        """Return the distribution of all the hindcasts, or of those in `rows`, each with the spread of its fold."""
        inits = self.inits[rows]
        mean_paths = self.mean_paths[rows]
        folds = self.folds[rows]
        init_count, lead_count = mean_paths.shape
        factors = np.zeros((init_count, lead_count, lead_count), mean_paths.dtype)
        for fold in np.unique(folds):
            in_fold = folds == fold
            factors[in_fold] = self.spread_of_fold(fold).factors_for(inits[in_fold], mean_paths[in_fold])
        return Distribution(
            inits=inits,
            mean_paths=mean_paths,
            recent=self.recent[rows],
            factors=factors,
            init_error=np.zeros_like(mean_paths),
            shape=self.shape,
            regressed_events=None if self.events is None else self.events[rows],
        )

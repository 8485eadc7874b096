"""One joint distribution of the path ahead, from which quantiles and all probabilities are read.

Errors are Gaussian, with the covariance between leads that hindcasts showed for the time of year. Probabilities are
counted over the same fixed draws every time, so equal input gives equal output.
"""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, QUANTILES, STRENGTH_EDGES, THRESHOLD
from ensocast.methods.events import REACH, event_shares, seasons
from ensocast.methods.samples import HORIZON

DRAWS, SEED = 5000, 0
SEASON_LEADS = np.arange(1, MAX_LEAD)  # the centres of the seasons whose months are all observed or served
_SHOWN = slice(MAX_LEAD + 1)


@dataclass(frozen=True)
class Spread:
    """How one model's forecasts of one index err."""

    factors: Array  # [calendar month of the init, lead, lead]: roots of the errors' covariance
    draws: int  # how many paths the probabilities are counted over
    seed: int  # of those paths


@dataclass(frozen=True)
class Outlook:
    """What is scored and exported of one model's forecasts of one index, in °C. Leads run from 0 to 24."""

    inits: Array
    values: Array  # [init, lead]
    deviation: Array  # [init, lead]: the standard deviation
    quantiles: Array  # [init, lead, quantile]
    events: Array  # [init, lead, El Niño or La Niña]: probabilities
    season_values: Array  # [init, season]


@dataclass(frozen=True)
class Distribution:
    """One model's forecasts of one index, in °C. Leads run on to HORIZON."""

    inits: Array
    central: Array  # [init, lead]
    recent: Array  # [init, month]: the observed REACH + 1 months to the init
    spread: Spread
    regressed_events: Array | None = None  # a model may bring its own event probabilities

    def only(self, row: int) -> "Distribution":
        """The forecast from one of the inits."""
        events = None if self.regressed_events is None else self.regressed_events[[row]]
        return Distribution(self.inits[[row]], self.central[[row]], self.recent[[row]], self.spread, events)

    def sample(self, row: int) -> Array:
        """Paths [month, draw] from REACH months before one init. Up to the init they are all as observed."""
        paths = np.empty((REACH + 1 + HORIZON, self.spread.draws))
        paths[: REACH + 1] = self.recent[row, :, None]
        np.matmul(
            self.spread.factors[self.inits[row] % 12, 1:],
            _draws(self.spread.draws, self.spread.seed),
            out=paths[REACH + 1 :],
        )
        paths[REACH + 1 :] += self.central[row, 1:, None]
        return paths

    def strength(self, row: int) -> Array:
        """[season, bin]: the chance of each strength, coldest first."""
        means = seasons(self.sample(row)[REACH:][_SHOWN])
        below = [np.count_nonzero(means < edge, axis=1) for edge in STRENGTH_EDGES]
        return np.diff(np.transpose(below) / self.spread.draws, prepend=0, append=1)

    def outlook(self) -> Outlook:
        values = self.central[:, _SHOWN]
        deviation = np.linalg.norm(self.spread.factors[:, _SHOWN], axis=-1)[self.inits % 12]
        standard = np.array([NormalDist().inv_cdf(level / 100) for level in QUANTILES])
        quantiles = values[..., None] + deviation[..., None] * standard
        events = self.regressed_events
        if events is None:
            events = np.array([event_shares(self.sample(row)) for row in range(len(self.inits))])
        from_observed = np.hstack([self.recent[:, -1:], values[:, 1:]])
        return Outlook(self.inits, values, deviation, quantiles, events, seasons(from_observed.T).T)


def categories(strength: Array) -> Array:
    """[..., El Niño or neutral or La Niña] from the chances of the nine strengths [..., bin]."""
    cold, neutral, warm = np.split(strength, [STRENGTH_EDGES.index(edge) + 1 for edge in (-THRESHOLD, THRESHOLD)], -1)
    return np.stack([bins.sum(axis=-1) for bins in (warm, neutral, cold)], axis=-1)


def fit_spread(errors: Array, inits: Array) -> Spread:
    """From hindcast errors [init, lead], NaN where the outcome is unknown.

    Neighbouring start months lend each other their errors. They are not centred, so a bias widens the spread.
    """
    factors = []
    for month in range(12):
        weights = np.exp(2 * np.cos(2 * np.pi * (inits - month) / 12))[:, None] * np.isfinite(errors)
        weighted = np.nan_to_num(errors) * np.sqrt(weights / weights.sum(axis=0))
        variances, modes = np.linalg.eigh(weighted.T @ weighted)
        factors.append(modes * np.sqrt(variances.clip(0)) @ modes.T)
    return Spread(np.array(factors), DRAWS, SEED)


@cache
def _draws(count: int, seed: int) -> Array:
    """[lead, draw] with exactly zero mean and median and unit covariance."""
    # NumPy promises that RandomState's stream never changes, which it does not for its newer generators.
    half: Array = np.random.RandomState(seed).standard_normal((HORIZON + 1, count // 2))
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([half, -half])

"""One joint distribution of the path ahead, from which quantiles and all probabilities are read.

Errors are Gaussian, with the covariance between leads that hindcasts showed for the time of year. Probabilities are
counted over the same fixed draws every time, so equal input gives equal output.
"""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, QUANTILES, STRENGTH_EDGES
from ensocast.methods.events import REACH, in_event, seasons
from ensocast.methods.samples import HORIZON

DRAWS = 5000
SEASON_LEADS = np.arange(1, MAX_LEAD)  # the centres of the seasons whose months are all observed or served
_SHOWN = slice(MAX_LEAD + 1)
_STANDARD_QUANTILES = np.array([NormalDist().inv_cdf(level / 100) for level in QUANTILES])


@dataclass(frozen=True)
class Outlook:
    """Forecasts of one index by one model."""

    inits: Array
    values: Array  # [init, lead]
    spread: Array  # [init, lead]: standard deviation
    quantiles: Array  # [init, lead, quantile]
    events: Array  # [init, lead, El Niño or La Niña]
    season_values: Array  # [init, season]
    strength: Array  # [init, season, bin], coldest first

    @property
    def categories(self) -> Array:
        """[init, season, El Niño or neutral or La Niña]"""
        return np.add.reduceat(self.strength, (0, 4, 5), axis=-1)[..., ::-1]


def error_factors(errors: Array, inits: Array) -> Array:
    """[calendar month of the init, lead, lead]: roots of the covariance of hindcast errors [init, lead].

    Neighbouring start months lend each other their errors. They are not centred, so a bias widens the spread.
    """
    factors = []
    for month in range(12):
        weights = np.exp(2 * np.cos(2 * np.pi * (inits - month) / 12))[:, None] * np.isfinite(errors)
        weighted = np.nan_to_num(errors) * np.sqrt(weights / weights.sum(axis=0))
        variances, modes = np.linalg.eigh(weighted.T @ weighted)
        factors.append(modes * np.sqrt(variances.clip(0)) @ modes.T)
    return np.array(factors)


def make_outlook(inits: Array, paths: Array, recent: Array, factors: Array, events: Array | None = None) -> Outlook:
    """Spread `paths` [init, lead] into a distribution.

    `recent` [init, month] holds the observed REACH + 1 months to the init, which seasons and events count as they were.
    A model that regresses its own event probabilities passes them as `events`.
    """
    count = len(inits)
    counted = np.empty((count, MAX_LEAD + 1, 2))
    strength = np.empty((count, len(SEASON_LEADS), len(STRENGTH_EDGES) + 1))
    known = np.hstack([recent[:, -1:], paths[:, 1 : MAX_LEAD + 1]])
    season_values = seasons(known.T).T
    for month in np.unique(inits % 12):
        chosen = np.flatnonzero(inits % 12 == month)
        errors = factors[month] @ _draws()
        errors[0] = 0
        strength[chosen] = _bin_shares(season_values[chosen], seasons(errors[_SHOWN]))
        for row in chosen if events is None else ():
            sample = np.vstack([np.broadcast_to(recent[row, :, None], (REACH + 1, DRAWS)), errors[1:]])
            sample[REACH + 1 :] += paths[row, 1:, None]
            counted[row] = np.count_nonzero(in_event(sample), axis=-1) / DRAWS
    spread = np.linalg.norm(factors[:, _SHOWN], axis=-1)[inits % 12]
    quantiles = paths[:, _SHOWN, None] + spread[..., None] * _STANDARD_QUANTILES
    events = counted if events is None else events
    return Outlook(inits, paths[:, _SHOWN], spread, quantiles, events, season_values, strength)


def _bin_shares(values: Array, errors: Array) -> Array:
    """[init, season, bin] from values [init, season] and errors [season, draw]."""
    edges = np.array([-np.inf, *STRENGTH_EDGES, np.inf])
    ranked = np.sort(errors.astype(np.float32), axis=1)  # several times quicker than float64
    below = [np.searchsorted(draws, edges - values[:, [n]]) for n, draws in enumerate(ranked)]
    return np.diff(np.stack(below, axis=1)) / DRAWS


@cache
def _draws() -> Array:
    """[lead, draw] with exactly zero mean and median and unit covariance."""
    # NumPy promises that RandomState's stream never changes, which it does not for its newer generators.
    half: Array = np.random.RandomState(0).standard_normal((HORIZON + 1, DRAWS // 2))
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([half, -half])

"""One joint distribution of the path ahead, from which quantiles and all probabilities are read.

Errors are Gaussian in z = log(1 + k·y) / k, where y is the anomaly and k the skew. With k > 0 a warm forecast is less
sure than a cold one, and every forecast's warm tail is the longer. Their covariance between leads is what hindcasts
showed for the time of year. Probabilities are counted over fixed draws, so equal input gives equal output.
"""

from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, QUANTILES, STRENGTH_EDGES, THRESHOLD
from ensocast.methods.shared.events import EVENT_MARGIN, event_shares, seasons
from ensocast.methods.shared.samples import HORIZON

DRAWS, SEED = 5000, 0
SEASON_LEADS = np.arange(1, MAX_LEAD)  # the centres of the seasons whose months are all observed or served
_SHOWN = slice(MAX_LEAD + 1)
_LEAST_STRETCH = 0.05  # of 1 + k·y, which no real anomaly comes near


@dataclass(frozen=True)
class ErrorShape:
    skew: float  # k, in 1/°C
    cold_narrowing: (
        float  # La Niña levels off and lingers, so errors narrow to exp(−calm) as the forecast falls to −1 °C
    )
    draws: int  # how many paths the probabilities are counted over
    seed: int  # of those paths

    def width(self, forecasts: Array) -> Array:
        return np.exp(self.cold_narrowing * forecasts.clip(-1, 0))


@dataclass(frozen=True)
class Spread:
    """How one model's forecasts of one index err."""

    factors: Array  # [calendar month of the init, lead, lead]: roots of the errors' covariance in z
    shape: ErrorShape

    def of(self, inits: Array, forecasts: Array) -> Array:
        """The factors [init, lead, lead] of forecasts [init, lead]."""
        return self.shape.width(forecasts)[..., None] * self.factors[inits % 12]


@dataclass(frozen=True)
class Outlook:
    """What is scored and exported of one model's forecasts of one index, in °C. Leads run from 0 to 24."""

    inits: Array
    values: Array  # [init, lead]: the means
    deviation: Array  # [init, lead]: the standard deviation in z
    skew: float
    quantiles: Array  # [init, lead, quantile]
    events: Array  # [init, lead, El Niño or La Niña]: probabilities
    season_values: Array  # [init, season]

    @property
    def has_events(self) -> bool:
        return bool(np.isfinite(self.events).any())


@dataclass(frozen=True)
class Distribution:
    """One model's forecasts of one index, in °C. Leads run on to HORIZON."""

    inits: Array
    mean_paths: Array  # [init, lead]: the means
    recent: Array  # [init, month]: the observed EVENT_MARGIN + 1 months to the init
    factors: Array  # [init, lead, lead], from a `Spread`
    init_error: Array  # [init, lead]: the standard deviation that is added where the init is itself an estimate
    shape: ErrorShape
    regressed_events: Array | None = None  # a model may bring its own event probabilities

    def only(self, row: int) -> "Distribution":
        """The forecast from one of the inits."""
        by_init: dict[str, Any] = {
            name: value[[row]] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **by_init)

    def sample(self, row: int) -> Array:
        """Paths [month, draw] from EVENT_MARGIN months before one init. Up to the init they are as observed."""
        factors = np.column_stack([self.factors[row], self.init_error[row]])
        factors[0, :-1] = 0  # KAF and the LIM have an error at lead 0, but the observation has none
        paths = np.empty((EVENT_MARGIN + 1 + HORIZON, self.shape.draws), factors.dtype)
        paths[:EVENT_MARGIN] = self.recent[row, :-1, None]
        errors = np.matmul(factors, _draws(self.shape.draws, self.shape.seed, factors.dtype), out=paths[EVENT_MARGIN:])
        means = np.append(self.recent[row, -1], self.mean_paths[row, 1:])
        _add_in_place(errors, means[:, None], np.linalg.norm(factors, axis=1)[:, None], self.shape.skew)
        return paths

    def members(self, row: int, count: int) -> Array:
        """[member, lead to 24]: the first paths, in pairs of opposite errors so that a few of them are balanced too."""
        order = np.arange(self.shape.draws).reshape(2, -1).T.ravel()
        return self.sample(row)[EVENT_MARGIN:][_SHOWN, order[:count]].T

    def strength(self, row: int) -> Array:
        """[season, bin]: the chance of each strength, coldest first."""
        means = seasons(self.sample(row)[EVENT_MARGIN:][_SHOWN])
        below = [np.count_nonzero(means < edge, axis=1) for edge in STRENGTH_EDGES]
        return np.diff(np.transpose(below) / self.shape.draws, prepend=0, append=1)

    def outlook(self, phases: bool = True) -> Outlook:
        """For an index without `phases`, the events' probabilities are NaN."""
        values = self.mean_paths[:, _SHOWN].astype(float)
        deviation = np.hypot(np.linalg.norm(self.factors, axis=-1), self.init_error)[:, _SHOWN]
        quantiles = deviation[..., None] * [NormalDist().inv_cdf(level / 100) for level in QUANTILES]
        _add_in_place(quantiles, values[..., None], deviation[..., None], self.shape.skew)
        events = self.regressed_events if phases else np.full((*values.shape, 2), np.nan)
        if events is None:
            events = np.array([event_shares(self.sample(row)) for row in range(len(self.inits))])
        from_observed = np.hstack([self.recent[:, -1:], values[:, 1:]])
        return Outlook(self.inits, values, deviation, self.shape.skew, quantiles, events, seasons(from_observed.T).T)


def categories(strength: Array) -> Array:
    """[..., El Niño or neutral or La Niña] from the chances of the nine strengths [..., bin]."""
    cold, neutral, warm = np.split(strength, [STRENGTH_EDGES.index(edge) + 1 for edge in (-THRESHOLD, THRESHOLD)], -1)
    return np.stack([bins.sum(axis=-1) for bins in (warm, neutral, cold)], axis=-1)


def fit_spread(forecasts: Array, outcomes: Array, inits: Array, shape: ErrorShape) -> Spread:
    """From hindcasts and their outcomes [init, lead], NaN where unknown.

    Neighbouring start months lend each other their errors. They are not centred, so a bias widens the spread.
    """
    skew, forecasts = shape.skew, forecasts.astype(float)
    errors = np.log(stretch(forecasts, skew) / stretch(outcomes, skew)) / skew if skew else forecasts - outcomes
    errors /= shape.width(forecasts)
    known, own = np.nan_to_num(errors), [inits % 12 == month for month in range(12)]
    lending = np.exp(2 * np.cos(2 * np.pi * (np.arange(12)[:, None] - np.arange(12)) / 12))  # [borrower, lender]
    products = np.tensordot(lending, [known[rows].T @ known[rows] for rows in own], 1)
    cases = np.sqrt(lending @ [np.isfinite(errors[rows]).sum(axis=0) for rows in own])  # fewer at the longer leads
    covariances = products / (cases[:, :, None] * cases[:, None, :])
    return Spread(np.linalg.cholesky(covariances + 1e-12 * np.eye(errors.shape[1])), shape)


def stretch(anomalies: Array, skew: float) -> Array:
    """1 + k·y, which is log-normal, and says how many °C a step in z is."""
    return np.maximum(1 + skew * anomalies, _LEAST_STRETCH)


def _add_in_place(errors: Array, means: Array, deviation: Array, skew: float) -> None:
    """Turn errors in z, of that standard deviation, into anomalies that have those means."""
    if skew:
        scale = stretch(means, skew) / skew
        errors *= skew
        np.exp(errors, out=errors)
        errors *= scale * np.exp(-0.5 * (skew * deviation) ** 2)
        errors += means - scale
    else:
        errors += means


@cache
def _draws(count: int, seed: int, dtype: np.dtype[Any]) -> Array:
    """[lead and then doubt, draw] with exactly zero mean and median and unit covariance."""
    # NumPy promises that RandomState's stream never changes, which it does not for its newer generators.
    half: Array = np.random.RandomState(seed).standard_normal((HORIZON + 2, count // 2))
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([half, -half]).astype(dtype)

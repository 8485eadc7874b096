"""A model forecasts only a mean. This module puts a distribution around it, from which all uncertainty is read.

The spread does not come from an ensemble, nor from how far the blend's members disagree. It is made of past errors:

1. Training hindcasts each model out of sample (`model.calibration`).
2. `fit_spread` measures those hindcasts' errors in z = log(1 + k·y) / k, where y is the anomaly and k is the skew.
   For each calendar month of the init, it keeps their covariance between leads. That is a `Spread`.
3. A new forecast takes the covariance for its calendar month. The blend takes another `Spread` if the init's heat
   content is late. A provisional init adds its own error.
4. The errors are taken to be Gaussian in z. So with k > 0 the warm tail is the longer, and a warm forecast is less sure
   than a cold one. The distribution is placed so that its mean is the model's forecast.

Quantiles follow from that in closed form. Probabilities that involve several months are counted over sample paths,
which are drawn from fixed random numbers so that equal input gives equal output.

Sources: z is the shifted logarithm of Box and Cox (1964), doi:10.1111/j.2517-6161.1964.tb00553.x. Fitting a spread to
past errors follows Gneiting et al. (2005), doi:10.1175/MWR2904.1.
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

DRAWS = 5000
SEED = 0

# A calendar month has only a few dozen hindcasts of its own, so its spread also counts those of the months near it.
# They are weighted by exp(POOLING_SHARPNESS · cos(the angle between the months)). Beside the month's own, those one,
# two and three months away then count 45%, 5% and 0.2%.
POOLING_SHARPNESS = 6.0

SEASON_LEADS = np.arange(1, MAX_LEAD)  # the centres of the seasons whose three months lie within leads 0 to 24

_SERVED_LEADS = slice(MAX_LEAD + 1)
_MIN_STRETCH = 0.05  # This floor on 1 + k·y keeps its logarithm finite. No real anomaly comes near it.


@dataclass(frozen=True)
class ErrorShape:
    """An error shape holds what is assumed of a model's errors, and is not fitted to them."""

    skew: float  # k, in 1/°C
    pooling_sharpness: float  # See POOLING_SHARPNESS.
    draws: int  # how many sample paths the probabilities are counted over
    seed: int  # the seed of those paths' random numbers


@dataclass(frozen=True)
class Spread:
    """A spread says how large one model's errors in one index are, and how they are correlated between leads."""

    factors: Array  # [calendar month of the init, lead, lead]: the Cholesky factors of the errors' covariance in z
    shape: ErrorShape

    def factors_for(self, inits: Array, forecasts: Array) -> Array:
        """Return the factors [init, lead, lead] of the errors of forecast anomalies [init, lead] in °C.

        They depend on the init's calendar month alone. Only the spread of an older artifact looks at the forecasts.
        """
        return self.factors[inits % 12]

    def deviation_in_z(self, deviation: Array, forecasts: Array) -> Array:
        """Convert a standard deviation in °C around forecast anomalies of the same shape, so that it can be added."""
        return deviation / stretch(forecasts, self.shape.skew)


def fit_spread(forecasts: Array, outcomes: Array, inits: Array, shape: ErrorShape) -> Spread:
    """Fit a spread to hindcast anomalies and their outcomes, both [init, lead] in °C. An unknown outcome is NaN.

    The mean error is not removed, so a bias widens the spread.
    """
    errors = errors_in_z(forecasts, outcomes, shape.skew)
    return Spread(fit_factors(errors, inits, shape.pooling_sharpness), shape)


def errors_in_z(forecasts: Array, outcomes: Array, skew: float) -> Array:
    """Return the errors in z of forecast anomalies, given with their outcomes in °C."""
    forecasts = forecasts.astype(float)
    if not skew:
        return forecasts - outcomes
    return np.log(stretch(forecasts, skew) / stretch(outcomes, skew)) / skew


def fit_factors(errors: Array, inits: Array, pooling_sharpness: float) -> Array:
    """Return the Cholesky factors [calendar month of the init, lead, lead] of the covariance of errors [init, lead]."""
    covariances = _covariances_by_calendar_month(errors, inits, pooling_sharpness)
    jitter = 1e-12 * np.eye(errors.shape[1])  # The blend has no error at lead 0, which makes its covariance singular.
    return np.linalg.cholesky(covariances + jitter)


def _covariances_by_calendar_month(errors: Array, inits: Array, pooling_sharpness: float) -> Array:
    """Return the mean products [calendar month of the init, lead, lead] of errors [init, lead], leaving out NaNs."""
    products = []
    case_counts = []  # by lead, since the longer leads of the last inits have no outcome
    for month in range(12):
        own_errors = errors[inits % 12 == month]
        known = np.nan_to_num(own_errors)
        products.append(known.T @ known)
        case_counts.append(np.isfinite(own_errors).sum(axis=0))

    months_apart = np.arange(12)[:, None] - np.arange(12)
    weights = np.exp(pooling_sharpness * np.cos(2 * np.pi * months_apart / 12))
    pooled_products = np.tensordot(weights, products, 1)
    root_counts = np.sqrt(weights @ case_counts)
    return pooled_products / (root_counts[:, :, None] * root_counts[:, None, :])


@dataclass(frozen=True)
class Outlook:
    """An outlook holds the numbers that are served and scored of one model's forecasts of one index.

    Its leads run from 0 to 24.
    """

    inits: Array
    values: Array  # [init, lead]: the mean anomalies in °C
    deviation: Array  # [init, lead]: the standard deviation in z
    skew: float
    quantiles: Array  # [init, lead, quantile] in °C
    events: Array  # [init, lead, event]: the probabilities, or NaN for an index that has no events
    season_values: Array  # [init, season]: the 3-month means in °C that are centred on SEASON_LEADS

    @property
    def has_events(self) -> bool:
        return bool(np.isfinite(self.events).any())


@dataclass(frozen=True)
class Distribution:
    """This is the joint distribution, over leads 0 to HORIZON, of one model's forecasts of one index."""

    inits: Array
    mean_paths: Array  # [init, lead]: the mean anomalies in °C
    recent: Array  # [init, month]: the observed anomalies in °C of the EVENT_MARGIN + 1 months that end on the init
    factors: Array  # [init, lead, lead], from `Spread.factors_for`
    init_error: Array  # [init, lead]: the standard deviation in z that a provisional init adds, and otherwise 0
    shape: ErrorShape
    regressed_events: Array | None = None  # [init, lead to 24, event], if the model has event probabilities of its own

    def only(self, row: int) -> "Distribution":
        """Return the distribution of the forecast from one of the inits."""
        rows = [row]
        return replace(
            self,
            inits=self.inits[rows],
            mean_paths=self.mean_paths[rows],
            recent=self.recent[rows],
            factors=self.factors[rows],
            init_error=self.init_error[rows],
            regressed_events=None if self.regressed_events is None else self.regressed_events[rows],
        )

    def sample(self, row: int, normal_draws: Array | None = None) -> Array:
        """Return sample paths [month, draw] in °C for one init, from EVENT_MARGIN months before it to the last lead.

        Up to the init every path is as observed, except that a provisional init has its error. The `normal_draws`
        [variable, draw] are by default the same for every forecast.
        """
        # The error of the init is independent of the model's, so it is one more column of the factors.
        factors = np.column_stack([self.factors[row], self.init_error[row]])
        factors[0, :-1] = 0  # KAF and the LIM have an error at lead 0, but the paths take the observation there.
        means = np.append(self.recent[row, -1], self.mean_paths[row, 1:])
        deviation = np.linalg.norm(factors, axis=1)
        if normal_draws is None:
            normal_draws = standard_draws(self.shape.draws, self.shape.seed, factors.dtype)

        paths = np.empty((EVENT_MARGIN + 1 + HORIZON, self.shape.draws), factors.dtype)
        paths[:EVENT_MARGIN] = self.recent[row, :-1, None]
        from_init = paths[EVENT_MARGIN:]
        np.matmul(factors, normal_draws, out=from_init)
        _turn_errors_into_anomalies(from_init, means[:, None], deviation[:, None], self.shape.skew)
        return paths

    def members(self, row: int, count: int, normal_draws: Array | None = None) -> Array:
        """Return the first `count` sample paths [path, lead to 24] in °C for one init.

        They come in pairs with opposite errors, so that even a few of them are balanced.
        """
        paired_order = np.arange(self.shape.draws).reshape(2, -1).T.ravel()
        return self._sample_served_leads(row, normal_draws)[:, paired_order[:count]].T

    def strength(self, row: int) -> Array:
        """Return the probability [season, bin] of each bin between the STRENGTH_EDGES for one init, coldest first."""
        season_means = seasons(self._sample_served_leads(row))
        counts_below = [np.count_nonzero(season_means < edge, axis=1) for edge in STRENGTH_EDGES]
        cumulative = np.transpose(counts_below) / self.shape.draws
        return np.diff(cumulative, prepend=0, append=1)

    def outlook(self, phases: bool = True) -> Outlook:
        """Return the means, quantiles and event probabilities of every init.

        `phases` says whether El Niño and La Niña are defined on the index. If not, their probabilities are NaN.
        """
        values = self.mean_paths[:, _SERVED_LEADS].astype(float)
        model_deviation = np.linalg.norm(self.factors, axis=-1)
        deviation = np.hypot(model_deviation, self.init_error)[:, _SERVED_LEADS]

        normal_quantiles = [NormalDist().inv_cdf(level / 100) for level in QUANTILES]
        quantiles = deviation[..., None] * normal_quantiles
        _turn_errors_into_anomalies(quantiles, values[..., None], deviation[..., None], self.shape.skew)

        events = self._event_probabilities() if phases else np.full((*values.shape, 2), np.nan)
        with_observed_init = np.hstack([self.recent[:, -1:], values[:, 1:]])
        season_values = seasons(with_observed_init.T).T
        return Outlook(self.inits, values, deviation, self.shape.skew, quantiles, events, season_values)

    def _event_probabilities(self) -> Array:
        """Return the probabilities [init, lead to 24, event]: the model's own, or else the shares of sample paths."""
        if self.regressed_events is not None:
            return self.regressed_events
        return np.array([event_shares(self.sample(row)) for row in range(len(self.inits))])

    def _sample_served_leads(self, row: int, normal_draws: Array | None = None) -> Array:
        from_init = self.sample(row, normal_draws)[EVENT_MARGIN:]
        return from_init[_SERVED_LEADS]


def categories(strength: Array) -> Array:
    """Add up the probabilities of the strengths [..., bin] into those of El Niño, neutral and La Niña [..., 3]."""
    first_neutral_bin = STRENGTH_EDGES.index(-THRESHOLD) + 1
    first_warm_bin = STRENGTH_EDGES.index(THRESHOLD) + 1
    cold, neutral, warm = np.split(strength, [first_neutral_bin, first_warm_bin], axis=-1)
    return np.stack([warm.sum(axis=-1), neutral.sum(axis=-1), cold.sum(axis=-1)], axis=-1)


def stretch(anomalies: Array, skew: float) -> Array:
    """Return 1 + k·y for anomalies y in °C. It is log-normal, and it is the size in °C of a unit step in z."""
    return np.maximum(1 + skew * anomalies, _MIN_STRETCH)


def _turn_errors_into_anomalies(errors: Array, means: Array, deviation: Array, skew: float) -> None:
    """Overwrite errors in z, whose standard deviation is `deviation`, with anomalies in °C whose mean is `means`."""
    if not skew:
        errors += means
        return
    # With s = (1 + k·mean) / k, the anomaly is mean + s · (exp(k·error − (k·deviation)² / 2) − 1). The exponential has
    # a mean of 1. The steps work in place, because training draws a few million paths.
    scale = stretch(means, skew) / skew
    errors *= skew
    np.exp(errors, out=errors)
    errors *= scale * np.exp(-0.5 * (skew * deviation) ** 2)
    errors += means - scale


@cache
def standard_draws(count: int, seed: int, dtype: np.dtype[Any]) -> Array:
    """Return standard normal numbers [variable, draw]: one variable for each lead, and a last for the init's error.

    The second half of the draws is the negative of the first, and they are whitened. So their mean and median are
    exactly zero, and their covariance is exactly the identity.
    """
    # NumPy promises that RandomState's stream never changes. It makes no such promise for its newer generators.
    half: Array = np.random.RandomState(seed).standard_normal((HORIZON + 2, count // 2))
    covariance = half @ half.T / half.shape[1]
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), half)
    return np.hstack([whitened, -whitened]).astype(dtype)

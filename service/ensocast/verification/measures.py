"""These are the verification measures.

Unless it says otherwise, a measure takes arrays [case, ...] and reduces their first axis. It leaves out the cases whose
observation is NaN, and is itself NaN if there are no others. Forecasts and observations are anomalies in °C. For an
event, `probability` is the forecast and `happened` is 1 or 0.

Some measures take the function with which they average the cases. The bootstrap passes one from `resampled_mean`, and
so gets the measure for all of its resamples at once.
"""

from collections.abc import Callable

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.distribution import stretch

Mean = Callable[[Array], Array]

# The ignorance score keeps probabilities this far from 0 and 1, since one confident miss would make it infinite.
MIN_PROBABILITY = 1e-3


def mean(values: Array) -> Array:
    """Return the mean of the known values along the first axis. Unlike `np.nanmean`, it does not warn if none is."""
    known = np.isfinite(values)
    return _ratio(np.where(known, values, 0).sum(axis=0), known.sum(axis=0))


def resampled_mean(counts: Array) -> Mean:
    """Return a function that gives the means [resample, ...] of resamples that take each case `counts` times.

    `counts` is [resample, case].
    """

    def means(values: Array) -> Array:
        return _ratio(counts @ np.nan_to_num(values), counts @ np.isfinite(values))

    return means


def rmse(forecast: Array, observed: Array, mean: Mean = mean) -> Array:
    """Return the root-mean-square error in °C."""
    return np.sqrt(mean((forecast - observed) ** 2))


def correlation(forecast: Array, observed: Array, mean: Mean = mean) -> Array:
    """Return the Pearson correlation over the cases that have both values. It is NaN if either does not vary."""
    forecast = _unknown_where(forecast, observed)
    observed = _unknown_where(observed, forecast)
    forecast_mean = mean(forecast)
    observed_mean = mean(observed)
    covariance = mean(forecast * observed) - forecast_mean * observed_mean
    forecast_variance = mean(forecast**2) - forecast_mean**2
    observed_variance = mean(observed**2) - observed_mean**2
    product = forecast_variance * observed_variance
    return _ratio(covariance, np.sqrt(np.where(product > 1e-14, product, 0)))


def horizon(correlations: Array, level: float) -> int | None:
    """Return the last lead up to which correlations [lead] have stayed at or above `level`, or None if none has."""
    leads_held = int(np.cumprod(correlations >= level).sum())
    return leads_held - 1 if leads_held else None


def crps(forecast: Array, deviation: Array, skew: float, observed: Array) -> Array:
    """Return the continuous ranked probability score in °C, in closed form, for `methods.shared.distribution`.

    `forecast` is the distribution's mean, and `deviation` is its standard deviation in z.
    """
    deviation = np.maximum(deviation, 1e-9)
    if not skew:
        return mean(_gaussian_crps(forecast, deviation, observed))
    # 1 + k·y is log-normal, and its CRPS is |k| times that of the anomaly y.
    scores = _log_normal_crps(stretch(forecast, skew), abs(skew) * deviation, stretch(observed, skew))
    return mean(scores) / abs(skew)


def _gaussian_crps(expected: Array, deviation: Array, observed: Array) -> Array:
    from scipy.special import ndtr

    standardised = (observed - expected) / deviation
    twice_density = np.sqrt(2 / np.pi) * np.exp(-(standardised**2) / 2)
    return deviation * (standardised * (2 * ndtr(standardised) - 1) + twice_density - 1 / np.sqrt(np.pi))


def _log_normal_crps(expected: Array, log_deviation: Array, observed: Array) -> Array:
    """Return each case's CRPS for a log-normal variable with that mean, whose logarithm has that standard deviation."""
    from scipy.special import ndtr

    standardised = np.log(observed / expected) / log_deviation + log_deviation / 2
    observed_term = observed * (2 * ndtr(standardised) - 1)
    expected_term = 2 * expected * (ndtr(standardised - log_deviation) + ndtr(log_deviation / np.sqrt(2)) - 1)
    return observed_term - expected_term


def coverage(low: Array, high: Array, observed: Array) -> Array:
    """Return the share of the observations that lie between `low` and `high`."""
    inside = (low - 1e-9 <= observed) & (observed <= high + 1e-9)
    return mean(np.where(np.isfinite(observed), inside, np.nan))


def brier_skill(probability: Array, happened: Array, mean: Mean = mean) -> Array:
    """Return the Brier skill score. 1 is perfect, and 0 is as good as always giving the event's rate in these cases."""
    brier_score = mean((probability - happened) ** 2)
    rate = mean(happened)
    return 1 - _ratio(brier_score, rate * (1 - rate))


def entropy_scores(probability: Array, happened: Array) -> dict[str, Array]:
    """Return the paper's precision 𝓓 and ignorance 𝓔 in bits, with their thresholds 𝓓* and 𝓔*.

    Precision is how far the forecasts depart from the event's rate, and ignorance is how far the outcomes depart from
    the forecasts. The thresholds need a rate between 0 and 1, so they and the precision are otherwise NaN.
    """
    rate = mean(happened)
    rate = np.where((rate > 0) & (rate < 1), rate, np.nan)
    scored = _unknown_where(probability, happened)
    never_certain = probability.clip(MIN_PROBABILITY, 1 - MIN_PROBABILITY)
    return {
        "precision": mean(_relative_entropy(scored, rate)),
        "precision_threshold": -np.log2(np.minimum(rate, 1 - rate)),
        "ignorance": mean(_relative_entropy(happened, never_certain)),
        "ignorance_threshold": mean(_relative_entropy(happened, rate)),
    }


def reliability(probability: Array, happened: Array, bin_count: int = 10) -> dict[str, Array]:
    """Sort all the cases, whatever their shape, into equal bins of forecast probability.

    Return, for each bin, the `count` of its cases, their mean `forecast`, and the share in which the event was
    `observed`.
    """
    known = np.isfinite(happened)
    probability = probability[known]
    happened = happened[known]
    bins = np.minimum(probability * bin_count, bin_count - 1).astype(int)
    count = np.bincount(bins, minlength=bin_count)
    return {
        "count": count,
        "forecast": _ratio(np.bincount(bins, weights=probability, minlength=bin_count), count),
        "observed": _ratio(np.bincount(bins, weights=happened, minlength=bin_count), count),
    }


def _relative_entropy(p: Array, q: Array) -> Array:
    """Return the relative entropy in bits of an event's probability p from its probability q."""
    from scipy.special import rel_entr

    return (rel_entr(p, q) + rel_entr(1 - p, 1 - q)) / np.log(2)


def _unknown_where(values: Array, other: Array) -> Array:
    """Return the values, broadcast against another array and with NaN wherever that has NaN."""
    return values + 0 * other


def _ratio(numerator: Array, denominator: Array) -> Array:
    """Divide, and give NaN without a warning where the denominator is not clearly positive."""
    return numerator / np.where(denominator > 1e-12, denominator, np.nan)

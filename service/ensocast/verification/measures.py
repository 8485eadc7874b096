"""These are the verification measures.

Unless it says otherwise, a measure takes arrays [case, ...] and reduces their first axis. It leaves out the cases whose
observation is NaN, and is itself NaN if there are no others. Forecasts and observations are anomalies in °C. For an
event, `probability` is the forecast and `happened` is 1 or 0.

The main measures are made from sums over the cases. So the sums of separate batches of forecasts can be added, and the
bootstrap gets a measure for all of its resamples at once by passing a `total` that counts some cases several times.
"""

from collections.abc import Callable

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.distribution import stretch

Sums = dict[str, Array]  # by name. The names are stored with the scores of the issued forecasts, so they must stay.
Total = Callable[[Array], Array]  # It adds up terms [case, ...], of which an unknown one is NaN.

MIN_CORRELATED = 3  # cases. Two always correlate perfectly.

# The ignorance score keeps probabilities this far from 0 and 1, since one confident miss would make it infinite.
MIN_PROBABILITY = 1e-3


def total(terms: Array) -> Array:
    """Add up the known terms along the first axis."""
    return np.nansum(terms, axis=0)


def resampled_total(counts: Array) -> Total:
    """Return a function that gives the totals [resample, ...] if each case is taken `counts` [resample, case] times."""
    return lambda terms: counts @ np.nan_to_num(terms)


def mean(values: Array) -> Array:
    """Return the mean of the known values along the first axis. Unlike `np.nanmean`, it does not warn if none is."""
    return ratio(total(values), total(np.isfinite(values)))


def accuracy_sums(forecast: Array, observed: Array, total: Total = total) -> Sums:
    """Return the sums for the RMSE and the correlation, over the cases that have both values."""
    forecast = _unknown_where(forecast, observed)
    observed = _unknown_where(observed, forecast)
    return {
        "cases": total(np.isfinite(observed)),
        "forecast": total(forecast),
        "observed": total(observed),
        "forecast_squared": total(forecast**2),
        "observed_squared": total(observed**2),
        "product": total(forecast * observed),
        "error_squared": total((forecast - observed) ** 2),
    }


def rmse_of(sums: Sums) -> Array:
    """Return the root-mean-square error in °C, √mean((f − o)²).

    See Wang et al. (2020), doi:10.1038/s41598-020-59128-7.
    """
    return np.sqrt(ratio(sums["error_squared"], sums["cases"]))


def correlation_of(sums: Sums) -> Array:
    """Return the anomaly correlation, cov(f, o) / √(var f · var o). It is NaN if either does not vary.

    See Murphy and Epstein (1989), doi:10.1175/1520-0493(1989)117<0572:SSACCI>2.0.CO;2.
    """
    cases = np.where(sums["cases"] >= MIN_CORRELATED, sums["cases"], np.nan)
    forecast_mean = sums["forecast"] / cases
    observed_mean = sums["observed"] / cases
    covariance = sums["product"] / cases - forecast_mean * observed_mean
    forecast_variance = sums["forecast_squared"] / cases - forecast_mean**2
    observed_variance = sums["observed_squared"] / cases - observed_mean**2
    both_vary = (forecast_variance > 1e-10) & (observed_variance > 1e-10)
    return covariance / np.sqrt(np.where(both_vary, forecast_variance * observed_variance, np.nan))


def rmse(forecast: Array, observed: Array, total: Total = total) -> Array:
    return rmse_of(accuracy_sums(forecast, observed, total))


def correlation(forecast: Array, observed: Array, total: Total = total) -> Array:
    return correlation_of(accuracy_sums(forecast, observed, total))


def horizon(correlations: Array, level: float) -> int | None:
    """Return the last lead up to which correlations [lead] have stayed at or above `level`, or None if none has."""
    leads_held = int(np.cumprod(correlations >= level).sum())
    return leads_held - 1 if leads_held else None


def crps(forecast: Array, deviation: Array, skew: float, observed: Array) -> Array:
    """Return the continuous ranked probability score in °C, in closed form, for `methods.shared.distribution`.

    `forecast` is the distribution's mean, and `deviation` is its standard deviation in z. The Gaussian form is that of
    Gneiting et al. (2005), doi:10.1175/MWR2904.1, and the log-normal that of Baran and Lerch (2015),
    doi:10.1002/qj.2521.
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
    """Return the share of the observations that lie between `low` and `high`.

    See Gneiting, Balabdaoui and Raftery (2007), doi:10.1111/j.1467-9868.2007.00587.x.
    """
    inside = (low - 1e-9 <= observed) & (observed <= high + 1e-9)
    return mean(np.where(np.isfinite(observed), inside, np.nan))


def brier_sums(probability: Array, happened: Array, total: Total = total) -> Sums:
    """Return the sums for the Brier skill score."""
    return {
        "decided": total(np.isfinite(happened)),
        "happened": total(happened),
        "brier": total((probability - happened) ** 2),
    }


def brier_skill_of(sums: Sums) -> Array:
    """Return the Brier skill score. 1 is perfect, and 0 is as good as always giving the event's rate in these cases.

    It is 1 − mean((p − o)²) / (rate · (1 − rate)). See Brier (1950),
    doi:10.1175/1520-0493(1950)078<0001:VOFEIT>2.0.CO;2.
    """
    brier_score = ratio(sums["brier"], sums["decided"])
    rate = ratio(sums["happened"], sums["decided"])
    return 1 - ratio(brier_score, rate * (1 - rate))


def brier_skill(probability: Array, happened: Array, total: Total = total) -> Array:
    return brier_skill_of(brier_sums(probability, happened, total))


def entropy_scores(probability: Array, happened: Array) -> dict[str, Array]:
    """Return the paper's precision 𝓓 and ignorance 𝓔 in bits, with their thresholds 𝓓* and 𝓔*.

    Precision is how far the forecasts depart from the event's rate, and ignorance is how far the outcomes depart from
    the forecasts. The thresholds need a rate between 0 and 1, so they and the precision are otherwise NaN.
    See Wang et al. (2020), doi:10.1038/s41598-020-59128-7, and for ignorance Roulston and Smith (2002),
    doi:10.1175/1520-0493(2002)130<1653:EPFUIT>2.0.CO;2.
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
    `observed`. See Bröcker and Smith (2007), doi:10.1175/WAF993.1.
    """
    known = np.isfinite(happened)
    probability = probability[known]
    happened = happened[known]
    bins = np.minimum(probability * bin_count, bin_count - 1).astype(int)
    count = np.bincount(bins, minlength=bin_count)
    return {
        "count": count,
        "forecast": ratio(np.bincount(bins, weights=probability, minlength=bin_count), count),
        "observed": ratio(np.bincount(bins, weights=happened, minlength=bin_count), count),
    }


def _relative_entropy(p: Array, q: Array) -> Array:
    """Return the relative entropy in bits of an event's probability p from its probability q."""
    from scipy.special import rel_entr

    return (rel_entr(p, q) + rel_entr(1 - p, 1 - q)) / np.log(2)


def _unknown_where(values: Array, other: Array) -> Array:
    """Return the values, broadcast against another array and with NaN wherever that has NaN."""
    return values + 0 * other


def ratio(numerator: Array, denominator: Array) -> Array:
    """Divide, and give NaN without a warning where the denominator is not clearly positive."""
    return numerator / np.where(denominator > 1e-12, denominator, np.nan)

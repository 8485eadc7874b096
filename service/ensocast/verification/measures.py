"""Verification measures. Each reduces the first axis over the cases that have an observation, to NaN if none has."""

from collections.abc import Callable

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.distribution import stretch

Mean = Callable[[Array], Array]
CERTAINTY = 1e-3  # probabilities are kept this far from 0 and 1 in 𝓔, which one confident miss would make infinite


def mean(values: Array) -> Array:
    known = np.isfinite(values)
    return _ratio(np.where(known, values, 0).sum(axis=0), known.sum(axis=0))


def resampled_mean(counts: Array) -> Mean:
    """A mean for each of many resamples at once, from how often each takes each case [resample, case]."""
    return lambda values: _ratio(counts @ np.nan_to_num(values), counts @ np.isfinite(values))


def rmse(forecast: Array, observed: Array, mean: Mean = mean) -> Array:
    return np.sqrt(mean((forecast - observed) ** 2))


def correlation(forecast: Array, observed: Array, mean: Mean = mean) -> Array:
    f, o = forecast + 0 * observed, observed + 0 * forecast  # each is unknown where the other is
    spreads = (mean(f**2) - mean(f) ** 2) * (mean(o**2) - mean(o) ** 2)
    return _ratio(mean(f * o) - mean(f) * mean(o), np.sqrt(np.where(spreads > 1e-14, spreads, 0)))


def horizon(correlations: Array, level: float) -> int | None:
    """The last lead up to which the correlation has stayed at or above `level`."""
    held = int(np.cumprod(correlations >= level).sum())
    return held - 1 if held else None


def crps(forecast: Array, deviation: Array, skew: float, observed: Array) -> Array:
    """Of `methods.shared.distribution`, in closed form: Gaussian, or with a skew a shifted log-normal."""
    from scipy.special import ndtr

    deviation = np.maximum(deviation, 1e-9)
    if not skew:
        z = (observed - forecast) / deviation
        return mean(deviation * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi)))
    outcome, expected, width = stretch(observed, skew), stretch(forecast, skew), abs(skew) * deviation
    z = np.log(outcome / expected) / width + width / 2
    return mean(outcome * (2 * ndtr(z) - 1) - 2 * expected * (ndtr(z - width) + ndtr(width / np.sqrt(2)) - 1)) / abs(
        skew
    )


def coverage(low: Array, high: Array, observed: Array) -> Array:
    inside = (low - 1e-9 <= observed) & (observed <= high + 1e-9)
    return mean(np.where(np.isfinite(observed), inside, np.nan))


def brier_skill(probability: Array, happened: Array, mean: Mean = mean) -> Array:
    """1 is perfect, and 0 is as good as always saying the event's rate in the scored months."""
    return 1 - _ratio(mean((probability - happened) ** 2), mean(happened) * (1 - mean(happened)))


def entropy_scores(probability: Array, happened: Array) -> dict[str, Array]:
    """The paper's precision 𝓓 and ignorance 𝓔 in bits, with their thresholds 𝓓* and 𝓔*."""
    rate = mean(happened)
    rate = np.where((rate > 0) & (rate < 1), rate, np.nan)
    return {
        "precision": mean(_divergence(probability + 0 * happened, rate)),
        "precision_threshold": -np.log2(np.minimum(rate, 1 - rate)),
        "ignorance": mean(_divergence(happened, probability.clip(CERTAINTY, 1 - CERTAINTY))),
        "ignorance_threshold": mean(_divergence(happened, rate)),
    }


def reliability(probability: Array, happened: Array, bins: int = 10) -> dict[str, Array]:
    """For each band of forecast probability: its cases, its mean, and how often the event came."""
    known = np.isfinite(happened)
    band = np.minimum(probability[known] * bins, bins - 1).astype(int)
    count = np.bincount(band, minlength=bins)
    return {
        "count": count,
        "forecast": _ratio(np.bincount(band, probability[known], bins), count),
        "observed": _ratio(np.bincount(band, happened[known], bins), count),
    }


def _divergence(p: Array, q: Array) -> Array:
    from scipy.special import rel_entr

    return (rel_entr(p, q) + rel_entr(1 - p, 1 - q)) / np.log(2)


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 1e-12, bottom, np.nan)

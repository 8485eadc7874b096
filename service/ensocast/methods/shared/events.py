"""El Niño and La Niña events as the paper defines them: five seasons in a row beyond ±0.5 °C."""

from functools import reduce

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import THRESHOLD

RUN = 5  # seasons
EVENT_MARGIN = RUN  # months either side that can decide a month's label


def seasons(monthly: Array) -> Array:
    """Centred 3-month means along the first axis, which loses one entry at each end."""
    return (monthly[:-2] + monthly[1:-1] + monthly[2:]) / 3


def event_shares(paths: Array) -> Array:
    """[month, El Niño or La Niña]: the share of `paths` [month, draw] in an event. The margins go."""
    # Eight draws to a byte, because training counts a few million paths.
    inside = _within_runs(np.packbits(_beyond(paths), axis=-1))
    return np.bitwise_count(inside).sum(axis=-1) / paths.shape[1]


def characteristic_functions(monthly: Array) -> Array:
    """[month, El Niño or La Niña]: 1 or 0, and NaN where months outside the series would decide."""
    padded = (np.pad(monthly, EVENT_MARGIN, constant_values=extreme) for extreme in (100.0, -100.0))
    hot, cold = (_within_runs(_beyond(series)) for series in padded)
    return np.where(hot == cold, hot, np.nan)


def to_probabilities(regressed: Array) -> Array:
    """Bring regressions of the two functions [..., 2] into [0, 1], with a sum of at most 1."""
    clipped = regressed.clip(0, 1)
    return clipped / np.maximum(clipped.sum(axis=-1, keepdims=True), 1)


def _beyond(monthly: Array) -> Array:
    """[season, warm or cold, ...]"""
    means = seasons(monthly)
    return np.stack([means > THRESHOLD, means < -THRESHOLD], axis=1)


def _within_runs(beyond: Array) -> Array:
    """Whether each season is one of RUN in a row, for booleans or bits."""
    run_starts = reduce(np.bitwise_and, _shifts(beyond))
    return reduce(np.bitwise_or, _shifts(run_starts))


def _shifts(values: Array) -> list[Array]:
    return [values[shift : len(values) - RUN + 1 + shift] for shift in range(RUN)]

"""El Niño and La Niña events as the paper defines them: five seasons in a row beyond ±0.5 °C."""

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import THRESHOLD

RUN = 5  # seasons
REACH = RUN  # months either side that can decide a month's label


def seasons(monthly: Array) -> Array:
    """Centred 3-month means along the first axis, which loses one entry at each end."""
    return (monthly[:-2] + monthly[1:-1] + monthly[2:]) / 3


def in_event(monthly: Array) -> Array:
    """[month, El Niño or La Niña, ...] from anomalies [month, ...], which lose REACH entries at each end."""
    means = seasons(monthly)
    beyond = np.stack([means > THRESHOLD, means < -THRESHOLD], axis=1)
    run_starts = np.logical_and.reduce(_shifts(beyond))
    return np.logical_or.reduce(_shifts(run_starts))


def characteristic_functions(monthly: Array) -> Array:
    """[month, El Niño or La Niña]: 1 or 0, and NaN where months outside the series would decide."""
    hot, cold = (in_event(np.pad(monthly, REACH, constant_values=extreme)) for extreme in (100.0, -100.0))
    return np.where(hot == cold, hot, np.nan)


def to_probabilities(regressed: Array) -> Array:
    """Bring regressions of the two functions [..., 2] into [0, 1], with a sum of at most 1."""
    clipped = regressed.clip(0, 1)
    return clipped / np.maximum(clipped.sum(axis=-1, keepdims=True), 1)


def _shifts(values: Array) -> list[Array]:
    return [values[shift : len(values) - RUN + 1 + shift] for shift in range(RUN)]

"""Any series as a pattern of the blend's state, so that a forecast of the state is a forecast of the series."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import LEADS, usable_rows

ANCHORS = 2  # the state begins with Niño 3.4 and the tropical mean


@dataclass(frozen=True)
class Patterns:
    slopes: Array  # [state entry, series]
    memory: Array  # [series]: the share of what the state leaves unexplained that lasts another month


def fit_patterns(state: Array, anomalies: Array, train: Array) -> Patterns:
    """Regress anomalies [row, series] on the state [row, entry].

    The anchors go first, so that an index made of them alone is read from them alone, even where the rest of the state
    could stand in for them.
    """
    slopes = np.zeros((state.shape[1], anomalies.shape[1]))
    for entries in (slice(ANCHORS), slice(None)):
        slopes[entries] += np.linalg.pinv(state[train, entries], rcond=1e-8) @ (anomalies - state @ slopes)[train]
    left, pairs = anomalies - state @ slopes, usable_rows(train, 0, 1)
    memory = (left[pairs] * left[pairs + 1]).sum(axis=0) / ((left[train] ** 2).sum(axis=0) + 1e-12)
    return Patterns(slopes, memory.clip(0))


def forecast_patterns(patterns: Patterns, paths: Array, anomalies: Array) -> Array:
    """Anomalies [init, lead, series], from the state's paths [init, lead, entry] and the inits' own [init, series]."""
    explained = paths @ patterns.slopes
    left = anomalies - explained[:, 0]
    return explained + left[:, None] * patterns.memory ** LEADS[:, None]

"""Any series as a pattern of the blend's state, so that a forecast of the state is a forecast of the series."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import LEADS

ANCHORS = 2  # the state begins with Niño 3.4 and the tropical mean


@dataclass(frozen=True)
class Patterns:
    slopes: Array  # [state entry, series]
    memory: Array  # [series]: the share of what the state leaves unexplained that lasts another month


def fit_patterns(state: Array, anomalies: Array, train: Array | slice) -> Patterns:
    """Regress anomalies [row, series] on the state [row, entry].

    The anchors go first, so that an index made of them alone is read from them alone, even where the rest of the state
    could stand in for them.
    """
    anchors, known = state[train, :ANCHORS], anomalies[train]
    first = np.zeros((state.shape[1], len(anchors)))
    first[:ANCHORS] = np.linalg.pinv(anchors, rcond=1e-8)
    whole = np.linalg.pinv(state[train], rcond=1e-8)
    slopes = (first + whole - (whole @ state[train]) @ first).astype(known.dtype) @ known
    left = state[train].astype(known.dtype) @ slopes
    left -= known  # in place, because a map has thousands of series; the sign does not matter below
    lasting = np.einsum("ts,ts->s", left[:-1], left[1:])  # across a fold's gap too, which is one pair in hundreds
    return Patterns(slopes, (lasting / (np.einsum("ts,ts->s", left, left) + 1e-12)).clip(0))


def forecast_patterns(patterns: Patterns, paths: Array, anomalies: Array) -> Array:
    """Anomalies [init, lead, series], from the state's paths [init, lead, entry] and the inits' own [init, series]."""
    explained = paths @ patterns.slopes
    left = anomalies - explained[:, 0]
    return explained + left[:, None] * patterns.memory ** LEADS[:, None]

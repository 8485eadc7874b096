"""The standard normal distribution function and its inverse, for arrays. SciPy's would add to the server's memory."""

from statistics import NormalDist

import numpy as np

from ensocast.common.arrays import Array

MAX_SCORE = 7.0
_STEPS_PER_UNIT = 500
_SCORES = np.linspace(-MAX_SCORE, MAX_SCORE, int(2 * MAX_SCORE * _STEPS_PER_UNIT) + 1)
_SHARES = np.array([NormalDist().cdf(score) for score in _SCORES])
_RISES = np.diff(_SHARES, append=_SHARES[-1])


def share_below(scores: Array) -> Array:
    """Return the share of the distribution below each score, to within a millionth. NaN counts as 0."""
    positions = (np.nan_to_num(scores).clip(-MAX_SCORE, MAX_SCORE) + MAX_SCORE) * _STEPS_PER_UNIT
    steps = positions.astype(int)
    return _SHARES[steps] + (positions - steps) * _RISES[steps]


def score_at(shares: Array | float) -> Array:
    """Return the score that has each share of the distribution below it."""
    return np.asarray(np.interp(shares, _SHARES, _SCORES))

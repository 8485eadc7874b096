"""Carry a record on through the months that only a fresher product has yet, and say how well that works."""

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import monthly_means

YEAR = 12


def bridge(own: Array, fresher: Array) -> Array:
    """Estimates [month, ...] of what `own` [shared month, ...] will say of the months that `fresher` goes on to.

    Both begin in the same month, and share at least a year. The fresher values are moved by the two products' usual
    difference for the time of year, and by how they have differed lately: half the last year's offset, half the last.
    """
    shared, steps = len(own), np.arange(len(fresher))
    difference = own - fresher[:shared]
    usual = monthly_means(difference, steps[:shared])[steps % YEAR]
    offsets = difference[-YEAR:] - usual[shared - YEAR : shared]
    return fresher[shared:] + usual[shared:] + (offsets.mean(axis=0) + offsets[-1]) / 2


def bridge_errors(own: Array, fresher: Array, depth: int) -> Array:
    """The RMS error [months bridged − 1, ...], from bridging each stretch of the shared months from those before it."""
    ends = range(max(YEAR, len(own) // 2), len(own) - depth + 1)
    errors = [bridge(own[:end], fresher[: end + depth]) - own[end : end + depth] for end in ends]
    return np.sqrt(np.mean(np.square(errors), axis=0))


def misfit(own: Array, fresher: Array) -> float:
    """The RMS of their difference [shared month], less its usual value for the time of year."""
    difference, steps = own - fresher, np.arange(len(own))
    return float(np.std(difference - monthly_means(difference, steps)[steps % YEAR]))

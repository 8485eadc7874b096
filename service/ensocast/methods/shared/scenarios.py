"""Scenarios are sample paths of several indices that belong together.

A `Distribution` turns independent normal numbers, one for each lead, into one index's errors. Scenarios give each index
numbers of its own. Those of one index are still independent, so its distribution stays as it is. Those of different
indices correlate as the indices' hindcast errors do, once each index's have been made independent between leads.
"""

from collections.abc import Sequence

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.shared.distribution import Distribution, ErrorShape, standard_draws

_LEADS = MAX_LEAD + 1
_LEAST_VARIANCE = 1e-8  # in z. The blend has no error at lead 0, and few hindcasts leave other directions without any.


def joint_draws(errors: Array, shape: ErrorShape) -> Array:
    """Return normal numbers [index, variable, draw] that correlate as hindcast errors [index, init, lead] in z do.

    The first index gets the numbers that its paths always have.
    """
    usual = standard_draws(shape.draws, shape.seed, np.dtype(float))
    other_count = len(errors) - 1
    independent = _independent_of(usual, other_count * len(usual), shape.seed + 1).reshape(other_count, *usual.shape)

    correlation = _correlation_of_whitened(errors)
    with_first = correlation[_LEADS:, :_LEADS]
    # With few hindcasts what is left is singular, and has no Cholesky factor. Its symmetric root always exists.
    variances, directions = np.linalg.eigh(correlation[_LEADS:, _LEADS:] - with_first @ with_first.T)
    root = directions * np.sqrt(variances.clip(0)) @ directions.T
    linked = with_first @ usual[:_LEADS] + root @ independent[:, :_LEADS].reshape(-1, shape.draws)
    independent[:, :_LEADS] = linked.reshape(other_count, _LEADS, shape.draws)
    return np.concatenate([usual[None], independent])


def joint_paths(distributions: Sequence[Distribution], row: int, draws: Array, count: int) -> Array:
    """Return the first `count` paths [index, path, lead to 24] in °C from one init, given each index's distribution."""
    first, *others = distributions
    paths = [
        each.members(row, count, own.astype(each.factors.dtype)) for each, own in zip(others, draws[1:], strict=True)
    ]
    return np.array([first.members(row, count), *paths])


def _correlation_of_whitened(errors: Array) -> Array:
    """Return the correlation [index and lead, index and lead] of the errors. Each index's own block is the identity."""
    served = errors[:, :, :_LEADS].astype(float)
    served = served[:, np.isfinite(served).all(axis=(0, 2))]
    served -= served.mean(axis=1, keepdims=True)
    covariances = served.transpose(0, 2, 1) @ served / served.shape[1]
    factors = np.linalg.cholesky(covariances + _LEAST_VARIANCE * np.eye(_LEADS))
    whitened = np.linalg.solve(factors, served.transpose(0, 2, 1)).reshape(-1, served.shape[1])

    correlation = whitened @ whitened.T / served.shape[1]
    for start in range(0, len(correlation), _LEADS):
        correlation[start : start + _LEADS, start : start + _LEADS] = np.eye(_LEADS)
    return correlation


def _independent_of(usual: Array, count: int, seed: int) -> Array:
    """Return more normal numbers [count, draw] like the usual ones, exactly uncorrelated with those and each other."""
    usual_half = usual[:, : usual.shape[1] // 2]
    half: Array = np.random.RandomState(seed).standard_normal((count, usual_half.shape[1]))
    half -= half @ usual_half.T / half.shape[1] @ usual_half
    half = np.linalg.inv(np.linalg.cholesky(half @ half.T / half.shape[1])) @ half
    return np.hstack([half, -half])

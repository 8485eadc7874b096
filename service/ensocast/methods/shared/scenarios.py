"""Scenarios are sample paths of several indices that belong together.

A `Distribution` turns independent normal numbers, one for each lead, into one index's errors. Scenarios give each index
numbers of its own. Those of one index are still independent, so its distribution stays as it is. Those of different
indices correlate as the indices' hindcast errors do, once each index's have been made independent between leads.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.shared.distribution import Distribution, ErrorShape, standard_draws

_LEADS = MAX_LEAD + 1
_LEAST_VARIANCE = 1e-8  # in z. The blend has no error at lead 0, and few hindcasts leave other directions without any.


@dataclass(frozen=True)
class Links:
    """This is how the indices' errors go together over the hindcasts of all start months."""

    factors: Array  # [index, lead, lead]: the Cholesky factor of each index's own covariance
    with_first: Array  # [other index and lead, lead]: the correlation of the others' whitened errors with the first's
    own_parts: Array  # [other index and lead, draw]: what the first index leaves unexplained of the others' numbers
    independent: Array  # [other index, variable, draw]: normal numbers. Those past lead 24 are used as they are.


def fit_links(errors: Array, shape: ErrorShape) -> Links:
    """Fit the links to hindcast errors [index, init, lead] in z."""
    usual = standard_draws(shape.draws, shape.seed, np.dtype(float))
    other_count = len(errors) - 1
    independent = _independent_of(usual, other_count * len(usual), shape.seed + 1).reshape(other_count, *usual.shape)

    factors, correlation = _whiten(errors)
    with_first = correlation[_LEADS:, :_LEADS]
    # With few hindcasts what is left is singular, and has no Cholesky factor. Its symmetric root always exists.
    variances, directions = np.linalg.eigh(correlation[_LEADS:, _LEADS:] - with_first @ with_first.T)
    root = directions * np.sqrt(variances.clip(0)) @ directions.T
    return Links(factors, with_first, root @ independent[:, :_LEADS].reshape(-1, shape.draws), independent)


def joint_paths(distributions: Sequence[Distribution], row: int, links: Links, count: int) -> Array:
    """Return the first `count` paths [index, path, lead to 24] in °C from one init, given each index's distribution.

    The first index gets the paths that it always has.
    """
    first, *others = distributions
    rotations = _rotations(np.array([each.factors[row, :_LEADS, :_LEADS] for each in distributions]), links.factors)
    usual = standard_draws(first.shape.draws, first.shape.seed, np.dtype(float))
    whitened = links.with_first @ rotations[0].T @ usual[:_LEADS] + links.own_parts
    draws = links.independent.copy()
    draws[:, :_LEADS] = rotations[1:] @ whitened.reshape(len(others), _LEADS, first.shape.draws)

    paths = [each.members(row, count, own.astype(each.factors.dtype)) for each, own in zip(others, draws, strict=True)]
    return np.array([first.members(row, count), *paths])


def _rotations(own_factors: Array, pooled_factors: Array) -> Array:
    """Return the rotations [index, lead, lead] after which one init's factors act most like those of all the months.

    The links were measured through the latter. Rotated numbers are still independent, so no distribution changes. This
    is the orthogonal Procrustes problem, with every lead counting alike.
    """
    own, pooled = (
        factors / np.maximum(np.linalg.norm(factors, axis=2, keepdims=True), _LEAST_VARIANCE)
        for factors in (own_factors.astype(float), pooled_factors)
    )
    left, _, right = np.linalg.svd(own.transpose(0, 2, 1) @ pooled)
    return left @ right


def _whiten(errors: Array) -> tuple[Array, Array]:
    """Return each index's factor, and the correlation [index and lead, index and lead] of the whitened errors.

    Each index's own block of that is the identity.
    """
    served = errors[:, :, :_LEADS].astype(float)
    served = served[:, np.isfinite(served).all(axis=(0, 2))]
    served -= served.mean(axis=1, keepdims=True)
    covariances = served.transpose(0, 2, 1) @ served / served.shape[1]
    factors = np.linalg.cholesky(covariances + _LEAST_VARIANCE * np.eye(_LEADS))
    whitened = np.linalg.solve(factors, served.transpose(0, 2, 1)).reshape(-1, served.shape[1])

    correlation = whitened @ whitened.T / served.shape[1]
    for start in range(0, len(correlation), _LEADS):
        correlation[start : start + _LEADS, start : start + _LEADS] = np.eye(_LEADS)
    return factors, correlation


def _independent_of(usual: Array, count: int, seed: int) -> Array:
    """Return more normal numbers [count, draw] like the usual ones, exactly uncorrelated with those and each other."""
    usual_half = usual[:, : usual.shape[1] // 2]
    half: Array = np.random.RandomState(seed).standard_normal((count, usual_half.shape[1]))
    half -= half @ usual_half.T / half.shape[1] @ usual_half
    half = np.linalg.inv(np.linalg.cholesky(half @ half.T / half.shape[1])) @ half
    return np.hstack([half, -half])

"""The cone distance between delay windows (Giannakis 2015), from inner products of monthly fields alone.

A state x is a window of Q months, stamped with its last, and its velocity is v_t = x_t − x_{t−1}. The difference is
backward because a central one would read next month. With w = x_j − x_i:

    a_i  = max(|w|² − ζ⟨v_i, w⟩² / |v_i|², 0)
    D_ij = √(a_i a_j) / (|v_i| |v_j|)

The inner product of two windows is the sum of Q monthly ones along a diagonal, so windows are never built.

The Indo-Pacific training fields, against which KAF and the LIM place a new state.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.inner_products import Space, gram_matrix, inner_products, make_space

ZETA = 0.995
_BLOCK_VALUES = 2**15  # rows are taken in blocks that stay in the processor's cache


@dataclass(frozen=True)
class States:
    """What each state knows of itself. State n ends on month n + Q of its run of months."""

    square: Array  # |x|²
    heading: Array  # ⟨v, x⟩
    speed: Array  # |v|²


def describe_states(squares: Array, neighbours: Array, delays: int) -> States:
    """From each month's inner product with itself, and with the next month."""
    square, overlap = (np.convolve(monthly, np.ones(delays), "valid") for monthly in (squares, neighbours))
    speed = square[1:] + square[:-1] - 2 * overlap
    return States(square[1:], square[1:] - overlap, np.maximum(speed, 1e-12))


def cone_distances(inner: Array, new: States, old: States, delays: int, zeta: float) -> Array:
    """D [new state, old state], from the inner products [new month, old month]."""
    distances = np.empty((len(new.square), len(old.square)))
    step = max(8, _BLOCK_VALUES // len(old.square))
    for start in range(0, len(distances), step):
        rows = slice(start, start + step)
        windows = _sum_diagonals(inner[start : start + step + delays], delays)
        both = windows[1:, 1:]
        gap = new.square[rows, None] + old.square - 2 * both
        along_new = both - windows[:-1, 1:] - new.heading[rows, None]
        along_old = both - windows[1:, :-1] - old.heading
        a_new = np.maximum(gap - zeta * along_new**2 / new.speed[rows, None], 0)
        a_old = np.maximum(gap - zeta * along_old**2 / old.speed, 0)
        np.sqrt(a_new * a_old / (new.speed[rows, None] * old.speed), out=distances[rows])
    return distances


def _sum_diagonals(inner: Array, delays: int) -> Array:
    rows, columns = (size - delays + 1 for size in inner.shape)
    total = inner[:rows, :columns].copy()
    for lag in range(1, delays):
        total += inner[lag : lag + rows, lag : lag + columns]
    return total


@dataclass(frozen=True)
class Library:
    space: Space
    vectors: Array  # [month, cell] float32
    states: States
    delays: int  # Q
    zeta: float  # ζ


def fit_library(fields: Array, weights: Array, delays: int) -> tuple[Library, Array]:
    """The library of `fields` [month, cell] under `weights` [cell], and their Gram matrix [month, month]."""
    space = make_space(fields, weights)
    vectors = np.empty((len(fields), len(space.cells)), np.float32)
    gram = gram_matrix(space, fields, keep=vectors)
    states = describe_states(gram.diagonal(), gram.diagonal(1), delays)
    return Library(space, vectors, states, delays, ZETA), gram


def own_distances(library: Library, gram: Array) -> Array:
    """The cone distances [state, state] among the training states."""
    return cone_distances(gram, library.states, library.states, library.delays, library.zeta)


def place(library: Library, fields: Array) -> tuple[Array, Array]:
    """Cone distances to the training states and inner products with the training months, for all but Q first months."""
    vectors = library.space.vectors(fields)
    inner = inner_products(vectors, library.vectors)
    squares, neighbours = np.vecdot(vectors, vectors), np.vecdot(vectors[:-1], vectors[1:])
    states = describe_states(squares, neighbours, library.delays)
    return cone_distances(inner, states, library.states, library.delays, library.zeta), inner[library.delays :]

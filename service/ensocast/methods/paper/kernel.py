"""KAF compares states by the cone distance (Giannakis 2015), computed here from inner products of monthly fields alone.

A state x is a window of Q months, stamped with its last, and its velocity is v_t = x_t − x_{t−1}. The difference is
backward because a central one would read next month. With w = x_j − x_i:

    a_i  = max(|w|² − ζ⟨v_i, w⟩² / |v_i|², 0)
    D_ij = √(a_i a_j) / (|v_i| |v_j|)

The inner product of two windows is the sum of Q monthly ones along a diagonal, so windows are never built. All that
must be kept in order to measure the distance from a new state is the `Library` of training fields.

Sources: Giannakis (2015), arXiv:1403.0361, as used by Wang, Slawinska and Giannakis (2020),
doi:10.1038/s41598-020-59128-7.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.inner_products import FieldSpace, gram_matrix, inner_products, make_space

ZETA = 0.995
_BLOCK_VALUES = 2**15  # Distances are computed about this many at a time, which stay in the processor's cache.


@dataclass(frozen=True)
class StateNorms:
    """These are the terms of the cone distance that depend on one state alone. Each array is [state].

    A state and its velocity take Q + 1 months, so state n ends on row n + Q of its run of months.
    """

    state_squared: Array  # |x|²
    velocity_dot_state: Array  # ⟨v, x⟩
    velocity_squared: Array  # |v|²


@dataclass(frozen=True)
class Library:
    """The library holds the Indo-Pacific training fields, with which KAF and the LIM compare each new month."""

    space: FieldSpace
    vectors: Array  # [month, cell] in single precision
    norms: StateNorms
    delays: int  # Q
    zeta: float  # ζ


def fit_library(fields: Array, weights: Array, delays: int) -> tuple[Library, Array]:
    """Return the library of fields [month, cell] in °C under weights [cell], and their Gram matrix [month, month]."""
    space = make_space(fields, weights)
    vectors = np.empty((len(fields), len(space.cells)), np.float32)
    gram = gram_matrix(space, fields, vectors_out=vectors)
    norms = norms_of_states(gram, delays)
    return Library(space, vectors, norms, delays, ZETA), gram


def norms_of_states(gram: Array, delays: int) -> StateNorms:
    """Return the norms of the states of a run of months, from its Gram matrix."""
    return _state_norms(gram.diagonal(), gram.diagonal(1), delays)


def distances_within(gram: Array, delays: int) -> Array:
    """Return the cone distances [state, state] among the states of a run of months, from its Gram matrix."""
    norms = norms_of_states(gram, delays)
    return _cone_distances(gram, norms, norms, delays, ZETA)


class Comparison(NamedTuple):
    """These are all the inner products that a run of new months needs, whatever the length of the windows."""

    with_library: Array  # [new month, library month], which is all that the LIM needs
    with_itself: Array  # [new month]
    with_next: Array  # [new month but the last]

    def distances(self, library: Library, state_count: int | None = None) -> Array:
        """Return the cone distances [new state, library state] of the last states, or of all that the run holds."""
        first = 0 if state_count is None else len(self.with_itself) - state_count - library.delays
        norms = _state_norms(self.with_itself[first:], self.with_next[first:], library.delays)
        return _cone_distances(self.with_library[first:], norms, library.norms, library.delays, library.zeta)


def compare_with_library(library: Library, fields: Array) -> Comparison:
    """Compare a run of new fields [month, cell] in °C with the library. Every month but the first Q ends a state."""
    vectors = library.space.vectors(fields)
    products = inner_products(vectors, library.vectors)
    return Comparison(products, np.vecdot(vectors, vectors), np.vecdot(vectors[:-1], vectors[1:]))


def _state_norms(with_itself: Array, with_next: Array, delays: int) -> StateNorms:
    """Add up the inner products of each month with itself and with the next month into the norms of the states."""
    window = np.ones(delays)
    squares = np.convolve(with_itself, window, "valid")  # |x_t|², from the window before the first state on
    with_previous = np.convolve(with_next, window, "valid")  # ⟨x_t, x_{t−1}⟩
    velocity_squared = squares[1:] + squares[:-1] - 2 * with_previous
    return StateNorms(
        state_squared=squares[1:],
        velocity_dot_state=squares[1:] - with_previous,
        velocity_squared=np.maximum(velocity_squared, 1e-12),
    )


def _cone_distances(products: Array, new: StateNorms, old: StateNorms, delays: int, zeta: float) -> Array:
    """Return D [new state i, library state j], from the inner products [new month, library month]."""
    distances = np.empty((len(new.state_squared), len(old.state_squared)))
    step = max(8, _BLOCK_VALUES // len(old.state_squared))
    for start in range(0, len(distances), step):
        rows = slice(start, start + step)
        new_velocity_squared = new.velocity_squared[rows, None]
        windows = _window_products(products[start : start + step + delays], delays)
        between = windows[1:, 1:]  # ⟨x_i, x_j⟩

        separation = new.state_squared[rows, None] + old.state_squared - 2 * between  # |w|²
        along_new = between - windows[:-1, 1:] - new.velocity_dot_state[rows, None]  # ⟨v_i, w⟩
        along_old = between - windows[1:, :-1] - old.velocity_dot_state  # −⟨v_j, w⟩
        a_new = np.maximum(separation - zeta * along_new**2 / new_velocity_squared, 0)
        a_old = np.maximum(separation - zeta * along_old**2 / old.velocity_squared, 0)
        np.sqrt(a_new * a_old / (new_velocity_squared * old.velocity_squared), out=distances[rows])
    return distances


def _window_products(products: Array, delays: int) -> Array:
    """Return the inner products [window, window] of windows of `delays` months, from those of single months."""
    row_count = products.shape[0] - delays + 1
    column_count = products.shape[1] - delays + 1
    total = products[:row_count, :column_count].copy()
    for lag in range(1, delays):
        total += products[lag : lag + row_count, lag : lag + column_count]
    return total

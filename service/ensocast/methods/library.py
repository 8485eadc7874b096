"""The Indo-Pacific training fields, against which KAF and the LIM place a new state."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods import kernel
from ensocast.methods.space import Space, gram_matrix, inner_products, make_space


@dataclass(frozen=True)
class Library:
    space: Space
    vectors: Array  # [month, cell] float32
    states: kernel.States
    delays: int  # Q
    zeta: float  # ζ


def fit_library(fields: Array, weights: Array, delays: int) -> tuple[Library, Array]:
    """The library of `fields` [month, cell] under `weights` [cell], and their Gram matrix [month, month]."""
    space = make_space(fields, weights)
    vectors = np.empty((len(fields), len(space.cells)), np.float32)
    gram = gram_matrix(space, fields, keep=vectors)
    states = kernel.describe_states(gram.diagonal(), gram.diagonal(1), delays)
    return Library(space, vectors, states, delays, kernel.ZETA), gram


def own_distances(library: Library, gram: Array) -> Array:
    """The cone distances [state, state] among the training states."""
    return kernel.cone_distances(gram, library.states, library.states, library.delays, library.zeta)


def place(library: Library, fields: Array) -> tuple[Array, Array]:
    """Cone distances to the training states and inner products with the training months, for all but Q first months."""
    vectors = library.space.vectors(fields)
    inner = inner_products(vectors, library.vectors)
    squares, neighbours = np.vecdot(vectors, vectors), np.vecdot(vectors[:-1], vectors[1:])
    states = kernel.describe_states(squares, neighbours, library.delays)
    return kernel.cone_distances(inner, states, library.states, library.delays, library.zeta), inner[library.delays :]

"""Monthly fields as weighted vectors, and their inner products, which is all that the models use of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array

_BLOCK_CELLS = 1024  # fields are float32; this many cells at a time are widened to float64


@dataclass(frozen=True)
class Space:
    """A field becomes (field[cells] − level − centre) × weights, where `level` is one number a month."""

    cells: Array
    weights: Array
    centre: Array  # any constant field would do; one near the data keeps rounding small

    def vectors(
        self, fields: Array, level: Array | None = None, part: slice = slice(None), out: Array | None = None
    ) -> Array:
        vectors = np.subtract(fields.take(self.cells[part], axis=1), self.centre[part], out=out)
        if level is not None:
            vectors -= level[:, None]
        vectors *= self.weights[part]
        return vectors

    def blocks(self, fields: Array, level: Array | None = None) -> Iterator[tuple[slice, Array]]:
        """The vectors of many months, some cells at a time. Each block overwrites the one before."""
        buffer = np.empty(len(fields) * _BLOCK_CELLS)
        for start in range(0, len(self.cells), _BLOCK_CELLS):
            part = slice(start, start + _BLOCK_CELLS)
            out = buffer[: len(fields) * len(self.cells[part])].reshape(len(fields), -1)
            yield part, self.vectors(fields, level, part, out)


def make_space(fields: Array, weights: Array, level: Array | None = None) -> Space:
    """The space of the cells that have a positive weight."""
    cells = np.flatnonzero(weights > 0)
    centre = fields[:12, cells].mean(axis=0, dtype=float) - (0 if level is None else level[:12].mean())
    return Space(cells, weights[cells], centre)


def gram_matrix(space: Space, fields: Array, level: Array | None = None, keep: Array | None = None) -> Array:
    """[month, month] of inner products. The vectors themselves are copied into `keep` on the way, if it is given."""
    from scipy.linalg.blas import dsyrk

    gram = np.zeros((len(fields), len(fields)))
    for part, block in space.blocks(fields, level):
        dsyrk(1.0, block.T, beta=1.0, c=gram.T, trans=1, overwrite_c=True)  # adds to the lower triangle in place
        if keep is not None:
            keep[:, part] = block
    for start in range(0, len(gram), 256):
        rows = slice(start, start + 256)
        gram[rows, start:] += np.triu(gram[start:, rows].T, 1)
    return gram


def inner_products(vectors: Array, library: Array) -> Array:
    """[vector, library month] in float64, without widening the whole float32 library at once."""
    step = max(64, len(vectors) // 2)  # for few vectors, a block that stays in the processor's cache
    return np.hstack(
        [vectors @ library[start : start + step].astype(float).T for start in range(0, len(library), step)]
    )

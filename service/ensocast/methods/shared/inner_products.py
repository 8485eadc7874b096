"""Monthly fields become weighted vectors here. The models use nothing of the fields but these vectors' inner products.

A record can hold gigabytes of fields in single precision, while their products need double precision. So the fields are
widened a block at a time, and never all at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array

_BLOCK_CELLS = 1024
_BLOCK_ROWS = 256


@dataclass(frozen=True)
class FieldSpace:
    """A field space says how a field becomes a vector: (field[cells] − centre − level) × weights.

    The level is an optional number for each month. The blend passes the tropical mean, and the paper's models none.
    """

    cells: Array  # the cells of the record's grid that are used
    weights: Array  # [cell]
    centre: Array  # [cell] in °C. Any constant field would do, but one near the data keeps rounding errors small.

    def vectors(
        self, fields: Array, level: Array | None = None, part: slice = slice(None), out: Array | None = None
    ) -> Array:
        """Return the vectors [month, cell] of fields [month, grid cell] in °C, less any `level` [month] in °C.

        `part` picks some of the space's cells, and `out` is an array to write the result into.
        """
        vectors = np.subtract(fields.take(self.cells[part], axis=1), self.centre[part], out=out)
        if level is not None:
            vectors -= level[:, None]
        vectors *= self.weights[part]
        return vectors

    def blocks(self, fields: Array, level: Array | None = None) -> Iterator[tuple[slice, Array]]:
        """Yield the vectors some cells at a time, each with its slice of cells. A block overwrites the one before."""
        month_count = len(fields)
        buffer = np.empty(month_count * _BLOCK_CELLS)
        for start in range(0, len(self.cells), _BLOCK_CELLS):
            part = slice(start, start + _BLOCK_CELLS)
            cell_count = len(self.cells[part])
            block = buffer[: month_count * cell_count].reshape(month_count, cell_count)
            yield part, self.vectors(fields, level, part, out=block)


def make_space(fields: Array, weights: Array, level: Array | None = None) -> FieldSpace:
    """Return the space of the cells whose weight [grid cell] is positive, centred on the first year of the fields."""
    cells = np.flatnonzero(weights > 0)
    centre = fields[:12, cells].mean(axis=0, dtype=float)
    if level is not None:
        centre -= level[:12].mean()
    return FieldSpace(cells, weights[cells], centre)


def gram_matrix(
    space: FieldSpace, fields: Array, level: Array | None = None, vectors_out: Array | None = None
) -> Array:
    """Return the inner products [month, month] among the vectors of fields [month, grid cell].

    If `vectors_out` [month, cell] is given, the vectors are copied into it, which saves computing them twice.
    """
    from scipy.linalg.blas import dsyrk

    gram = np.zeros((len(fields), len(fields)))
    for part, block in space.blocks(fields, level):
        dsyrk(1.0, block.T, beta=1.0, c=gram.T, trans=1, overwrite_c=True)  # This adds to the lower triangle in place.
        if vectors_out is not None:
            vectors_out[:, part] = block
    _mirror_lower_triangle(gram)
    return gram


def _mirror_lower_triangle(matrix: Array) -> None:
    """Fill the empty upper triangle from the lower, some rows at a time so that no second matrix is needed."""
    for start in range(0, len(matrix), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        matrix[rows, start:] += np.triu(matrix[start:, rows].T, 1)


def inner_products(vectors: Array, library: Array) -> Array:
    """Return the inner products [vector, month] of vectors [vector, cell] with a float32 library [month, cell]."""
    step = max(64, len(vectors) // 2)  # Where the vectors are few, a block this small stays in the processor's cache.
    products = []
    for start in range(0, len(library), step):
        block = library[start : start + step].astype(float)
        products.append(vectors @ block.T)
    return np.hstack(products)

"""The leading eigenpairs of a symmetric matrix, by whichever solver is quicker for its size."""

import numpy as np

from ensocast.arrays import Array

LANCZOS_FROM = 16  # rows per eigenpair


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """Eigenvalues, largest first, and eigenvectors as columns. The matrix may be overwritten."""
    from scipy.linalg import blas, eigh
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    size = len(matrix)
    count = min(count, size)
    columns = matrix.T  # the same matrix in the memory order that LAPACK wants, so nothing is copied
    if size >= max(500, LANCZOS_FROM * count):
        operator = LinearOperator(matrix.shape, lambda vector: blas.dsymv(1.0, columns, vector), dtype=float)
        start = np.random.default_rng(0).normal(size=size)
        try:
            values, vectors = eigsh(operator, count, which="LA", v0=start, tol=1e-10, maxiter=100)
            return values[::-1], vectors[:, ::-1]
        except ArpackError:  # a tiny bandwidth makes the eigenvalues all but equal; the dense solver does not mind
            pass
    values, vectors = eigh(columns, subset_by_index=(size - count, size - 1), overwrite_a=True, check_finite=False)
    return values[::-1], vectors[:, ::-1]

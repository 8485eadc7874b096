"""The leading eigenpairs of a symmetric matrix, by whichever solver is quicker for its size."""

import numpy as np

from ensocast.common.arrays import Array

LANCZOS_FROM = 16  # rows per eigenpair


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """Eigenvalues, largest first, and eigenvectors as columns."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import ArpackError

    size, count = len(matrix), min(count, len(matrix))
    columns = matrix.T  # the same matrix, in the memory order that LAPACK wants
    try:
        solver = _lanczos if size >= max(500, LANCZOS_FROM * count) else _tridiagonal
        values, vectors = solver(columns, count)
    except (ArpackError, np.linalg.LinAlgError):  # a tiny bandwidth makes the eigenvalues all but equal
        values, vectors = eigh(columns, driver="evd")
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def _lanczos(matrix: Array, count: int) -> tuple[Array, Array]:
    from scipy.linalg.blas import dsymv
    from scipy.sparse.linalg import LinearOperator, eigsh

    matrix = matrix.astype(float, copy=False)
    operator = LinearOperator(matrix.shape, lambda vector: dsymv(1.0, matrix, vector), dtype=float)
    start = np.random.default_rng(0).normal(size=len(matrix))
    return eigsh(operator, count, which="LA", v0=start, tol=1e-10, maxiter=100)


def _tridiagonal(matrix: Array, count: int) -> tuple[Array, Array]:
    """The steps of `eigh`, but with MRRR for the subset, where `eigh` turns to slower inverse iteration."""
    from scipy.linalg import eigh_tridiagonal, lapack

    size, work = len(matrix), 64 * len(matrix)
    tridiagonalise, apply_reflectors = lapack.get_lapack_funcs(("sytrd", "ormqr"), (matrix,))
    reflectors, diagonal, below, scales, _ = tridiagonalise(matrix, lower=1, lwork=work)
    values, vectors = eigh_tridiagonal(diagonal, below, False, "i", (size - count, size - 1), lapack_driver="stemr")
    vectors[1:] = apply_reflectors("L", "N", reflectors[1:, :-1], scales, vectors[1:], work)[0]
    return values, vectors

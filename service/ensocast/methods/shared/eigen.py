"""This module finds the leading eigenpairs of a symmetric matrix, by whichever solver is quicker for its size."""

import numpy as np

from ensocast.common.arrays import Array

# Lanczos iteration is the quicker solver only where the matrix is large and few of its eigenpairs are wanted.
LANCZOS_MIN_ROWS = 500
LANCZOS_MIN_ROWS_PER_PAIR = 16


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the `count` largest eigenvalues, largest first, and their eigenvectors [row, eigenvalue]."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import ArpackError

    size = len(matrix)
    count = min(count, size)
    column_major = matrix.T  # It is the same matrix, in the memory order that LAPACK wants.
    try:
        if size >= max(LANCZOS_MIN_ROWS, LANCZOS_MIN_ROWS_PER_PAIR * count):
            values, vectors = _solve_by_lanczos(column_major, count)
        else:
            values, vectors = _solve_by_tridiagonal_form(column_major, count)
    except (ArpackError, np.linalg.LinAlgError):
        # A tiny bandwidth makes the eigenvalues all but equal, and only the full decomposition copes with that.
        values, vectors = eigh(column_major, driver="evd")
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def _solve_by_lanczos(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the largest eigenpairs in ascending order. The start is fixed, so that the result repeats exactly."""
    from scipy.linalg.blas import dsymv
    from scipy.sparse.linalg import LinearOperator, eigsh

    matrix = matrix.astype(float, copy=False)
    operator = LinearOperator(matrix.shape, lambda vector: dsymv(1.0, matrix, vector), dtype=float)
    start = np.random.default_rng(0).normal(size=len(matrix))
    return eigsh(operator, count, which="LA", v0=start, tol=1e-10, maxiter=100)


def _solve_by_tridiagonal_form(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the largest eigenpairs in ascending order.

    These are the steps of `scipy.linalg.eigh`, but they use LAPACK's MRRR algorithm. When `eigh` is asked for only some
    of the eigenpairs, it turns to inverse iteration, which is slower.
    """
    from scipy.linalg import eigh_tridiagonal, lapack

    size = len(matrix)
    workspace = 64 * size
    tridiagonalise, apply_reflectors = lapack.get_lapack_funcs(("sytrd", "ormqr"), (matrix,))
    reflectors, diagonal, subdiagonal, scales, _ = tridiagonalise(matrix, lower=1, lwork=workspace)
    values, vectors = eigh_tridiagonal(
        diagonal, subdiagonal, select="i", select_range=(size - count, size - 1), lapack_driver="stemr"
    )
    # Turn the eigenvectors of the tridiagonal matrix into those of the original.
    vectors[1:] = apply_reflectors("L", "N", reflectors[1:, :-1], scales, vectors[1:], workspace)[0]
    return values, vectors

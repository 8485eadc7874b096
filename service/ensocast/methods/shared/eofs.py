"""EOFs and principal components of the anomalies are found from the Gram matrix of the raw fields.

Anomalies are the residuals of a regression on a design matrix, such as one with a column for each calendar month.
Taking them is a linear map over the months, so it can be applied to the Gram matrix in place of the fields. One Gram
matrix then serves every choice of training months.

Source: the review by Hannachi, Jolliffe and Stephenson (2007), doi:10.1002/joc.1499.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.eigen import leading_eigenpairs


@dataclass(frozen=True)
class Eofs:
    """These are the leading EOFs of some training months, in a form that takes raw fields and not anomalies."""

    # As fitted, each EOF is a weighted sum of the monthly fields, and the loadings are [month, component]. Once those
    # sums have been carried out, the loadings are the EOFs themselves, [cell, component].
    loadings: Array
    offsets: Array  # [design column, component]: what the normal contributes, which is to be subtracted

    def components(self, projections: Array, design: Array) -> Array:
        """Return the principal components [new month, component] of months whose design is [new month, design column].

        If the loadings are by month, `projections` are the inner products [new month, month] with those months. If
        they are by cell, `projections` are the weighted fields [new month, cell].
        """
        return projections @ self.loadings - design @ self.offsets


def calendar_design(months: Array) -> Array:
    """Return the design matrix [..., 12] that has a 1 in the column of each month's calendar month."""
    return np.eye(12)[months % 12]


def fit_eofs(gram: Array, design: Array, regression: Array, train: Array, count: int) -> Eofs:
    """Find up to `count` EOFs of the training months, all scaled so that the first component has unit variance.

    `gram` is [row, row] and `design` is [row, design column]. `regression` [design column, training month] is the
    matrix that turns a series into its coefficients on the design.
    """
    from scipy.linalg.blas import dgemm

    design = design[train]
    training_gram = gram[np.ix_(train, train)]
    coefficients = regression @ training_gram

    # With the design D and the regression R, the Gram matrix of the anomalies is (I − DR) G (I − DR)ᵀ. That equals
    # G − DH − (DH)ᵀ for the H below, which one BLAS call can write over G without a second matrix of that size.
    half = coefficients - 0.5 * (coefficients @ regression.T) @ design.T
    left = np.hstack([design, half.T])
    right = np.vstack([half, design.T])
    dgemm(-1.0, left, right, 1.0, training_gram.T, overwrite_c=True)
    eigenvalues, vectors = leading_eigenpairs(training_gram, count)

    keep = eigenvalues > 1e-9 * eigenvalues[0]
    anomaly_weights = vectors[:, keep] / np.sqrt(eigenvalues[keep] * eigenvalues[0] / len(design))
    loadings = np.zeros((len(gram), keep.sum()))
    loadings[train] = anomaly_weights - regression.T @ (design.T @ anomaly_weights)
    return Eofs(loadings, offsets=coefficients @ loadings[train])

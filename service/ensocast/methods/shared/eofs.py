"""Principal components of anomalies, from the Gram matrix of the raw fields.

Anomalies are the residuals of a regression on a design matrix, such as one column per calendar month. That is a linear
map over months, so it can be applied to the Gram matrix, and one Gram matrix serves every training period.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.eigen import leading_eigenpairs


@dataclass(frozen=True)
class Eofs:
    loadings: Array  # [month, component]: each EOF as a sum of monthly fields; or [cell, component]: the EOF itself
    offsets: Array  # [design column, component]

    def components(self, inner: Array, design: Array) -> Array:
        """[month, component], from inner products with the months of `loadings`, or from vectors if it has cells."""
        return inner @ self.loadings - design @ self.offsets


def calendar_design(months: Array) -> Array:
    return np.eye(12)[months % 12]


def fit_eofs(gram: Array, design: Array, solver: Array, train: Array, count: int) -> Eofs:
    """The leading EOFs, scaled so that the first component has unit variance.

    `solver` [design column, training month] turns a series into its regression coefficients.
    """
    from scipy.linalg.blas import dgemm

    design = design[train]
    anomaly_gram = gram[np.ix_(train, train)]
    fitted = solver @ anomaly_gram
    half = fitted - 0.5 * (fitted @ solver.T) @ design.T
    # (I − DS) G (I − DS)ᵀ = G − D·half − (D·half)ᵀ, in place
    dgemm(-1.0, np.hstack([design, half.T]), np.vstack([half, design.T]), 1.0, anomaly_gram.T, overwrite_c=True)
    variances, vectors = leading_eigenpairs(anomaly_gram, count)
    keep = variances > 1e-9 * variances[0]
    weights = vectors[:, keep] / np.sqrt(variances[keep] * variances[0] / len(design))
    loadings = np.zeros((len(gram), keep.sum()))
    loadings[train] = weights - solver.T @ (design.T @ weights)
    return Eofs(loadings, fitted @ loadings[train])

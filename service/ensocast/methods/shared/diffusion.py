"""Diffusion maps turn a kernel into a basis of smooth functions on the training states.

Kernel analog forecasting uses the basis in three steps. `fit_basis` finds the kernel's leading eigenfunctions, with
the normalisation α = ½. `project` expands what is to be forecast in them. `extend` evaluates them at a new state by the
Nyström extension, so that a new month needs no retraining.

Sources: Coifman and Lafon (2006), doi:10.1016/j.acha.2006.04.006 for diffusion maps, and doi:10.1016/j.acha.2005.07.005
for the extension.
"""

from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.eigen import leading_eigenpairs

# The cone kernel is not positive definite, and the extension divides by λ. Eigenvalues below this share of λ₁ are
# dropped, since they would turn a small error in a new state into one of many degrees.
MIN_EIGENVALUE_SHARE = 1e-3


@dataclass(frozen=True)
class Basis:
    """A basis holds the leading eigenfunctions of a kernel, and what is needed to extend them to new states."""

    bandwidth: float  # ε
    density: Array  # q [state]: the sum of the kernel over all training states
    measure: Array  # μ [state]: the stationary measure, which sums to 1
    eigenvalues: Array  # λ [function], largest first
    functions: Array  # φ [state, function], orthonormal under μ
    # The extension divides by λ + shrinkage / mean(q), which damps the rough functions. The paper's KAF has none.
    shrinkage: float

    def leading(self, size: int) -> "Basis":
        """Return the basis that has only the first `size` eigenfunctions."""
        return replace(self, eigenvalues=self.eigenvalues[:size], functions=self.functions[:, :size])


def fit_basis(distances: Array, bandwidth: float, size: int, shrinkage: float = 0) -> Basis:
    """Find up to `size` eigenfunctions of the kernel K = exp(−D / ε²), from the distances D [state, state].

    The distances are overwritten, because on a long record each such matrix takes over a gigabyte.
    """
    exponent = np.divide(distances, -(bandwidth**2), out=distances)
    kernel = np.exp(exponent, out=exponent)
    density = kernel.sum(axis=1)
    degree = kernel @ density**-0.5 * density**-0.5
    measure = degree / degree.sum()

    # This scaling gives a symmetric matrix that has the same eigenvalues as the Markov matrix of the kernel.
    scale = (density * degree) ** -0.5
    kernel *= scale
    kernel *= scale[:, None]
    eigenvalues, vectors = leading_eigenpairs(kernel, size)

    first_after_constant = eigenvalues[:2].min()  # λ₁, since λ₀ = 1 belongs to the constant function
    rounding_noise = max(1e-9, 10 * np.finfo(kernel.dtype).eps)
    keep = eigenvalues > max(MIN_EIGENVALUE_SHARE * first_after_constant, rounding_noise)
    functions = vectors[:, keep] / np.sqrt(measure)[:, None]
    return Basis(bandwidth, density, measure, eigenvalues[keep], functions, shrinkage)


def project(basis: Basis, responses: Array) -> Array:
    """Return the expansion coefficients [function, ...] of responses [training state, ...]."""
    return np.tensordot(basis.functions.T * basis.measure, responses, 1)


def extend(basis: Basis, distances: Array) -> Array:
    """Return the eigenfunctions φ [new state, function] at new states, from distances [new state, training state]."""
    divisors = basis.eigenvalues + basis.shrinkage / basis.density.mean()
    return transition_probabilities(basis, distances) @ basis.functions / divisors


def transition_probabilities(basis: Basis, distances: Array) -> Array:
    """Return the Markov weights p ∝ K / √q [new state, training state], from distances of the same shape.

    They are computed as a softmax, so that those of a state far from all training states do not underflow to zero.
    """
    log_weights = -distances / basis.bandwidth**2 - np.log(basis.density) / 2
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)

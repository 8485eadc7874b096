"""The diffusion-maps eigenbasis of a kernel (α = ½), and its Nyström extension to new states."""

from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.eigen import leading_eigenpairs

# The cone kernel is not positive definite, and the extension divides by λ. Eigenvalues below this share of λ₁ are
# dropped, since they would turn a small error in a new state into one of many degrees.
SMALLEST = 1e-3


@dataclass(frozen=True)
class Basis:
    bandwidth: float  # ε
    density: Array  # q [state]
    measure: Array  # μ [state], summing to 1
    eigenvalues: Array  # λ [function]
    functions: Array  # φ [state, function], orthonormal under μ
    # The extension divides by λ + shrinkage / mean(q), which damps the rough functions. The paper's is 0.
    shrinkage: float

    def leading(self, size: int) -> "Basis":
        return replace(self, eigenvalues=self.eigenvalues[:size], functions=self.functions[:, :size])


def fit_basis(distances: Array, bandwidth: float, size: int, shrinkage: float = 0) -> Basis:
    """Up to `size` eigenfunctions of K = exp(−D / ε²). The distances are overwritten."""
    kernel = np.exp(np.divide(distances, -(bandwidth**2), out=distances), out=distances)
    density = kernel.sum(axis=1)
    degree = kernel @ density**-0.5 * density**-0.5
    scale = (density * degree) ** -0.5
    kernel *= scale
    kernel *= scale[:, None]
    eigenvalues, vectors = leading_eigenpairs(kernel, size)
    measure = degree / degree.sum()
    rounding_noise = max(1e-9, 10 * np.finfo(kernel.dtype).eps)
    keep = eigenvalues > max(SMALLEST * eigenvalues[:2].min(), rounding_noise)
    functions = vectors[:, keep] / np.sqrt(measure)[:, None]
    return Basis(bandwidth, density, measure, eigenvalues[keep], functions, shrinkage)


def project(basis: Basis, responses: Array) -> Array:
    """Coefficients [function, ...] of responses [state, ...]."""
    return np.tensordot(basis.functions.T * basis.measure, responses, 1)


def transitions(basis: Basis, distances: Array) -> Array:
    """p [new state, training state] ∝ K / √q, as a softmax so that a far state does not underflow."""
    logits = -distances / basis.bandwidth**2 - np.log(basis.density) / 2
    weights = np.exp(logits - logits.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def extend(basis: Basis, distances: Array) -> Array:
    """φ [new state, function], by the Nyström extension."""
    damped = basis.eigenvalues + basis.shrinkage / basis.density.mean()
    return transitions(basis, distances) @ basis.functions / damped

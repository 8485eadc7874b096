"""The blend's KAF: the paper's diffusion basis and Nyström extension, on three years of principal components.

It differs from the paper's in what it is given. A state is a fading window of components rather than of raw fields, the
kernel is a Gaussian that favours the same time of year, and the response is what damped persistence leaves over.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.diffusion import Basis, extend, fit_basis, project
from ensocast.methods.shared.samples import HORIZON, LEADS, histories, targets, usable_rows

COMPONENTS = 12
WHITENING = 0.3  # each component is divided by this power of its standard deviation
WINDOW = 36
FADE = 18.0  # months over which the past loses its weight
NEWEST = 2.0  # the weight of the init's own month
CHANGE_OVER = 2  # months
ANNUAL = 0.3
BASIS_SIZE = 300
SHRINKAGE = 0.1
DAMPING = 6.0  # months


@dataclass(frozen=True)
class Embedding:
    """From a window of components to a point, and from two points to a distance."""

    scales: Array  # [component]
    weights: Array  # [feature, lag]: each month by its weight, and then the recent change
    annual: float  # the distance between opposite times of year is twice this

    def points(self, components: Array, rows: Array) -> Array:
        windows = histories(components[:, : len(self.scales)] * self.scales, rows, self.weights.shape[1])
        return (self.weights @ windows).reshape(len(rows), -1)

    def distances(self, new: Array, new_months: Array, old: Array, old_months: Array) -> Array:
        """[new, old], where 1 is the squared length of a typical training point."""
        squares = (old**2).sum(axis=1)
        apart = ((new**2).sum(axis=1)[:, None] + squares - 2 * new @ old.T) / squares.mean()
        time_of_year = self.annual * (1 - np.cos(2 * np.pi * np.arange(12) / 12))
        return apart + time_of_year[(new_months[:, None] - old_months) % 12]


@dataclass(frozen=True)
class ComponentKaf:
    embedding: Embedding
    components: Array  # [row, component], zero outside the training months
    rows: Array  # where the training windows end
    months: Array  # of those rows
    basis: Basis
    persistence: Array  # [lead]: the share of the init's anomaly that is carried on
    terms: Array  # [function, lead, entry]


def fit_component_kaf(components: Array, responses: Array, months: Array, train: Array) -> ComponentKaf:
    """From principal components [row, component] and the responses [row, entry] to forecast."""
    rows, components = usable_rows(train, 12, HORIZON), components[:, :COMPONENTS] * train[:, None]
    fading, change = np.exp(-np.arange(WINDOW) / FADE / 2), np.zeros(WINDOW)
    fading[0], change[0], change[CHANGE_OVER] = NEWEST, 1, -1
    embedding = Embedding(components[train].std(axis=0) ** -WHITENING, np.vstack([np.diag(fading), change]), ANNUAL)
    points = embedding.points(components, rows)
    basis = fit_basis(embedding.distances(points, months[rows], points, months[rows]), 1.0, BASIS_SIZE, SHRINKAGE)
    persistence = np.exp(-LEADS / DAMPING)
    left_over = responses[targets(rows)] - persistence[:, None] * responses[rows, None]
    return ComponentKaf(embedding, components, rows, months[rows], basis, persistence, project(basis, left_over))


def forecast_component_kaf(kaf: ComponentKaf, components: Array, responses: Array, rows: Array, inits: Array) -> Array:
    """The responses [init, lead, entry]."""
    new, old = kaf.embedding.points(components, rows), kaf.embedding.points(kaf.components, kaf.rows)
    functions = extend(kaf.basis, kaf.embedding.distances(new, inits, old, kaf.months))
    return kaf.persistence[:, None] * responses[rows, None] + np.tensordot(functions, kaf.terms, 1)

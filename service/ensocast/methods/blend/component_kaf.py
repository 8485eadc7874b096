"""The blend's KAF member applies the paper's diffusion basis and Nyström extension to principal components.

It differs from the paper's KAF in three ways:

- It compares windows of three years of principal components, in which older months count for less. The paper's
  compares windows of raw fields.
- Its kernel is a Gaussian that favours analogs from the same time of year, and not the cone kernel.
- It forecasts only what damped persistence leaves unexplained.

The three changes are our own, to the method of Wang, Slawinska and Giannakis (2020), doi:10.1038/s41598-020-59128-7.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.diffusion import Basis, extend, fit_basis, project
from ensocast.methods.shared.samples import HORIZON, LEADS, histories, targets, usable_rows

COMPONENT_COUNT = 12
WHITENING_POWER = 0.3  # Each component is divided by this power of its standard deviation.

WINDOW = 36  # months
WINDOW_DECAY = 18.0  # Over this many months, the weight of the past in a squared distance falls by a factor of e.
INIT_WEIGHT = 2.0  # This is the factor on the init's own month, where the month before it has nearly 1.
TENDENCY_MONTHS = 2  # The change over this many months up to the init is compared too.
SEASON_PENALTY = 0.3

# A training window needs only this many training months before its last. Its older months count as normal where they
# fall outside the training months.
MIN_HISTORY = 12

BANDWIDTH = 1.0
BASIS_SIZE = 300
SHRINKAGE = 0.1
PERSISTENCE_DECAY = 6.0  # months


@dataclass(frozen=True)
class Embedding:
    """An embedding turns a window of principal components into a point, and measures the distance between points."""

    component_scales: Array  # [component]
    lag_weights: Array  # [feature, lag]: each feature is a weighted sum over the months of the window
    season_penalty: float  # twice this is added to the distance between opposite times of year

    @property
    def window(self) -> int:
        """Return how many months a point is made of."""
        return self.lag_weights.shape[1]

    def points(self, components: Array, rows: Array) -> Array:
        """Return the points [point, coordinate] of the windows of components [row, component] that end on `rows`."""
        scaled = components[:, : len(self.component_scales)] * self.component_scales
        features = self.lag_weights @ histories(scaled, rows, self.window)
        return features.reshape(len(rows), -1)

    def distances(self, new: Array, new_months: Array, training: Array, training_months: Array) -> Array:
        """Return the squared distances [new point, training point], with the penalty for another time of year.

        Their unit is the mean squared length of a training point.
        """
        new_squares = (new**2).sum(axis=1)
        training_squares = (training**2).sum(axis=1)
        squared_distances = new_squares[:, None] + training_squares - 2 * new @ training.T
        penalties = self.season_penalty * (1 - np.cos(2 * np.pi * np.arange(12) / 12))
        calendar_months_apart = (new_months[:, None] - training_months) % 12
        return squared_distances / training_squares.mean() + penalties[calendar_months_apart]


@dataclass(frozen=True)
class ComponentKaf:
    """The fitted member holds its training windows, their basis, and what followed them expanded in that basis."""

    embedding: Embedding
    components: Array  # [row, component], set to zero outside the training months
    rows: Array  # [training window]: the row on which each ends
    months: Array  # [training window]: the month on which each ends
    basis: Basis
    persistence: Array  # [lead]: the share of the init's value that damped persistence keeps
    coefficients: Array  # [function, lead, entry]


def fit_component_kaf(components: Array, responses: Array, months: Array, train: Array) -> ComponentKaf:
    """Fit the member to forecast responses [row, entry] from principal components [row, component]."""
    rows = usable_rows(train, before=MIN_HISTORY, after=HORIZON)
    components = components[:, :COMPONENT_COUNT] * train[:, None]
    component_scales = components[train].std(axis=0) ** -WHITENING_POWER
    embedding = Embedding(component_scales, _lag_weights(), SEASON_PENALTY)

    points = embedding.points(components, rows)
    distances = embedding.distances(points, months[rows], points, months[rows])
    basis = fit_basis(distances, BANDWIDTH, BASIS_SIZE, SHRINKAGE)

    persistence = np.exp(-LEADS / PERSISTENCE_DECAY)
    unexplained = responses[targets(rows)] - persistence[:, None] * responses[rows, None]
    return ComponentKaf(embedding, components, rows, months[rows], basis, persistence, project(basis, unexplained))


def _lag_weights() -> Array:
    """Return the weights [feature, lag]. Each month of the window is a feature, and the last one is the tendency."""
    by_month = np.exp(-np.arange(WINDOW) / WINDOW_DECAY / 2)
    by_month[0] = INIT_WEIGHT
    tendency = np.zeros(WINDOW)
    tendency[0] = 1
    tendency[TENDENCY_MONTHS] = -1
    return np.vstack([np.diag(by_month), tendency])


def forecast_component_kaf(kaf: ComponentKaf, components: Array, responses: Array, rows: Array, inits: Array) -> Array:
    """Forecast the responses [init, lead, entry] from `rows` of a run of months, whose months are `inits`.

    `components` [row, component] and `responses` [row, entry] are those of that run.
    """
    new_points = kaf.embedding.points(components, rows)
    training_points = kaf.embedding.points(kaf.components, kaf.rows)
    distances = kaf.embedding.distances(new_points, inits, training_points, kaf.months)
    from_analogs = np.tensordot(extend(kaf.basis, distances), kaf.coefficients, 1)
    from_persistence = kaf.persistence[:, None] * responses[rows, None]
    return from_persistence + from_analogs

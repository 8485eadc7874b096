"""Kernel analog forecasting: f_τ(x) = Σ_l φ_l(x) Σ_n μ_n φ_l(x_n) y_{n+τ}."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.diffusion import Basis, extend, project
from ensocast.methods.events import to_probabilities
from ensocast.methods.samples import HORIZON, Series, monthly_means, targets, usable_rows


@dataclass(frozen=True)
class Kaf:
    basis: Basis
    climatology: Array  # [calendar month, index] of the training months
    index_terms: Array  # [function, lead, index]
    event_terms: Array  # [function, lead, index, event]

    def leading(self, size: int) -> "Kaf":
        """Return the model that has only the first `size` eigenfunctions."""
        return Kaf(self.basis.leading(size), self.climatology, self.index_terms[:size], self.event_terms[:size])


def training_rows(train: Array, delays: int) -> Array:
    """The rows whose window, velocity and responses all lie in the training months."""
    return usable_rows(train, delays, HORIZON)


def fit_kaf(basis: Basis, series: Series, events: Array, train: Array, rows: Array) -> Kaf:
    """Project the responses on a basis that was built from the states ending on `rows`.

    `events` [row, index, El Niño or La Niña] are the characteristic functions.
    """
    climatology = monthly_means(series.sst[train], series.months[train])
    anomalies = series.sst - climatology[series.months % 12]
    return Kaf(
        basis,
        climatology,
        index_terms=project(basis, anomalies[targets(rows)]),
        event_terms=project(basis, events[targets(rows)[:, : MAX_LEAD + 1]]),
    )


def forecast_kaf(kaf: Kaf, distances: Array, inits: Array) -> tuple[Array, Array]:
    """SST [init, lead, index] and event probabilities, from distances [init, training state]."""
    functions = extend(kaf.basis, distances)
    sst = np.tensordot(functions, kaf.index_terms, 1) + kaf.climatology[targets(inits) % 12]
    return sst, to_probabilities(np.tensordot(functions, kaf.event_terms, 1))

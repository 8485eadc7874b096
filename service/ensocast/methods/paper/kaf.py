"""Kernel analog forecasting: f_τ(x) = Σ_l φ_l(x) Σ_n μ_n φ_l(x_n) y_{n+τ}.

The training states most like a new one, and whether any is like it at all.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.shared.diffusion import Basis, extend, project
from ensocast.methods.shared.events import to_probabilities
from ensocast.methods.shared.samples import HORIZON, IndexSeries, monthly_means, targets, usable_rows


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


def fit_kaf(basis: Basis, series: IndexSeries, events: Array, train: Array, rows: Array) -> Kaf:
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


APART = 24
COUNT = 5


@dataclass(frozen=True)
class Analogs:
    apart: int  # months between two states for them to count as separate episodes
    count: int  # episodes to list
    familiar: float  # the farthest that any training state lies from all the other episodes


def fit_analogs(distances: Array, months: Array) -> Analogs:
    """From the cone distances [state, state] among the training states, which end on `months`."""
    nearest = (_nearest(row, months, month, APART) for row, month in zip(distances, months, strict=True))
    return Analogs(APART, COUNT, max(nearest))


def nearest_episodes(analogs: Analogs, distances: Array, months: Array, init: int) -> list[int]:
    """The closest states by `distances` [state], nearest first, each well apart from the others and from the init."""
    chosen: list[int] = []
    for state in np.argsort(distances, kind="stable"):
        if all(abs(months[state] - other) >= analogs.apart for other in (init, *months[chosen])):
            chosen.append(int(state))
            if len(chosen) == analogs.count:
                break
    return chosen


def is_familiar(analogs: Analogs, distances: Array, months: Array, init: int) -> bool:
    """Whether the state has as close an analog as each training state had."""
    return _nearest(distances, months, init, analogs.apart) <= analogs.familiar


def _nearest(distances: Array, months: Array, init: int, apart: int) -> float:
    return float(distances[np.abs(months - init) >= apart].min())

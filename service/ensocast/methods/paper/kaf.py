"""Kernel analog forecasting (KAF) weighs what followed each training state by how much it is like the present one.

With the eigenfunctions φ and the measure μ of `shared.diffusion`, the forecast of a response y at lead τ from x is

    f_τ(x) = Σ_l φ_l(x) Σ_n μ_n φ_l(x_n) y_{n+τ}

The paper's figures use one window of 12 months, and it says that in operation one would use several. The plain mean of
the forecasts from a short, that and a long window is more skilful than any of them.

The inner sums over the training states x_n are the coefficients that `fit_kaf` computes once. The same distances also
pick the analogs that are shown beside a forecast, and say whether any training state is like the present one at all.

Sources: Wang, Slawinska and Giannakis (2020), doi:10.1038/s41598-020-59128-7. Analog forecasting goes back to Lorenz
(1969), doi:10.1175/1520-0469(1969)26<636:APARBN>2.0.CO;2.
"""

from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.paper.kernel import StateNorms
from ensocast.methods.shared.diffusion import Basis, extend, project
from ensocast.methods.shared.events import to_probabilities
from ensocast.methods.shared.samples import HORIZON, IndexSeries, monthly_means, targets, usable_rows

# The windows beside the paper's, in months. Short states lie further apart for their speed, so they take a wide kernel.
SHORT_WINDOW = 3
SHORT_WINDOWS_BANDWIDTH = 4.0
LONG_WINDOW = 24

ANALOG_SEPARATION = 24  # months
ANALOG_COUNT = 5


@dataclass(frozen=True)
class Kaf:
    """A fitted KAF is a basis, with the indices and the events at every lead expanded in it."""

    basis: Basis
    climatology: Array  # [calendar month, index] in °C, over the training months
    index_coefficients: Array  # [function, lead, index], of the anomalies from that climatology
    event_coefficients: Array  # [function, lead to 24, index, event]

    def leading(self, size: int) -> "Kaf":
        """Return the model that has only the first `size` eigenfunctions."""
        return replace(
            self,
            basis=self.basis.leading(size),
            index_coefficients=self.index_coefficients[:size],
            event_coefficients=self.event_coefficients[:size],
        )


@dataclass(frozen=True)
class Window:
    """This is a further KAF, whose states have another length. It reads the same library."""

    delays: int  # Q
    norms: StateNorms  # of the library's states of that length
    kaf: Kaf


def further_windows(bandwidth: float) -> dict[int, float]:
    """Return the bandwidth of each further window by its length, given that of the paper's window."""
    return {SHORT_WINDOW: max(bandwidth, SHORT_WINDOWS_BANDWIDTH), LONG_WINDOW: bandwidth}


def training_rows(train: Array, delays: int) -> Array:
    """Return the rows on which a training state can end: its window, velocity and responses all lie in `train`."""
    return usable_rows(train, before=delays, after=HORIZON)


def fit_kaf(basis: Basis, series: IndexSeries, events: Array, train: Array, rows: Array) -> Kaf:
    """Expand the indices and the events in a basis that was built from the states that end on `rows`.

    `events` [row, index, event] are the characteristic functions of El Niño and La Niña.
    """
    climatology = monthly_means(series.sst[train], series.months[train])
    anomalies = series.sst - climatology[series.months % 12]
    target_rows = targets(rows)
    return Kaf(
        basis,
        climatology,
        index_coefficients=project(basis, anomalies[target_rows]),
        event_coefficients=project(basis, events[target_rows[:, : MAX_LEAD + 1]]),
    )


def forecast_kaf(kaf: Kaf, distances: Array, inits: Array) -> tuple[Array, Array]:
    """Forecast from the cone distances [init, training state].

    Return the SST [init, lead, index] in °C, and the event probabilities [init, lead to 24, index, event].
    """
    functions = extend(kaf.basis, distances)
    anomalies = np.tensordot(functions, kaf.index_coefficients, 1)
    sst = anomalies + kaf.climatology[targets(inits) % 12]
    regressed_events = np.tensordot(functions, kaf.event_coefficients, 1)
    return sst, to_probabilities(regressed_events)


@dataclass(frozen=True)
class AnalogRules:
    """These are the rules for choosing the analogs of a state, and for saying that it has no close one."""

    separation: int  # how many months apart two states must be to count as separate episodes
    count: int  # how many episodes are listed
    familiar: float  # the greatest distance from any training state to its nearest analog in another episode


def fit_analogs(distances: Array, months: Array) -> AnalogRules:
    """Find how far a nearest analog can be, from the distances [state, state] among states that end on `months`."""
    nearest = [
        _distance_to_nearest_analog(from_state, months, month, ANALOG_SEPARATION)
        for from_state, month in zip(distances, months, strict=True)
    ]
    return AnalogRules(ANALOG_SEPARATION, ANALOG_COUNT, familiar=max(nearest))


def nearest_episodes(analogs: AnalogRules, distances: Array, months: Array, init: int) -> list[int]:
    """Return the positions of an init's analogs among the training states, nearest first.

    `distances` [state] are those from the init, and the states end on `months`. Each analog lies well apart in time
    from the others and from the init.
    """
    chosen: list[int] = []
    taken_months = [init]
    for state in np.argsort(distances, kind="stable"):
        if any(abs(months[state] - month) < analogs.separation for month in taken_months):
            continue
        chosen.append(int(state))
        taken_months.append(months[state])
        if len(chosen) == analogs.count:
            break
    return chosen


def has_close_analog(analogs: AnalogRules, distances: Array, months: Array, init: int) -> bool:
    """Say whether an init's nearest analog is no farther from it than some training state was from its own."""
    return _distance_to_nearest_analog(distances, months, init, analogs.separation) <= analogs.familiar


def _distance_to_nearest_analog(distances: Array, months: Array, init: int, separation: int) -> float:
    in_other_episodes = np.abs(months - init) >= separation
    return float(distances[in_other_episodes].min())

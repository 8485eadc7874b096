"""Any series as a pattern of the blend's state, so that a forecast of the state is a forecast of the series.

An index that grows and dies with the time of year, stepped on from itself and from the forecast of Niño 3.4.

The Indian Ocean Dipole grows from June to October and collapses by January, which no fixed pattern can say.

Every cell of a map as a pattern of the blend's state, so that a forecast map is a few numbers and one product.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.blend.state import Warming, design_of, fit_normal
from ensocast.methods.shared.samples import HORIZON, LEADS, targets, usable_rows

ANCHORS = 2  # the state begins with Niño 3.4 and the tropical mean


@dataclass(frozen=True)
class Patterns:
    slopes: Array  # [state entry, series]
    memory: Array  # [series]: the share of what the state leaves unexplained that lasts another month


def fit_patterns(state: Array, anomalies: Array, train: Array | slice) -> Patterns:
    """Regress anomalies [row, series] on the state [row, entry].

    The anchors go first, so that an index made of them alone is read from them alone, even where the rest of the state
    could stand in for them.
    """
    anchors, known = state[train, :ANCHORS], anomalies[train]
    first = np.zeros((state.shape[1], len(anchors)))
    first[:ANCHORS] = np.linalg.pinv(anchors, rcond=1e-8)
    whole = np.linalg.pinv(state[train], rcond=1e-8)
    slopes = (first + whole - (whole @ state[train]) @ first).astype(known.dtype) @ known
    left = state[train].astype(known.dtype) @ slopes
    left -= known  # in place, because a map has thousands of series; the sign does not matter below
    lasting = np.einsum("ts,ts->s", left[:-1], left[1:])  # across a fold's gap too, which is one pair in hundreds
    return Patterns(slopes, (lasting / (np.einsum("ts,ts->s", left, left) + 1e-12)).clip(0))


def forecast_patterns(patterns: Patterns, paths: Array, anomalies: Array) -> Array:
    """Anomalies [init, lead, series], from the state's paths [init, lead, entry] and the inits' own [init, series]."""
    explained = paths @ patterns.slopes
    left = anomalies - explained[:, 0]
    return explained + left[:, None] * patterns.memory ** LEADS[:, None]


SHARPNESS = 3.0  # of the weight that each calendar month gives to its neighbours' samples
PENALTY = 2.0  # on the Niño 3.4 terms


@dataclass(frozen=True)
class Cycles:
    columns: Array  # which of the indices these are
    coefficients: Array  # [calendar month, column, term]: itself, Niño 3.4 now, and Niño 3.4 next month


def fit_cycles(anomalies: Array, months: Array, train: Array, columns: Array) -> Cycles:
    """From anomalies [row, index], Niño 3.4 first."""
    rows, coefficients = usable_rows(train, 0, 1), np.empty((12, len(columns), 3))
    for month, n in np.ndindex(12, len(columns)):
        terms = np.column_stack([anomalies[rows, columns[n]], anomalies[rows, 0], anomalies[rows + 1, 0]])
        weighted = terms.T * np.exp(SHARPNESS * (np.cos(2 * np.pi * (months[rows] - month) / 12) - 1))
        normal = weighted @ terms + np.diag([1e-9, PENALTY, PENALTY])
        coefficients[month, n] = np.linalg.solve(normal, weighted @ anomalies[rows + 1, columns[n]])
    return Cycles(columns, coefficients)


def forecast_cycles(cycles: Cycles, nino34: Array, anomalies: Array, inits: Array) -> Array:
    """Anomalies [init, lead, column], from Niño 3.4's paths [init, lead] and the inits' anomalies [init, index]."""
    paths = [anomalies[:, cycles.columns]]
    for lead in range(HORIZON):
        own, now, following = np.moveaxis(cycles.coefficients[(inits + lead) % 12], -1, 0)
        paths.append(own * paths[-1] + now * nino34[:, [lead]] + following * nino34[:, [lead + 1]])
    return np.stack(paths, axis=1)


@dataclass(frozen=True)
class CellModel:
    """In single precision. The drivers are the design columns of the warming normal, and then the state."""

    loadings: Array  # [driver, cell]
    memory: Array  # [cell]: the share of what they leave unexplained that lasts another month

    def at_lead(self, drivers: Array, now: Array, lead: int) -> Array:
        """[..., cell], from drivers [..., lead, driver] and the init's own values [..., cell]."""
        left = now - drivers[..., 0, :] @ self.loadings
        return drivers[..., lead, :] @ self.loadings + left * self.memory**lead


def drivers_of(warming: Warming, inits: Array, path: Array) -> Array:
    """[init, lead to 24, driver] from the state's path [init, lead, entry]."""
    return np.concatenate([design_of(warming, targets(inits)), path], axis=-1)[:, : MAX_LEAD + 1].astype(np.float32)


def fit_cells(anomalies: Array, state: Array, warming: Warming, months: Array, nino34_share: float) -> CellModel:
    """From the training months alone: fields [month, cell] less any calendar means, and the state [month, entry].

    A cell is taken to warm as the tropics do, less Niño 3.4's shortfall as far as it goes with Niño 3.4. So the map's
    mean over that box warms as the index does.
    """
    design = design_of(warming, months)
    nino34 = state[:, 0] - design @ np.linalg.lstsq(design, state[:, 0])[0]
    likeness = (nino34 / (nino34 @ nino34)).astype(np.float32) @ anomalies
    normal = fit_normal(design, anomalies, 1 - (1 - nino34_share) * likeness)
    departures = design.astype(np.float32) @ normal
    np.subtract(anomalies, departures, out=departures)
    patterns = fit_patterns(state, departures, slice(None))
    return CellModel(np.vstack([normal, patterns.slopes]), patterns.memory)

"""The members forecast only the state. This module reads the indices and the maps from that forecast.

- Most indices are a regression on the state, which is called their pattern. What the pattern leaves unexplained at the
  init decays with the lead, so that lead 0 is the observation.
- Each cell of a map is read in the same way. A forecast map is therefore a few numbers and one matrix product.
- The Indian Ocean Dipole grows from June to October and collapses by January, which no fixed pattern can describe. An
  index with such a cycle of its own is stepped forward from itself and from the forecast of Niño 3.4.

Source: Zhao et al. (2024) couple other modes to ENSO in a like way, doi:10.1038/s41586-024-07534-6.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.blend.state import FIRST_COMPONENT, Trend, fit_normal, normal_design
from ensocast.methods.shared.samples import HORIZON, LEADS, targets, usable_rows

# An index with its own cycle has a regression for each calendar month, which also counts the samples of the months
# near it. The higher the concentration, the faster their weight falls off.
CYCLE_CONCENTRATION = 3.0
CYCLE_NINO34_PENALTY = 2.0  # the ridge penalty on that regression's two Niño 3.4 predictors


@dataclass(frozen=True)
class Patterns:
    """Patterns are the regressions of some series on the state."""

    slopes: Array  # [entry, series]
    memory: Array  # [series]: the share of the regression's residual that lasts another month


def fit_patterns(state: Array, anomalies: Array, train: Array | slice) -> Patterns:
    """Regress anomalies [row, series] in °C on the state [row, entry], in the anomalies' precision.

    They are regressed first on Niño 3.4 and the tropical mean, and only what is left on the whole state. An index that
    is made of those two is then read from them alone, even where the principal components could stand in for them.
    """
    state = state[train]
    anomalies = anomalies[train]

    # Each of these matrices [entry, month] turns a series into its slopes.
    first_stage = np.zeros((state.shape[1], len(state)))
    first_stage[:FIRST_COMPONENT] = np.linalg.pinv(state[:, :FIRST_COMPONENT], rcond=1e-8)
    second_stage = np.linalg.pinv(state, rcond=1e-8)
    both_stages = first_stage + second_stage - (second_stage @ state) @ first_stage
    slopes = both_stages.astype(anomalies.dtype) @ anomalies

    # This works in place, because a map has thousands of series. The residuals' sign does not matter below.
    residuals = state.astype(anomalies.dtype) @ slopes
    residuals -= anomalies
    # One pair in hundreds may lie across the gap in a fold's training months, which is too few to matter.
    lagged_products = np.einsum("ts,ts->s", residuals[:-1], residuals[1:])
    squares = np.einsum("ts,ts->s", residuals, residuals)
    autocorrelation = lagged_products / (squares + 1e-12)
    return Patterns(slopes, memory=autocorrelation.clip(0))


def forecast_patterns(patterns: Patterns, path: Array, init_anomalies: Array) -> Array:
    """Return the anomalies [init, lead, series] in °C along a path of the state [init, lead, entry].

    `init_anomalies` [init, series] are the observed ones, in °C.
    """
    explained = path @ patterns.slopes
    init_residuals = init_anomalies - explained[:, 0]
    decay = patterns.memory ** LEADS[:, None]
    return explained + init_residuals[:, None] * decay


@dataclass(frozen=True)
class CellModel:
    """A cell model gives the anomaly in every cell of a map. It is kept in single precision.

    Its predictors are called drivers: the design columns of the normal, and then the entries of the state.
    """

    loadings: Array  # [driver, cell]
    memory: Array  # [cell]: the share of the regression's residual that lasts another month

    def at_lead(self, drivers: Array, init_anomalies: Array, lead: int) -> Array:
        """Return the anomalies [..., cell] in °C at one lead, from drivers [..., lead, driver].

        `init_anomalies` [..., cell] are the observed ones, in °C.
        """
        init_residuals = init_anomalies - drivers[..., 0, :] @ self.loadings
        return drivers[..., lead, :] @ self.loadings + init_residuals * self.memory**lead


def map_drivers(warming: Trend, inits: Array, path: Array) -> Array:
    """Return the drivers [init, lead to 24, driver] of the maps along a path of the state [init, lead, entry]."""
    design = normal_design(warming, targets(inits))
    drivers = np.concatenate([design, path], axis=-1)
    return drivers[:, : MAX_LEAD + 1].astype(np.float32)


def fit_cells(anomalies: Array, state: Array, warming: Trend, months: Array, nino34_warming_share: float) -> CellModel:
    """Fit a cell model on the anomalies [month, cell] in °C and the state [month, entry] of the training months.

    The anomalies may be from any base period, since each cell gets a normal of its own. A cell is assumed to warm as
    fast as the tropics if it is unrelated to Niño 3.4, and as slowly as Niño 3.4 if it moves one for one with it. That
    makes the map's mean over the Niño 3.4 box warm as the index does.
    """
    design = normal_design(warming, months)
    nino34 = state[:, 0]
    detrended_nino34 = nino34 - design @ np.linalg.lstsq(design, nino34)[0]
    regression = detrended_nino34 / (detrended_nino34 @ detrended_nino34)
    slopes_on_nino34 = regression.astype(np.float32) @ anomalies
    warming_shares = 1 - (1 - nino34_warming_share) * slopes_on_nino34
    normal = fit_normal(design, anomalies, warming_shares)

    normal_fields = design.astype(np.float32) @ normal
    departures = np.subtract(anomalies, normal_fields, out=normal_fields)
    patterns = fit_patterns(state, departures, train=slice(None))
    return CellModel(np.vstack([normal, patterns.slopes]), patterns.memory)


@dataclass(frozen=True)
class Cycles:
    """Cycles are the month-to-month regressions of the indices that grow and die with the time of year."""

    columns: Array  # the places of those indices on the index axis
    # [calendar month, column, predictor]. The predictors of an index's value next month are its value now, Niño 3.4
    # now, and Niño 3.4 next month.
    coefficients: Array


def fit_cycles(anomalies: Array, months: Array, train: Array, columns: Array) -> Cycles:
    """Fit the cycles of some `columns` of the anomalies [row, index] in °C."""
    rows = usable_rows(train, before=0, after=1)
    nino34 = anomalies[:, 0]
    penalty = np.diag([1e-9, CYCLE_NINO34_PENALTY, CYCLE_NINO34_PENALTY])
    coefficients = np.empty((12, len(columns), 3))
    for place, column in enumerate(columns):
        index = anomalies[:, column]
        predictors = np.column_stack([index[rows], nino34[rows], nino34[rows + 1]])
        for month in range(12):
            phase_difference = 2 * np.pi * (months[rows] - month) / 12
            weights = np.exp(CYCLE_CONCENTRATION * (np.cos(phase_difference) - 1))
            weighted = predictors.T * weights
            coefficients[month, place] = np.linalg.solve(weighted @ predictors + penalty, weighted @ index[rows + 1])
    return Cycles(columns, coefficients)


def forecast_cycles(cycles: Cycles, nino34: Array, init_anomalies: Array, inits: Array) -> Array:
    """Return the anomalies [init, lead, column] in °C that go with a forecast of Niño 3.4 [init, lead].

    `init_anomalies` [init, index] are the observed ones of all the indices, in °C.
    """
    by_lead = [init_anomalies[:, cycles.columns]]
    for lead in range(HORIZON):
        coefficients = cycles.coefficients[(inits + lead) % 12]
        on_itself, on_nino34_now, on_nino34_next = np.moveaxis(coefficients, -1, 0)
        nino34_now = nino34[:, [lead]]
        nino34_next = nino34[:, [lead + 1]]
        by_lead.append(on_itself * by_lead[-1] + on_nino34_now * nino34_now + on_nino34_next * nino34_next)
    return np.stack(by_lead, axis=1)

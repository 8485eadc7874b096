"""Subsurface heat content as one more entry of the blend's state, estimated from SST wherever it was not observed.

So one set of autoregressions serves before 1979, when a month is late, and when all is there.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.blend.state import Warming
from ensocast.methods.shared.samples import histories

DEVIATION = 0.7  # of the entry, beside about 0.85 for Niño 3.4
LAGS = (0, 3, 6, 12, 18, 24)
COMPONENTS = 14  # leading entries of the state that the estimate reads
PENALTY = 8.0
OVERSHOOT = 1.0  # °C
MIN_MONTHS = 60  # of observations, to fit on


@dataclass(frozen=True)
class HeatModel:
    trend: Warming  # °C: a straight line through the training months, which levels off after them
    scale: float  # from °C to the state's entry
    low: float  # °C: the least departure from it that training saw
    high: float
    overshoot: float  # °C: how far beyond those a value can count, so that a record cannot run the model off its data
    lags: Array
    estimator: Array  # [lag, entry] of the SST state
    memory: float  # the share of that estimate's error that lasts another month

    def is_beyond_training(self, value: float, month: int) -> bool:
        departure = value - self.trend.at(np.array(month))
        return bool(departure < self.low - 1e-9 or departure > self.high + 1e-9)


def fit_heat(state: Array, observed: Array, months: Array, train: Array) -> HeatModel | None:
    """From the SST state [row, entry] and heat content [row] in °C or NaN. None if too little was observed."""
    rows = np.flatnonzero(np.isfinite(observed) & train)
    if len(rows) < MIN_MONTHS:
        return None
    line, ends = np.polyfit(months[rows], observed[rows], 1), months[rows[[0, -1]]]
    trend = Warming(ends, np.polyval(line, ends), line[0], trusted=len(rows))  # for about as long as it was seen
    departures = observed[rows] - trend.at(months[rows])
    scale, lags = DEVIATION / max(departures.std(), 0.01), np.array(LAGS)
    lagged = histories(state[:, :COMPONENTS] * train[:, None], rows, lags.max() + 1)[:, lags]
    terms, entry = lagged.reshape(len(rows), -1), scale * departures
    estimator = np.linalg.solve(terms.T @ terms + PENALTY * np.eye(terms.shape[1]), terms.T @ entry)
    errors = entry - terms @ estimator
    memory = max(0, errors[1:] @ errors[:-1] / (errors @ errors + 1e-12))
    low, high = departures.min(), departures.max()
    return HeatModel(trend, scale, low, high, OVERSHOOT, lags, estimator.reshape(lagged.shape[1:]), memory)


def heat_entry(heat: HeatModel, state: Array, observed: Array, months: Array) -> Array:
    """[..., month] from the SST state [..., month, entry] and the heat content [..., month], oldest month first."""
    estimate = np.zeros(observed.shape)
    for lag, slopes in zip(heat.lags, heat.estimator, strict=True):
        estimate[..., lag:] += state[..., : state.shape[-2] - lag, : len(slopes)] @ slopes
    departures = observed - heat.trend.at(months)
    familiar = departures.clip(heat.low, heat.high)
    counted = familiar + heat.overshoot * np.tanh((departures - familiar) / heat.overshoot)
    errors = heat.scale * counted - estimate
    last = np.zeros(observed.shape[:-1])
    for month in range(observed.shape[-1]):  # a gap starts from the last error that was seen
        errors[..., month] = last = np.where(np.isnan(errors[..., month]), heat.memory * last, errors[..., month])
    return estimate + errors

"""Kernel ridge regression on three years of principal components, for what damped persistence leaves over."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import HORIZON, LEADS, histories, targets, usable_rows

WINDOW = 36
FADE = 18.0  # months over which the past loses its weight
PENALTY = 0.3
ANNUAL = 0.3
DAMPING = 6.0  # months


@dataclass(frozen=True)
class Ridge:
    components: Array  # [row, component], zero outside the training months
    rows: Array  # where the training windows end
    months: Array  # of those rows
    fading: Array  # [lag]: the weight of each month of a window
    annual: float  # how much the kernel favours the same time of year
    persistence: Array  # [lead]: the share of the init's anomaly that is carried on
    coefficients: Array  # [training window, lead, index]


def fit_ridge(components: Array, anomalies: Array, months: Array, train: Array) -> Ridge:
    """From principal components [row, component] and the anomalies [row, index] to forecast."""
    rows = usable_rows(train, 12, HORIZON)
    fading, persistence = np.exp(-np.arange(WINDOW) / FADE / 2), np.exp(-LEADS / DAMPING)
    components = components * train[:, None]
    windows = _windows(components, rows, fading)
    kernel = _kernel(windows, months[rows], windows, months[rows], ANNUAL)
    left_over = anomalies[targets(rows)] - persistence[:, None] * anomalies[rows, None]
    solution = np.linalg.solve(kernel + PENALTY * np.eye(len(rows)), left_over.reshape(len(rows), -1))
    return Ridge(components, rows, months[rows], fading, ANNUAL, persistence, solution.reshape(left_over.shape))


def forecast_ridge(model: Ridge, components: Array, anomalies: Array, rows: Array, inits: Array) -> Array:
    """Anomalies [init, lead, index]."""
    new = _windows(components[:, : model.components.shape[1]], rows, model.fading)
    kernel = _kernel(new, inits, _windows(model.components, model.rows, model.fading), model.months, model.annual)
    return model.persistence[:, None] * anomalies[rows, None] + np.tensordot(kernel, model.coefficients, 1)


def _windows(components: Array, rows: Array, fading: Array) -> Array:
    return (histories(components, rows, len(fading)) * fading[:, None]).reshape(len(rows), -1)


def _kernel(new: Array, new_months: Array, old: Array, old_months: Array, annual: float) -> Array:
    """A Gaussian as wide as a typical training window is long, times a kernel on the calendar month."""
    squares = (old**2).sum(axis=1)
    distances = ((new**2).sum(axis=1)[:, None] + squares - 2 * new @ old.T) / squares.mean()
    time_of_year = annual * (np.cos(2 * np.pi * np.arange(12) / 12) - 1)
    return np.exp(time_of_year[(new_months[:, None] - old_months) % 12] - distances)

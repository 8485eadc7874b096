"""Kernel ridge regression on three years of principal components, for what damped persistence leaves over."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import HORIZON, LEADS, histories, targets, usable_rows

WINDOW = 36
FADE = 18.0  # months over which the past loses its weight
PENALTY = 0.3
SEASONALITY = 0.3
PERSISTENCE = np.exp(-LEADS / 6)[:, None]


@dataclass(frozen=True)
class Ridge:
    components: Array  # [row, component], zero outside the training months
    rows: Array  # where the training windows end
    months: Array  # of those rows
    coefficients: Array  # [training window, lead, index]


def fit_ridge(components: Array, anomalies: Array, months: Array, train: Array) -> Ridge:
    rows = usable_rows(train, 12, HORIZON)
    components = components * train[:, None]
    windows = _windows(components, rows)
    kernel = _kernel(windows, months[rows], windows, months[rows])
    left_over = anomalies[targets(rows)] - PERSISTENCE * anomalies[rows, None]
    solution = np.linalg.solve(kernel + PENALTY * np.eye(len(rows)), left_over.reshape(len(rows), -1))
    return Ridge(components, rows, months[rows], solution.reshape(left_over.shape))


def forecast_ridge(model: Ridge, components: Array, anomalies: Array, rows: Array, inits: Array) -> Array:
    """Anomalies [init, lead, index]."""
    kernel = _kernel(_windows(components, rows), inits, _windows(model.components, model.rows), model.months)
    return PERSISTENCE * anomalies[rows, None] + np.tensordot(kernel, model.coefficients, 1)


def _windows(components: Array, rows: Array) -> Array:
    weights = np.exp(-np.arange(WINDOW) / FADE / 2)[:, None]
    return (histories(components, rows, WINDOW) * weights).reshape(len(rows), -1)


def _kernel(new: Array, new_months: Array, old: Array, old_months: Array) -> Array:
    """A Gaussian as wide as a typical training window is long, times a kernel on the calendar month."""
    squares = (old**2).sum(axis=1)
    distances = ((new**2).sum(axis=1)[:, None] + squares - 2 * new @ old.T) / squares.mean()
    season = SEASONALITY * (np.cos(2 * np.pi * np.arange(12) / 12) - 1)
    return np.exp(season[(new_months[:, None] - old_months) % 12] - distances)

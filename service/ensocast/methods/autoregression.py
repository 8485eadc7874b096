"""A seasonal autoregression with memory: next month's change, from the state now and up to three years ago.

The lags stand in for the heat stored below the surface, which SST does not show. The state's first entry is the
Niño 3.4 anomaly, and its one quadratic term lets El Niño grow and end faster than La Niña.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import HORIZON, histories, usable_rows

# Ridge regression shrinks a term more the smaller it is scaled, so these scales are the model's prior.
PENALTY = 8.0
FADE = 0.8  # for each further lag
ANNUAL, ANNUAL_LAGGED, SEMIANNUAL = 0.6, 0.42, 0.3
QUADRATIC = 0.4


@dataclass(frozen=True)
class Seasonal:
    lags: Array
    size: int  # the leading entries of the state that it uses
    coefficients: Array  # [term, entry]


def fit_seasonal(state: Array, months: Array, train: Array, lags: Array, rank: int | None) -> Seasonal:
    """Fit on `state` [row, entry]. With a `rank`, memory and season may push the state in only so many directions."""
    size = state.shape[1]
    rows = usable_rows(train, 6, 1)  # older lags outside the training months count as normal, which keeps more samples
    terms = _terms(histories(state * train[:, None], rows, lags.max() + 1)[:, lags], months[rows])
    change = state[rows + 1] - state[rows]
    normal = terms.T @ terms + PENALTY * np.eye(terms.shape[1])
    coefficients = np.linalg.solve(normal, terms.T @ change)
    if rank is not None:
        now, rest = terms[:, :size], terms[:, size:]
        directions = np.linalg.svd(rest @ coefficients[size:], full_matrices=False)[2][:rank]
        coefficients[size:] = coefficients[size:] @ directions.T @ directions
        coefficients[:size] = np.linalg.solve(normal[:size, :size], now.T @ (change - rest @ coefficients[size:]))
    return Seasonal(lags, size, coefficients)


def forecast_seasonal(model: Seasonal, state: Array, rows: Array, inits: Array) -> Array:
    """The state [init, lead, entry], stepped on a month at a time from `rows`."""
    past = histories(state[:, : model.size], rows, model.lags.max() + 1)
    path = np.concatenate([np.zeros((len(rows), HORIZON, model.size)), past], axis=1)  # newest first
    for lead in range(HORIZON):
        now = HORIZON - lead
        path[:, now - 1] = path[:, now] + _terms(path[:, now + model.lags], inits + lead) @ model.coefficients
    return path[:, HORIZON::-1]


def _terms(lagged: Array, months: Array) -> Array:
    """[sample, term] from the state [sample, lag, entry]; the present state comes first."""
    angle = 2 * np.pi * (months[:, None] % 12) / 12
    now = lagged[:, 0]
    past = (lagged * FADE ** np.arange(lagged.shape[1])[:, None])[:, 1:].reshape(len(now), -1)
    square = QUADRATIC * ((2 * np.tanh(now[:, :1] / 2)) ** 2 - 0.5)  # saturates, so a record event cannot run away
    annual = np.hstack([ANNUAL * now, ANNUAL * square, ANNUAL_LAGGED * past])
    cycles = [annual * wave(angle) for wave in (np.sin, np.cos)]
    cycles += [SEMIANNUAL * now * wave(2 * angle) for wave in (np.sin, np.cos)]
    return np.hstack([now, past, square, *cycles])

"""An autoregression with memory and an annual cycle: next month's change, from the state now and up to three years ago.

The lags stand in for the heat stored below the surface, which SST does not show. The state's first entry is the
Niño 3.4 anomaly, and its one quadratic term lets El Niño grow and end faster than La Niña.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.samples import HORIZON, histories, usable_rows


@dataclass(frozen=True)
class Scales:
    """Ridge regression shrinks a term more the smaller it is scaled, so these are the model's prior."""

    fade: float  # for each further lag
    annual: float
    annual_lagged: float
    semiannual: float
    quadratic: float
    saturation: float  # °C: the quadratic term levels off beyond it, so that a record event cannot run away
    usual_square: float  # °C², about the mean of that term


SCALES = Scales(
    fade=0.8, annual=0.6, annual_lagged=0.42, semiannual=0.3, quadratic=0.4, saturation=2.0, usual_square=0.5
)
PENALTY = 8.0


@dataclass(frozen=True)
class Autoregression:
    lags: Array  # months, 0 first
    scales: Scales
    coefficients: Array  # [term, entry], for as many leading entries of the state as it uses


def fit_autoregression(state: Array, months: Array, train: Array, lags: Array, rank: int | None) -> Autoregression:
    """Fit on `state` [row, entry]. With a `rank`, memory and the annual cycle push it in only so many directions."""
    size = state.shape[1]
    rows = usable_rows(train, 6, 1)  # older lags outside the training months count as normal, which keeps more samples
    terms = _terms(histories(state * train[:, None], rows, lags.max() + 1)[:, lags], months[rows], SCALES)
    change = state[rows + 1] - state[rows]
    normal = terms.T @ terms + PENALTY * np.eye(terms.shape[1])
    coefficients = np.linalg.solve(normal, terms.T @ change)
    if rank is not None:
        now, rest = terms[:, :size], terms[:, size:]
        pushes = rest @ coefficients[size:]
        directions = np.linalg.eigh(pushes.T @ pushes)[1][:, -rank:].T
        coefficients[size:] = coefficients[size:] @ directions.T @ directions
        coefficients[:size] = np.linalg.solve(normal[:size, :size], now.T @ (change - rest @ coefficients[size:]))
    return Autoregression(lags, SCALES, coefficients)


def forecast_autoregression(model: Autoregression, past: Array, inits: Array) -> Array:
    """The state [init, lead, entry], stepped on a month at a time from its `past` [init, lag, entry]."""
    size = model.coefficients.shape[1]
    path = np.concatenate([np.zeros((len(inits), HORIZON, size)), past[..., :size]], axis=1)  # newest first
    for lead in range(HORIZON):
        now = HORIZON - lead
        terms = _terms(path[:, now + model.lags], inits + lead, model.scales)
        path[:, now - 1] = path[:, now] + terms @ model.coefficients
    return path[:, HORIZON::-1]


def _terms(lagged: Array, months: Array, scales: Scales) -> Array:
    """[sample, term] from the state [sample, lag, entry]; the present state comes first."""
    angle = 2 * np.pi * (months[:, None] % 12) / 12
    now = lagged[:, 0]
    faded = lagged * scales.fade ** np.arange(lagged.shape[1])[:, None]
    past = faded[:, 1:].reshape(len(now), -1)
    saturated = scales.saturation * np.tanh(now[:, :1] / scales.saturation)
    square = scales.quadratic * (saturated**2 - scales.usual_square)
    annual = np.hstack([scales.annual * now, scales.annual * square, scales.annual_lagged * past])
    cycles = [annual * wave(angle) for wave in (np.sin, np.cos)]
    cycles += [scales.semiannual * now * wave(2 * angle) for wave in (np.sin, np.cos)]
    return np.hstack([now, past, square, *cycles])

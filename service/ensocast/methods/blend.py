"""The blend: seasonal autoregressions, kernel ridge regression and KAF, weighted by lead.

Its own members work on SST relative to the tropical mean, which uniform warming does not touch, and on departures from
a normal that follows the warming curve. That normal is added back to their forecasts.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods import ridge
from ensocast.methods.autoregression import Seasonal, fit_seasonal, forecast_seasonal
from ensocast.methods.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.samples import LEADS, Series, targets
from ensocast.methods.warming import Warming, fit_warming

MEMBERS = ("seasonal", "ridge", "kaf")
WINDOW = ridge.WINDOW  # months that a forecast reads, the init included
TAPER = 20.0  # degrees of latitude: the Gaussian weight on the fields

# The seasonal member is the mean of four autoregressions, whose errors partly cancel.
SHAPES = ((8, None), (24, 3))  # components, rank
LAGS = ((0, 3, 6, 12, 18, 24, 30, 35), (0, 1, 6, 12, 18, 24, 30))
RIDGE_COMPONENTS = 12

# Niño 3.4's own trend is mostly ENSO noise, so it is drawn towards a share of the tropical warming. The penalty is that
# noise's variance over a prior variance of about 0.25² for the share: it takes some 150 years to outweigh.
NINO34_WARMING = 0.5
PATTERN_PENALTY = 100.0

# From (Niño 3.4, its excess over the tropical mean) to the state's (Niño 3.4, half the tropical mean).
_TO_STATE = np.array([[1.0, 0.5], [0.0, -0.5]])


@dataclass(frozen=True)
class Members:
    warming: Warming
    normal: Array  # [design column, index]
    eofs: Eofs
    seasonal: tuple[Seasonal, ...]
    ridge: ridge.Ridge


def tropical_mean(sst: Array) -> Array:
    return sst[:, 0] - sst[:, 1]


def fit_members(gram: Array, series: Series, train: Array) -> Members:
    """Fit on the Gram matrix of the tropical fields less their mean."""
    warming = fit_warming(tropical_mean(series.sst)[train], series.months[train])
    design = _design(warming, series.months)
    penalty = np.diag([0.0] * 12 + [PATTERN_PENALTY])
    solver = np.linalg.solve(design[train].T @ design[train] + penalty, design[train].T)
    prior = np.zeros((13, 2))
    prior[12] = NINO34_WARMING, NINO34_WARMING - 1
    normal = prior + solver @ (series.sst - design @ prior)[train]
    eofs = fit_eofs(gram, design, solver, train, max(size for size, _ in SHAPES))
    anomalies, components = series.sst - design @ normal, eofs.components(gram, design)
    state = np.hstack([anomalies @ _TO_STATE, components])
    seasonal = tuple(
        fit_seasonal(state[:, : 2 + size], series.months, train, np.array(lags), rank)
        for size, rank in SHAPES
        for lags in LAGS
    )
    kernel = ridge.fit_ridge(components[:, :RIDGE_COMPONENTS], anomalies, series.months, train)
    return Members(warming, normal, eofs, seasonal, kernel)


def forecast_members(members: Members, inner: Array, sst: Array, months: Array, rows: Array) -> Array:
    """SST [seasonal or ridge, init, lead, index] from `rows` of a run of months. `inner` is as `Eofs` needs it."""
    design, inits = _design(members.warming, months), months[rows]
    anomalies, components = sst - design @ members.normal, members.eofs.components(inner, design)
    state = np.hstack([anomalies @ _TO_STATE, components])
    paths = np.mean([forecast_seasonal(model, state, rows, inits)[..., :2] for model in members.seasonal], axis=0)
    kernel = ridge.forecast_ridge(members.ridge, components[:, :RIDGE_COMPONENTS], anomalies, rows, inits)
    normal = _design(members.warming, targets(inits)) @ members.normal
    return np.stack([paths @ np.linalg.inv(_TO_STATE), kernel]) + normal


def combine(weights: Array, forecasts: Array) -> Array:
    """[init, lead, index] from weights [lead, member] and forecasts [member, init, lead, index]."""
    return np.einsum("lm,mnli->nli", weights, forecasts)


def prior_weights() -> Array:
    """[lead, member]: the seasonal member alone to lead 3, ceding a third to the ridge by lead 12.

    KAF helps in some records and decades and not in others, so it gets only what a record's own hindcasts give it.
    """
    share = np.interp(LEADS, (3, 12), (0, 1 / 3))
    return np.column_stack([1 - share, share, 0 * share])


def _design(warming: Warming, months: Array) -> Array:
    return np.concatenate([calendar_design(months), warming.at(months)[..., None]], axis=-1)

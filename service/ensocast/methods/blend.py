"""The blend: autoregressions (the `seasonal` member), kernel ridge regression and KAF, weighted by lead.

Its own members work on SST relative to the tropical mean, which uniform warming does not touch, and on departures from
a normal that follows the warming curve. That normal is added back to their forecasts.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods import ridge
from ensocast.methods.autoregression import Autoregression, fit_autoregression, forecast_autoregression
from ensocast.methods.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.patterns import ANCHORS, Patterns, fit_patterns, forecast_patterns
from ensocast.methods.samples import LEADS, Series, targets
from ensocast.methods.warming import Warming, fit_warming

MEMBERS = ("seasonal", "ridge", "kaf")
WINDOW = ridge.WINDOW  # months that a forecast reads, the init included
TAPER = 20.0  # degrees of latitude: the Gaussian weight on the fields
TROPICAL_SCALE = 0.5

# The seasonal member is the mean of four autoregressions, whose errors partly cancel.
SHAPES = ((8, None), (24, 3))  # components, rank
LAGS = ((0, 3, 6, 12, 18, 24, 30, 35), (0, 1, 6, 12, 18, 24, 30))
RIDGE_COMPONENTS = 12

# An index's own trend is mostly ENSO noise, so it is drawn towards a share of the tropical warming. The penalty is that
# noise's variance over a prior variance of about 0.25² for the share: it takes some 150 years to outweigh.
TREND_PENALTY = 100.0


@dataclass(frozen=True)
class Climate:
    """The slowly warming normal, and how a month's departure from it becomes the blend's state."""

    warming: Warming
    normal: Array  # [design column, index]
    tropical_normal: Array  # [design column]
    tropical_scale: float  # of the tropical mean in the state
    eofs: Eofs

    def sst(self, months: Array) -> Array:
        """The normal [..., index] of `months` [...], in °C."""
        return _design(self.warming, months) @ self.normal

    def state(self, inner: Array, series: Series) -> Array:
        """[row, entry]: Niño 3.4, the tropical mean, then the principal components. `inner` is as `Eofs` needs it."""
        design = _design(self.warming, series.months)
        nino34 = series.sst[:, 0] - design @ self.normal[:, 0]
        tropics = self.tropical_scale * (series.tropical_mean - design @ self.tropical_normal)
        return np.column_stack([nino34, tropics, self.eofs.components(inner, design)])


@dataclass(frozen=True)
class Members:
    climate: Climate
    autoregressions: tuple[Autoregression, ...]
    patterns: Patterns  # of the indices
    ridge: ridge.Ridge

    @property
    def window(self) -> int:
        """How many months a forecast reads, its init included."""
        return max(len(self.ridge.fading), *(int(model.lags.max()) + 1 for model in self.autoregressions))


def fit_members(gram: Array, series: Series, train: Array, warming_shares: Array) -> Members:
    """Fit on the Gram matrix of the tropical fields less their mean. `warming_shares` [index] are the trends' prior."""
    climate = _fit_climate(gram, series, train, warming_shares)
    state, anomalies = climate.state(gram, series), series.sst - climate.sst(series.months)
    autoregressions = tuple(
        fit_autoregression(state[:, : ANCHORS + size], series.months, train, np.array(lags), rank)
        for size, rank in SHAPES
        for lags in LAGS
    )
    kernel = ridge.fit_ridge(state[:, ANCHORS:][:, :RIDGE_COMPONENTS], anomalies, series.months, train)
    return Members(climate, autoregressions, fit_patterns(state, anomalies, train), kernel)


def forecast_members(members: Members, inner: Array, series: Series, rows: Array) -> Array:
    """SST [seasonal or ridge, init, lead, index] from `rows` of a run of months. `inner` is as `Eofs` needs it."""
    climate, inits = members.climate, series.months[rows]
    state, anomalies = climate.state(inner, series), series.sst - climate.sst(series.months)
    seasonal = forecast_patterns(members.patterns, forecast_state(members, state, rows, inits), anomalies[rows])
    kernel = ridge.forecast_ridge(members.ridge, state[:, ANCHORS:], anomalies, rows, inits)
    return np.stack([seasonal, kernel]) + climate.sst(targets(inits))


def forecast_state(members: Members, state: Array, rows: Array, inits: Array) -> Array:
    """The state [init, lead, entry], each entry the mean of the autoregressions that carry it."""
    total, count = np.zeros((len(rows), len(LEADS), state.shape[1])), np.zeros(state.shape[1])
    for model in members.autoregressions:
        path = forecast_autoregression(model, state, rows, inits)
        total[..., : path.shape[-1]] += path
        count[: path.shape[-1]] += 1
    return total / count


def combine(weights: Array, forecasts: Array) -> Array:
    """[init, lead, index] from weights [lead, member] and forecasts [member, init, lead, index]."""
    return (weights.T[:, None, :, None] * forecasts).sum(axis=0)


def prior_weights() -> Array:
    """[lead, member]: the seasonal member alone to lead 3, ceding a third to the ridge by lead 12.

    KAF helps in some records and decades and not in others, so it gets only what a record's own hindcasts give it.
    """
    share = np.interp(LEADS, (3, 12), (0, 1 / 3))
    return np.column_stack([1 - share, share, 0 * share])


def _fit_climate(gram: Array, series: Series, train: Array, warming_shares: Array) -> Climate:
    warming = fit_warming(series.tropical_mean[train], series.months[train])
    design = _design(warming, series.months)
    penalty = np.diag([0.0] * 12 + [TREND_PENALTY])
    solver = np.linalg.solve(design[train].T @ design[train] + penalty, design[train].T)
    sst = np.column_stack([series.sst, series.tropical_mean])
    prior = np.zeros((design.shape[1], sst.shape[1]))
    prior[-1] = *warming_shares, 1
    normal = prior + solver @ (sst - design @ prior)[train]
    eofs = fit_eofs(gram, design, solver, train, max(size for size, _ in SHAPES))
    return Climate(warming, normal[:, :-1], normal[:, -1], TROPICAL_SCALE, eofs)


def _design(warming: Warming, months: Array) -> Array:
    """[..., design column]: the twelve calendar months, then the warming curve."""
    return np.concatenate([calendar_design(months), warming.at(months)[..., None]], axis=-1)

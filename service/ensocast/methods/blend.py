"""The blend: autoregressions (the `seasonal` member) and a kernel analog forecast, weighted by lead.

Its own members work on SST relative to the tropical mean, which uniform warming does not touch, and on departures from
a normal that follows the warming curve. That normal is added back to their forecasts.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods import component_kaf
from ensocast.methods.autoregression import Autoregression, fit_autoregression, forecast_autoregression
from ensocast.methods.component_kaf import ComponentKaf, fit_component_kaf, forecast_component_kaf
from ensocast.methods.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.heat import Heat, fit_heat, heat_entry
from ensocast.methods.patterns import ANCHORS, Patterns, fit_patterns, forecast_patterns
from ensocast.methods.ridge import Ridge, forecast_ridge
from ensocast.methods.samples import LEADS, Series, targets
from ensocast.methods.warming import Warming, fit_warming

WINDOW = component_kaf.WINDOW  # months that a forecast reads, the init included
TAPER = 20.0  # degrees of latitude: the Gaussian weight on the fields
TROPICAL_SCALE = 0.5

# The seasonal member is the mean of four autoregressions, whose errors partly cancel.
SHAPES = ((8, None), (24, 3))  # components, rank
LAGS = ((0, 3, 6, 12, 18, 24, 30, 35), (0, 1, 6, 12, 18, 24, 30))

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
    heat: Heat | None  # if there is one, it follows the anchors in the autoregressions' state
    autoregressions: tuple[Autoregression, ...]
    patterns: Patterns  # of the indices
    kaf: ComponentKaf | None
    ridge: Ridge | None = None  # artifacts of format 1 have this instead, and blend the paper's KAF

    @property
    def window(self) -> int:
        """How many months a forecast reads, its init included."""
        windows = [member.embedding.weights.shape[1] for member in (self.kaf, self.ridge) if member]
        return max(*windows, *(int(model.lags.max()) + 1 for model in self.autoregressions))


def fit_members(gram: Array, series: Series, train: Array, warming_shares: Array) -> Members:
    """Fit on the Gram matrix of the tropical fields less their mean. `warming_shares` [index] are the trends' prior."""
    climate = _fit_climate(gram, series, train, warming_shares)
    state, anomalies = climate.state(gram, series), series.sst - climate.sst(series.months)
    heat = fit_heat(state, series.heat, series.months, train)
    stepped = _with_heat(heat, state * train[:, None], np.where(train, series.heat, np.nan), series.months)
    leading = ANCHORS + (heat is not None)
    autoregressions = tuple(
        fit_autoregression(stepped[:, : leading + size], series.months, train, np.array(lags), rank)
        for size, rank in SHAPES
        for lags in LAGS
    )
    kaf = fit_component_kaf(state[:, ANCHORS:], anomalies, series.months, train)
    return Members(climate, heat, autoregressions, fit_patterns(state, anomalies, train), kaf)


def forecast_members(members: Members, state: Array, series: Series, rows: Array) -> dict[str, Array]:
    """SST [init, lead, index] by member, and the `normal`, from `rows` of months whose `state` the climate gave."""
    climate, inits = members.climate, series.months[rows]
    anomalies, components = series.sst - climate.sst(series.months), state[:, ANCHORS:]
    paths = forecast_state(members, state, series, rows)
    forecasts = {"normal": np.zeros(()), "seasonal": forecast_patterns(members.patterns, paths, anomalies[rows])}
    if members.kaf:
        forecasts["kaf"] = forecast_component_kaf(members.kaf, components, anomalies, rows, inits)
    if members.ridge:
        forecasts["ridge"] = forecast_ridge(members.ridge, components, anomalies, rows, inits)
    return {name: forecast + climate.sst(targets(inits)) for name, forecast in forecasts.items()}


def forecast_state(members: Members, state: Array, series: Series, rows: Array) -> Array:
    """The SST state [init, lead, entry], each entry the mean of the autoregressions that carry it."""
    # Gaps in the heat content are filled from each init's own window, so that a run of inits gives what each would.
    windows = rows[:, None] + np.arange(1 - members.window, 1)
    past = _with_heat(members.heat, state[windows], series.heat[windows], series.months[windows])[:, ::-1]
    total, count = np.zeros((len(rows), len(LEADS), past.shape[-1])), np.zeros(past.shape[-1])
    for model in members.autoregressions:
        path = forecast_autoregression(model, past, series.months[rows])
        total[..., : path.shape[-1]] += path
        count[: path.shape[-1]] += 1
    return np.delete(total / count, [ANCHORS] if members.heat else [], axis=-1)


def combine(forecasts: dict[str, Array], weights: dict[str, Array], reach: Array) -> Array:
    """SST [init, lead, index]: the members by their weights [lead], of whose signal `reach` [lead] is kept."""
    mixed = sum(weight[:, None] * forecasts[name] for name, weight in weights.items())
    return forecasts["normal"] + reach[:, None] * (mixed - forecasts["normal"])


def _with_heat(heat: Heat | None, state: Array, observed: Array, months: Array) -> Array:
    return state if heat is None else np.insert(state, ANCHORS, heat_entry(heat, state, observed, months), axis=-1)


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

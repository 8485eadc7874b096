"""The blend: autoregressions (the `seasonal` member) and a kernel analog forecast, weighted by lead.

Both forecast the state of the whole tropics. Every index, and every cell of a map, is read from their mixture.

The blend's weights, from its members' hindcast errors.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.blend import component_kaf
from ensocast.methods.blend.autoregression import Autoregression, fit_autoregression, forecast_autoregression
from ensocast.methods.blend.component_kaf import ComponentKaf, fit_component_kaf, forecast_component_kaf
from ensocast.methods.blend.heat_content import HeatModel, fit_heat, heat_entry
from ensocast.methods.blend.patterns import (
    ANCHORS,
    Cycles,
    Patterns,
    fit_cycles,
    fit_patterns,
    forecast_cycles,
    forecast_patterns,
)
from ensocast.methods.blend.ridge import Ridge, forecast_ridge
from ensocast.methods.blend.state import Climate, fit_climate
from ensocast.methods.shared.samples import LEADS, IndexSeries, targets

WINDOW = component_kaf.WINDOW  # months that a forecast reads, the init included
TAPER = 20.0  # degrees of latitude: the Gaussian weight on the fields

# The seasonal member is the mean of four autoregressions, whose errors partly cancel.
SHAPES = ((8, None), (24, 3))  # components, rank
LAGS = ((0, 3, 6, 12, 18, 24, 30, 35), (0, 1, 6, 12, 18, 24, 30))

Paths = dict[str, Array]  # by member, the state [init, lead, entry]


@dataclass(frozen=True)
class IndexPriors:
    """What is assumed of the indices."""

    warming_shares: Array  # [index]
    own_cycles: Array  # the columns of those that follow `methods.blend.patterns`


@dataclass(frozen=True)
class BlendMembers:
    climate: Climate
    heat: HeatModel | None  # if there is one, it follows the anchors in the autoregressions' state
    autoregressions: tuple[Autoregression, ...]
    kaf: ComponentKaf | None
    patterns: Patterns  # of the indices
    cycles: Cycles
    ridge: Ridge | None = None  # artifacts of format 1 have this, and blend the paper's KAF for want of their own

    @property
    def window(self) -> int:
        """How many months a forecast reads, its init included."""
        windows = [member.embedding.weights.shape[1] for member in (self.kaf, self.ridge) if member]
        return max(*windows, *(int(model.lags.max()) + 1 for model in self.autoregressions))


def fit_members(gram: Array, series: IndexSeries, train: Array, traits: IndexPriors) -> BlendMembers:
    """Fit on the Gram matrix of the tropical fields less their mean."""
    climate = fit_climate(gram, series, train, traits.warming_shares, max(size for size, _ in SHAPES))
    state, anomalies = climate.state(gram, series), series.sst - climate.sst(series.months)
    heat = fit_heat(state, series.heat, series.months, train)
    stepped = _with_heat(heat, state * train[:, None], np.where(train, series.heat, np.nan), series.months)
    leading = ANCHORS + (heat is not None)
    autoregressions = tuple(
        fit_autoregression(stepped[:, : leading + size], series.months, train, np.array(lags), rank)
        for size, rank in SHAPES
        for lags in LAGS
    )
    kaf = fit_component_kaf(state[:, ANCHORS:], state, series.months, train)
    cycles = fit_cycles(anomalies, series.months, train, traits.own_cycles)
    return BlendMembers(climate, heat, autoregressions, kaf, fit_patterns(state, anomalies, train), cycles)


def forecast_members(members: BlendMembers, state: Array, series: IndexSeries, rows: Array) -> Paths:
    """From `rows` of a run of months, whose `state` the climate gave."""
    paths = {"seasonal": _forecast_seasonal(members, state, series, rows)}
    if members.kaf:
        paths["kaf"] = forecast_component_kaf(members.kaf, state[:, ANCHORS:], state, rows, series.months[rows])
    return paths


def format_1_members(members: BlendMembers, state: Array, series: IndexSeries, rows: Array, kaf_sst: Array) -> Paths:
    """The ridge and the paper's KAF forecast the indices themselves, which there stand for the state's anchors."""
    assert members.ridge
    inits, anomalies = series.months[rows], series.sst - members.climate.sst(series.months)
    ridge = forecast_ridge(members.ridge, state[:, ANCHORS:], anomalies, rows, inits)
    as_state = np.linalg.pinv(members.patterns.slopes)
    return {"ridge": ridge @ as_state, "kaf": (kaf_sst - members.climate.sst(targets(inits))) @ as_state}


def combine(paths: Paths, weights: dict[str, Array], signal_share: Array) -> Array:
    """The state [init, lead, entry]: the members by their weights [lead], of whose signal `reach` [lead] is kept."""
    return np.sum([(signal_share * weight)[:, None] * paths[name] for name, weight in weights.items()], axis=0)


def read_indices(members: BlendMembers, path: Array, series: IndexSeries, rows: Array) -> Array:
    """SST [init, lead, index] from the state's `path` [init, lead, entry]."""
    inits = series.months[rows]
    now = series.sst[rows] - members.climate.sst(inits)
    anomalies = forecast_patterns(members.patterns, path, now)
    anomalies[..., members.cycles.columns] = forecast_cycles(members.cycles, path[..., 0], now, inits)
    return anomalies + members.climate.sst(targets(inits))


def _forecast_seasonal(members: BlendMembers, state: Array, series: IndexSeries, rows: Array) -> Array:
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


def _with_heat(heat: HeatModel | None, state: Array, observed: Array, months: Array) -> Array:
    return state if heat is None else np.insert(state, ANCHORS, heat_entry(heat, state, observed, months), axis=-1)


MEMBERS = ("seasonal", "kaf")
PRIOR_YEARS = 50  # of hindcasts, at which the fitted weights count as much as the prior ones
PRIOR_KAF = ((3, 12), (0, 0.4))  # leads, and KAF's share at them

# Beyond a year the members claim more than they know, so their signal is let fade into the normal.
KEPT = ((12, 18, 24), (1, 0.6, 0.4))  # leads, and the share that is kept at them


def fit_weights(seasonal: Array, kaf: Array) -> dict[str, Array]:
    """[lead] by member, from their errors [init, lead]: the best mixture near each lead, drawn towards the prior.

    Some dozens of ENSO cycles estimate weights poorly, and a prior is the usual cure.
    """
    error, gain = np.nan_to_num(seasonal), np.nan_to_num(seasonal - kaf)
    # Each lead borrows from its neighbours, and from more of them the longer it is.
    nearby = np.exp(-0.5 * ((LEADS[:, None] - LEADS) / np.maximum(LEADS[:, None] / 4, 0.1)) ** 2)
    best = (nearby @ (error * gain).sum(axis=0)) / (nearby @ (gain**2).sum(axis=0) + 1e-12)  # least squares
    trust = len(error) / (len(error) + 12 * PRIOR_YEARS)
    share = trust * best.clip(0, 1) + (1 - trust) * np.interp(LEADS, *PRIOR_KAF)
    share[0] = 0  # lead 0 is the observation
    return {"seasonal": 1 - share, "kaf": share}


def signal_share() -> Array:
    """[lead]"""
    return np.interp(LEADS, *KEPT)

"""This module puts the blend together: it fits the two members, and mixes their forecasts with a weight for each lead.

Both members forecast the state of the whole tropics. The blend's forecast is their weighted mean, damped towards the
normal beyond a year. Every index, and every cell of a map, is read from that one path of the state.

The members are named "seasonal" and "kaf". Here "kaf" is the blend's own analog member, `ComponentKaf`. It is never the
paper's KAF, which is a separate model and no part of the blend. The name is stored and served, so it stays.

The weights are fitted to the members' hindcast errors, which `model.calibration` supplies. The mixture is only a mean:
its spread is fitted to the hindcast errors of the finished blend, as `methods.shared.distribution` explains.

Source: Bates and Granger (1969) combined forecasts by their past errors, doi:10.1057/jors.1969.103.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.blend import component_kaf
from ensocast.methods.blend.component_kaf import ComponentKaf, fit_component_kaf, forecast_component_kaf
from ensocast.methods.blend.patterns import (
    Cycles,
    Patterns,
    fit_cycles,
    fit_patterns,
    forecast_cycles,
    forecast_patterns,
)
from ensocast.methods.blend.seasonal import MOST_COMPONENTS, SeasonalMember, fit_seasonal, forecast_seasonal
from ensocast.methods.blend.state import FIRST_COMPONENT, Climate, fit_climate
from ensocast.methods.shared.inner_products import FieldSpace
from ensocast.methods.shared.samples import LEADS, IndexSeries, targets

WINDOW = component_kaf.WINDOW  # how many months a newly fitted blend reads, the init included

# The KAF member's prior weight is interpolated between these leads. The seasonal member has the rest.
PRIOR_LEADS = (3, 12)
PRIOR_KAF_WEIGHTS = (0, 0.4)
PRIOR_YEARS = 50  # With this many years of hindcasts, the fitted weights count as much as the prior ones.

# Beyond a year the members forecast larger anomalies than their skill warrants, so only a share of them is kept.
DAMPING_LEADS = (12, 18, 24)
DAMPING_FACTORS = (1, 0.6, 0.4)

MemberPaths = dict[str, Array]  # each member's forecast of the state [init, lead, entry], by the member's name


@dataclass(frozen=True)
class IndexPriors:
    """These are the blend's assumptions about the indices, which come from the table in `sst.indices`."""

    warming_shares: Array  # [index]: the share of the tropical warming that each is assumed to follow
    cycle_columns: Array  # the places on the index axis of those that have a cycle of their own


@dataclass(frozen=True)
class BlendParts:
    """These are the parts of the blend that are fitted on one set of training months, without any hindcasts."""

    climate: Climate
    seasonal: SeasonalMember
    kaf: ComponentKaf
    patterns: Patterns  # of the indices
    cycles: Cycles


def fit_parts(gram: Array, series: IndexSeries, train: Array, priors: IndexPriors) -> BlendParts:
    """Fit the blend's parts, from the Gram matrix [row, row] of the tropical fields less their mean."""
    climate = fit_climate(gram, series, train, priors.warming_shares, MOST_COMPONENTS)
    state = climate.state(gram, series)
    anomalies = series.sst - climate.normal_sst(series.months)
    return BlendParts(
        climate=climate,
        seasonal=fit_seasonal(state, series, train),
        kaf=fit_component_kaf(state[:, FIRST_COMPONENT:], state, series.months, train),
        patterns=fit_patterns(state, anomalies, train),
        cycles=fit_cycles(anomalies, series.months, train, priors.cycle_columns),
    )


def forecast_members(parts: BlendParts, state: Array, series: IndexSeries, rows: Array) -> MemberPaths:
    """Return each member's forecast from `rows` of a run of months whose state is [row, entry]."""
    components = state[:, FIRST_COMPONENT:]
    return {
        "seasonal": forecast_seasonal(parts.seasonal, state, series, rows),
        "kaf": forecast_component_kaf(parts.kaf, components, state, rows, series.months[rows]),
    }


def fit_weights(seasonal_errors: Array, analog_errors: Array) -> dict[str, Array]:
    """Return each member's weight [lead], from their hindcast errors in Niño 3.4 [init, lead] in °C, NaN if unknown.

    The weights with the least squared error are averaged with the prior ones, because a few dozen ENSO cycles are too
    few to estimate them well.
    """
    # A mixture that gives KAF the weight w has the error `errors − w · difference`.
    errors = np.nan_to_num(seasonal_errors)
    difference = np.nan_to_num(seasonal_errors - analog_errors)

    # Each lead also counts the errors of its neighbours, and of more of them the longer it is.
    smoothing = np.maximum(LEADS[:, None] / 4, 0.1)
    neighbours = np.exp(-0.5 * ((LEADS[:, None] - LEADS) / smoothing) ** 2)
    covariance = neighbours @ (errors * difference).sum(axis=0)
    variance = neighbours @ (difference**2).sum(axis=0)
    least_squares = (covariance / (variance + 1e-12)).clip(0, 1)

    prior = np.interp(LEADS, PRIOR_LEADS, PRIOR_KAF_WEIGHTS)
    data_share = len(errors) / (len(errors) + 12 * PRIOR_YEARS)
    kaf_weight = data_share * least_squares + (1 - data_share) * prior
    kaf_weight[0] = 0  # At lead 0 the seasonal member is the observation itself.
    return {"seasonal": 1 - kaf_weight, "kaf": kaf_weight}


def damping_by_lead() -> Array:
    """Return the share [lead] of the members' departure from the normal that a newly fitted blend keeps."""
    return np.interp(LEADS, DAMPING_LEADS, DAMPING_FACTORS)


def mix(paths: MemberPaths, weights: dict[str, Array], damping: Array) -> Array:
    """Return the state [init, lead, entry] that is the members' mean under their weights [lead], times the damping."""
    weighted = [(damping * weight)[:, None] * paths[member] for member, weight in weights.items()]
    return np.sum(weighted, axis=0)


def read_indices(parts: BlendParts, path: Array, series: IndexSeries, rows: Array) -> Array:
    """Return the SST [init, lead, index] in °C along a path of the state [init, lead, entry] that starts on `rows`."""
    inits = series.months[rows]
    init_anomalies = series.sst[rows] - parts.climate.normal_sst(inits)
    anomalies = forecast_patterns(parts.patterns, path, init_anomalies)
    nino34 = path[..., 0]
    anomalies[..., parts.cycles.columns] = forecast_cycles(parts.cycles, nino34, init_anomalies, inits)
    return anomalies + parts.climate.normal_sst(targets(inits))


@dataclass(frozen=True)
class Blend:
    """This is the finished blend, which can forecast from new fields."""

    space: FieldSpace  # of the tropical fields, tapered in latitude
    parts: BlendParts  # whose EOFs are by cell
    weights: dict[str, Array]  # [lead], by the member's name
    damping: Array  # [lead]: the share of the members' departure from the normal that is kept

    @property
    def window(self) -> int:
        """Return how many months a forecast reads, its init included."""
        return max(self.parts.seasonal.window, self.parts.kaf.embedding.window)

    def state(self, fields: Array, series: IndexSeries) -> Array:
        """Return the state [row, entry] of a run of fields [row, cell] in °C."""
        vectors = self.space.vectors(fields, level=series.tropical_mean)
        return self.parts.climate.state(vectors, series)

    def forecast_state(self, fields: Array, series: IndexSeries, rows: Array) -> Array:
        """Forecast the state [init, lead, entry] from `rows` of a run of fields [row, cell] in °C."""
        paths = forecast_members(self.parts, self.state(fields, series), series, rows)
        return mix(paths, self.weights, self.damping)

"""Forecasts as xarray objects, with the names and attributes of the NetCDF exports."""

from typing import Any

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.terms import CF_ATTRIBUTES, LABELS, MAX_LEAD, PHASES, QUANTILES, STRENGTH_EDGES
from ensocast.methods.shared.distribution import SEASON_LEADS, Distribution, categories
from ensocast.model.forecasting import Forecasts
from ensocast.model.maps import Maps
from ensocast.sst.indices import INDICES, IndexName

_AXES = ("init", "lead")
_LEADS = np.arange(MAX_LEAD + 1)


def monthly(distribution: Distribution, index: IndexName) -> xr.Dataset:
    outlook = distribution.outlook(INDICES[index].phases)
    variables = {index: (_AXES, outlook.values), "quantiles": ((*_AXES, "quantile"), outlook.quantiles)}
    if outlook.has_events:
        el_nino, la_nina = np.moveaxis(outlook.events, -1, 0)
        odds = el_nino, (1 - el_nino - la_nina).clip(0), la_nina
        variables |= {f"p_{phase}": (_AXES, values) for phase, values in zip(PHASES, odds, strict=True)}
    return _dataset(variables, init=dates(outlook.inits), lead=_LEADS, quantile=np.array(QUANTILES) / 100)


def seasonal(distribution: Distribution, index: IndexName) -> xr.Dataset:
    means = distribution.outlook(phases=False).season_values
    dataset = _dataset({index: (_AXES, means)}, init=dates(distribution.inits), lead=SEASON_LEADS)
    if not INDICES[index].phases:
        return dataset
    strength = np.array([distribution.strength(row) for row in range(len(distribution.inits))])
    for phase, odds in zip(PHASES, np.moveaxis(categories(strength), -1, 0), strict=True):
        dataset[f"p_{phase}"] = _AXES, odds, {"long_name": f"probability of the category {LABELS[phase]}", "units": "1"}
    dataset["strength"] = (*_AXES, "bin"), strength, {"long_name": "probability of each strength", "units": "1"}
    return dataset.assign_coords(
        bin_from=("bin", [-np.inf, *STRENGTH_EDGES]), bin_to=("bin", [*STRENGTH_EDGES, np.inf])
    )


def members(distribution: Distribution, index: IndexName, count: int) -> xr.Dataset:
    paths = np.array([distribution.members(row, count) for row in range(len(distribution.inits))])
    variables = {index: (("init", "member", "lead"), paths)}
    return _dataset(variables, init=dates(distribution.inits), member=np.arange(count), lead=_LEADS)


def fields(forecasts: Forecasts, maps: Maps) -> xr.Dataset:
    variables = {
        "sst_anomaly": ((*_AXES, "lat", "lon"), maps.forecast(forecasts.drivers, forecasts.map_start(maps))),
        "correlation": (("lead", "lat", "lon"), maps.spread_out(maps.correlation)),
    }
    return _dataset(variables, init=dates(forecasts.inits), lead=_LEADS, lat=maps.lat, lon=maps.lon)


def dates(months: Array) -> Array:
    """The first of each month, in seconds, which unlike nanoseconds reach a model's years."""
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]")


def _dataset(variables: dict[str, Any], **axes: Array) -> xr.Dataset:
    def about(name: str) -> dict[str, str]:
        return CF_ATTRIBUTES.get(name) or {"long_name": f"{INDICES[name].label} anomaly", "units": "degC"}

    coords = {name: (name, values, about(name)) for name, values in axes.items()}
    return xr.Dataset({name: (*variable, about(name)) for name, variable in variables.items()}, coords)

"""This module gives a model's forecasts as xarray datasets, for the Python API.

Their variables are those of `layouts`, as are the variables of the service's NetCDF files.
"""

import numpy as np
import xarray as xr

from ensocast.common.terms import MAX_LEAD, STRENGTH_EDGES
from ensocast.methods.shared.distribution import Distribution
from ensocast.model.forecasting import Forecasts
from ensocast.model.maps import Maps
from ensocast.readout import layouts
from ensocast.readout.layouts import dates
from ensocast.sst.indices import INDICES, IndexName

__all__ = ["dates", "fields", "members", "monthly", "seasonal"]


def monthly(distribution: Distribution, index: IndexName) -> xr.Dataset:
    """Return the monthly means, quantiles and event probabilities of one model's forecasts of one index."""
    outlook = distribution.outlook(INDICES[index].phases)
    probabilities = {}
    if outlook.has_events:
        el_nino = outlook.events[..., 0]
        la_nina = outlook.events[..., 1]
        probabilities = {"el_nino": el_nino, "neutral": (1 - el_nino - la_nina).clip(0), "la_nina": la_nina}
    leads = np.arange(MAX_LEAD + 1)
    return xr.Dataset(layouts.monthly(index, outlook.inits, leads, outlook.values, outlook.quantiles, probabilities))


def seasonal(distribution: Distribution, index: IndexName) -> xr.Dataset:
    """Return the 3-month means, and for an index with El Niño the probabilities of each category and strength."""
    inits = distribution.inits
    means = distribution.outlook(phases=False).season_values
    if not INDICES[index].phases:
        return xr.Dataset(layouts.seasonal(index, inits, means, strength=None))
    strength = np.array([distribution.strength(row) for row in range(len(inits))])
    bin_edges = {"bin_from": ("bin", [-np.inf, *STRENGTH_EDGES]), "bin_to": ("bin", [*STRENGTH_EDGES, np.inf])}
    return xr.Dataset(layouts.seasonal(index, inits, means, strength)).assign_coords(bin_edges)


def members(distribution: Distribution, index: IndexName, count: int) -> xr.Dataset:
    """Return the first `count` sample paths from each init."""
    paths = np.array([distribution.members(row, count) for row in range(len(distribution.inits))])
    return xr.Dataset(layouts.members(index, distribution.inits, paths))


def fields(forecasts: Forecasts, maps: Maps) -> xr.Dataset:
    """Return the blend's maps of the SST anomaly from each init."""
    anomalies = maps.forecast(forecasts.drivers, forecasts.map_start(maps))
    return xr.Dataset(layouts.field(forecasts.inits, maps, anomalies))

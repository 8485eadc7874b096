"""This module gives a model's forecasts as xarray datasets, for the Python API.

Those that the service also sends as NetCDF files take their variables from `layouts`, so the two agree.
"""

import numpy as np
import pandas as pd
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import month_of
from ensocast.common.seasons import CalendarSeason
from ensocast.common.terms import CF_ATTRIBUTES, MAX_LEAD, STRENGTH_EDGES
from ensocast.impacts.outlook import ImpactOutlook
from ensocast.methods.shared.distribution import Distribution
from ensocast.model.eigenfunctions import Eigenfunctions
from ensocast.model.forecasting import Forecasts
from ensocast.model.maps import Maps
from ensocast.readout.files import layouts
from ensocast.readout.files.layouts import dates
from ensocast.readout.sentences import impact_words as words
from ensocast.series.reading import Series
from ensocast.sst.indices import INDICES, IndexName

__all__ = ["dates", "eigenfunctions", "fields", "impact", "members", "monthly", "seasonal", "series"]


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
    bin_edges = {
        "bin_from": ("bin", [-np.inf, *STRENGTH_EDGES], {"long_name": "lower edge of the strength", "units": "degC"}),
        "bin_to": ("bin", [*STRENGTH_EDGES, np.inf], {"long_name": "upper edge of the strength", "units": "degC"}),
    }
    return xr.Dataset(layouts.seasonal(index, inits, means, strength)).assign_coords(bin_edges)


def members(distribution: Distribution, index: IndexName, count: int) -> xr.Dataset:
    """Return the first `count` sample paths from each init."""
    paths = np.array([distribution.members(row, count) for row in range(len(distribution.inits))])
    return xr.Dataset(layouts.members(index, distribution.inits, paths))


def fields(forecasts: Forecasts, maps: Maps) -> xr.Dataset:
    """Return the blend's maps of the SST anomaly from each init."""
    anomalies = maps.forecast(forecasts.drivers, forecasts.map_start(maps))
    return xr.Dataset(layouts.field(forecasts.inits, maps, anomalies))


def eigenfunctions(modes: Eigenfunctions) -> xr.Dataset:
    """Return the kernel eigenfunctions as time series, with their eigenvalues."""
    variables = {
        "eigenfunction": (("time", "mode"), modes.values, {"long_name": "kernel eigenfunction", "units": "1"}),
        "eigenvalue": ("mode", modes.eigenvalues, {"long_name": "eigenvalue of the Markov kernel", "units": "1"}),
    }
    coordinates = {
        "time": ("time", dates(modes.months), {"long_name": "last month of the delay window"}),
        "mode": ("mode", np.arange(len(modes.eigenvalues)), {"long_name": "mode"}),
        "measure": ("time", modes.measure, {"long_name": "stationary measure of the kernel", "units": "1"}),
    }
    return xr.Dataset(variables, coordinates)


def impact(inits: Array, outlooks: list[ImpactOutlook], season: CalendarSeason, is_yearly: bool) -> xr.Dataset:
    """Return the outlook for a user's series from each init."""
    fits = [outlook.fit for outlook in outlooks if outlook.fit]
    first_months = np.array([outlook.months[0] for outlook in outlooks])
    last_months = np.array([outlook.months[-1] for outlook in outlooks])
    summaries = [words.summary("The series", season, outlook, words.OTHER_SEASONS) for outlook in outlooks]
    notes = [
        " ".join([*words.timing_notes(outlook, init, last_skilful_month=None), *words.series_notes(outlook, is_yearly)])
        for init, outlook in zip(inits.tolist(), outlooks, strict=True)
    ]
    coordinates = {
        "init": ("init", dates(inits), CF_ATTRIBUTES["init"]),
        "category": ("category", ["below", "near", "above"], {"long_name": "third of the series' seasons"}),
        "edge": ("edge", ["lower", "upper"], {"long_name": "edge of the middle third"}),
        "season_from": ("init", dates(first_months), {"long_name": "first month of the season"}),
        "season_to": ("init", dates(last_months), {"long_name": "last month of the season"}),
    }
    variables = {
        "probability": (
            ("init", "category"),
            np.array([outlook.chances for outlook in outlooks]),
            {"long_name": "probability of each third", "units": "1"},
        ),
        "usual": (
            ("init", "category"),
            np.array([fit.usual for fit in fits]),
            {"long_name": "probability of each third with no forecast", "units": "1"},
        ),
        "thresholds": (
            ("init", "edge"),
            np.array([fit.thresholds for fit in fits]),
            {"long_name": "edges between the thirds, in the series' units"},
        ),
        "correlation": (
            "init",
            np.array([fit.relation.correlation for fit in fits]),
            {"long_name": "correlation of the series' normal scores with Niño 3.4", "units": "1"},
        ),
        "summary": ("init", np.array(summaries), {"long_name": "the outlook in one sentence"}),
        "notes": ("init", np.array(notes), {"long_name": "what to keep in mind about the outlook"}),
        "years": (
            "init",
            np.array([fit.relation.seasons for fit in fits]),
            {"long_name": "number of past seasons that were used", "units": "1"},
        ),
    }
    return xr.Dataset(variables, coordinates)


def series(read: Series, report: str) -> pd.Series:
    """Return a user's series as it was read, by monthly periods or by years."""
    keys = np.array(list(read.values))
    if read.is_yearly:
        index = pd.Index(keys, name="year")
    else:
        index = pd.PeriodIndex.from_ordinals(keys - month_of(1970, 1), freq="M", name="month")
    values = pd.Series(list(read.values.values()), index, name=read.heading or None)
    values.attrs["report"] = report
    return values

"""This module gives a model's forecasts as xarray datasets, for the Python API.

Those that the service also sends as NetCDF files take their variables from `layouts`, so the two agree.
"""

import numpy as np
import pandas as pd
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import month_of
from ensocast.common.terms import CF_ATTRIBUTES, MAX_LEAD, STRENGTH_EDGES
from ensocast.impacts.in_memory import Network
from ensocast.impacts.outlook import AMOUNT_QUANTILES, ImpactOutlook
from ensocast.impacts.own_series import OwnSeries
from ensocast.methods.shared.distribution import Distribution
from ensocast.model.eigenfunctions import Eigenfunctions
from ensocast.model.forecasting import Forecasts
from ensocast.model.maps import Maps
from ensocast.readout.files import layouts
from ensocast.readout.files.layouts import dates
from ensocast.readout.sentences import impact_words as words
from ensocast.series.reading import Series
from ensocast.sst.indices import INDICES, IndexName

__all__ = ["dates", "eigenfunctions", "fields", "impacts", "members", "monthly", "seasonal", "series"]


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


def impacts(inits: Array, network: Network, outlooks: list[list[ImpactOutlook | str]], by_series: bool) -> xr.Dataset:
    """Return the outlooks [series, init] of users' series. Without `by_series` there is one, and no such dimension."""
    season = next(series.season for series in network.values() if isinstance(series, OwnSeries))
    months = np.array([season.months_in(season.next_year(init)) for init in inits.tolist()])
    coordinates = {
        "init": ("init", dates(inits), CF_ATTRIBUTES["init"]),
        "category": ("category", ["below", "near", "above"], {"long_name": "third of the series' seasons"}),
        "edge": ("edge", ["lower", "upper"], {"long_name": "edge of the middle third"}),
        "quantile": ("quantile", np.array(AMOUNT_QUANTILES) / 100, CF_ATTRIBUTES["quantile"]),
        "season_from": ("init", dates(months[:, 0]), {"long_name": "first month of the season"}),
        "season_to": ("init", dates(months[:, -1]), {"long_name": "last month of the season"}),
    }
    figures = [
        [_impact_figures(series, outlook, init) for outlook, init in zip(own, inits.tolist(), strict=True)]
        for series, own in zip(network.values(), outlooks, strict=True)
    ]
    variables = {}
    for name, (dimensions, absent, long_name) in _IMPACT_VARIABLES.items():
        if any(name in each for own in figures for each in own):
            values = np.array([[each.get(name, absent) for each in own] for own in figures])
            has_no_units = name in ("thresholds", "quantiles", "summary", "notes")
            attributes = {"long_name": long_name} | ({} if has_no_units else {"units": "1"})
            variables[name] = (("series", "init", *dimensions), values, attributes)
    dataset = xr.Dataset(variables, coordinates)
    return (
        dataset.assign_coords(series=pd.Index(list(network), tupleize_cols=False))
        if by_series
        else dataset.isel(series=0)
    )


# Each variable's dimensions after the init, its value where there is no outlook, and its long name
_IMPACT_VARIABLES: dict[str, tuple[tuple[str, ...], object, str]] = {
    "probability": (("category",), [np.nan] * 3, "probability of each third"),
    "usual": (("category",), [np.nan] * 3, "probability of each third with no forecast"),
    "thresholds": (("edge",), [np.nan] * 2, "edges between the thirds, in the series' units"),
    "quantiles": (("quantile",), [np.nan] * len(AMOUNT_QUANTILES), "amounts, in the series' units"),
    "chance": ((), np.nan, "probability of the amounts that were asked about"),
    "correlation": ((), np.nan, "correlation of the series' normal scores with Niño 3.4"),
    "years": ((), 0, "number of past seasons that were used"),
    "months_known": ((), 0, "number of the season's months that were counted as observed"),
    "skill": ((), np.nan, "ranked probability skill of past outlooks"),
    "skill_seasons": ((), 0, "number of past outlooks that were scored"),
    "summary": ((), "", "the outlook in one sentence"),
    "notes": ((), "", "what to keep in mind about the outlook"),
}


def _impact_figures(series: OwnSeries | str, outlook: ImpactOutlook | str, init: int) -> dict[str, object]:
    if isinstance(series, str) or isinstance(outlook, str):
        return {"notes": outlook}
    amounts = outlook.amounts
    assert amounts
    notes = [*words.timing_notes(outlook, init, last_skilful_month=None), *words.series_notes(outlook, series)]
    return {
        "probability": outlook.chances,
        "usual": outlook.usual,
        "thresholds": amounts.thresholds,
        "quantiles": amounts.quantiles,
        "correlation": outlook.relation.correlation,
        "years": outlook.relation.seasons,
        "months_known": amounts.months_known,
        "skill": np.nan if outlook.skill.score is None else outlook.skill.score,
        "skill_seasons": outlook.skill.seasons,
        "summary": words.summary(series.name, series.season, outlook, words.OTHER_SEASONS),
        "notes": " ".join(notes),
    } | ({} if amounts.chance is None else {"chance": amounts.chance})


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

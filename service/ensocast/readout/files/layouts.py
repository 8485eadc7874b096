"""This module describes how forecasts are laid out as arrays: each variable's name, dimensions and CF attributes.

`datasets` turns a layout into an xarray dataset for the Python API, and `exports` writes it as NetCDF, so the two
cannot differ. A layout is plain data because the server must do without xarray, which would add some 40 MB to each
worker. Months come in as the integers of `common.months`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import CF_ATTRIBUTES, LABELS, PHASES, QUANTILES
from ensocast.methods.shared.distribution import SEASON_LEADS, categories
from ensocast.model.maps import Maps
from ensocast.sst.indices import INDICES, IndexName


class Variable(NamedTuple):
    """A variable has the form in which `xarray.Dataset` takes one. A coordinate is named after its one dimension."""

    dimensions: tuple[str, ...]
    values: Array
    attributes: Mapping[str, Any]


Variables = dict[str, Variable]  # by name, with the coordinates first

_INIT_LEAD = ("init", "lead")
_ATTRIBUTES: dict[str, Mapping[str, Any]] = {
    **CF_ATTRIBUTES,
    **{name: {"long_name": f"{index.label} anomaly", "units": "degC"} for name, index in INDICES.items()},
    "time": {"standard_name": "time", "long_name": "first day of the month", "axis": "T"},
    "observed": {"long_name": "observed anomaly", "units": "degC"},
    "used_later_years": {
        "long_name": "whether the fit had months after the init",
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": "false true",
    },
    "strength": {"long_name": "probability of each strength", "units": "1"},
}


def monthly(
    index: IndexName, inits: Array, leads: Array, means: Array, quantiles: Array, probabilities: Mapping[str, Array]
) -> Variables:
    """Lay out monthly forecasts, from their `means` [init, lead] and `quantiles` [init, lead, quantile] in °C.

    `probabilities` has an array [init, lead] for each phase that is to be included, such as "el_nino".
    """
    layout = _coordinates(init=dates(inits), lead=leads, quantile=np.array(QUANTILES) / 100)
    layout |= _variable(index, _INIT_LEAD, means)
    layout |= _variable("quantiles", ("init", "lead", "quantile"), quantiles)
    for phase, probability in probabilities.items():
        layout |= _variable(f"p_{phase}", _INIT_LEAD, probability)
    return layout


def outcomes(observed: Array, used_later_years: Array) -> Variables:
    """Lay out what hindcasts have besides: the `observed` anomalies [init, lead] in °C, and a flag for each init."""
    layout = _variable("observed", _INIT_LEAD, observed)
    layout |= _variable("used_later_years", ("init",), used_later_years.astype(np.int8))
    return layout


def seasonal(index: IndexName, inits: Array, means: Array, strength: Array | None) -> Variables:
    """Lay out 3-month `means` [init, season] in °C, each at the lead of its centre month.

    `strength` [init, season, bin] has the probabilities of the nine strengths, which also give those of the three
    categories. It is None for an index on which El Niño is not defined.
    """
    layout = _coordinates(init=dates(inits), lead=SEASON_LEADS)
    layout |= _variable(index, _INIT_LEAD, means)
    if strength is None:
        return layout
    by_category = categories(strength)
    for position, phase in enumerate(PHASES):
        # A category is of one season, whereas the monthly variable of this name is of an event, which is five in a row.
        attributes = {"long_name": f"probability of the category {LABELS[phase]}", "units": "1"}
        layout[f"p_{phase}"] = Variable(_INIT_LEAD, by_category[..., position], attributes)
    layout |= _variable("strength", ("init", "lead", "bin"), strength)
    return layout


def members(index: IndexName, inits: Array, paths: Array) -> Variables:
    """Lay out sample `paths` [init, member, lead] in °C."""
    _, member_count, lead_count = paths.shape
    layout = _coordinates(init=dates(inits), member=np.arange(member_count), lead=np.arange(lead_count))
    layout |= _variable(index, ("init", "member", "lead"), paths)
    return layout


def scenarios(inits: Array, paths: dict[IndexName, Array]) -> Variables:
    """Lay out each index's joint `paths` [init, member, lead] in °C."""
    return {name: variable for index, own in paths.items() for name, variable in members(index, inits, own).items()}


def field(inits: Array, maps: Maps, anomalies: Array) -> Variables:
    """Lay out SST `anomalies` [init, lead, lat, lon] in °C, with the hindcast correlation of each cell."""
    layout = _coordinates(init=dates(inits), lead=np.arange(anomalies.shape[1]), lat=maps.lat, lon=maps.lon)
    layout |= _variable("sst_anomaly", ("init", "lead", "lat", "lon"), anomalies)
    layout |= _variable("correlation", ("lead", "lat", "lon"), maps.to_pixels(maps.correlation))
    if maps.correlation_detrended is not None:  # An artifact of release 1.1.0 has none.
        layout |= _variable("correlation_detrended", ("lead", "lat", "lon"), maps.to_pixels(maps.correlation_detrended))
    return layout


def observations(index: IndexName, months: Array, anomalies: Array) -> Variables:
    """Lay out an index's observed `anomalies` [month] in °C."""
    return _coordinates(time=dates(months)) | _variable(index, ("time",), anomalies)


def dates(months: Array) -> Array:
    """Return the first day of each month.

    The unit is seconds, because nanoseconds cannot reach the years of a climate model's run, such as 0001.
    """
    months_since_1970 = months - 12 * 1970
    return months_since_1970.astype("datetime64[M]").astype("datetime64[s]")


def _variable(name: str, dimensions: tuple[str, ...], values: Array) -> Variables:
    """Lay out one variable, with the attributes that go with its name."""
    return {name: Variable(dimensions, values, _ATTRIBUTES[name])}


def _coordinates(**values_by_name: Array) -> Variables:
    return {name: Variable((name,), values, _ATTRIBUTES[name]) for name, values in values_by_name.items()}

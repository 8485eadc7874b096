"""This module interprets a dataset's variables: which is the SST, which are its axes, and what units the SST is in.

Files name and label these in many ways. Where the answer is in doubt the file is refused, with the flag that settles
it.
"""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.terms import Units
from ensocast.errors import BadInput

# The SST

_SST_NAMES = ("sst", "tos", "analysed_sst", "sea_surface_temperature")
_SST_STANDARD_NAMES = ("sea_surface_temperature", "sea_surface_foundation_temperature")
_OCEAN_TEMPERATURE_NAMES = ("temp", "thetao")  # three-dimensional temperature, whose top level serves as SST
_NAMES_LISTED = 12  # the most variables that a message lists


def find_sst(dataset: xr.Dataset, chosen: str | None) -> Hashable:
    """Return the name of the SST variable.

    That is the one `chosen` with --variable, or else the one with a usual name for SST, or else the one with its CF
    standard name, or else the ocean's temperature.
    """
    fields = {name: array for name, array in dataset.data_vars.items() if array.ndim >= 2 and array.dtype.kind in "fiu"}
    listing = ", ".join(str(name) for name in list(fields)[:_NAMES_LISTED]) or "none"
    if chosen is not None:
        if chosen not in fields:
            raise BadInput(f"it has no variable {chosen!r}. Choose --variable from: {listing}.", flag="--variable")
        return chosen

    by_name = [name for name in fields if str(name).lower() in _SST_NAMES]
    by_standard_name = [name for name in fields if str(fields[name].attrs.get("standard_name")) in _SST_STANDARD_NAMES]
    ocean_temperatures = [name for name in fields if str(name).lower() in _OCEAN_TEMPERATURE_NAMES]
    candidates = by_name or by_standard_name or ocean_temperatures
    if not candidates:
        raise BadInput(
            f"it holds no SST variable on a grid (its fields: {listing}). If one is SST, name it with --variable.",
            flag="--variable",
        )
    if len(candidates) > 1:
        names = ", ".join(str(name) for name in candidates)
        raise BadInput(f"several variables could be the SST ({names}). Name one with --variable.", flag="--variable")
    return candidates[0]


# Its axes


class _AxisPatterns(NamedTuple):
    """These regular expressions match the whole of an axis's units, or of its name, in lower case."""

    units: str
    name: str


_AXES = {
    "latitude": _AxisPatterns(
        units=r"deg(rees?)?[_ ]?(n(orth)?|s(outh)?)",  # degrees_north, degn
        name=r"(t|nav_)?lat(itude|2d|s)?|y",  # lat, latitude, POP's tlat, NEMO's nav_lat
    ),
    "longitude": _AxisPatterns(
        units=r"deg(rees?)?[_ ]?(e(ast)?|w(est)?)",
        name=r"(t|nav_)?lon(gitude|g|2d|s)?|x",
    ),
    "time": _AxisPatterns(
        units=r"\w+[ _](since|after|from|as)[ _].*",  # days since 1870-01-01, day as %y%m%d
        name=r"(valid_)?times?(_counter)?|t|date|month",  # time, ERA5's valid_time, NEMO's time_counter
    ),
}


class _Evidence(NamedTuple):
    """These are the reasons to take a variable for an axis, the strongest first, so that a greater tuple is better."""

    is_labelled: bool  # its attributes or its values say that it is this kind of axis
    is_mid_month: bool  # it is NEMO's `time_centered`, whereas NEMO's other time may be stamped at the month's end
    belongs_to_sst: bool  # the SST names it as a coordinate, which tells apart the several grids in a POP file
    has_usual_name: bool


def find_axis(dataset: xr.Dataset, sst: xr.DataArray, kind: str) -> xr.DataArray:
    """Return the variable that is most likely to be the SST's "time", "latitude" or "longitude", as `kind` says."""
    coordinates = str(sst.encoding.get("coordinates") or sst.attrs.get("coordinates", "")).split()
    candidates = {}
    for name, variable in dataset.variables.items():
        is_duration = variable.dtype.kind == "m"
        if is_duration or not set(variable.dims) <= set(sst.dims):
            continue
        evidence = _Evidence(
            is_labelled=_is_labelled_as(variable, kind),
            is_mid_month=name == "time_centered",
            belongs_to_sst=name in coordinates or name in sst.dims,
            has_usual_name=bool(re.fullmatch(_AXES[kind].name, str(name).lower())),
        )
        if evidence.is_labelled or evidence.has_usual_name:
            candidates[name] = evidence
    if not candidates:
        raise BadInput(f"{sst.name} has no {kind} coordinate. Pass monthly SST with time, latitude and longitude.")
    best = max(candidates, key=lambda name: candidates[name])
    return dataset[best]


def _is_labelled_as(variable: xr.Variable, kind: str) -> bool:
    units = str(variable.attrs.get("units", "")).lower()
    standard_name = str(variable.attrs.get("standard_name", "")).lower()
    if re.fullmatch(_AXES[kind].units, units) or standard_name == kind:
        return True
    return kind == "time" and (variable.attrs.get("axis") == "T" or _holds_dates(variable))


def _holds_dates(variable: xr.Variable) -> bool:
    """Say whether a variable holds date objects, such as cftime's, or NumPy's datetime64."""
    if variable.dtype.kind == "O" and variable.ndim <= 1 and variable.size:
        return hasattr(variable.values.flat[0], "month")
    return variable.dtype.kind == "M"


# Its units

# Removing these from a lower-case label such as "deg. c", "celsius_scale" or "$^\circ$c" leaves the name of the scale.
_DEGREES_AND_PUNCTUATION = re.compile(r"deg(ree)?s?|scale|circ|[^a-z℃]")
# The "o" stands in for a degree sign, and "celcius" is a common misspelling.
_SCALE_SPELLINGS = {
    "celsius": "o?c|cel|cel[sc]ius|centigrades?|℃",
    "kelvin": "o?k|kelvins?",
}
_SAMPLE_SIZE = 500  # about this many cells of a field are looked at to tell its units


def to_celsius(fields: Array, label: str, claimed: Units | None) -> None:
    """Convert fields [month, cell] to °C in place, and refuse them if their values contradict their stated units.

    `label` is the file's `units` attribute, and `claimed` is the user's --units, which overrules it. The two scales are
    273 apart, so each month's values show which it is in. With no label, or with "auto", they alone decide.
    """
    stated = _stated_units(label, claimed)
    for field in fields:
        sample = field[:: len(field) // _SAMPLE_SIZE + 1]
        sample = sample[np.abs(sample) > 0]  # without NaN, and without land that is stored as 0
        if not sample.size:
            continue  # quality control has a better message for such a month
        typical = float(np.median(sample))
        apparent = "kelvin" if typical > 200 else "celsius"
        may_be_anomalies = abs(typical) <= 10  # for which quality control also has a better message
        if stated is not None and stated != apparent and not may_be_anomalies:
            raise BadInput(
                f"its units are given as {stated}, but its values (about {typical:.0f}) look like {apparent}. "
                f"If they are, pass --units {apparent}, or --units auto if they differ between files or months.",
                flag="--units",
            )
        if apparent == "kelvin":
            field -= np.float32(273.15)


def _stated_units(label: str, claimed: Units | None) -> str | None:
    """Return "celsius" or "kelvin" as the user or else the label says, or None if the values are to decide."""
    if claimed == "auto":
        return None
    if claimed:
        return claimed
    if not label.strip():
        return None
    scale = _DEGREES_AND_PUNCTUATION.sub("", label.lower())
    for units, spellings in _SCALE_SPELLINGS.items():
        if re.fullmatch(spellings, scale):
            return units
    raise BadInput(
        f"its units are {label!r}, which is neither Celsius nor kelvin. "
        "If it is SST and only the label is wrong, pass --units celsius, --units kelvin or --units auto.",
        flag="--units",
    )

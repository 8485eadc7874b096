"""Find the SST and its axes in a dataset, whatever they are called.

Bring fields to °C, and refuse those whose label and values disagree.
"""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.terms import Units
from ensocast.errors import BadInput

_SST_NAMES = ("sst", "tos", "analysed_sst", "sea_surface_temperature")
_OCEAN_NAMES = ("temp", "thetao")  # three-dimensional temperature, whose top level serves
_SST_STANDARD_NAMES = ("sea_surface_temperature", "sea_surface_foundation_temperature")
_AXES = {  # units, names
    "latitude": (r"deg(rees?)?[_ ]?(n(orth)?|s(outh)?)", r"(t|nav_)?lat(itude|2d|s)?|y"),
    "longitude": (r"deg(rees?)?[_ ]?(e(ast)?|w(est)?)", r"(t|nav_)?lon(gitude|g|2d|s)?|x"),
    "time": (r"\w+[ _](since|after|from|as)[ _].*", r"(valid_)?times?(_counter)?|t|date|month"),
}


def find_sst(dataset: xr.Dataset, chosen: str | None) -> Hashable:
    fields = {name: array for name, array in dataset.data_vars.items() if array.ndim >= 2 and array.dtype.kind in "fiu"}
    listing = ", ".join(map(str, list(fields)[:12])) or "none"
    if chosen is not None:
        if chosen not in fields:
            raise BadInput(f"it has no variable {chosen!r}. Choose --variable from: {listing}.")
        return chosen
    for found in (
        [name for name in fields if str(name).lower() in _SST_NAMES],
        [name for name, array in fields.items() if str(array.attrs.get("standard_name")) in _SST_STANDARD_NAMES],
        [name for name in fields if str(name).lower() in _OCEAN_NAMES],
    ):
        if len(found) > 1:
            raise BadInput(
                f"several variables could be the SST ({', '.join(map(str, found))}). Name one with --variable."
            )
        if found:
            return found[0]
    raise BadInput(
        f"it holds no SST variable on a grid (its fields: {listing}). If one is SST, name it with --variable."
    )


def find_axis(dataset: xr.Dataset, sst: xr.DataArray, kind: str) -> xr.DataArray:
    """The variable that best fits an axis. POP files hold several grids, so those that the SST names win."""
    units, names = _AXES[kind]
    named = str(sst.encoding.get("coordinates") or sst.attrs.get("coordinates", "")).split()
    best, best_score = None, (False,) * 5
    for name, variable in dataset.variables.items():
        labelled = (
            re.fullmatch(units, str(variable.attrs.get("units", "")).lower()) is not None
            or str(variable.attrs.get("standard_name", "")).lower() == kind
            or (kind == "time" and variable.attrs.get("axis") == "T")
            or (kind == "time" and _holds_dates(variable))
        )
        called = re.fullmatch(names, str(name).lower()) is not None
        mid_month = name == "time_centered"  # NEMO's other time may be stamped at the month's end
        score = (labelled, mid_month, name in named or name in sst.dims, called, True)
        if (
            (labelled or called)
            and set(variable.dims) <= set(sst.dims)
            and variable.dtype.kind != "m"
            and score > best_score
        ):
            best, best_score = name, score
    if best is None:
        raise BadInput(f"{sst.name} has no {kind} coordinate. Pass monthly SST with time, latitude and longitude.")
    return dataset[best]


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.ndim <= 1 and variable.size:
        return hasattr(variable.values.flat[0], "month")
    return variable.dtype.kind == "M"


# What is left of a label without its punctuation and the word for degrees: "deg. C", "Celsius_scale", "$^\circ$C".
_DEGREES = re.compile(r"deg(ree)?s?|scale|circ|[^a-z℃]")
_LABELS = {"celsius": "o?c|cel|cel[sc]ius|centigrades?|℃", "kelvin": "o?k|kelvins?"}


def to_celsius(fields: Array, label: str, claimed: Units | None) -> None:
    """Convert [month, cell] in place. With no label, or `auto`, each month's values decide: they are 273 apart."""
    stated = None if claimed == "auto" else claimed or _read_label(label)
    for field in fields:
        sample = field[:: len(field) // 500 + 1]
        if not (sample := sample[np.abs(sample) > 0]).size:
            continue  # quality control names an empty month, and land that is stored as 0
        typical = float(np.median(sample))
        evident = "kelvin" if typical > 200 else "celsius"
        if stated not in (None, evident) and abs(typical) > 10:
            raise BadInput(
                f"its units are given as {stated}, but its values (about {typical:.0f}) look like {evident}. "
                f"If they are, pass --units {evident}, or --units auto if they differ between files or months."
            )
        if evident == "kelvin":
            field -= np.float32(273.15)


def _read_label(label: str) -> str | None:
    word = _DEGREES.sub("", label.lower())
    for units, pattern in _LABELS.items():
        if re.fullmatch(pattern, word):
            return units
    if label.strip():
        raise BadInput(
            f"its units are {label!r}, which is not SST in Celsius or kelvin. "
            "If only the label is wrong, pass --units celsius, --units kelvin or --units auto."
        )
    return None

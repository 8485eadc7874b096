"""The heat content of the upper 300 m of the equatorial Pacific, as monthly anomalies in °C."""

import os
import re
from pathlib import Path
from typing import Any

from ensocast.errors import BadInput
from ensocast.series.reading import Series, read_anomalies
from ensocast.series.text import lines_of, read_bytes
from ensocast.series.workbooks import is_workbook

HeatContent = dict[int, float]  # by month, ascending

FOLDER = "https://www.cpc.ncep.noaa.gov/products/analysis_monitoring/ocean/index/"
FILE = "heat_content_index.txt"
CREDIT = "Heat content from NOAA's Climate Prediction Center."
HEADING = r"(.*[\W_x])?180\W?w?.{0,4}100\W?w.*"  # 180W-100W, which R turns into X180W.100W


def read_heat(path: Path) -> HeatContent:
    """Read CPC's file, of whose three regions 180W–100W is taken, or any table or NetCDF file of that series."""
    try:
        series = read_anomalies(path, HEADING)
    except BadInput:
        # Another series often cannot be read as anomalies in °C at all. What it is says more than why it failed.
        raw = read_bytes(path)
        lines = [] if is_workbook(raw) else lines_of(raw, path.name)
        _require_meant_series(Series({}, False, [], notes="".join(lines[:20] + lines[-20:])), path.name)
        raise
    _require_meant_series(series, path.name)
    return series.values


def heat_from(source: Any) -> HeatContent:
    """Read heat content from a path, or from a pandas Series or DataArray along months."""
    if isinstance(source, str | os.PathLike):
        return read_heat(Path(source))
    series = read_anomalies(source, HEADING, name="`heat`")
    _require_meant_series(series, "`heat`")
    return series.values


# What a series says of itself. The patterns are matched against text in lower case.

_REGION = re.compile(r"(?<!\d)(\d{2,3}) ?°?([ew]?)\W{0,3}(?:_|to )?(\d{2,3}) ?°?([ew])(?![a-z])")
_MEANT_REGION = "180W–100W"
_KNOWN_REGIONS = {
    "160E–80W": "PSL's heatcentra is",
    "130E–80W": "the first column of CPC's file is",
    "120E–80W": "PMEL's t300 is",
}
_VOLUME = re.compile(r"warm[ _]water[ _]volume|(?<![a-z])wwv|\bvolume\b(?! \d)")
_SST_INDEX = re.compile(r"(?<![a-z])(ni[nñ][oa][ _]?\d\.?\d?|(r?oni|soi)(?![a-z]))")
_HEAT = re.compile(r"heat|300")


def _require_meant_series(series: Series, name: str) -> None:
    """Refuse a series whose heading, notes or file name say that it is something else. The first that says counts."""
    for label in (series.heading, series.notes, name):
        regions = _regions_in(label.lower())
        if _MEANT_REGION in regions:
            return
        if other := _other_series(label.lower(), regions, is_filename=label is name):
            raise BadInput(
                f"{name} {other}. The blend needs the temperature anomaly of the upper 300 m at {_MEANT_REGION}. "
                f"Pass CPC's file of that, {FOLDER}{FILE}."
            )


def _regions_in(label: str) -> list[str]:
    """Return the ranges of longitude that a label names, in the form 160E–80W."""
    return [
        f"{west}{'W' if west == '180' else (west_side or east_side).upper()}–{east}{east_side.upper()}"
        for west, west_side, east, east_side in _REGION.findall(label)
    ]


def _other_series(label: str, regions: list[str], is_filename: bool) -> str | None:
    """Say which other series a label names, in words that follow the file's name."""
    if _VOLUME.search(label):
        return "is a warm water volume in m³, as PMEL's wwv is, and not a temperature"
    if regions:
        known = f", as {_KNOWN_REGIONS[regions[0]]}" if regions[0] in _KNOWN_REGIONS else ""
        return f"is of another region, {regions[0]}{known}"
    if "heatcentra" in label:
        return "is PSL's heatcentra, which is of another region, 160E–80W"
    if re.search(r"\bt300\w*\.dat\b", label) or ("pmel" in label and "300" in label):
        return "is PMEL's t300, which is of another region, 120E–80W"
    if (index := _SST_INDEX.search(label)) and not _HEAT.search(label) and not is_filename:
        return f"calls itself {index[0].upper()}, which is an index of the surface and not heat content"
    return None

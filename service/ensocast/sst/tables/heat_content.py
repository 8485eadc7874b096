"""The heat content of the upper 300 m of the equatorial Pacific, as monthly anomalies in °C."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ensocast.common.months import format_month, parse_month
from ensocast.errors import BadInput
from ensocast.sst.tables.series import read_series
from ensocast.sst.tables.text import MAX_ANOMALY

HeatContent = dict[int, float]  # by month, ascending

FOLDER = "https://www.cpc.ncep.noaa.gov/products/analysis_monitoring/ocean/index/"
FILE = "heat_content_index.txt"
CREDIT = "Heat content from NOAA's Climate Prediction Center."
MAX_MONTHS = 24_000


def read_heat(path: Path) -> HeatContent:
    """CPC's file, of whose three regions 180W–100W is taken, or a table of `month` and `value`."""
    return read_series(path, heading=r"180w?.?100w")


def heat_from(source: Any) -> HeatContent:
    """A path, or a pandas Series or DataArray along months."""
    if isinstance(source, str | os.PathLike):
        return read_heat(Path(source))
    series = source
    if hasattr(source, "to_series") and hasattr(source, "dims"):
        longest = max(source.dims, key=lambda name: (source.sizes[name], name == "time"), default=None)
        series = source.squeeze([name for name in source.dims if name != longest and source.sizes[name] == 1])
        series = series.to_series() if series.ndim else series
    if not hasattr(series, "index") or not hasattr(series, "to_numpy") or series.ndim != 1 or series.index.nlevels != 1:
        raise BadInput(f"`heat` must be a path, or a Series or DataArray along time, not {type(source).__name__}.")
    if len(series) > MAX_MONTHS:
        raise BadInput(f"`heat` has {len(series):,} values, and the limit is {MAX_MONTHS:,}. Pass monthly means.")
    try:
        months, values = [parse_month(str(label)) for label in series.index], series.to_numpy(float, na_value=np.nan)
    except (BadInput, ValueError, TypeError) as error:
        raise BadInput(f"`heat` must hold numbers, and have months as its index. {error}") from error
    if len(set(months)) < len(months):
        raise BadInput("`heat` has several values in one month. Pass monthly means.")
    heat = {month: value for month, value in sorted(zip(months, values.tolist(), strict=True)) if not np.isnan(value)}
    if wrong := [month for month, value in heat.items() if abs(value) >= MAX_ANOMALY]:
        raise BadInput(f"`heat` is {heat[wrong[0]]:g} in {format_month(wrong[0])}, which is not an anomaly in °C.")
    return heat

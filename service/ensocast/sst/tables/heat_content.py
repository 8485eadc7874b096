"""The heat content of the upper 300 m of the equatorial Pacific, as monthly anomalies in °C."""

import os
from collections.abc import Mapping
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


def on_base_of(reference: Mapping[int, float], series: HeatContent) -> HeatContent:
    """Return a series of anomalies as it would be on the base period of a `reference` series of the same quantity.

    Another base period shifts each calendar month by a constant. That shift is the median difference over the shared
    months: by calendar month if they cover five years, and one for all if they cover two. With fewer, or if the
    differences scatter more than they shift, the series is returned as it is.
    """
    shared = np.array([month for month in series if month in reference])
    if len(shared) < 24:
        return series
    differences = np.array([series[month] - reference[month] for month in shared.tolist()])
    shifts = np.full(12, np.median(differences))
    if np.bincount(shared % 12, minlength=12).min() >= 5:
        shifts = np.array([np.median(differences[shared % 12 == calendar_month]) for calendar_month in range(12)])
    scatter = np.median(np.abs(differences - shifts[shared % 12]))
    if np.abs(shifts).mean() <= scatter + 0.003:
        return series
    return {month: round(value - float(shifts[month % 12]), 4) for month, value in series.items()}

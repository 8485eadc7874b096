"""The heat content of the upper 300 m of the equatorial Pacific, as monthly anomalies in °C."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ensocast.sst.tables.series import read_anomalies

HeatContent = dict[int, float]  # by month, ascending

FOLDER = "https://www.cpc.ncep.noaa.gov/products/analysis_monitoring/ocean/index/"
FILE = "heat_content_index.txt"
CREDIT = "Heat content from NOAA's Climate Prediction Center."
HEADING = r"(.*[\W_x])?180\W?w?.{0,4}100\W?w.*"  # 180W-100W, which R turns into X180W.100W


def read_heat(path: Path) -> HeatContent:
    """Read CPC's file, of whose three regions 180W–100W is taken, or any table or NetCDF file of that series."""
    return read_anomalies(path, HEADING).values


def heat_from(source: Any) -> HeatContent:
    """Read heat content from a path, or from a pandas Series or DataArray along months."""
    if isinstance(source, str | os.PathLike):
        return read_heat(Path(source))
    return read_anomalies(source, HEADING, name="`heat`").values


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

"""The month of each step on a time axis, in any CF calendar."""

import re
from collections.abc import Iterable
from typing import Any

import cftime
import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, month_of, parse_month
from ensocast.common.terms import TimeStamp
from ensocast.errors import BadInput


def read_months(dataset: xr.Dataset, time: xr.DataArray, stamp: TimeStamp | None, maybe_end_stamped: bool) -> Array:
    """The month of each step: from the middle of its bounds where there are any, else from its stamp."""
    bounds = _bounds(dataset, time)
    try:
        if bounds is not None and stamp is None:
            edges = bounds.transpose(*time.dims, ...).values
            dates = _dates(edges[:, 0] + (edges[:, 1] - edges[:, 0]) / 2, time.attrs | bounds.attrs)
        else:
            dates = _dates(time.values, time.attrs)
        months = np.array([month_of(date.year, date.month) for date in dates])
    except (ValueError, OverflowError, TypeError, AttributeError) as error:
        raise BadInput(
            f"its time axis cannot be read ({error}). Give it units like 'days since 1870-01-01'."
        ) from error
    on_the_first = np.array([date.day == 1 for date in dates])
    if stamp == "end":
        months -= on_the_first
    elif stamp is None and bounds is None and maybe_end_stamped and on_the_first.all():
        raise BadInput(
            "it is stamped on the 1st and has no time bounds, so 1 February could mean January, as in CESM output. "
            "Say which with --time-stamp end or --time-stamp within."
        )
    if months.min() < 0 or months.max() > month_of(9999, 12):
        raise BadInput("its times lie outside the years 0000 to 9999. Check the units of its time axis.")
    unique, counts = np.unique(months, return_counts=True)
    if counts.max() > 1:
        raise BadInput(
            f"it has {counts.max()} time steps in {format_month(unique[counts.argmax()])}. Pass one mean per month."
        )
    return months


def _bounds(dataset: xr.Dataset, time: xr.DataArray) -> xr.DataArray | None:
    # HadISST has a `time_bnds` that is wrong, and that no attribute points to; CESM's `time_bound` is right.
    name = time.attrs.get("bounds", time.encoding.get("bounds", "time_bound"))
    if name in dataset.variables and dataset[name].ndim == 2 and dataset[name].size == 2 * time.size:
        return dataset[name]
    return None


def _dates(values: Array, attributes: dict[Any, Any]) -> list[Any]:
    """Bounds may have units of their own, so the caller says which attributes apply."""
    units = str(attributes.get("units", "")).strip()
    if values.dtype.kind == "M":
        return list(values.astype("datetime64[s]").astype(object))
    if isinstance(values[0], str):
        return _mid_month(map(parse_month, values))
    if values.dtype.kind == "O":
        return list(values)
    if not np.isfinite(values).all():
        raise ValueError("some times are missing")
    if re.match("(day|month) as %Y%m", units):  # CDO's absolute axis
        return _mid_month(parse_month(str(int(value))) for value in values)
    if origin := re.match(r"months? since (\d+)-(\d+)", units):
        return _mid_month(month_of(int(origin[1]), int(origin[2])) + np.floor(values).astype(int))
    return list(cftime.num2date(values.astype(float), units, str(attributes.get("calendar", "standard")).lower()))


def _mid_month(months: Iterable[int]) -> list[Any]:
    return [cftime.datetime(month // 12, month % 12 + 1, 15, calendar="360_day") for month in months]

"""This module picks one series out of a NetCDF file, an xarray DataArray or a pandas Series."""

import re
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.errors import BadInput
from ensocast.series.columns import Picks
from ensocast.series.dates import calendar_month, year_in
from ensocast.series.entries import MAX_ENTRIES, Entries, Request, listing, matches
from ensocast.series.headings import DATE, MONTH, YEAR, plain_name
from ensocast.sst.gridded import time_axis
from ensocast.sst.gridded.netcdf import require_complete
from ensocast.sst.gridded.time_units import is_time_unit

_DESCRIPTIONS = ("title", "long_name", "standard_name", "description", "units", "region")


@contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Open a file without decoding its times. The library's errors, which may come at any read, become ours."""
    try:
        require_complete(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)  # such as for two different fill values
            with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
                yield dataset
    except (OSError, RuntimeError, ValueError, LookupError, OverflowError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadInput(f"it cannot be read as a NetCDF series ({cause}). Fetch it again, or save it as CSV.") from error


def pick_each(dataset: xr.Dataset, request: Request, key: str | None) -> Picks:
    """Return a series for each entry of a dimension or each of its labels, or with None for each variable."""
    time = _time_axis(dataset, request)
    if key is None:
        return {
            name: partial(pick_series, dataset, replace(request, column=name)) for name in _variables(dataset, time)
        }
    labels = _labels(dataset[_labelling(dataset, key, time, "--each")])
    return {
        label: partial(pick_series, dataset, replace(request, where={**request.where, key: label})) for label in labels
    }


def read_object(source: Any, request: Request) -> Entries:
    """Read a pandas Series or a DataArray. The caller has made sure that it is one of the two."""
    if not isinstance(source, xr.DataArray):
        return _from_pandas(source)
    try:
        return _from_data_array(source, xr.Dataset(), request)
    except BadInput as doubt:
        if doubt.flag != "--time-stamp":
            raise
        # A DataArray always loses the bounds of its times, so their loss is no sign that they were needed.
        entries = _from_data_array(source, xr.Dataset(), replace(request, time_stamp="within"))
        entries.warnings.append(f"Each value was read as the month of its stamp, though {doubt}")
        return entries


def _from_pandas(source: Any) -> Entries:
    _require_size(len(source))
    if source.dtype.kind in "mMc":
        raise BadInput(f"it must hold numbers, and not {source.dtype}.")
    try:
        values = _as_written(source.to_numpy(_float_type(source.dtype), na_value=np.nan))
    except (ValueError, TypeError) as error:
        raise BadInput(f"it must hold numbers ({error}).") from error
    times = [_label_as_text(label) for label in source.index]
    are_months = str(source.index.dtype) == "period[M]" or source.index.nlevels == 2
    return Entries(times, values, are_months=are_months, heading=str(source.name or ""))


def _from_data_array(array: xr.DataArray, dataset: xr.Dataset, request: Request) -> Entries:
    """Read an array. The `dataset` that it comes from may hold the bounds of its times."""
    _require_size(array.size)
    time = _time_coordinate(array)
    if time is None or _has_year_and_month_axes(array):
        longest = max(array.dims, key=lambda dim: array.sizes[dim], default=None)
        array = array.squeeze([dim for dim in array.dims if dim != longest and array.sizes[dim] == 1])
        if array.ndim != 1 and not _has_year_and_month_axes(array):
            raise BadInput(f"it must run along time alone, and has the dimensions {array.dims}. Select one series.")
        entries = _from_pandas(array.to_series())
    else:
        array = array.squeeze([dim for dim in array.dims if dim not in time.dims and array.sizes[dim] == 1])
        if array.ndim != 1:
            raise BadInput(f"it must run along time alone, and has the dimensions {array.dims}. Select one series.")
        entries = _from_pandas(array.drop_vars(list(array.coords)).to_series())
        entries = _with_times(entries, dataset, array.variable, time, request)
    entries.notes = _describe(array.attrs)
    return entries


def pick_series(dataset: xr.Dataset, request: Request) -> Entries:
    """Read the variable that is requested, or the only one that runs along time."""
    time = _time_axis(dataset, request)
    name = _choose_variable(dataset, time, request)
    for key, wanted in request.where.items():
        dataset = _select(dataset, key, wanted, time)
    array = dataset[name]
    for dim in array.dims:
        is_of_time = dim in time.dims or (_has_year_and_month_axes(array) and dim in ("year", "month"))
        if not is_of_time and array.sizes[dim] > 1:
            labels = _labels(dataset[dim])
            raise BadInput(
                f"its NetCDF variable {name} holds a series for each {dim}: {listing(labels)}. "
                + request.advice_to_select(str(dim), labels[0])
            )

    _require_size(array.size)
    array = array.assign_coords({time.name: time})
    entries = _from_data_array(array, dataset, request)
    if "month" in dataset and dataset["month"].dims == time.dims and time.name == "year":
        entries.are_months = True
        entries.times = [_label_as_text(pair) for pair in zip(time.values, dataset["month"].values, strict=True)]
    entries.notes += "\n" + _describe(dataset.attrs)
    return entries


def _time_axis(dataset: xr.Dataset, request: Request) -> xr.DataArray:
    time = _time_coordinate(dataset)
    if time is None:
        raise BadInput("it has no axis of time. Give it one named time, with units like 'days since 1900-01-01'.")
    if request.time and not matches(str(time.name), request.time):
        raise BadInput(f"its axis of time is {time.name}, and --time is for tables. Leave the flag out.")
    return time


def _time_coordinate(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """Return the variable of one dimension that holds dates, or failing that the one that is named for time."""
    names = data.variables if isinstance(data, xr.Dataset) else data.coords
    axes = sorted((data[name] for name in names if data[name].ndim == 1), key=lambda axis: axis.name not in data.dims)
    dated = [axis for axis in axes if axis.dtype.kind == "M" or is_time_unit(str(axis.attrs.get("units", "")))]
    named = [axis for pattern in (DATE, YEAR, MONTH) for axis in axes if pattern.fullmatch(plain_name(str(axis.name)))]
    return next(iter(dated + named), None)


def _has_year_and_month_axes(array: xr.DataArray) -> bool:
    return {dim for dim in array.dims if array.sizes[dim] > 1} == {"year", "month"}


def _variables(dataset: xr.Dataset, time: xr.DataArray) -> list[str]:
    return [
        str(name)
        for name, variable in dataset.data_vars.items()
        if time.dims[0] in variable.dims
        and variable.dtype.kind in "fiu"
        and name not in (time.name, time.attrs.get("bounds"))
        and not re.fullmatch(r"year|month|day|date|.*_(bnds|bounds?)", str(name))
    ]


def _choose_variable(dataset: xr.Dataset, time: xr.DataArray, request: Request) -> str:
    names = _variables(dataset, time)
    if not names:
        raise BadInput("it has no NetCDF variable of numbers along time. Check the file.")
    if request.column is not None:
        chosen = [name for name in names if name == request.column]
        chosen = chosen or [name for name in names if matches(name, request.column)]
        if not chosen:
            raise BadInput(f"it has no variable {request.column!r} for --column. It has {listing(names)}.")
        return chosen[0]
    headed = [name for name in names if re.fullmatch(f"value|{request.heading or 'value'}", name.lower())]
    if len(headed or names) > 1:
        raise request.several_series(names, "NetCDF variables")
    return (headed or names)[0]


def _labelling(dataset: xr.Dataset, key: str, time: xr.DataArray, flag: str) -> Hashable:
    """Return the dimension, or the variable of labels, that a flag names."""
    keys: list[Hashable] = [*dataset.dims, *(name for name in dataset.variables if dataset[name].ndim <= 1)]
    keys = [name for name in keys if dataset[name].dims != time.dims]
    name = next((name for name in keys if matches(str(name), key)), None)
    if name is None:
        raise BadInput(f"it has no dimension {key!r} for {flag}. It has {listing(map(str, keys)) or 'only time'}.")
    return name


def _select(dataset: xr.Dataset, key: str, wanted: str, time: xr.DataArray) -> xr.Dataset:
    """Keep the part of a dataset where the dimension or the variable of labels `key` has the value `wanted`."""
    name = _labelling(dataset, key, time, "--where")
    labels = _labels(dataset[name])
    found = [n for n, label in enumerate(labels) if label == wanted]
    found = found or [n for n, label in enumerate(labels) if matches(label, wanted)]
    if not found:
        raise BadInput(f"it has no {key}={wanted} for --where. It has {listing(labels)}.")
    return dataset.isel(dict.fromkeys(dataset[name].dims, found))


def _labels(variable: xr.DataArray) -> list[str]:
    _require_size(variable.size)
    return [_label_as_text(label) for label in variable.values.ravel()]


def _label_as_text(label: Any) -> str:
    """Write a label as text, and a pair of a year and a month, as from `groupby`, as one month."""
    if isinstance(label, tuple) and len(label) == 2:
        for year, month in (label, label[::-1]):
            if year_in(str(year)) and (number := calendar_month(str(month))):
                return f"{year_in(str(year)):04d}-{number:02d}"
    return (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).strip()


def _with_times(
    entries: Entries, dataset: xr.Dataset, variable: xr.Variable, time: xr.DataArray, request: Request
) -> Entries:
    """Date the entries by an axis. If its steps are months, they are decided as those of gridded SST are."""
    entries = replace(entries, time_columns=(str(time.name),), calendar=time_axis.calendar_of(time).lower())
    is_counted = time.dtype.kind in "fiu" and is_time_unit(str(time.attrs.get("units", "")))
    are_dates = time.dtype.kind == "M" or (time.size > 0 and hasattr(time.values[0], "calendar"))
    if not time.size or not (is_counted or are_dates):
        return replace(entries, times=_labels(time))

    stamps = time_axis.read_stamps(time)
    bounds = time_axis.read_bounds(dataset, time, stamps)
    lengths = np.ptp(bounds, axis=1) if bounds is not None else np.diff(np.unique(stamps))
    usual_length = np.median(lengths) if lengths.size else 1
    if 0.8 < usual_length < 1.2:
        months, doubts, last_whole = time_axis.read_months(dataset, variable, time, request.time_stamp, False)
        values = np.where(months <= last_whole, entries.values, np.nan).tolist()
        times = [format_month(month) for month in months.tolist()]
        return replace(entries, times=times, values=values, are_months=True, warnings=doubts)
    if bounds is not None and usual_length > 1:
        edges = bounds.round().astype(int).tolist()
        return replace(entries, times=[f"{format_month(start)}/{format_month(end - 1)}" for start, end in edges])

    if bounds is not None:
        stamps = bounds[:, 0]
    days = (stamps % 1 / time_axis.DAY + 1e-4).astype(int) + 1
    return replace(
        entries, times=[f"{format_month(int(stamp))}-{day:02d}" for stamp, day in zip(stamps, days, strict=True)]
    )


def _float_type(dtype: Any) -> type:
    return np.float32 if str(dtype).lower() == "float32" else np.float64


def _as_written(values: Array) -> list[float]:
    """Widen values by way of their shortest spelling, so that −99.9 in single precision is still −99.9."""
    return values.astype(str).astype(float).tolist() if values.dtype == np.float32 else values.tolist()


def _describe(attributes: dict[Any, Any]) -> str:
    return "\n".join(f"{key}: {attributes[key]}" for key in _DESCRIPTIONS if key in attributes)


def _require_size(size: int) -> None:
    if size > MAX_ENTRIES:
        raise BadInput(f"it has {size:,} values, and the limit is {MAX_ENTRIES:,}. Pass one monthly series along time.")

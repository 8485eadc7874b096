"""This module reads one monthly or yearly series, from a table of text, a NetCDF file, or a pandas or xarray object.

A source that can be read in two ways is refused, or else read with a warning that says which way was taken. A file may
have up to 50 MB and 500,000 lines, and the series in it up to `MAX_VALUES` values.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ensocast.common.months import format_month
from ensocast.errors import BadInput
from ensocast.series.columns import SEASONS, pick_series
from ensocast.series.dates import Times, read_times
from ensocast.series.entries import BadEntry, Entries, Request, listing
from ensocast.series.numbers import is_number, without_marks
from ensocast.series.rows import find_table
from ensocast.series.text import MAX_ANOMALY, lines_of, read_bytes

MAX_VALUES = 24_000  # which is 2,000 years of months

_OTHER_INDEX = re.compile(r"ni[nñ][oa][\W_]*(?!3[\W_]?4)\d|\b(soi|pdo|dmi|mei|nao)\b")


@dataclass(frozen=True)
class Series:
    """A series holds one value for each of its months or years. Missing ones are left out."""

    values: dict[int, float]  # ascending, by month as in `common.months`, or by calendar year
    is_yearly: bool
    warnings: list[str]
    heading: str = field(default="", compare=False)  # the name of its column or variable
    notes: str = field(default="", compare=False)  # its source's title, comments or attributes


def read_table(path: Path, *, column: str | None = None, where: dict[str, str] | None = None) -> Series:
    """Read a series in any units from a long or wide table of text, or from a NetCDF file.

    `column` names the column or variable of values, if there are several. `where` keeps the rows in which each named
    column has the given value, or in NetCDF that entry of each named dimension.
    """
    return _read_file(Path(path), Request(column, where or {}))


def series_from_object(source: Any) -> Series:
    """Read a pandas Series or an xarray DataArray that is indexed by times, periods, text or years."""
    return _read_object(source, Request(), "The series")


def read_anomalies(source: Any, heading: str, name: str = "The series") -> Series:
    """Read monthly anomalies in °C from a Path, or from an object that messages call `name`, which may be empty.

    In a source of several series, `heading` is a pattern for the name of the one that is wanted, in lower case.
    """
    request = Request(heading=heading)
    return _read_file(source, request) if isinstance(source, Path) else _read_object(source, request, name)


def read_series(path: Path, heading: str) -> dict[int, float]:
    """Return the monthly anomalies of Niño 3.4 in a file, in °C by month. `heading` is as for `read_anomalies`."""
    series = read_anomalies(path, heading)
    if _OTHER_INDEX.search(series.heading.lower()):
        raise BadInput(f"{path.name} holds {series.heading}, which is another index. Pass a file of Niño 3.4.")
    return series.values


def _read_file(path: Path, request: Request) -> Series:
    raw = read_bytes(path)
    is_netcdf = raw.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))
    lines = [] if is_netcdf else lines_of(raw, path.name)
    try:
        if is_netcdf:
            from ensocast.series.arrays import read_netcdf  # which imports xarray

            entries = read_netcdf(path, request)
        else:
            _require_whole(lines)
            entries = pick_series(find_table(lines), request)
        return _require_values(_checked(entries, request))
    except BadInput as error:
        separator = "," if str(error).startswith("line ") else ":"
        raise BadInput(f"{path.name}{separator} {error}") from error


def _read_object(source: Any, request: Request, name: str) -> Series:
    from ensocast.series.arrays import read_object

    is_data_array = hasattr(source, "to_series") and hasattr(source, "dims")
    if not is_data_array and not (hasattr(source, "to_numpy") and hasattr(source, "index") and source.ndim == 1):
        raise BadInput(f"{name} must be a path, or a Series or DataArray along time, not {type(source).__name__}.")
    try:
        series = _checked(read_object(source), request)
        return series if request.is_anomaly else _require_values(series)
    except BadInput as error:
        if isinstance(error.__cause__, BadEntry):
            times = "months" if request.is_anomaly else "years or months"
            raise BadInput(f"{name} must have {times} as its index: {error}") from error
        raise BadInput(f"{name} cannot be used: {error}") from error


def _require_whole(lines: list[str]) -> None:
    """Refuse a file of fixed columns that was cut off inside its last number, since it would read well but wrongly."""
    if len(lines) <= 3 or lines[-1].endswith("\n"):
        return
    *before, last = lines[-3:]
    lengths = {len(line.rstrip()) for line in before}
    are_lined_up = "  " in last and len(lengths) == 1 and before[-1].rfind(".") == last.rfind(".") >= 0
    if are_lined_up and len(last) < min(lengths):
        raise BadInput(f"line {len(lines)}: it is cut off inside a number. Fetch the file again.")


def _require_values(series: Series) -> Series:
    if not series.values:
        raise BadInput("it holds no values: they are all empty or marked as missing. Check the data.")
    return series


def _checked(entries: Entries, request: Request) -> Series:
    """Read the entries' times, make sure that each comes once, and leave out what is missing."""
    if not entries.times:
        return Series({}, False, [])
    try:
        times = read_times(entries.times)
    except BadEntry as error:
        raise error.on_line(entries.lines) from error
    _require_each_time_once(entries, times, request)
    if len(times.keys) > MAX_VALUES:
        raise BadInput(f"it has {len(times.keys):,} values, and the limit is {MAX_VALUES:,}. Pass a shorter series.")

    warnings = entries.warnings + times.warnings
    values = entries.values
    if request.is_anomaly:
        _require_monthly_anomalies(entries, times)
    else:
        values, doubts = without_marks(values)
        warnings += doubts
    known = {key: value for key, value in sorted(zip(times.keys, values, strict=True)) if not math.isnan(value)}
    return Series(known, times.is_yearly, warnings, entries.heading, entries.notes)


def _require_monthly_anomalies(entries: Entries, times: Times) -> None:
    if re.match(r"r?oni\b", entries.heading.lower()) or (
        not entries.heading and re.search(r"\br?oni\b", entries.notes.lower())
    ):
        raise BadInput(SEASONS)
    if entries.warnings:  # A known series has no reason to hold lines that must be passed over.
        raise BadInput(f"{entries.warnings[0]} Mend or remove that line.")
    if times.is_yearly:
        raise BadInput("it has one value a year. Pass monthly anomalies.")
    for month, value in zip(times.keys, entries.values, strict=True):
        if abs(value) >= MAX_ANOMALY:
            raise BadInput(f"it is {value:g} in {format_month(month)}, which is not an anomaly in °C.")


def _require_each_time_once(entries: Entries, times: Times, request: Request) -> None:
    first_of_key: dict[int, int] = {}
    for position, key in enumerate(times.keys):
        first = first_of_key.setdefault(key, position)
        if first != position:
            time = str(key) if times.is_yearly else format_month(key)
            same_time = [n for n, other in enumerate(times.keys) if other == key]
            raise BadEntry(position, _explain_repeat(entries, time, same_time, request)).on_line(entries.lines)


def _explain_repeat(entries: Entries, time: str, positions: list[int], request: Request) -> str:
    """Say why the entries at these positions have one time: they are of several places, of days, or a mistake."""
    dates = list(dict.fromkeys(entries.times[n] for n in positions))
    if len(dates) > 2:
        return (
            f"{time} has several values ({dates[0]}, {dates[1]} and more), as daily or weekly data do. "
            "Sum or average them to one value a month."
        )
    labels = {}
    for name, cells in entries.other_columns.items():
        differs = len({cells[n] for n in positions}) > 1
        is_label = not is_number(cells[positions[0]]) or len(set(cells)) <= min(len(cells) / 2, 2 * len(positions))
        if differs and is_label:
            labels[name] = cells
    if labels:
        name = min(labels, key=lambda name: (is_number(labels[name][positions[0]]), -_count(labels[name], positions)))
        advice = request.advice_to_select(name, labels[name][positions[0]])
        return f"{time} has several values, one for each {name}: {listing(labels[name])}. {advice}"
    if entries.lines and len(positions) == 2:
        return f"{time} comes twice, here and on line {entries.lines[positions[0]]}. Keep one."
    return f"{time} has several values. Keep one, or sum or average them."


def _count(cells: list[str], positions: list[int]) -> int:
    """Count the distinct cells at these positions."""
    return len({cells[n] for n in positions})

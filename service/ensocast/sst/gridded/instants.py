"""Times as programs write them, turned into positions on the line of months.

A position is a month as in `common.months`, plus the fraction of it that has passed: 1 February 2000 is 24001.0.
"""

import re
from collections.abc import Iterable
from typing import Any

import cftime
import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import month_of, parse_month

_STEPS = {"w": 604800, "d": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "mil": 1e-3, "mic": 1e-6, "n": 1e-9}  # s
_CALENDARS = {"360|thirty": "360_day", "365|no.?leap": "noleap", "366|all.?leap": "all_leap"}
_RELATIVE = re.compile(r"(?:calendar[ _]|common_)?([a-z]+)[ _]+(?:since|after|from)[ _]+(.*)")
_ORIGIN = re.compile(
    r"(?:(?P<first_day>\d\d?)[- ](?P<name>[a-z]{3,})[- ](?P<last_year>\d{4})"  # 01-JAN-1900, from Ferret and MATLAB
    r"|(?P<year>-?\d{1,4})(?:[-/.]?(?P<month>\d\d?)(?:[-/.]?(?P<day>\d\d?))?)?)"
    r"(?:[t _:,]+(?P<hour>\d\d?)(?:[:.-](?P<minute>\d\d?)(?:[:.-](?P<second>\d\d?))?)?)?"
    r"(?:\D.*)?"  # such as a time zone, which is not applied: a month is meant in its own
)


def is_time_unit(units: str) -> bool:
    return bool(_RELATIVE.fullmatch(units.lower()) or " as %" in units)


def positions(values: Array, units: str = "", calendar: str = "") -> Array:
    """Of dates, text or numbers of any shape. Raises ValueError, or BadInput for text, where they cannot be read."""
    flat = values.ravel()
    if flat.dtype.kind == "M":
        found = _of_dates(flat.astype("datetime64[s]").astype(object))
    elif isinstance(flat[0], str | bytes):
        found = np.array([_of_text(text if isinstance(text, str) else text.decode()) for text in flat])
    elif flat.dtype.kind == "O":
        found = _of_dates(flat)
    elif flat.dtype.kind not in "fiu" or not np.isfinite(flat).all():
        raise ValueError("some times are missing")
    else:
        found = _of_numbers(flat, " ".join(units.lower().split()), calendar.strip().lower())
    return found.reshape(values.shape)


def _of_numbers(values: Array, units: str, calendar: str) -> Array:
    if relative := _RELATIVE.fullmatch(units):
        return _of_offsets(values, relative[1], relative[2], calendar)
    values = values.astype(float)
    if re.match(r"(decimal[ _]|fractional[ _])?(years?|yrs?)\b(?!.*(month|%m))", units):
        return _on_whole_months(12 * values)
    # Digits such as 201712 or 20171216.5: CDO's absolute axis, NCL's habit, and some downloads from the CDS.
    if re.search("%y%m|yyyy-?mm", units) or units in ("", "1", "month", "date"):
        has_days = re.search("%d|dd", units) or (values >= 1e7).all()
        if not has_days and (re.search("%m|mm", units) or (values > 1e5).all()):
            return np.array([_of_date(int(value) // 100, int(value) % 100, 1) for value in values])
        if has_days:
            return np.array([_of_date(int(value) // 10000, int(value) // 100 % 100, value % 100) for value in values])
        if ((values > 1800) & (values < 2400)).all() and (np.abs(np.abs(np.diff(values)) - 1 / 12) < 0.02).all():
            return _on_whole_months(12 * values)
    raise ValueError(f"its units are {units!r}")


def _of_offsets(values: Array, step: str, origin: str, calendar: str) -> Array:
    if not (found := _ORIGIN.fullmatch(origin)):
        raise ValueError(f"{origin!r} is not a date")
    if found["name"]:
        year, month = divmod(parse_month(f"{found['name']} {found['last_year']}"), 12)
        month, day = month + 1, float(found["first_day"])
    else:
        year, month, day = int(found["year"]), max(int(found["month"] or 1), 1), float(found["day"] or 1)
    day += sum(float(found[part] or 0) / count for part, count in (("hour", 24), ("minute", 1440), ("second", 86400)))
    if step.startswith(("mon", "y")):
        counts = _on_whole_months(values.astype(float) * (12 if step[0] == "y" else 1))
        return counts + (month_of(year, month) if (counts % 1).any() else _of_date(year, month, day))
    seconds = next((size for start, size in _STEPS.items() if step.startswith(start)), None)
    if seconds is None:
        raise ValueError(f"{step!r} is not a unit of time")
    # In single precision, midnight on the 1st may have been rounded down into the month before.
    slack = np.abs(np.spacing(values)).astype(float) / 2 if values.dtype == np.float32 else 0
    days = (values.astype(float) + slack) * seconds / 86400 + day - 1
    calendar = next((name for spelling, name in _CALENDARS.items() if re.match(spelling, calendar)), calendar)
    if year == 0 and calendar in ("", "standard", "gregorian"):
        calendar = "proleptic_gregorian"  # the standard calendar has no year 0
    since = f"days since {year:04d}-{month:02d}-01"
    return _of_dates(cftime.num2date(days + 1e-6, since, calendar or "standard", has_year_zero=year == 0 or None))


def _on_whole_months(found: Array) -> Array:
    """A decimal year such as 1993.08 stands for 1 February, though it falls a day short."""
    return found.round() if np.abs(found - found.round()).max() < 0.07 else found


def _of_text(text: str) -> float:
    text = text.strip().replace("_", " ")
    date = re.match(r"\d{4}[-/.]?\d\d[-/.]?(\d\d)", text)
    return parse_month(text) + ((int(date[1]) - 1) / 31 if date else 0)


def _of_dates(dates: Iterable[Any]) -> Array:
    """Of anything with a year, month and day."""
    return np.array([_of_date(date.year, date.month, date.day + getattr(date, "hour", 0) / 24) for date in dates])


def _of_date(year: int, month: int, day: float) -> float:
    if not (1 <= month <= 12 and day < 32):
        raise ValueError(f"there is no day {day:.0f} of a month {month}")
    return month_of(year, month) + (max(day, 1) - 1) / 31  # every month is taken as 31 days, which is near enough

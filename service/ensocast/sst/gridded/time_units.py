"""This module decodes times, in the many ways that programs write them, into fractional months.

A fractional month is a month as in `common.months`, plus the fraction of it that has passed. So 1 February 2000 is
24001.0, and the middle of that month is about 24001.5. The fraction takes every month to have 31 days, which is near
enough to tell a month's start from its middle and its end.
"""

import re
from collections.abc import Iterable
from typing import Any

import cftime
import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import month_of, parse_month

# All the patterns here are matched against text in lower case.

# Units that count from an origin, as in "days since 1870-01-01" and "calendar_months after 1960-01".
_OFFSET_UNITS = re.compile(r"(?:calendar[ _]|common_)?(?P<unit>[a-z]+)[ _]+(?:since|after|from)[ _]+(?P<origin>.*)")
_ORIGIN = re.compile(
    r"""
    (?:
        (?P<leading_day>\d\d?) [- ] (?P<month_name>[a-z]{3,}) [- ] (?P<trailing_year>\d{4})  # 01-jan-1900, from Ferret
    |
        (?P<year>-?\d{1,4}) (?: [-/.]? (?P<month>\d\d?) (?: [-/.]? (?P<day>\d\d?) )? )?  # 1900-01-01, 19000101, 1900
    )
    (?: [t _:,]+ (?P<hour>\d\d?) (?: [:.-] (?P<minute>\d\d?) (?: [:.-] (?P<second>\d\d?) )? )? )?
    (?: \D.* )?  # such as a time zone, which is ignored because a monthly mean belongs to its local month
    """,
    re.VERBOSE,
)
# Units of years with a fraction, as in "year a.d." and "decimal years", unless they go on to mention a month.
_DECIMAL_YEAR_UNITS = re.compile(r"(decimal[ _]|fractional[ _])?(years?|yrs?)\b(?!.*(month|%m))")
# Units that say that the digits spell a date, as in CDO's "day as %y%m%d.%f" and NCL's "yyyymm".
_DIGIT_UNITS = re.compile("%y%m|yyyy-?mm")
# Units that say nothing, so that the size of the numbers has to decide. Some downloads from the CDS have these.
_VAGUE_UNITS = ("", "1", "month", "date")

# A unit is known by how its name begins, so "d" covers "d", "day" and "days".
_SECONDS_IN_UNIT = {
    "w": 604800,
    "d": 86400,
    "h": 3600,
    "min": 60,
    "s": 1,
    "ms": 1e-3,
    "mil": 1e-3,
    "mic": 1e-6,
    "n": 1e-9,
}
# These are cftime's names for the calendars of models, with patterns for how the names begin in files.
_CALENDAR_SPELLINGS = {
    "360_day": "360|thirty",
    "noleap": "365|no.?leap",
    "all_leap": "366|all.?leap",
}


def is_time_unit(units: str) -> bool:
    """Say whether units fix a date by themselves, as "days since 1870-01-01" and "day as %Y%m%d" do, but not "days"."""
    return bool(_OFFSET_UNITS.fullmatch(units.lower())) or " as %" in units


def fractional_months(times: Array, units: str = "", calendar: str = "") -> Array:
    """Return times as fractional months, in an array of the same shape.

    The times may be dates, text, or numbers in the given units and calendar. Those that cannot be read raise
    ValueError, or BadInput if they are text.
    """
    flat = times.ravel()
    if flat.dtype.kind == "M":  # NumPy's datetime64
        months = _from_dates(flat.astype("datetime64[s]").astype(object))
    elif isinstance(flat[0], str | bytes):
        months = np.array([_from_text(text) for text in flat])
    elif flat.dtype.kind == "O":  # objects, such as cftime's dates
        months = _from_dates(flat)
    elif flat.dtype.kind not in "fiu" or not np.isfinite(flat).all():
        raise ValueError("some times are missing")
    else:
        plain_units = " ".join(units.lower().split())
        months = _from_numbers(flat, plain_units, calendar.strip().lower())
    return months.reshape(times.shape)


# Dates and text


def _from_date(year: int, month: int, day: float) -> float:
    """Return one date as a fractional month. The day counts from 1 and may have a fraction; day 0 counts as day 1."""
    if not (1 <= month <= 12 and day < 32):
        raise ValueError(f"there is no day {day:.0f} of a month {month}")
    return month_of(year, month) + (max(day, 1) - 1) / 31


def _from_dates(dates: Iterable[Any]) -> Array:
    """Convert any objects that have a year, a month, a day and perhaps an hour."""
    months = []
    for date in dates:
        day = date.day + getattr(date, "hour", 0) / 24
        months.append(_from_date(date.year, date.month, day))
    return np.array(months)


def _from_text(text: str | bytes) -> float:
    """Convert a month or a date that `parse_month` reads, or WRF's 2017-12-01_00:00:00."""
    if isinstance(text, bytes):
        text = text.decode()
    text = text.strip().replace("_", " ")
    full_date = re.match(r"\d{4}[-/.]?\d\d[-/.]?(?P<day>\d\d)", text)
    fraction = (int(full_date["day"]) - 1) / 31 if full_date else 0
    return parse_month(text) + fraction


# Numbers


def _from_numbers(values: Array, units: str, calendar: str) -> Array:
    """Convert offsets from an origin, decimal years, or digits such as 201712 and 20171216.5."""
    if offset := _OFFSET_UNITS.fullmatch(units):
        return _from_offsets(values, offset["unit"], offset["origin"], calendar)
    values = values.astype(float)
    if _DECIMAL_YEAR_UNITS.match(units):
        return _snap_to_whole_months(12 * values)
    if _DIGIT_UNITS.search(units) or units in _VAGUE_UNITS:
        if "%d" in units or "dd" in units or (values >= 1e7).all():
            return np.array([_from_yyyymmdd(value) for value in values])
        if "%m" in units or "mm" in units or (values > 1e5).all():
            return np.array([_from_yyyymm(value) for value in values])
        if _look_like_decimal_years(values):
            return _snap_to_whole_months(12 * values)
    raise ValueError(f"its units are {units!r}")


def _from_yyyymmdd(digits: float) -> float:
    year, month = divmod(int(digits) // 100, 100)
    return _from_date(year, month, day=digits % 100)


def _from_yyyymm(digits: float) -> float:
    year, month = divmod(int(digits), 100)
    return _from_date(year, month, day=1)


def _look_like_decimal_years(values: Array) -> bool:
    """Say whether numbers could be years of observations or projections, and lie about a twelfth apart."""
    are_years = (values > 1800) & (values < 2400)
    steps = np.abs(np.diff(values))
    are_monthly = np.abs(steps - 1 / 12) < 0.02
    return bool(are_years.all() and are_monthly.all())


def _snap_to_whole_months(months: Array) -> Array:
    """Round numbers of months if all of them are within about two days of a whole number.

    A decimal year such as 1993.08 stands for 1 February, although it falls a day short of it.
    """
    rounded = months.round()
    return rounded if np.abs(months - rounded).max() < 0.07 else months


def _from_offsets(offsets: Array, unit: str, origin: str, calendar: str) -> Array:
    """Convert numbers whose units are "`unit` since `origin`"."""
    year, month, day = _parse_origin(origin)

    if unit.startswith(("mon", "y")):
        months_in_unit = 12 if unit.startswith("y") else 1
        months = _snap_to_whole_months(offsets.astype(float) * months_in_unit)
        has_fractions = (months % 1).any()
        if has_fractions:  # the fractions say where in its month each time lies, so the origin's day is not added
            return months + month_of(year, month)
        return months + _from_date(year, month, day)

    # In single precision, midnight on the 1st may have been rounded down into the month before. Undo the most that
    # rounding can have taken off.
    rounding = np.abs(np.spacing(offsets)).astype(float) / 2 if offsets.dtype == np.float32 else 0
    seconds = (offsets.astype(float) + rounding) * _seconds_in(unit)
    days_since_first = seconds / 86400 + day - 1
    dates = cftime.num2date(
        days_since_first + 1e-6,  # a tenth of a second more, against rounding in the lines above
        f"days since {year:04d}-{month:02d}-01",
        _cftime_calendar(calendar, year),
        has_year_zero=True if year == 0 else None,  # None leaves it to the calendar
    )
    return _from_dates(dates)


def _parse_origin(origin: str) -> tuple[int, int, float]:
    """Return the year, the month from 1 to 12, and the day with the time of day as its fraction."""
    found = _ORIGIN.fullmatch(origin)
    if not found:
        raise ValueError(f"{origin!r} is not a date")
    if found["month_name"]:
        year, calendar_month = divmod(parse_month(f"{found['month_name']} {found['trailing_year']}"), 12)
        month = calendar_month + 1
        day = float(found["leading_day"])
    else:
        year = int(found["year"])
        month = max(int(found["month"] or 1), 1)  # a month of 00 counts as January
        day = float(found["day"] or 1)
    hours = float(found["hour"] or 0)
    minutes = float(found["minute"] or 0)
    seconds = float(found["second"] or 0)
    time_of_day = hours / 24 + minutes / 1440 + seconds / 86400
    return year, month, day + time_of_day


def _seconds_in(unit: str) -> float:
    for beginning, seconds in _SECONDS_IN_UNIT.items():
        if unit.startswith(beginning):
            return seconds
    raise ValueError(f"{unit!r} is not a unit of time")


def _cftime_calendar(calendar: str, origin_year: int) -> str:
    """Return cftime's name for the calendar that a file names, or for the standard one if it names none."""
    for name, spellings in _CALENDAR_SPELLINGS.items():
        if re.match(spellings, calendar):
            return name
    if origin_year == 0 and calendar in ("", "standard", "gregorian"):
        return "proleptic_gregorian"  # the standard calendar has no year 0
    return calendar or "standard"

"""This module decides which month each time step of a dataset is the mean of.

A step's time stamp does not settle that: NOAA stamps January's mean 1 January, the Met Office 16 January, and CESM
1 February. So the month is taken from the first of these that is there:

1. the user's --time-stamp;
2. the time bounds, which must be those of a calendar month;
3. the stamps, unless the file's attributes suggest that they close their months or are not monthly.

Where the evidence conflicts or leaves two readings open, the file is refused. Stamps and bounds are held as fractional
months, which `time_units` explains.
"""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import NAMES, format_month, month_of
from ensocast.common.terms import TimeStamp
from ensocast.errors import BadInput
from ensocast.sst.gridded.time_units import fractional_months, is_time_unit

DAY = 1 / 31  # as a fraction of a month
# A bound may be this far from a month's edge: some end on the last day, and some tools give every month one length.
BOUNDS_TOLERANCE = 4.5 * DAY

_DECODING_ERRORS = (ValueError, OverflowError, TypeError, AttributeError)


def read_months(
    dataset: xr.Dataset, sst: xr.Variable, time: xr.DataArray, flag: TimeStamp | None, is_observed: bool
) -> tuple[Array, list[str], int]:
    """Return the month [step] of each time step, any warnings, and the last month that is complete.

    `flag` is the user's --time-stamp. `is_observed` says that the data are one of the known observed products, all of
    which stamp a mean within its own month.
    """
    stamps = read_stamps(time)
    bounds = read_bounds(dataset, time, stamps)
    months = np.floor(stamps).astype(int)
    labels = {str(key).lower(): str(value).lower() for key, value in (dataset.attrs | time.attrs | sst.attrs).items()}
    warnings = []
    unfinished = None

    if flag is not None:
        if flag == "end":
            months[_is_on_the_first(stamps)] -= 1
        warnings = _warnings_about_flag(flag, stamps, bounds, months)
    elif bounds is not None:
        is_whole = ~_is_unfinished(bounds)
        if not is_whole.all():
            unfinished = "its time bounds end before it does"
        if problem := _problem_with_bounds(stamps[is_whole], bounds[is_whole]):
            raise BadInput(
                f"{problem}. To ignore the bounds, pass --time-stamp within, "
                "or --time-stamp end if January's mean is stamped 1 February.",
                flag="--time-stamp",
            )
        months = bounds[:, 0].round().astype(int)
    else:
        warnings = _check_steps_are_monthly(stamps, labels)
        if _is_on_the_first(stamps).any() and not is_observed and _may_be_end_stamped(dataset, time, labels):
            raise BadInput(
                "its time steps are stamped on the 1st and it has no time bounds, so 1 February could stand for "
                "January's mean, as in CESM output. Pass --time-stamp end if it does, or --time-stamp within if not.",
                flag="--time-stamp",
            )

    if months.min() < 0 or months.max() > month_of(9999, 12):
        raise BadInput("its times lie outside the years 0000 to 9999. Check the units of its time axis.")

    last = int(months.max())
    if flag is None and (reason := unfinished or _says_month_is_unfinished(last, float(stamps.max()), labels)):
        problem = f"{format_month(last)} is incomplete, and so is not a monthly mean: {reason}."
        advice = "If it is complete after all, pass --time-stamp within."
        if months.min() == last:
            raise BadInput(f"{problem} Fetch the file again once the month has ended. {advice}", flag="--time-stamp")
        return months, [*warnings, f"{problem} It was left out. {advice}"], last - 1
    return months, warnings, last


def _is_on_the_first(stamps: Array) -> Array:
    return stamps % 1 < DAY


# The stamps


def read_stamps(time: xr.DataArray) -> Array:
    """Return the time stamps [step] as fractional months."""
    units = _units(time)
    calendar = calendar_of(time)
    try:
        stamps = fractional_months(time.values, units, calendar)
    except _DECODING_ERRORS as error:
        raise BadInput(
            f"its time axis cannot be read ({error}). Give it units like 'days since 1870-01-01'."
        ) from error

    # A model's times that are read in the standard calendar drift through the month, and in the end into another.
    is_numeric = time.dtype.kind in "fiu"
    if not calendar and is_numeric and _drift(stamps) > 4 * DAY:
        for model_calendar in ("noleap", "360_day"):
            if _drift(fractional_months(time.values, units, model_calendar)) < 2 * DAY:
                raise BadInput(
                    "its time axis names no calendar. Its stamps drift through the month in the standard calendar, "
                    f"but not in {model_calendar}. Give it the attribute calendar = '{model_calendar}'."
                )
    return stamps


def _drift(stamps: Array) -> float:
    """Return the range of the days of the month on which the stamps fall, as a fraction of a month."""
    offsets_from_first = (stamps - stamps[0] + 0.5) % 1  # the first stamp's day is put at 0.5, far from where it wraps
    return float(np.ptp(offsets_from_first))


def _attribute(variable: xr.DataArray, name: str) -> str:
    """Return an attribute as text, or "". xarray moves the attributes that it has applied into the encoding."""
    value = variable.attrs.get(name, variable.encoding.get(name, ""))
    return str(value).strip()


def _units(time: xr.DataArray) -> str:
    units = _attribute(time, "units")
    origin = _attribute(time, "time_origin")  # Ferret keeps the origin apart from the units
    if origin and not is_time_unit(units):
        return f"{units} since {origin}"
    return units


def calendar_of(time: xr.DataArray) -> str:
    return _attribute(time, "calendar") or _attribute(time, "calendar_type")


# The bounds


def read_bounds(dataset: xr.Dataset, time: xr.DataArray, stamps: Array) -> Array | None:
    """Return the time bounds [step, start or end] as fractional months, or None if there are no usable ones."""
    variable = _find_bounds(dataset, time, stamps)
    if variable is None or variable.size != 2 * time.size or variable.ndim > 2:
        return None
    if variable.ndim == 2:
        variable = variable.transpose(*time.dims, ...)
    values = variable.values.reshape(-1, 2)

    units = _units(variable)
    if not is_time_unit(units):
        units = _units(time)
    if values.dtype.kind == "m":  # xarray has taken bounds in plain "days" for durations
        values = values / np.timedelta64(1, "D")
        units = re.sub(r"^\w+", "days", units)
    calendar = calendar_of(variable) or calendar_of(time)

    try:
        bounds = np.sort(fractional_months(values, units, calendar), axis=1)
    except _DECODING_ERRORS:
        return None
    lengths = np.ptp(bounds, axis=1)
    return bounds if lengths.any() else None


def _find_bounds(dataset: xr.Dataset, time: xr.DataArray, stamps: Array) -> xr.DataArray | None:
    """Return the variable that the time axis names as its bounds, or else one that has a usual name for them."""
    names = [_attribute(time, "bounds"), "time_bound"]
    # These two names are tried only if the stamps are ambiguous. HadISST stamps mid-month, and has a wrong `time_bnds`
    # that its time axis does not name.
    if _is_on_the_first(stamps).any():
        names += [f"{time.name}_bnds", f"{time.name}_bounds"]
    for name in names:
        if name in dataset.variables:
            return dataset[name]
    if "average_T1" in dataset.variables and "average_T2" in dataset.variables:  # as GFDL's models write them
        return xr.concat([dataset.average_T1, dataset.average_T2], "side")
    return None


def _is_unfinished(bounds: Array) -> Array:
    """Return a mask [step] of the last of several steps, if its bounds begin with a month and end well before it."""
    start, end = bounds.T
    is_last = (start == start.max()) & (start.round() > start.round().min())
    return is_last & (np.abs(start - start.round()) < DAY) & (end - start.round() < 1 - BOUNDS_TOLERANCE)


def _problem_with_bounds(stamps: Array, bounds: Array) -> str | None:
    """Describe a step whose bounds are not one calendar month around its stamp, or return None if there is none."""
    start, end = bounds.T
    length = end - start

    def subject(is_wrong: Array) -> str:
        return f"the time bounds of its step in {format_month(int(stamps[is_wrong.argmax()]))}"

    misses_stamp = (stamps < start - BOUNDS_TOLERANCE) | (stamps > end + BOUNDS_TOLERANCE)
    if misses_stamp.any():
        return f"{subject(misses_stamp)} do not contain that step's time stamp, so they may be in other units"

    has_wrong_length = np.abs(length - 1) > 2 * BOUNDS_TOLERANCE
    if has_wrong_length.any():
        days = max(1, round(length[has_wrong_length.argmax()] / DAY))
        return f"{subject(has_wrong_length)} span about {days} days, so that step is not a monthly mean"

    month = start.round()
    is_shifted = (np.abs(start - month) > BOUNDS_TOLERANCE) | (np.abs(end - month - 1) > BOUNDS_TOLERANCE)
    if is_shifted.any():
        return f"{subject(is_shifted)} are not those of a calendar month"
    return None


def _warnings_about_flag(flag: TimeStamp, stamps: Array, bounds: Array | None, months: Array) -> list[str]:
    """Warn if the bounds contradict the `months` that --time-stamp gave, or if the flag had no effect."""
    if bounds is not None:
        followed = f"--time-stamp {flag} was followed, but the time bounds"
        are_sound = _problem_with_bounds(stamps, bounds) is None
        if are_sound and (bounds[:, 0].round() != months).any():
            return [f"{followed} give other months. Leave the flag out to go by the bounds."]
        lengths = np.ptp(bounds, axis=1)
        if (lengths < 1 - 2 * BOUNDS_TOLERANCE).any():
            return [f"{followed} span less than a month. Check that the data are monthly means."]
    is_far_from_edges = np.abs(stamps % 1 - 0.5) < 0.5 - BOUNDS_TOLERANCE
    if flag == "end" and is_far_from_edges.all():
        return ["--time-stamp end had no effect: no time step is stamped on the 1st, so each is read as its own month."]
    return []


# What a file without bounds says of itself. `labels` are its attributes, with names and values in lower case.

# These models are known to stamp a mean at the end of its month.
_END_STAMPING_MODEL = re.compile(
    r"""
    ccsm | cesm | e3sm | community[ ](earth|climate)[ ]system
    | \b(cam|eam|pop|mpas|icon)\d*\b  # their components, and ICON
    | \b[a-z]\.e\d\d  # the start of a CESM case name, such as b.e21
    """,
    re.VERBOSE,
)
_MODEL_ATTRIBUTES = ("source", "source_id", "model_id", "title", "case")

# A period may be given in words, as CMIP's "mon" or "day", as an ISO 8601 duration such as P1M, P5D or PT6H, or as
# NOAA's `avg_period`, which is 0000-01-00 for a month and 0000-00-07 for a week.
_MONTHLY_PERIOD = re.compile(r"month|\bmon\b|\bp1m\b|0000-01-00")
_SHORTER_PERIOD = re.compile(r"daily|weekly|hourly|pentad|\bday(_\d+)?\b|\bp\dd\b|\bpt\d+h\b|0000-00-0[1-9]")
_PERIOD_ATTRIBUTES = (
    "long_name",
    "title",
    "frequency",
    "time_period_freq",
    "time_coverage_resolution",
    "time_coverage_duration",
    "avg_period",
)
_USUAL_STAMP_DAYS = (1, 14, 15, 16, 17, 28, 29, 30, 31)  # the start, the middle and the end of a month


def _may_be_end_stamped(dataset: xr.Dataset, time: xr.DataArray, labels: Mapping[str, str]) -> bool:
    """Say whether anything suggests that a stamp on the 1st closes the month before it."""
    long_name = _attribute(time, "long_name").lower()
    if "avg_period" in time.attrs or "start" in long_name or "begin" in long_name:
        return False  # these are NOAA's ways of saying that a stamp opens its period
    has_lost_its_bounds = bool(_attribute(time, "bounds"))
    says_end = bool(re.search(r"\bend\b", long_name))
    has_pop_grid = "TLAT" in dataset.variables
    model = " ".join(labels.get(key, "") for key in _MODEL_ATTRIBUTES)
    return has_lost_its_bounds or says_end or has_pop_grid or bool(_END_STAMPING_MODEL.search(model))


def _check_steps_are_monthly(stamps: Array, labels: Mapping[str, str]) -> list[str]:
    """Refuse a single step that seems to be a mean of less than a month, and return warnings about doubtful steps.

    Monthly means that were made from daily files often keep the daily files' attributes. So a file of several steps
    that calls itself daily gets only a warning.
    """
    period = " ".join(labels.get(key, "") for key in _PERIOD_ATTRIBUTES)
    if _MONTHLY_PERIOD.search(period):
        return []
    shorter = _SHORTER_PERIOD.search(period)

    if len(stamps) > 1:
        if shorter:
            return [
                f"The data call themselves {shorter[0]!r}. "
                "Their time steps were read as monthly means, so check that they are."
            ]
        return []

    if shorter or _covers_only_days(labels):
        claim = f"calls itself {shorter[0]!r}" if shorter else "says that it covers a few days"
        raise BadInput(
            f"it {claim} and holds one time step, so it is not a monthly mean. "
            "If it is a monthly mean after all, pass --time-stamp within.",
            flag="--time-stamp",
        )
    day_of_month = 1 + int(stamps[0] % 1 / DAY + 1e-6)
    if day_of_month not in _USUAL_STAMP_DAYS:
        return [
            "The data hold one time step, which is not stamped at a month's start, middle or end. "
            "Check that it is a monthly mean."
        ]
    return []


def _covers_only_days(labels: Mapping[str, str]) -> bool:
    """Say whether `time_coverage_start` and `time_coverage_end` differ, but by less than ten days."""
    start = labels.get("time_coverage_start", "")
    end = labels.get("time_coverage_end", "")
    if start == end:
        return False
    dates = [re.sub("t.*", "", text) for text in (start, end)]  # without the time of day in 19810116t000000z
    try:
        return np.ptp(fractional_months(np.array(dates))) < 10 * DAY
    except (BadInput, ValueError):
        return False


# What a file says of its last month

_CREATION_ATTRIBUTES = ("date_modified", "date_created", "creation_date")
_REMARK_ATTRIBUTES = ("comment", "comments", "note", "notes", "title", "summary", "description", "long_name", "status")
_UNFINISHED = r"\b(incomplete|partial|not (yet )?complete|month.to.date)\b"
_LAST_MONTH = r"\b(last|latest|final|newest|current|most recent) (month|time ?step)\b"
_LAST_FULL_DAY = 27  # A month whose data go on beyond this day counts as complete.


def _says_month_is_unfinished(month: int, stamp: float, labels: Mapping[str, str]) -> str | None:
    """Give the reason, if a file's attributes show that its last month, which has this stamp, is not whole."""
    year, calendar_month = divmod(month, 12)
    name = NAMES[calendar_month].lower()
    this_month = rf"{format_month(month)}|\b{name[:3]}({name[3:]})? {year}"
    for key in _REMARK_ATTRIBUTES:
        for sentence in re.split(r"[.;]\s", labels.get(key, "")):
            is_of_last = re.search(_LAST_MONTH, sentence) and not re.search(r"\d{4}|\b(may|can|if) ", sentence)
            if re.search(_UNFINISHED, sentence) and (is_of_last or re.search(this_month, sentence)):
                return f"the file's {key} says so"

    start = _date_in(labels.get("time_coverage_start", ""))
    end = _date_in(labels.get("time_coverage_end", ""))
    if end is None:
        created = max(filter(None, (_date_in(labels.get(key, "")) for key in _CREATION_ATTRIBUTES)), default=None)
        if created and created[0] == month and created[1] <= _LAST_FULL_DAY:
            return f"the file was written on day {created[1]} of it"
        return None
    # Many files give the stamps of their first and last step as their coverage, and NCEI's go from 15th to 15th.
    end_month, day = end
    is_mid_month = 13 <= day <= 17
    is_a_stamp = abs(end_month + (day - 1) * DAY - stamp) < 1.5 * DAY or (start is not None and 13 <= start[1] <= 17)
    if end_month == month and 1 < day <= _LAST_FULL_DAY and not (is_mid_month and is_a_stamp):
        return f"the file's time_coverage_end is day {day} of it"
    return None


def _date_in(text: str) -> tuple[int, int] | None:
    """Return the month and the day with which an attribute begins, as in 2017-12-09t00:00:00z or 2017/12/09."""
    found = re.match(r"\s*(\d{4})[-/]?(\d\d)[-/]?(\d\d)", text)
    return (month_of(int(found[1]), int(found[2])), int(found[3])) if found else None

"""Which month each time step is a mean of. This is decided here alone, from all the evidence in a file.

The evidence is the stamps, their bounds, what the file says of itself, and the user's `--time-stamp`, which wins. Where
the rest conflicts or leaves two readings open, the file is refused.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, month_of
from ensocast.common.terms import TimeStamp
from ensocast.errors import BadInput
from ensocast.sst.gridded.instants import is_time_unit, positions

DAY = 1 / 31  # of a month
SLACK = 4.5 * DAY  # bounds may end on a month's last day, and some tools give every month one length
_END_STAMPING_MODELS = r"ccsm|cesm|e3sm|community (earth|climate) system|\b(cam|eam|pop|mpas|icon)\d*\b|\b[a-z]\.e\d\d"
_BY_THE_STAMPS = "To go by the stamps alone, pass --time-stamp within, or end if January's mean is stamped 1 February."


def read_months(
    dataset: xr.Dataset, sst: xr.Variable, time: xr.DataArray, flag: TimeStamp | None, observed: bool
) -> tuple[Array, list[str]]:
    """The month of each step, and warnings. An `observed` product is one that is known to stamp within the month."""
    stamps = _stamps(time)
    on_the_first = stamps % 1 < DAY
    bounds = _bounds(dataset, time, stamps)
    labels = {str(key).lower(): str(value).lower() for key, value in (dataset.attrs | time.attrs | sst.attrs).items()}
    months, warnings = np.floor(stamps).astype(int), []
    if flag is not None:
        months -= on_the_first & (flag == "end")
        warnings += _overruled(flag, stamps, bounds, months)
    elif bounds is not None:
        if problem := _bad_bounds(stamps, bounds):
            raise BadInput(f"{problem}. {_BY_THE_STAMPS}")
        months = bounds[:, 0].round().astype(int)
    else:
        warnings += _doubts_about_days(stamps, labels)
        if on_the_first.any() and not observed and _may_be_end_stamped(dataset, time, labels):
            raise BadInput(
                "it is stamped on the 1st and has no time bounds, so 1 February could mean January, as in CESM output. "
                "Say which with --time-stamp end or --time-stamp within."
            )
    if months.min() < 0 or months.max() > month_of(9999, 12):
        raise BadInput("its times lie outside the years 0000 to 9999. Check the units of its time axis.")
    return months, warnings


def _stamps(time: xr.DataArray) -> Array:
    units, calendar = _units(time), _calendar(time)
    try:
        stamps = positions(time.values, units, calendar)
    except (ValueError, OverflowError, TypeError, AttributeError) as error:
        raise BadInput(
            f"its time axis cannot be read ({error}). Give it units like 'days since 1870-01-01'."
        ) from error
    if not calendar and time.dtype.kind in "fiu" and _wander(stamps) > 4 * DAY:
        for other in ("noleap", "360_day"):
            if _wander(positions(time.values, units, other)) < 2 * DAY:
                raise BadInput(
                    f"its time axis names no calendar, and its stamps drift through the month unless that is {other}. "
                    f"Give it the attribute calendar = '{other}'."
                )
    return stamps


def _wander(stamps: Array) -> float:
    """How far the stamps stray from one day of the month."""
    return float(np.ptp((stamps - stamps[0] + 0.5) % 1))


def _attribute(variable: xr.DataArray, name: str) -> str:
    """xarray moves the attributes that it has applied into the encoding."""
    return str(variable.attrs.get(name, variable.encoding.get(name, ""))).strip()


def _units(time: xr.DataArray) -> str:
    units, origin = _attribute(time, "units"), _attribute(time, "time_origin")
    return f"{units} since {origin}" if origin and not is_time_unit(units) else units  # Ferret keeps the origin apart


def _calendar(time: xr.DataArray) -> str:
    return _attribute(time, "calendar") or _attribute(time, "calendar_type")


def _bounds(dataset: xr.Dataset, time: xr.DataArray, stamps: Array) -> Array | None:
    """[step, start or end] as positions, or None if there are none that say anything."""
    names = [_attribute(time, "bounds"), "time_bound"]
    if (stamps % 1 < DAY).any():  # HadISST has a wrong `time_bnds` that nothing points to, but stamps mid-month
        names += [f"{time.name}_bnds", f"{time.name}_bounds"]
    bounds = next((dataset[name] for name in names if name in dataset.variables), None)
    if bounds is None and {"average_T1", "average_T2"} <= set(dataset.variables):  # as GFDL's models write them
        bounds = xr.concat([dataset.average_T1, dataset.average_T2], "side")
    if bounds is None or bounds.size != 2 * time.size or bounds.ndim > 2:
        return None
    values = (bounds.transpose(*time.dims, ...) if bounds.ndim == 2 else bounds).values.reshape(-1, 2)
    units = _units(bounds) if is_time_unit(_units(bounds)) else _units(time)
    if values.dtype.kind == "m":  # xarray takes bounds in plain "days" for durations
        values, units = values / np.timedelta64(1, "D"), re.sub(r"^\w+", "days", units)
    try:
        edges = np.sort(positions(values, units, _calendar(bounds) or _calendar(time)), axis=1)
    except (ValueError, OverflowError, TypeError, AttributeError):
        return None
    return edges if np.ptp(edges, axis=1).any() else None


def _bad_bounds(stamps: Array, bounds: Array) -> str | None:
    start, end = bounds.T
    for wrong, problem in (
        ((stamps < start - SLACK) | (stamps > end + SLACK), "do not hold its stamp, so may be in other units"),
        (np.abs(end - start - 1) > 2 * SLACK, "span about {days} days, so it is not a monthly mean"),
        (np.abs(bounds - start.round()[:, None] - (0, 1)).max(axis=1) > SLACK, "are not those of a calendar month"),
    ):
        if wrong.any():
            step = wrong.argmax()
            days = max(1, round((end[step] - start[step]) / DAY))
            return f"the time bounds of its step in {format_month(int(stamps[step]))} {problem.format(days=days)}"
    return None


def _overruled(flag: TimeStamp, stamps: Array, bounds: Array | None, months: Array) -> list[str]:
    if bounds is not None and not _bad_bounds(stamps, bounds) and (bounds[:, 0].round() != months).any():
        return [f"--time-stamp {flag} was followed, but the time bounds give other months. Without it, they decide."]
    if bounds is not None and (np.ptp(bounds, axis=1) < 1 - 2 * SLACK).any():
        return [
            f"--time-stamp {flag} was followed, but the time bounds span less than a month: check for a monthly mean."
        ]
    if flag == "end" and (np.abs(stamps % 1 - 0.5) < 0.5 - SLACK).all():
        return ["--time-stamp end moved nothing: the stamps lie inside their months, and were read as those."]
    return []


def _may_be_end_stamped(dataset: xr.Dataset, time: xr.DataArray, labels: Mapping[str, Any]) -> bool:
    if "avg_period" in time.attrs or re.search("start|begin", _attribute(time, "long_name").lower()):
        return False  # NOAA's ways of saying that a stamp opens its period
    maker = " ".join(labels.get(key, "") for key in ("source", "source_id", "model_id", "title", "case"))
    lost_its_bounds, says_so = _attribute(time, "bounds"), re.search(r"\bend\b", _attribute(time, "long_name").lower())
    return (
        bool(lost_its_bounds or says_so) or "TLAT" in dataset.variables or bool(re.search(_END_STAMPING_MODELS, maker))
    )


def _doubts_about_days(stamps: Array, labels: Mapping[str, str]) -> list[str]:
    """A monthly mean of daily files often keeps their labels, so only a lone step is refused for them."""
    keys = ("long_name", "title", "frequency", "time_period_freq", "time_coverage_resolution", "time_coverage_duration")
    said = " ".join(labels.get(key, "") for key in (*keys, "avg_period"))
    monthly = re.search(r"month|\bmon\b|\bp1m\b|0000-01-00", said)
    shorter = re.search(r"daily|weekly|hourly|pentad|\bday(_\d+)?\b|\bp\dd\b|\bpt\d+h\b|0000-00-0[1-9]", said)
    if monthly:
        return []
    if len(stamps) == 1 and (shorter or _covers_only_days(labels)):
        claim = f"calls itself {shorter[0]!r}" if shorter else "says that it covers a few days"
        raise BadInput(
            f"it {claim} and holds one time step, so it is not a monthly mean. "
            "If it is one after all, pass --time-stamp within."
        )
    if shorter:
        return [f"It calls itself {shorter[0]!r}. Its steps were read as monthly means, so check that they are."]
    if len(stamps) == 1 and 1 + int(stamps[0] % 1 / DAY + 1e-6) not in (1, 14, 15, 16, 17, 28, 29, 30, 31):
        return ["Its one step is not stamped at a month's start, middle or end. Check that it is a monthly mean."]
    return []


def _covers_only_days(labels: Mapping[str, str]) -> bool:
    ends = [labels.get(f"time_coverage_{side}", "") for side in ("start", "end")]
    try:
        return ends[0] != ends[1] and np.ptp(positions(np.array([re.sub("t.*", "", end) for end in ends]))) < 10 * DAY
    except (BadInput, ValueError):
        return False

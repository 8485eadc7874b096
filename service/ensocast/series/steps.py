"""This module decides what each value of a series stands for: a day, a month, or one season a year.

Days are gathered into months. A value for several months, such as a quarter's, never passes for one month's.
"""

import calendar
import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from ensocast.common.months import format_month
from ensocast.common.seasons import CalendarSeason
from ensocast.errors import BadInput
from ensocast.series.dates import Times, calendar_month
from ensocast.series.entries import BadEntry, Entries, Request, listing
from ensocast.series.numbers import is_number

# A month has no mean with more days missing than this, in all or in a row, and no total with any (WMO-No. 1203).
MAX_DAYS_MISSING = 10
MAX_DAYS_MISSING_IN_A_ROW = 4

_MIN_STEPS = 7  # of equal length, which show that a series has no other
_LONGER_STEPS = {2: "two months", 3: "quarter", 4: "four months", 6: "half-year"}


class Steps(NamedTuple):
    """These are a series' values by month or by year, with NaN where the source has a place for one but no value."""

    values: dict[int, float]
    is_yearly: bool
    warnings: list[str]
    is_from_days: bool = False


def settle_steps(entries: Entries, times: Times, request: Request) -> Steps:
    """Return the entries' values by month or by year. `times` are the entries' own, as they were read."""
    if times.days and _has_several_days_a_month(times):
        _require_each_time_once(entries, list(zip(times.keys, times.days, strict=True)), times, request)
        return Steps(_from_days(entries, times, request), False, [], is_from_days=True)

    _require_each_time_once(entries, list(zip(times.keys, times.lengths or times.keys, strict=True)), times, request)
    values = dict(zip(times.keys, entries.values, strict=True))
    warnings = [f"--daily {request.daily} had no effect, since the values are not daily."] if request.daily else []
    if times.is_yearly:
        return Steps({_year_of_season(year, request): value for year, value in values.items()}, True, warnings)
    if times.lengths and max(times.lengths) > 1:
        return _from_spans(entries, times, request)

    season = request.season
    is_one_a_year = len(values) >= 3 and len({month % 12 for month in values}) == 1
    is_the_wanted_month = season is not None and season.first == season.last == times.keys[0] % 12
    if is_one_a_year and (
        times.days or not (entries.are_months or times.lengths or is_the_wanted_month or request.is_anomaly)
    ):
        first = times.keys[0]
        shift = _year_of_stamp(first, times.days[0] if times.days else None, request) - first // 12
        warning = (
            f"There is one date a year, so each value was read as yearly: {entries.times[0]} as {first // 12 + shift}."
        )
        return Steps({month // 12 + shift: value for month, value in values.items()}, True, [*warnings, warning])

    _require_no_longer_steps(values)
    return Steps(values, False, warnings)


# One value a year


def _year_of_season(year: int, request: Request) -> int:
    """Return the calendar year in which the season ends, given the name of the table's year that holds its end."""
    ends_before_new_year = request.season and request.year_starts and request.season.last >= request.year_starts
    return year - 1 if ends_before_new_year else year


def _year_of_stamp(month: int, day: int | None, request: Request) -> int:
    """Return the year of a value that is dated in this month: that in which its season ends.

    A date within the season is taken to date that season. But December also dates a whole calendar year, so it counts
    only as the season's first month, and never on its last day.
    """
    year, month_of_year = divmod(month, 12)
    if request.year_starts:
        return _year_of_season(year + (month_of_year >= request.year_starts), request)
    season = request.season
    if season is None or month not in season.months_in(year + 1):
        return year
    ends_the_year = month_of_year == 11 and (day == 31 or season.first != 11)
    return year if ends_the_year else year + 1


def _from_spans(entries: Entries, times: Times, request: Request) -> Steps:
    """Return the values of spans such as 1981-10/12 by year. Of several kinds of span, the season's is taken."""
    assert times.lengths
    spans = [range(first, first + length) for first, length in zip(times.keys, times.lengths, strict=True)]
    if max(times.lengths) > 12:
        raise BadInput(f"its values are each of up to {max(times.lengths)} months. Pass monthly or yearly values.")
    kinds = [CalendarSeason(span[0] % 12, span[-1] % 12) for span in spans]
    season = request.season
    if len(set(kinds)) > 1 and season not in kinds:
        advice = request.advice("Choose one of those", "--season", kinds[0].short_name, "Pass monthly values.")
        raise BadInput(
            f"it has a value for each quarter or season ({listing(map(str, kinds))}), and not for each month. {advice}"
        )

    kind = season if season and season in kinds else kinds[0]
    shift = 0
    warnings = []
    if season and season != kind:
        shift = max((0, 1, -1), key=lambda years: len(set(season.months_in(years)) & set(kind.months_in(0))))
        warnings.append(f"The values are of {kind}, and the season is {season}. Check that this is meant.")
    values = {
        span[-1] // 12 + shift: value
        for span, own_kind, value in zip(spans, kinds, entries.values, strict=True)
        if own_kind == kind
    }
    return Steps(values, True, warnings)


def _require_no_longer_steps(values: dict[int, float]) -> None:
    months = sorted(month for month, value in values.items() if not math.isnan(value))
    steps = [later - earlier for earlier, later in pairwise(months)]
    step = math.gcd(12, *steps)
    if len(steps) >= _MIN_STEPS and step in _LONGER_STEPS:
        raise BadInput(
            f"it has one value every {_LONGER_STEPS[step]} ({format_month(months[0])}, {format_month(months[1])} "
            "and so on), and such a value must not pass for one month's. Keep only the row of your season in each year."
        )


# Days


def _has_several_days_a_month(times: Times) -> bool:
    assert times.days
    return len(set(zip(times.keys, times.days, strict=True))) >= 1.5 * len(set(times.keys))


def _from_days(entries: Entries, times: Times, request: Request) -> dict[int, float]:
    assert times.days
    by_month: dict[int, dict[int, float]] = {}
    for position, (month, day, value) in enumerate(zip(times.keys, times.days, entries.values, strict=True)):
        days = by_month.setdefault(month, {})
        is_real = day is not None and (day <= 28 or day <= _days_in(month, entries.calendar))
        if day is not None and is_real:
            days[day] = value
        elif value and not math.isnan(value):  # a table of 31 days pads the shorter months
            raise BadEntry(position, f"{entries.times[position]!r} is not a day. Correct it.").on_line(entries.lines)

    first_dates = ", ".join(list(dict.fromkeys(entries.times))[:2])
    steps = Counter(later - earlier for days in by_month.values() for earlier, later in pairwise(sorted(days)))
    if not steps[1]:
        raise BadInput(
            f"it has several values a month ({first_dates} and so on), but they are not daily. "
            "Sum or average them to one value a month."
        )
    if request.daily is None:
        advice = request.advice(
            "Say how days become months, by their sum as for rain or by their mean,",
            "--daily",
            "sum",
            otherwise="Average them to one value a month.",
        )
        raise BadInput(f"it has daily values ({first_dates} and so on). {advice}")
    return {
        month: _month_of_days(
            [days.get(day + 1, math.nan) for day in range(_days_in(month, entries.calendar))], request
        )
        for month, days in by_month.items()
    }


def _days_in(month: int, model_calendar: str) -> int:
    if model_calendar == "360_day":
        return 30
    year = 2001 if model_calendar in ("noleap", "365_day") else 2000 + month // 12 % 400
    return calendar.monthrange(year, month % 12 + 1)[1]


def _month_of_days(days: list[float], request: Request) -> float:
    if request.daily == "sum":
        return float(f"{sum(days):.14g}")  # which is NaN if any day is
    known = [value for value in days if not math.isnan(value)]
    gaps = "".join("-" if math.isnan(value) else " " for value in days)
    if len(days) - len(known) > MAX_DAYS_MISSING or "-" * (MAX_DAYS_MISSING_IN_A_ROW + 1) in gaps:
        return math.nan
    return sum(known) / len(known)


# Times that come twice


def _require_each_time_once(
    entries: Entries, keys: list[tuple[int, int | None]], times: Times, request: Request
) -> None:
    if len(set(keys)) == len(keys):
        return
    seen = set()
    for position, key in enumerate(keys):
        if key in seen:
            time = str(key[0]) if times.is_yearly else format_month(key[0])
            if times.days and _has_several_days_a_month(times):
                time += f"-{key[1] or 0:02d}"
            same_time = [n for n, other in enumerate(keys) if other == key]
            raise BadEntry(position, _explain_repeat(entries, time, same_time, request)).on_line(entries.lines)
        seen.add(key)


def _explain_repeat(entries: Entries, time: str, positions: list[int], request: Request) -> str:
    """Say why the entries at these positions have one time: they are of several months, days or places, or a slip."""
    labels = {}
    for name, cells in entries.other_columns().items():
        differs = len({cells[n] for n in positions}) > 1
        is_label = not is_number(cells[positions[0]]) or len(set(cells)) <= min(
            len(cells) / 2, max(31, 2 * len(positions))
        )
        if differs and is_label:
            labels[name] = cells

    for name, cells in labels.items():
        if part := _part_of_time(set(cells), len(entries.time_columns), time):
            columns = ",".join([*entries.time_columns, name])
            purpose = f"If that is a place, choose one with --where or add all with --each. If it is the {part}, say so"
            advice = request.advice(purpose, "--time", columns, otherwise=f"If that is the {part}, head it {part}.")
            return f"{time} has several values, one for each {name}: {listing(cells)}. {advice}"
    if labels:

        def likeliness(name: str) -> tuple[bool, int, int]:
            """Words come before numbers, and then the column that parts the most entries with the fewest labels."""
            cells = labels[name]
            return is_number(cells[positions[0]]), -len({cells[n] for n in positions}), len(set(cells))

        name = min(labels, key=likeliness)
        advice = request.advice_to_select(name, labels[name][positions[0]])
        return f"{time} has several values, one for each {name}: {listing(labels[name])}. {advice}"
    if entries.lines and len(positions) == 2:
        return f"{time} comes twice, here and on line {entries.lines[positions[0]]}. Keep one."
    return f"{time} has several values. Keep one, or sum or average them."


def _part_of_time(cells: set[str], time_columns: int, time: str) -> str | None:
    """Say whether a column's cells are just what a column of months or of days would hold."""
    if time_columns == 1 and "-" not in time and {calendar_month(cell) for cell in cells} == set(range(1, 13)):
        return "month"
    if time_columns == 2 and {cell.lstrip("0") for cell in cells} == {str(day) for day in range(1, 32)}:
        return "day"
    return None

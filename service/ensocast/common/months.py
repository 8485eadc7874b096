"""This module counts, writes and reads months.

Throughout the package a month is one integer, 12 × year + (month of the year − 1), so January 2000 is 24000. Adding a
lead is then plain addition, `month % 12` is the calendar month with 0 for January, and the years of a model run, such
as 0001 or 1300, need no datetime.
"""

import re
import unicodedata
from collections.abc import Collection
from datetime import UTC, datetime

from ensocast.errors import BadInput

NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def month_of(year: int, month: int) -> int:
    """Return the integer that stands for a year and a month of it, from 1 for January to 12 for December."""
    return 12 * year + month - 1


def this_month() -> int:
    """Return the current month in UTC."""
    now = datetime.now(UTC)
    return month_of(now.year, now.month)


# Writing months


def format_month(month: int) -> str:
    """Write a month as "2017-12"."""
    year, calendar_month = divmod(month, 12)
    return f"{year:04d}-{calendar_month + 1:02d}"


def format_span(first: int, last: int) -> str:
    """Write a run of months as "2017-10 to 2017-12", or as "2017-12" if it is only one."""
    if first == last:
        return format_month(first)
    return f"{format_month(first)} to {format_month(last)}"


def count_months(months: Collection[int], noun: str) -> str:
    """Write how many distinct months there are and their span, as in "3 forecasts (2017-10 to 2017-12)"."""
    count = len(set(months))
    counted = f"{noun}s" if count > 1 else noun
    return f"{count} {counted} ({format_span(min(months), max(months))})"


def spell_month(month: int) -> str:
    """Write a month as "December 2017"."""
    year, calendar_month = divmod(month, 12)
    return f"{NAMES[calendar_month]} {year:04d}"


def season_name(centre: int) -> str:
    """Return the initials of the 3-month season that is centred on a month, such as "DJF" for January."""
    return "".join(NAMES[month % 12][0] for month in (centre - 1, centre, centre + 1))


# Reading months. The patterns are matched against text that `_normalise` has put in lower case.

_YEAR = r"(?P<year>\d{4})"
_DAY = r"(?P<day>\d\d?)"
_MONTH_NAME = r"(?P<month>[a-z]+)"
_MONTH_NUMBER_OR_NAME = r"(?P<month>\d\d?|[a-z]+)"
# A dot after the year counts only before two digits, because 2017.1 could be January, October or a decimal year.
_AFTER_YEAR = r"(?:[-/ m]|\.(?=\d\d))"
_MONTH_SPELLINGS = (
    rf"{_YEAR}{_AFTER_YEAR}{_MONTH_NUMBER_OR_NAME}(?:[-/. ]{_DAY})?",  # 2017-12, 2017M12, 2017 Dec, 2017-12-01
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",  # 201712, 20171201
    rf"{_MONTH_NUMBER_OR_NAME}[-/., ]*(?<!\d){_YEAR}",  # 12/2017, Dec 2017, but not 122017
    rf"{_DAY}[-. ]+{_MONTH_NAME}[-., ]+{_YEAR}",  # 1 Dec 2017
    rf"{_MONTH_NAME}[. ]+{_DAY},? {_YEAR}",  # Dec 1, 2017
)
_DAY_AND_MONTH_IN_EITHER_ORDER = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.]{_YEAR}")  # 15/12/2017, 12/15/2017
_TIME_OF_DAY = re.compile(r"[t ]\d{1,2}:\d\d.*$")  # the end of 2017-12-01T12:00:00Z
_TWO_YEARS = re.compile(r"(\d{1,4}) ?(?:-|/|:|\.\.|to) ?(\d{1,4})")  # 1991-2020, 1991..2020, 1991 to 2020
_DASHES = re.compile("[\u2010-\u2015\u2212]")  # typographic hyphens and dashes, and the minus sign


def parse_month(text: str) -> int:
    """Read a month as people type it: 2017-12, 2017/12, 201712, 12/2017, Dec 2017, or any date in that month."""
    month, _ = parse_month_and_day(text)
    return month


def parse_month_and_day(text: str) -> tuple[int, int | None]:
    """Read a month or a date, and return the month and any day of it."""
    date = _TIME_OF_DAY.sub("", _normalise(text))

    if found := _DAY_AND_MONTH_IN_EITHER_ORDER.fullmatch(date):
        smaller, larger = sorted([int(found[1]), int(found[2])])
        if smaller != larger and larger <= 12:
            raise BadInput(f"{text!r} could be day first or month first. Write the month as YYYY-MM.")
        date = f"{found['year']}-{smaller}-{larger}"

    for spelling in _MONTH_SPELLINGS:
        if found := re.fullmatch(spelling, date, re.ASCII):
            month = _month_number(found["month"])
            day = int(found["day"]) if found.groupdict().get("day") else None
            if 1 <= month <= 12 and (day is None or 1 <= day <= 31):
                return month_of(int(found["year"]), month), day
    raise BadInput(f"{text!r} is not a month. Write it as YYYY-MM, such as 2017-12.")


def parse_years(text: str) -> tuple[int, int]:
    """Read a base period such as 1991-2020, and return its first and last year."""
    found = _TWO_YEARS.fullmatch(_normalise(text))
    if not found or int(found[1]) > int(found[2]):
        raise BadInput(f"{text!r} is not a base period. Write its first and last year, such as 1991-2020.")
    return int(found[1]), int(found[2])


def _normalise(text: str) -> str:
    """Return the text in lower case, with plain digits, hyphens and single spaces, and without quotes around it."""
    text = unicodedata.normalize("NFKC", text)
    text = _DASHES.sub("-", text)
    text = " ".join(text.lower().split())
    return text.strip("'\"")


def _month_number(word: str) -> int:
    """Return the number that digits give, or that three or more letters of a month's name do. Otherwise return 0."""
    if word.isdigit():
        return int(word)
    for number, name in enumerate(NAMES, 1):
        if len(word) >= 3 and name.lower().startswith(word):
            return number
    return 0

"""Months as integers, 12 × year + (month − 1), so that model years such as 0001 or 1300 need no datetime."""

import re
import unicodedata
from collections.abc import Collection
from datetime import UTC, datetime

from ensocast.common.terms import STALE_AFTER
from ensocast.errors import BadInput

NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip

_TIME_OF_DAY = re.compile(r"[t ]\d{1,2}:\d\d.*$")
_SPELLINGS = (
    r"(?P<year>\d{4})(?:[-/ m]|\.(?=\d\d))(?P<month>\d\d?|[a-z]+)(?:[-/. ](?P<day>\d\d?))?",  # 2017-12, 2017 Dec
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?",  # 201712
    r"(?P<month>\d\d?|[a-z]+)[-/., ]*(?<!\d)(?P<year>\d{4})",  # 12/2017, Dec 2017
    r"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]+)[-., ]+(?P<year>\d{4})",  # 1 Dec 2017
    r"(?P<month>[a-z]+)[. ]+(?P<day>\d\d?),? (?P<year>\d{4})",  # Dec 1, 2017
)


def month_of(year: int, month: int) -> int:
    return 12 * year + month - 1


def this_month() -> int:
    now = datetime.now(UTC)
    return month_of(now.year, now.month)


def is_stale(last: int) -> bool:
    return this_month() - last > STALE_AFTER


def format_month(month: int) -> str:
    return f"{month // 12:04d}-{month % 12 + 1:02d}"


def format_span(first: int, last: int) -> str:
    return format_month(first) if first == last else f"{format_month(first)} to {format_month(last)}"


def count_months(months: Collection[int], noun: str) -> str:
    """Such as "3 forecasts (2017-10 to 2017-12)"."""
    count = len(set(months))
    return f"{count} {noun}{'s' * (count > 1)} ({format_span(min(months), max(months))})"


def spell_month(month: int) -> str:
    return f"{NAMES[month % 12]} {month // 12:04d}"


def season_name(centre: int) -> str:
    """'DJF' for a season centred on January."""
    return "".join(NAMES[(centre + step) % 12][0] for step in (-1, 0, 1))


def parse_month(text: str) -> int:
    """Read a month as people type it: 2017-12, 2017/12, 201712, 12/2017, Dec 2017, or a date in it."""
    plain = _TIME_OF_DAY.sub("", _tidy(text))
    if date := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", plain):
        low, high = sorted(map(int, date.groups()[:2]))
        if low != high and high <= 12:
            raise BadInput(f"{text!r} could be day first or month first. Write the month as YYYY-MM.")
        plain = f"{date[3]}-{low}-{high}"
    for spelling in _SPELLINGS:
        if found := re.fullmatch(spelling, plain, re.ASCII):
            month = _month_number(found["month"])
            if 1 <= month <= 12 and 1 <= int(found.groupdict().get("day") or 1) <= 31:
                return month_of(int(found["year"]), month)
    raise BadInput(f"{text!r} is not a month. Write it as YYYY-MM, such as 2017-12.")


def parse_years(text: str) -> tuple[int, int]:
    """Read a base period such as 1991-2020."""
    found = re.fullmatch(r"(\d{1,4}) ?(?:-|/|:|\.\.|to) ?(\d{1,4})", _tidy(text))
    if not found or int(found[1]) > int(found[2]):
        raise BadInput(f"{text!r} is not a base period. Write its first and last year, such as 1991-2020.")
    return int(found[1]), int(found[2])


def _tidy(text: str) -> str:
    plain = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text))
    return " ".join(plain.lower().split()).strip("'\"")


def _month_number(word: str) -> int:
    if word.isdigit():
        return int(word)
    return next((n for n, name in enumerate(NAMES, 1) if len(word) >= 3 and name.lower().startswith(word)), 0)

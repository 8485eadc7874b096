"""A season is a run of 1 to 12 calendar months. Each year has one, which belongs to the year in which it ends."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import NAMES
from ensocast.errors import BadInput

YearlyValues = dict[int, float]  # one value for each season, by the year in which it ends

MAX_TEXT = 60  # characters in the text that names a season
_INITIALS = "".join(name[0] for name in NAMES).lower()
_BETWEEN_MONTHS = re.compile(r" ?(?:[-\u2010-\u2015\u2212/:]|\.\.| to ) ?")


@dataclass(frozen=True)
class MonthTable:
    """A month table lays a monthly series out so that every season that ends in a year is a run of that year's row."""

    years: Array
    values: Array  # [year, 24 months]: those of the year before and then the year's own, with NaN for a missing one

    @classmethod
    def of(cls, by_month: Mapping[int, float]) -> Self:
        """Lay out a series that is keyed by the integers of `common.months`."""
        years = sorted({month // 12 for month in by_month})
        rows = [[by_month.get(month, np.nan) for month in range(12 * year - 12, 12 * year + 12)] for year in years]
        return cls(np.array(years), np.array(rows).reshape(-1, 24))


@dataclass(frozen=True)
class CalendarSeason:
    """A season is given by its first and last calendar month, with 0 for January. It may cross the new year."""

    first: int
    last: int

    def __str__(self) -> str:
        """Write the season as "August to October", or as "August" if it is one month."""
        if self.first == self.last:
            return NAMES[self.first]
        return f"{NAMES[self.first]} to {NAMES[self.last]}"

    def months_in(self, year: int) -> range:
        """Return the months of the season that ends in `year`, as the integers of `common.months`."""
        last_month = 12 * year + self.last
        return range(last_month - self.length + 1, last_month + 1)

    @property
    def short_name(self) -> str:
        """Its name as a user would type it, such as Jun-Sep or Aug."""
        return "-".join(NAMES[month][:3] for month in dict.fromkeys((self.first, self.last)))

    @property
    def length(self) -> int:
        """The number of its months."""
        return (self.last - self.first) % 12 + 1

    def next_year(self, init: int) -> int:
        """Return the year of the first season that has not ended in the month `init`. It may be under way."""
        year, calendar_month = divmod(init, 12)
        return year if calendar_month < self.last else year + 1

    def means(self, by_month: Mapping[int, float]) -> YearlyValues:
        """Return the mean of a monthly series over each season. A season that lacks any of its months is left out."""
        return self.means_of_table(MonthTable.of(by_month))

    def means_of_table(self, table: MonthTable) -> YearlyValues:
        """Do as `means` does, for a series that is laid out already."""
        last_column = 12 + self.last
        first_column = last_column - self.length + 1
        means = table.values[:, first_column : last_column + 1].mean(axis=1)
        is_whole = np.isfinite(means)
        return dict(zip(table.years[is_whole].tolist(), means[is_whole].tolist(), strict=True))


def parse_season(text: str) -> CalendarSeason:
    """Read a season as people type it: Jan-Mar, "June to September", 12-2, DJF or Aug."""
    plain = " ".join(unicodedata.normalize("NFKC", text[: MAX_TEXT + 1]).lower().split())
    ends = [_calendar_month(word) for word in _BETWEEN_MONTHS.split(plain)]
    months = [month for month in ends if month is not None]
    if len(text) <= MAX_TEXT:
        if len(months) == len(ends) <= 2:
            return CalendarSeason(first=months[0], last=months[-1])
        if season := _from_initials(plain):
            return season
    raise BadInput(
        f"{text[:MAX_TEXT]!r} is not a season. Give its first and last month, as in Jan-Mar or 12-2, "
        "the initials of its months, as in DJF, or one month, as in Aug."
    )


def _calendar_month(word: str) -> int | None:
    """Return the month, with 0 for January, that a number or three or more letters of a name give."""
    word = word.removesuffix(".")
    for month, name in enumerate(NAMES):
        is_its_number = word in (str(month + 1), f"{month + 1:02d}")
        is_its_name = len(word) >= 3 and name.lower().startswith(word)
        if is_its_number or is_its_name:
            return month
    return None


def _from_initials(initials: str) -> CalendarSeason | None:
    """Return the season whose months have these initials. No two runs of two or more months have the same."""
    first = (2 * _INITIALS).find(initials)
    if first < 0 or not 2 <= len(initials) <= 12:
        return None
    return CalendarSeason(first, last=(first + len(initials) - 1) % 12)

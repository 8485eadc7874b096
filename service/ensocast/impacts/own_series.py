"""An own series is one that a user has brought, cut into its seasons."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import parse_years
from ensocast.common.seasons import CalendarSeason
from ensocast.errors import BadInput
from ensocast.impacts.method import MIN_SEASONS

_PERCENT = ("%", "percent", "per cent", "pct")


@dataclass(frozen=True, eq=False)
class OwnSeries:
    """This is one season of one user's series, year by year."""

    name: str
    group: str  # the name that it was added under, alone or with others
    units: str  # empty if none were given
    season: CalendarSeason
    is_yearly: bool  # its source had one value a year
    first_year: int
    values: Array  # [year, month of the season], with NaN for a missing one; one column if only seasons are known
    is_total: bool = False  # amounts are sums over the season's months, and not means
    normal: tuple[int, int] | None = None  # the first and last of the years whose thirds are wanted

    @property
    def has_months(self) -> bool:
        """Whether each month is known by itself. Release 1.2.0 stored only the mean of a season's months."""
        return not self.is_yearly and self.values.shape[1] == self.season.length

    @property
    def ceiling(self) -> float:
        """The most that a season can be, as far as that is known."""
        is_mean = not self.is_total or self.values.shape[1] == 1
        return 100 if self.units.lower() in _PERCENT and is_mean else np.inf

    def problem_with_normal(self) -> str | None:
        """Say why the series can have no thirds in its normal years, if that is so."""
        if self.normal is None:
            return None
        count = int(np.isfinite(self.parts_in(*self.normal).sum(axis=1)).sum())
        return too_few_for_normal(count, self.normal) if count < MIN_SEASONS else None

    def parts_in(self, first_year: int, last_year: int) -> Array:
        """Return what each month adds to its season's amount [year, month], for a run of years."""
        parts = np.full((last_year - first_year + 1, self.values.shape[1]), np.nan)
        start = max(first_year, self.first_year)
        stop = min(last_year + 1, self.first_year + len(self.values))
        if start < stop:
            parts[start - first_year : stop - first_year] = self.values[
                start - self.first_year : stop - self.first_year
            ]
        return parts if self.is_total else parts / parts.shape[1]


def cut_into_seasons(values: Mapping[int, float], is_yearly: bool, season: CalendarSeason) -> tuple[int, Array]:
    """Return the `first_year` and the `values` of a series that is given by year, or by month as in `common.months`."""
    keys = np.fromiter(values, int)
    numbers = np.fromiter(values.values(), float)
    years = keys
    columns = np.zeros_like(keys)
    width = 1 if is_yearly else season.length
    if not is_yearly:
        years, columns = np.divmod(keys - season.months_in(0)[0], 12)
    first_year = int(years.min())
    table = np.full((years.max() - first_year + 1, width), np.nan)
    in_season = columns < width
    table[years[in_season] - first_year, columns[in_season]] = numbers[in_season]
    return first_year, table


def parse_normal(text: str) -> tuple[int, int]:
    """Read the years of a normal period, such as 1991-2020."""
    first, last = parse_years(text)
    if last - first + 1 < MIN_SEASONS:
        raise BadInput(f"The normal {first}-{last} is too short. Give it at least {MIN_SEASONS} years.")
    return first, last


def too_few_for_normal(count: int, normal: tuple[int, int]) -> str:
    return (
        f"A normal needs at least {MIN_SEASONS} seasons, and the series has {count} complete ones in "
        f"{normal[0]}-{normal[1]}. Choose other years for --normal."
    )


def as_stored(name: str) -> str:
    """Return a name without spaces at its ends, and with accents in the one form that makes names compare."""
    return unicodedata.normalize("NFC", name).strip()

"""This module applies the method to one forecast of Niño 3.4, and scores it on the hindcasts of past seasons.

An outlook uses only the seasons that had ended by its forecast's init, of the series and of Niño 3.4 alike.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.common.seasons import CalendarSeason, MonthTable, YearlyValues
from ensocast.errors import BadInput
from ensocast.impacts.method import MIN_SEASONS, THIRDS, Fit, Relation, fit_series, fit_trend
from ensocast.impacts.regions import RainRegion
from ensocast.methods.shared.distribution import Distribution
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.sst import products

ENOUGH_SEASONS = 30  # The seasons of poorly observed years are used only to make up this many.
MONTHS_AHEAD = 3  # Past seasons are scored on the hindcast from this many months before their centre.

_MIN_YEARS_FOR_A_LEVEL = 15  # A forecast always has more before it, because training needs 20 years.
_SCENARIOS = 100  # The sample paths are sorted into this many equal groups, whose means stand for them.


@dataclass(frozen=True)
class ImpactOutlook:
    """An outlook gives the chances that one season of one series falls in its lowest, middle and highest third."""

    months: range
    chances: tuple[float, float, float]
    relation: Relation
    fit: Fit | None  # None for a bundled region, whose series is not at hand

    @property
    def usual(self) -> tuple[float, float, float]:
        """The chances with no forecast, which are a third each unless the series has many equal values."""
        return self.fit.usual if self.fit else THIRDS


class Nino34History:
    """This holds a record's observed Niño 3.4, and works out each season's means once for all the series."""

    def __init__(self, by_month: Mapping[int, float], product: str) -> None:
        self.by_month = by_month  # anomalies in °C
        self._table = MonthTable.of(by_month)
        self._is_observed_product = product in products.OBSERVED
        self._means: dict[CalendarSeason, YearlyValues] = {}

    def means(self, season: CalendarSeason) -> YearlyValues:
        """Return the season's mean anomaly in °C, by year."""
        if season not in self._means:
            self._means[season] = season.means_of_table(self._table)
        return self._means[season]

    def best_years(self, years: list[int]) -> list[int]:
        """Return those of some ascending years that a fit should use, which leaves out the poorly observed ones."""
        if not self._is_observed_product:
            return years
        good_years = [year for year in years if year >= products.WELL_OBSERVED_FROM_YEAR]
        return good_years if len(good_years) >= ENOUGH_SEASONS else years[-ENOUGH_SEASONS:]


class Nino34Forecast:
    """This is the forecast of Niño 3.4 from one init, ready to give the outlook of any number of series."""

    def __init__(self, distribution: Distribution, row: int, history: Nino34History) -> None:
        self.init = int(distribution.inits[row])
        self._history = history
        self._paths = distribution.sample(row)  # [month, draw] in °C, from EVENT_MARGIN months before the init
        self._scenarios: dict[CalendarSeason, Array] = {}

    def for_region(self, region: RainRegion) -> ImpactOutlook:
        """Return the outlook of a bundled region's next season.

        Niño 3.4 is measured from this record's own trend, so the record's product and base period do not matter.
        """
        season = region.season
        year = season.next_year(self.init)
        nino34 = self._history.means(season)
        years = self._history.best_years([past for past in nino34 if past < year])
        if len(years) < _MIN_YEARS_FOR_A_LEVEL:  # Only a hindcast starts so early, and it has hindsight anyway.
            years = list(nino34)[:MIN_SEASONS]
        trend = fit_trend(np.array(years), np.array([nino34[past] for past in years]))
        chances = region.relation.chances(self._scenarios_of(season) - trend.at(year))
        return ImpactOutlook(season.months_in(year), chances, region.relation, fit=None)

    def for_series(self, values: YearlyValues, season: CalendarSeason) -> ImpactOutlook:
        """Return the outlook of a series' next season, or raise BadInput to say why it can have none."""
        year = season.next_year(self.init)
        nino34 = self._history.means(season)
        ended = sorted(past for past in values if past < year)
        years = self._history.best_years([past for past in ended if past in nino34])
        if len(years) < MIN_SEASONS:
            raise self._too_few_seasons(season, len(ended), len(years))
        fit = fit_series(
            years=np.array(years),
            values=np.array([values[past] for past in years]),
            nino34=np.array([nino34[past] for past in years]),
            coming_year=year,
        )
        chances = fit.relation.chances(self._scenarios_of(season) - fit.nino34_level, fit.usual)
        return ImpactOutlook(season.months_in(year), chances, fit.relation, fit)

    def _scenarios_of(self, season: CalendarSeason) -> Array:
        """Return equally likely values, in °C, of the mean of Niño 3.4 over the next such season."""
        if season not in self._scenarios:
            months = season.months_in(season.next_year(self.init))
            first_in_paths = self.init - EVENT_MARGIN
            observed = [self._history.by_month[month] for month in months if month < first_in_paths]
            rows = [month - first_in_paths for month in months if month >= first_in_paths]
            season_means = (sum(observed) + self._paths[rows].sum(axis=0, dtype=float)) / len(months)
            self._scenarios[season] = np.sort(season_means).reshape(_SCENARIOS, -1).mean(axis=1)
        return self._scenarios[season]

    def _too_few_seasons(self, season: CalendarSeason, ended: int, with_nino34: int) -> BadInput:
        message = (
            f"An outlook needs at least {MIN_SEASONS} past seasons. The series has {ended} complete ones of {season} "
            f"that had ended by {format_month(self.init)}, the forecast's last observed month"
        )
        if with_nino34 < ended:
            first_month = format_month(min(self._history.by_month))
            message += f", and only {with_nino34} of those lie within the SST record, which begins in {first_month}"
        return BadInput(f"{message}.")


@dataclass(frozen=True)
class PastCase:
    """This is the outlook that a past season would have been given, and the third that it fell in."""

    year: int
    outlook: ImpactOutlook
    outcome: int  # 0, 1 or 2 for the lowest, middle or highest third


def past_cases(
    values: YearlyValues, season: CalendarSeason, hindcasts: Distribution, history: Nino34History
) -> list[PastCase]:
    """Return an outlook for each past season that has a hindcast, fitted only on the seasons before it."""
    row_of_init = {init: row for row, init in enumerate(hindcasts.inits.tolist())}
    cases = []
    for year, value in sorted(values.items()):
        months = season.months_in(year)
        centre = months[(len(months) - 1) // 2]
        row = row_of_init.get(centre - MONTHS_AHEAD)
        if row is None:
            continue
        try:
            outlook = Nino34Forecast(hindcasts, row, history).for_series(values, season)
        except BadInput:
            continue  # There would have been no outlook that year.
        assert outlook.fit is not None
        lower, upper = outlook.fit.thresholds
        cases.append(PastCase(year, outlook, outcome=int(value >= lower) + int(value > upper)))
    return cases


def ranked_probability_skill(cases: list[PastCase]) -> float:
    """Return the ranked probability skill score: 1 is perfect, and 0 is no better than giving the usual chances."""
    happened = np.array([[case.outcome < 1, case.outcome < 2] for case in cases])

    def score(chances: list[tuple[float, float, float]]) -> float:
        cumulative = np.cumsum(chances, axis=1)[:, :2]
        return float(((cumulative - happened) ** 2).sum())

    return 1 - score([case.outlook.chances for case in cases]) / score([case.outlook.usual for case in cases])

"""This module applies the method to forecasts of Niño 3.4.

An outlook learns only from the seasons that had ended by its forecast's init, of the series and of Niño 3.4 alike. Of
the coming season it counts the months that the series has up to that init, and none after.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.common.seasons import CalendarSeason, MonthTable, YearlyValues
from ensocast.errors import BadInput
from ensocast.impacts.climatology import CLEAR_T, correlation_of, count_of, fit_trends
from ensocast.impacts.method import MIN_SEASONS, THIRDS, Relation, Seasons, predict
from ensocast.impacts.own_series import OwnSeries, too_few_for_normal
from ensocast.impacts.regions import UNMEASURED, PastSkill, RainRegion
from ensocast.methods.shared.distribution import Distribution
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.sst import products

ENOUGH_SEASONS = 30  # The seasons of poorly observed years are used only to make up this many.
AMOUNT_QUANTILES = (5, 25, 50, 75, 95)  # in percent

_MIN_YEARS_FOR_A_LEVEL = 15  # A forecast always has more before it, because training needs 20 years.
_SCENARIOS = 100  # The sample paths are sorted into this many equal groups, whose means stand for them.


class Between(NamedTuple):
    """A question about a season's amount, in the series' units. Either limit may be absent."""

    above: float | None = None
    below: float | None = None


def between(above: float | None, below: float | None) -> Between | None:
    """Return the question that a user's limits ask, or None if they gave none."""
    if above is None and below is None:
        return None
    if not all(limit is None or (isinstance(limit, Real) and math.isfinite(limit)) for limit in (above, below)):
        raise BadInput("`above` and `below` must be numbers, in the series' units.")
    if above is not None and below is not None and above >= below:
        raise BadInput(f"Nothing is both above {above:g} and below {below:g}. Swap them, or leave one out.")
    return Between(above, below)


@dataclass(frozen=True)
class Amounts:
    """This is what an outlook says in a series' own units, and how the method took that series."""

    thresholds: tuple[float, float]  # the edges between the thirds in the coming season
    quantiles: tuple[float, ...]  # at the AMOUNT_QUANTILES; empty if they were not asked for
    chance: float | None  # of lying between the limits that were asked about
    months_known: int  # of the coming season
    last_year: int  # of the seasons that were learned from
    has_trend: bool
    persistence: float  # the correlation of each season with the one before, about the trend
    normal: tuple[int, int] | None  # the first and last year that the thirds were taken from, if they are a normal's


@dataclass(frozen=True)
class ImpactOutlook:
    """An outlook gives the chances that one season of one series falls in its lowest, middle and highest third."""

    months: range
    chances: tuple[float, float, float]
    relation: Relation
    usual: tuple[float, float, float] = THIRDS  # the shares of past seasons, which only equal values make uneven
    amounts: Amounts | None = None  # None for a bundled region, whose series is not at hand
    skill: PastSkill = UNMEASURED


class Nino34History:
    """This holds a record's observed Niño 3.4, and works out each season's means once for all the series."""

    def __init__(self, by_month: Mapping[int, float], product: str) -> None:
        self.by_month = by_month  # anomalies in °C
        self.first_month = min(by_month)
        self._table = MonthTable.of(by_month)
        self._is_observed_product = product in products.OBSERVED
        self._means: dict[CalendarSeason, YearlyValues] = {}

    def means(self, season: CalendarSeason, years: Array) -> Array:
        """Return the season's mean anomaly [year] in °C, or NaN where the record lacks it."""
        if season not in self._means:
            self._means[season] = season.means_of_table(self._table)
        return np.array([self._means[season].get(year, np.nan) for year in years.tolist()])

    def best_years(self, years: Array, is_usable: Array) -> Array:
        """Return those of the usable years [case, year] that a fit should use, without the poorly observed ones."""
        if not self._is_observed_product:
            return is_usable
        usable_from_then_on = is_usable[:, ::-1].cumsum(axis=1)[:, ::-1]
        return is_usable & ((years >= products.WELL_OBSERVED_FROM_YEAR) | (usable_from_then_on <= ENOUGH_SEASONS))


class Nino34Forecast:
    """This is the forecast of Niño 3.4 from one init, ready to give the outlook of any number of series."""

    def __init__(self, distribution: Distribution, row: int, history: Nino34History) -> None:
        self.init = int(distribution.inits[row])
        self.history = history
        self._paths = distribution.sample(row)  # [month, draw] in °C, from EVENT_MARGIN months before the init
        self._scenarios: dict[CalendarSeason, Array] = {}

    def for_region(self, region: RainRegion) -> ImpactOutlook:
        """Return the outlook of a bundled region's next season.

        Niño 3.4 is measured from this record's own trend, so the record's product and base period do not matter.
        """
        season = region.season
        year = season.next_year(self.init)
        years = np.arange(self.history.first_month // 12, year + MIN_SEASONS)
        nino34 = self.history.means(season, years)[None]
        is_used = self.history.best_years(years, np.isfinite(nino34) & (years < year))
        if is_used.sum() < _MIN_YEARS_FOR_A_LEVEL:  # Only a hindcast starts so early, and it has hindsight anyway.
            is_used = years <= years[0] + MIN_SEASONS
        # No trend of the region's rain is fitted beside it here, so a slope that may be chance would only add error.
        level = fit_trends(years, np.where(is_used, nino34, np.nan), CLEAR_T).at(np.array([year])).item()
        chances = region.relation.chances(self.scenarios_of(season) - level)
        return ImpactOutlook(season.months_in(year), chances, region.relation, skill=region.skill)

    def for_series(self, network: Sequence[OwnSeries], asked: Between | None = None) -> list[ImpactOutlook | str]:
        """Return the outlook of each series' next season, or else the reason why it can have none."""
        positions_by_kind = defaultdict(list)
        for position, series in enumerate(network):
            positions_by_kind[series.season, series.values.shape[1], series.normal, series.ceiling].append(position)

        outlooks: dict[int, ImpactOutlook | str] = {}
        for (season, *_), positions in positions_by_kind.items():
            cases = [ComingSeason(network[n], self.init, self.scenarios_of(season)) for n in positions]
            outlooks.update(zip(positions, outlooks_of(cases, self.history, asked), strict=True))
        return [outlooks[position] for position in range(len(network))]

    def scenarios_of(self, season: CalendarSeason) -> Array:
        """Return equally likely values, in °C, of the mean of Niño 3.4 over the next such season."""
        if season not in self._scenarios:
            months = season.months_in(season.next_year(self.init))
            first_in_paths = self.init - EVENT_MARGIN
            observed = [self.history.by_month[month] for month in months if month < first_in_paths]
            rows = [month - first_in_paths for month in months if month >= first_in_paths]
            season_means = (sum(observed) + self._paths[rows].sum(axis=0, dtype=float)) / len(months)
            self._scenarios[season] = np.sort(season_means).reshape(_SCENARIOS, -1).mean(axis=1)
        return self._scenarios[season]


class ComingSeason(NamedTuple):
    """One case: the next season of a series, as it is seen from an init."""

    series: OwnSeries
    init: int
    scenarios: Array  # equally likely values of that season's Niño 3.4, in °C


def outlooks_of(
    cases: Sequence[ComingSeason],
    history: Nino34History,
    asked: Between | None = None,
    counts_known_months: bool = True,
    with_quantiles: bool = True,
) -> list[ImpactOutlook | str]:
    """Return the outlook of each case, or the reason why it has none. All have one season, normal and ceiling."""
    seasons = _inputs(cases, history, counts_known_months)
    prediction = predict(seasons)
    quantiles = np.empty((len(cases), 0))
    if with_quantiles:
        quantiles = prediction.quantiles(np.array(AMOUNT_QUANTILES) / 100)
    chance: Sequence[float | None] = [None] * len(cases)
    if asked:
        everywhere = np.ones((len(cases), 1))
        under = everywhere if asked.below is None else prediction.chance_under(asked.below * everywhere)
        not_over = 0 if asked.above is None else prediction.chance_under(asked.above * everywhere, or_equal=True)
        chance = (under - not_over)[:, 0].clip(0, 1).tolist()

    departures = prediction.whole.departures
    counts = count_of(departures).tolist()
    last_years = np.where(np.isfinite(departures), seasons.years, 0).max(axis=1).tolist()
    persistence = correlation_of(departures[:, :-1], departures[:, 1:]).tolist()
    months_known = count_of(seasons.so_far).tolist()
    chances = prediction.chances().tolist()

    outlooks: list[ImpactOutlook | str] = []
    for n, (series, init, _) in enumerate(cases):
        normal_years = seasons.years[np.isfinite(seasons.normal[n])].tolist() if seasons.normal is not None else []
        if counts[n] < MIN_SEASONS:
            outlooks.append(_too_few_seasons(series, init, counts[n], history))
        elif series.normal and len(normal_years) < MIN_SEASONS:
            outlooks.append(too_few_for_normal(len(normal_years), series.normal))
        elif problem := prediction.problems[n]:
            outlooks.append(problem)
        else:
            amounts = Amounts(
                thresholds=tuple(prediction.thresholds[n].tolist()),
                quantiles=tuple(quantiles[n].tolist()),
                chance=chance[n],
                months_known=months_known[n],
                last_year=last_years[n],
                has_trend=bool(prediction.whole.has_trend[n]),
                persistence=persistence[n],
                normal=(normal_years[0], normal_years[-1]) if normal_years else None,
            )
            relation = Relation(float(prediction.correlation[n]), counts[n], float(prediction.nino34_deviation[n]))
            months = series.season.months_in(series.season.next_year(init))
            outlooks.append(
                ImpactOutlook(months, tuple(chances[n]), relation, tuple(prediction.usual[n].tolist()), amounts)
            )
    return outlooks


def _inputs(cases: Sequence[ComingSeason], history: Nino34History, counts_known_months: bool) -> Seasons:
    """Lay the cases out on one run of years, and hide from each what was not known at its init."""
    season = cases[0].series.season
    normal = cases[0].series.normal
    inits = np.array([case.init for case in cases])
    coming_years = np.array([season.next_year(case.init) for case in cases])
    first_year = min(history.first_month // 12, normal[0] if normal else coming_years.min(), coming_years.min() - 1)
    years = np.arange(first_year, coming_years.max() + 1)

    parts = np.array([case.series.parts_in(first_year, years[-1]) for case in cases])
    so_far = parts[np.arange(len(cases)), coming_years - first_year]
    months = 12 * coming_years[:, None] + season.months_in(0)[0] + np.arange(parts.shape[2])
    has_months = np.array([counts_known_months and case.series.has_months for case in cases])
    so_far[(months > inits[:, None]) | ~has_months[:, None]] = np.nan

    ended = np.where(years < coming_years[:, None], parts.sum(axis=2), np.nan)
    is_in_normal = _years_of_normal(years, coming_years, normal) if normal else np.zeros_like(ended, bool)
    nino34 = history.means(season, years)
    is_used = history.best_years(years, np.isfinite(ended + nino34))
    parts[~is_used] = np.nan

    is_needed = (is_used | is_in_normal).any(axis=0)
    needed = slice(min(is_needed.argmax(), len(years) - 2), None)
    return Seasons(
        years=years[needed],
        past=parts[:, needed],
        nino34=nino34[needed],
        coming_years=coming_years,
        scenarios=np.array([case.scenarios for case in cases]),
        so_far=so_far,
        normal=np.where(is_in_normal, ended, np.nan)[:, needed] if normal else None,
        ceiling=cases[0].series.ceiling,
    )


def _years_of_normal(years: Array, coming_years: Array, normal: tuple[int, int]) -> Array:
    """Mark the years [case, year] of a normal period. Until enough of them have passed, it is the years just before."""
    first, last = normal
    is_too_early = (coming_years - first < MIN_SEASONS)[:, None]
    years_before = years >= coming_years[:, None] - (last - first + 1)
    return np.where(is_too_early, years_before, (first <= years) & (years <= last))


def _too_few_seasons(series: OwnSeries, init: int, with_nino34: int, history: Nino34History) -> str:
    years_ended = max(series.season.next_year(init) - series.first_year, 0)
    ended = np.isfinite(series.values[:years_ended].sum(axis=1)).sum()
    message = (
        f"An outlook needs at least {MIN_SEASONS} past seasons. The series has {ended} complete ones of "
        f"{series.season} that had ended by {format_month(init)}, the forecast's last observed month"
    )
    if with_nino34 < ended:
        first_month = format_month(history.first_month)
        message += f", and only {with_nino34} of those lie within the SST record, which begins in {first_month}"
    return f"{message}."

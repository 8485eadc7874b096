"""This module tries the method on a series' past seasons, each with its hindcast and only the seasons before it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.seasons import CalendarSeason
from ensocast.impacts.outlook import ComingSeason, ImpactOutlook, Nino34Forecast, Nino34History, outlooks_of
from ensocast.impacts.own_series import OwnSeries
from ensocast.impacts.regions import PastSkill
from ensocast.methods.shared.distribution import Distribution

MONTHS_AHEAD = 3  # Skill is that of the outlooks from this many months before a season's middle.
MIN_SCORED_SEASONS = 10


@dataclass(frozen=True)
class PastCase:
    """This is the outlook that a past season would have been given, and what came."""

    year: int
    init: int
    outlook: ImpactOutlook
    amount: float
    outcome: int  # 0, 1 or 2 for the lowest, middle or highest third


class PastForecasts:
    """These are hindcasts of Niño 3.4, ready to try any number of series on."""

    def __init__(self, hindcasts: Distribution, history: Nino34History, months_ahead: int = MONTHS_AHEAD) -> None:
        self._hindcasts = hindcasts
        self._history = history
        self._months_ahead = months_ahead
        self._scenarios: dict[CalendarSeason, dict[int, Array]] = {}

    def cases(self, series: OwnSeries, with_quantiles: bool = True) -> list[PastCase]:
        """Return each past season that has a hindcast and would have had an outlook.

        Months of a season that had passed are counted only in outlooks that are later than those behind the skill. What
        they tell is the calendar's skill, and not the forecast's.
        """
        amounts = series.parts_in(series.first_year, series.first_year + len(series.values) - 1).sum(axis=1).tolist()
        amount_by_year = {
            year: amount for year, amount in enumerate(amounts, series.first_year) if not math.isnan(amount)
        }
        coming = [
            ComingSeason(series, init, scenarios)
            for init, scenarios in self._scenarios_by_init(series.season).items()
            if series.season.next_year(init) in amount_by_year
        ]
        if not coming:
            return []

        counts_known_months = self._months_ahead < MONTHS_AHEAD
        outlooks = outlooks_of(coming, self._history, None, counts_known_months, with_quantiles)
        cases = []
        for case, outlook in zip(coming, outlooks, strict=True):
            if isinstance(outlook, ImpactOutlook) and outlook.amounts:
                year = series.season.next_year(case.init)
                amount = amount_by_year[year]
                lower, upper = outlook.amounts.thresholds
                cases.append(PastCase(year, case.init, outlook, amount, int(amount >= lower) + int(amount > upper)))
        return cases

    def _scenarios_by_init(self, season: CalendarSeason) -> dict[int, Array]:
        if season not in self._scenarios:
            middle = season.first + (season.length - 1) // 2
            rows = np.flatnonzero(self._hindcasts.inits % 12 == (middle - self._months_ahead) % 12)
            self._scenarios[season] = {}
            for row in rows.tolist():
                forecast = Nino34Forecast(self._hindcasts, row, self._history)
                if season.months_in(season.next_year(forecast.init))[0] >= self._history.first_month:
                    self._scenarios[season][forecast.init] = forecast.scenarios_of(season)
        return self._scenarios[season]


def most_months_ahead(season: CalendarSeason) -> int:
    """Return how long before its middle a season becomes the next one, and so gets an outlook."""
    return 12 - season.length // 2


def ranked_probability_scores(cases: list[PastCase]) -> Array:
    """Return a row for each case: its year, and the ranked probability scores of its chances and of the usual ones.

    The score is that of Epstein (1969), doi:10.1175/1520-0450(1969)008<0985:ASSFPF>2.0.CO;2.
    """
    happened = np.array([[case.outcome < 1, case.outcome < 2] for case in cases]).reshape(-1, 1, 2)
    chances = np.array([[case.outlook.chances, case.outlook.usual] for case in cases]).reshape(-1, 2, 3)
    scores = ((chances.cumsum(axis=2)[:, :, :2] - happened) ** 2).sum(axis=2)
    return np.column_stack([[case.year for case in cases], scores])


def skill_of(scores: Array, before_year: float = math.inf) -> PastSkill:
    """Return the skill of the seasons before a year: 1 is perfect, and 0 is no better than the usual chances."""
    earlier = scores[scores[:, 0] < before_year]
    if len(earlier) < MIN_SCORED_SEASONS:
        return PastSkill(None, len(earlier))
    _, ours, usual = earlier.sum(axis=0).tolist()
    return PastSkill(round(1 - ours / usual, 3), len(earlier))


def with_skill(outlook: ImpactOutlook, scores: Array) -> ImpactOutlook:
    """Return an outlook with the skill that was known when it was made, given its series' ranked probability scores."""
    return replace(outlook, skill=skill_of(scores, before_year=outlook.months[-1] // 12))

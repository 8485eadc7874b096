"""This module lays out the outlooks that a user's series would have had, and how often acting on them was right."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.errors import BadInput, NotFound
from ensocast.impacts.backtest import PastCase, most_months_ahead, ranked_probability_scores, skill_of
from ensocast.impacts.outlook import AMOUNT_QUANTILES
from ensocast.impacts.own_series import OwnSeries, as_stored
from ensocast.impacts.regions import PastSkill
from ensocast.readout.documents.impacts import without_noise
from ensocast.readout.sentences.impact_words import rounded
from ensocast.readout.sentences.wording import whole_percent
from ensocast.series.entries import listing
from ensocast.store import catalog, impact_scores
from ensocast.store.inputs import impact_series

THIRD_NAMES = ("below", "near", "above")
TRIGGER_CHANCES = (40, 50, 60)  # in percent


class Trigger(NamedTuple):
    """This is the record of acting whenever one outer third had at least some chance."""

    third: int  # 0 or 2
    chance: int  # in percent
    hits: int
    false_alarms: int
    misses: int


class Backtest(NamedTuple):
    series: OwnSeries
    rows: list[dict[str, Any]]  # one for each past season
    skill: PastSkill
    triggers: list[Trigger]


def backtest(connection: sa.Connection, name: str, months_ahead: int) -> Backtest:
    """Try a stored series on the active artifact's hindcasts from so many months before each season's middle."""
    series = _find(connection, name)
    if months_ahead > (most := most_months_ahead(series.season)):
        raise BadInput(
            f"An outlook is for the next season, so for {series.season} --months-ahead can be at most {most}."
        )
    if months_ahead < (least := 1 - series.season.length // 2):
        raise BadInput(f"The season would have ended, so for {series.season} --months-ahead must be at least {least}.")
    cases = impact_scores.past_forecasts(connection, catalog.require_active(connection), months_ahead).cases(series)
    if not cases:
        raise NotFound(
            f"No past season of {series.name} has both a hindcast and 20 earlier seasons to learn from. "
            "A backtest needs a longer series, or a longer record of SST."
        )
    triggers = [_trigger(cases, third, chance) for third in (0, 2) for chance in TRIGGER_CHANCES]
    return Backtest(series, list(map(_row, cases)), skill_of(ranked_probability_scores(cases)), triggers)


def _find(connection: sa.Connection, name: str) -> OwnSeries:
    name = as_stored(name)
    found = impact_series.load(connection, name=name) or impact_series.load(connection, group=name)
    if not found:
        raise NotFound(
            f"No series of your own is named {name!r}, and the bundled regions come without their rain. "
            "`ensocast impacts list` shows the names."
        )
    if len(found) > 1:
        raise BadInput(f"{name} has {len(found):,} series. Name one: {listing(series.name for series in found)}.")
    return found[0]


def _row(case: PastCase) -> dict[str, Any]:
    outlook = case.outlook
    amounts = outlook.amounts
    assert amounts
    return {
        "year": case.year,
        "init": format_month(case.init),
        "from": format_month(outlook.months[0]),
        "to": format_month(outlook.months[-1]),
        **{f"p_{third}": chance for third, chance in zip(THIRD_NAMES, rounded(outlook.chances), strict=True)},
        "lower_threshold": without_noise(amounts.thresholds[0]),
        "upper_threshold": without_noise(amounts.thresholds[1]),
        "observed": without_noise(case.amount),
        "outcome": THIRD_NAMES[case.outcome],
        **{
            f"q{level:02d}": without_noise(each)
            for level, each in zip(AMOUNT_QUANTILES, amounts.quantiles, strict=True)
        },
        "months_known": amounts.months_known,
    }


def _trigger(cases: list[PastCase], third: int, chance: int) -> Trigger:
    acted = {case.year for case in cases if whole_percent(rounded(case.outlook.chances)[third]) >= chance}
    came = {case.year for case in cases if case.outcome == third}
    return Trigger(third, chance, hits=len(acted & came), false_alarms=len(acted - came), misses=len(came - acted))

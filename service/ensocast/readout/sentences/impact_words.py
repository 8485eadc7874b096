"""This module puts an outlook on land into words: one sentence, and notes on what to keep in mind.

The API, the page, the terminal and the Python API all take their words from here.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ensocast.common.seasons import CalendarSeason
from ensocast.impacts.backtest import MIN_SCORED_SEASONS
from ensocast.impacts.method import THIRDS
from ensocast.impacts.outlook import ImpactOutlook
from ensocast.impacts.own_series import OwnSeries
from ensocast.impacts.regions import RainRegion
from ensocast.readout.sentences.wording import likelihood, percent, signed, whole_percent

ABOUT_REGIONS = (
    "Each region's rain is an average over the whole country, and any one place may differ. The chances reflect "
    "El Niño and La Niña alone, so the national weather service's outlook comes first."
)
UNDER_WAY = "This season had begun when the forecast was made, and the chances do not count how it had gone."
PAST_THE_HORIZON = "This season reaches past the months in which the forecast has skill."
RAIN_SEASONS = ("a dry season", "a near-normal season", "a wet season")
OTHER_SEASONS = ("a season in the lowest third", "a season in the middle third", "a season in the highest third")

MIN_SKILL = 0.05  # With a few dozen seasons, less than this is as good as none.
_FAIR_SKILL = 0.15
_GOOD_SKILL = 0.3
_NOTABLE_SHIFT = 7  # points by which a third must be likelier than usual to be called so, as 40% is beside 33%
_WANDERING = 0.5  # A series whose seasons correlate this much with the one before does not keep to its trend.
_OLD_SERIES = 10  # years from a series' last season to the coming one
_FEW_SEASONS = 30
_MAX_DECIMALS = 12


def has_skill(outlook: ImpactOutlook) -> bool:
    """Say whether the link to Niño 3.4 is clear, and has beaten the usual chances if it was tried."""
    return outlook.relation.is_clear and (outlook.skill.score is None or outlook.skill.score >= MIN_SKILL)


def has_signal(outlook: ImpactOutlook) -> bool:
    """Say whether this forecast notably shifts the odds, in a place where that can be trusted."""
    return has_skill(outlook) and lean_of(outlook.chances, outlook.usual) is not None


class Lean(NamedTuple):
    """The odds lean towards one third."""

    third: int  # 0, 1 or 2 for the lowest, middle or highest
    is_tilt: bool  # that third is no favourite, but the opposite one has become unlikely


def lean_of(chances: Sequence[float], usual: Sequence[float]) -> Lean | None:
    """Judge the chances in whole percent, as they are printed, so that the same numbers always get the same words."""
    low, middle, high = shifts = [
        whole_percent(chance) - whole_percent(share)
        for chance, share in zip(rounded(chances), rounded(usual), strict=True)
    ]
    outer = 0 if low > high else 2
    if abs(low - high) >= _NOTABLE_SHIFT and shifts[outer] >= max(_NOTABLE_SHIFT, middle + 1):
        return Lean(outer, is_tilt=False)
    if abs(low - high) >= 2 * _NOTABLE_SHIFT and middle < 3 * _NOTABLE_SHIFT:
        return Lean(outer, is_tilt=True)
    return Lean(1, is_tilt=False) if middle >= _NOTABLE_SHIFT else None


def summary(name: str, season: CalendarSeason, outlook: ImpactOutlook, names_of_thirds: tuple[str, str, str]) -> str:
    """Say an outlook in one sentence. Its word for the chance is the one that the headline would use."""
    subject = f"{name}, {when(season, outlook.months)}"
    if outlook.relation.is_clear:
        doubt = "past outlooks here have been no better than the usual chances"
    else:
        doubt = f"El Niño tells little here, as {outlook.relation.seasons} past seasons show no clear link"

    lean = lean_of(outlook.chances, outlook.usual)
    if lean is None and has_skill(outlook):
        return f"{subject}: El Niño and La Niña matter here, but this forecast leaves the odds close to usual."
    if lean is None:
        return f"{subject}: {doubt}."

    chances = rounded(outlook.chances)
    chance = chances[lean.third]
    favoured = names_of_thirds[lean.third]
    odds = f"{percent(chance)}, where {percent(outlook.usual[lean.third])} is usual"
    if lean.is_tilt:
        odds = f"{percent(chance)}, against {percent(chances[2 - lean.third])} for {names_of_thirds[2 - lean.third]}"
    ground = _ground_besides_el_nino(outlook)
    if not ground and not has_skill(outlook):
        return f"{subject}: {doubt}, so the lean towards {favoured} ({odds}) may be chance."
    if lean.is_tilt:
        return f"{subject}: {ground}the odds tilt towards {favoured} ({odds})."
    word = likelihood(chance)
    if word not in ("likely", "very likely"):
        word = "more likely than usual"
    return f"{subject}: {ground}{favoured} is {word} ({odds})."


def _ground_besides_el_nino(outlook: ImpactOutlook) -> str:
    amounts = outlook.amounts
    if amounts and amounts.months_known:
        return f"with {amounts.months_known} of its {len(outlook.months)} months observed, "
    return "given its trend, " if amounts and amounts.normal and amounts.has_trend else ""


def skill_in_words(score: float | None, seasons: int | None) -> str:
    """Say how well past outlooks did."""
    if score is None:
        return (
            f"Past skill cannot be measured. That needs {MIN_SCORED_SEASONS} seasons that each have a hindcast and 20 "
            f"earlier seasons to learn from, and there are {seasons or 0}."
        )
    if score < MIN_SKILL:
        verdict = "had no skill to speak of"
    else:
        verdict = f"had {'good' if score >= _GOOD_SKILL else 'fair' if score >= _FAIR_SKILL else 'a little'} skill"
    figure = signed(score, 2).removeprefix("+")
    return f"Outlooks for {seasons} past seasons {verdict} ({figure}, where 0 is none and 1 is perfect)."


def when(season: CalendarSeason, months: range) -> str:
    """Write one season as "August to October 2015", or across the new year as "December to February 2015–16"."""
    first_year = months[0] // 12
    last_year = months[-1] // 12
    if first_year == last_year:
        return f"{season} {last_year}"
    return f"{season} {first_year}–{last_year % 100:02d}"


def timing_notes(outlook: ImpactOutlook, init: int, last_skilful_month: int | None) -> list[str]:
    """Say if the season has begun, or if it ends after the last month with skill, where that month is known."""
    notes = []
    months_known = outlook.amounts.months_known if outlook.amounts else 0
    if months_known:
        notes.append(f"The chances count {months_known} of the season's months as observed. The skill does not.")
    elif outlook.months[0] <= init:
        notes.append(UNDER_WAY)
    if last_skilful_month is not None and outlook.months[-1] > last_skilful_month:
        notes.append(PAST_THE_HORIZON)
    return notes


def series_notes(outlook: ImpactOutlook, series: OwnSeries) -> list[str]:
    """Return what a user should know about how the method took their own series."""
    amounts = outlook.amounts
    assert amounts is not None
    notes = []
    if amounts.persistence >= _WANDERING:
        notes.append(
            "The series stays high or low for years on end, which these chances ignore. Do not rely on them or on the "
            "thresholds: its last few seasons may tell you more."
        )
    if not series.is_yearly and len(outlook.months) > 1:
        kind = "totals" if series.is_total else "means"
        notes.append(f"The thresholds are {kind} over the season's months{'' if series.is_total else ', not totals'}.")
        if not series.has_months:
            notes.append("Only its seasons were stored. Add it again, and the months of a season under way will count.")
    if amounts.normal:
        trend = " Its trend shows in the chances, and counts towards their skill." if amounts.has_trend else ""
        notes.append(f"The thirds are those of {amounts.normal[0]} to {amounts.normal[1]}.{trend}")
    elif amounts.has_trend:
        notes.append("The thirds are measured about the level that the series' trend has in this season.")
    if max(abs(usual - third) for usual, third in zip(outlook.usual, THIRDS, strict=True)) >= 0.01:
        below, near, above = map(percent, outlook.usual)
        notes.append(f"Some past seasons are equal, so the usual chances are {below}, {near} and {above}.")
    if outlook.months[-1] // 12 - amounts.last_year > _OLD_SERIES:
        notes.append(
            f"The last season that was used is from {amounts.last_year}, so the thresholds may be out of date."
        )
    if outlook.relation.seasons < _FEW_SEASONS:
        notes.append(f"With only {outlook.relation.seasons} past seasons, a link can be chance or be missed.")
    return notes


def hindsight_note(region: RainRegion) -> str:
    """Return the note for an init that lies inside the years of the bundled table."""
    return (
        f"The regions' links to El Niño were fitted with hindsight, on seasons from {region.first_year} to "
        f"{region.last_year}, some of which had not ended when this forecast starts."
    )


def rounded(chances: Sequence[float]) -> tuple[float, float, float]:
    """Round three chances to four decimals, so that they still add up to 1."""
    below = round(chances[0], 4)
    not_above = round(chances[0] + chances[1], 4)
    return below, round(not_above - below, 4), round(1 - not_above, 4)


def written_amounts(amounts: Iterable[float], thresholds: Sequence[float]) -> list[str]:
    """Write amounts for people, with just enough decimals to give the width of the middle third to two figures."""
    lower, upper = thresholds
    if upper - lower < 10.0**-_MAX_DECIMALS:
        return [f"{amount:g}" for amount in amounts]
    decimals = max(0, 1 - math.floor(math.log10(upper - lower)))
    return [f"{amount:.{decimals}f}" for amount in amounts]

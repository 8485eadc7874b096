"""This module puts an outlook on land into words: one sentence, and notes on what to keep in mind.

The API, the page, the terminal and the Python API all take their words from here.
"""

import math

from ensocast.common.seasons import CalendarSeason
from ensocast.impacts.method import THIRDS
from ensocast.impacts.outlook import ImpactOutlook
from ensocast.impacts.regions import RainRegion
from ensocast.readout.sentences.wording import likelihood, percent

ABOUT_REGIONS = (
    "Each region's rain is an average over the whole country, and any one place may differ. The chances reflect "
    "El Niño and La Niña alone, so the national weather service's outlook comes first."
)
UNDER_WAY = "This season has begun, and the chances do not count how it has gone so far."
PAST_THE_HORIZON = "This season reaches past the months in which the forecast has skill."
RAIN_SEASONS = ("a dry season", "a near-normal season", "a wet season")
OTHER_SEASONS = ("a season in the lowest third", "a season in the middle third", "a season in the highest third")

_NOTABLE_SHIFT = 0.07  # A third must be this much likelier than usual to be called a signal, as 40% is beside 33%.
_WANDERING = 0.5  # A series whose seasons correlate this much with the one before does not keep to its trend.
_OLD_SERIES = 10  # years from a series' last season to the coming one
_FEW_SEASONS = 30
_MAX_DECIMALS = 12


def has_signal(outlook: ImpactOutlook) -> bool:
    """Say whether the link to Niño 3.4 is clear, and this forecast makes one third notably likelier than usual."""
    return outlook.relation.is_clear and _favoured_third(outlook) is not None


def summary(name: str, season: CalendarSeason, outlook: ImpactOutlook, names_of_thirds: tuple[str, str, str]) -> str:
    """Say an outlook in one sentence. Its word for the chance is the one that the headline would use."""
    subject = f"{name}, {when(season, outlook.months)}"
    no_link = f"El Niño tells little here, as {outlook.relation.seasons} past seasons show no clear link"
    third = _favoured_third(outlook)
    if third is None and outlook.relation.is_clear:
        return f"{subject}: El Niño and La Niña matter here, but this forecast leaves the odds close to usual."
    if third is None:
        return f"{subject}: {no_link}."

    chance = rounded(outlook.chances)[third]
    odds = f"{percent(chance)}, where {percent(outlook.usual[third])} is usual"
    if not outlook.relation.is_clear:
        return f"{subject}: {no_link}, so the lean towards {names_of_thirds[third]} ({odds}) may be chance."
    word = likelihood(chance)
    if word not in ("likely", "very likely"):
        word = "more likely than usual"
    return f"{subject}: {names_of_thirds[third]} is {word} ({odds})."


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
    if outlook.months[0] <= init:
        notes.append(UNDER_WAY)
    if last_skilful_month is not None and outlook.months[-1] > last_skilful_month:
        notes.append(PAST_THE_HORIZON)
    return notes


def series_notes(outlook: ImpactOutlook, is_yearly: bool) -> list[str]:
    """Return what a user should know about how the method took their own series."""
    fit = outlook.fit
    assert fit is not None
    notes = []
    if fit.persistence >= _WANDERING:
        notes.append(
            "The series stays high or low for years on end, which these chances ignore. Do not rely on them or on the "
            "thresholds: its last few seasons may tell you more."
        )
    if not is_yearly and len(outlook.months) > 1:
        notes.append("The thresholds are means over the season's months, not totals.")
    if fit.has_trend:
        notes.append("The series has a trend, so the thirds are measured about the trend's level in this season.")
    if max(abs(usual - third) for usual, third in zip(fit.usual, THIRDS, strict=True)) >= 0.01:
        below, near, above = map(percent, fit.usual)
        notes.append(f"Some past seasons are equal, so the usual chances are {below}, {near} and {above}.")
    if outlook.months[-1] // 12 - fit.last_year > _OLD_SERIES:
        notes.append(f"The last season that was used is from {fit.last_year}, so the thresholds may be out of date.")
    if fit.relation.seasons < _FEW_SEASONS:
        notes.append(f"With only {fit.relation.seasons} past seasons, a link can be chance or be missed.")
    return notes


def hindsight_note(region: RainRegion) -> str:
    """Return the note for an init that lies inside the years of the bundled table."""
    return (
        f"The regions' links to El Niño were fitted with hindsight, on seasons from {region.first_year} to "
        f"{region.last_year}, some of which had not ended when this forecast starts."
    )


def rounded(chances: tuple[float, float, float]) -> tuple[float, float, float]:
    """Round three chances to four decimals, so that they still add up to 1."""
    below = round(chances[0], 4)
    not_above = round(chances[0] + chances[1], 4)
    return below, round(not_above - below, 4), round(1 - not_above, 4)


def written_thresholds(thresholds: list[float]) -> tuple[str, str]:
    """Write the edges of the middle third for people, with just enough decimals to give its width to two figures."""
    lower, upper = thresholds
    if upper - lower < 10.0**-_MAX_DECIMALS:
        return f"{lower:g}", f"{upper:g}"
    decimals = max(0, 1 - math.floor(math.log10(upper - lower)))
    return f"{lower:.{decimals}f}", f"{upper:.{decimals}f}"


def _favoured_third(outlook: ImpactOutlook) -> int | None:
    """Return the position of the third that is notably likelier than usual, or None if none is."""
    shifts = [chance - usual for chance, usual in zip(outlook.chances, outlook.usual, strict=True)]
    return shifts.index(max(shifts)) if max(shifts) >= _NOTABLE_SHIFT else None

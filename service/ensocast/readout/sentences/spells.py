"""This module reads the table of chances by season: its spells of one likeliest phase, and the stage and the watch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from ensocast.common.terms import EVENTS, LABELS, PHASES
from ensocast.readout.schemas import Forecast, Season, Stage
from ensocast.readout.sentences.wording import likelihood, percent, phase, season_span, whole_percent

NEAR_TIE = 5  # points. A phase that leads the next by less is not called the likeliest.
WATCH_MONTHS = 6
MIN_SEASONS_SHOWN = 9

_CONFIDENT_WORDS = ("likely", "very likely")


def stage_of(last_three_months: Sequence[float], seasons: Sequence[Season]) -> Stage | None:
    """Return the stage, given the anomalies in °C of the months that end on the init, and the forecast's seasons."""
    if seasons[0].categories is None:
        return None
    now = phase(season_mean(last_three_months))
    watched = (
        event for season in seasons[:WATCH_MONTHS] for event in EVENTS if event != now and chance(season, event) > 0.5
    )
    return Stage.model_validate({"now": now, "watch": next(watched, None)})


def watched_seasons(seasons: Sequence[Season], event: str) -> list[Season]:
    """Return the seasons on which a watch for an event rests."""
    return [season for season in seasons[:WATCH_MONTHS] if chance(season, event) > 0.5]


def season_mean(months: Sequence[float]) -> float:
    """Return the mean of some months as it is served, from their values as they are served."""
    return round(sum(round(value, 3) for value in months) / len(months), 3) + 0.0


def stage_in_words(stage: Stage) -> str:
    """Write a stage as "Neutral, with an El Niño watch"."""
    if not stage.watch:
        return LABELS[stage.now]
    return f"{LABELS[stage.now]}, with {'an' if stage.watch == 'el_nino' else 'a'} {LABELS[stage.watch]} watch"


def skilful_seasons(forecast: Forecast) -> list[Season]:
    """Return the seasons that end within the skill horizon."""
    return forecast.seasons[: max((forecast.skill_horizon or 0) - 1, 0)]


def shown_seasons(forecast: Forecast) -> list[Season]:
    """Return the seasons in the table on the page and in the terminal. No sentence may speak of any other."""
    return forecast.seasons[: max(MIN_SEASONS_SHOWN, len(skilful_seasons(forecast)))]


def chance(season: Season, of_phase: str) -> float:
    return getattr(season.categories, of_phase)


def ranked(season: Season) -> list[str]:
    """Return the phases, likeliest first."""
    return sorted(PHASES, key=lambda candidate: -chance(season, candidate))


def likeliest(season: Season) -> str | None:
    """Return the likeliest phase, or None in a near tie."""
    first, second, _ = ranked(season)
    return first if whole_percent(chance(season, first)) - whole_percent(chance(season, second)) >= NEAR_TIE else None


def sureness(season: Season, of_phase: str) -> int:
    """Return 3 if a phase is very likely in a season, 2 if it is likely, 1 if it is only the likeliest, and else 0."""
    word = likelihood(chance(season, of_phase))
    return 2 + _CONFIDENT_WORDS.index(word) if word in _CONFIDENT_WORDS else int(likeliest(season) == of_phase)


def when(season: Season, of_phase: str) -> str:
    """Write a season with the chance of a phase in it, as in "June to August 2012 (60% chance)"."""
    return f"{season_span(season)} ({percent(chance(season, of_phase))} chance)"


def subject_of(of_phase: str) -> str:
    """Return the words with which a sentence about a phase begins."""
    return "Neutral conditions" if of_phase == "neutral" else LABELS[of_phase]


@dataclass(frozen=True)
class Spell:
    """A spell is a run of seasons in which the same phase is the likeliest. Near ties within it do not break it."""

    phase: str
    seasons: list[Season]

    @property
    def subject(self) -> str:
        return subject_of(self.phase)

    def verb(self, singular: str, plural: str) -> str:
        """Return the form of a verb that agrees with the subject."""
        return plural if self.phase == "neutral" else singular

    def is_confident(self, season: Season) -> bool:
        """Say whether the spell's phase is at least "likely" in a season."""
        return sureness(season, self.phase) >= 2

    def word(self, season: Season) -> str:
        """Say how sure the spell's phase is in a season. Short of "likely", it is only the likeliest of the three."""
        return likelihood(chance(season, self.phase)) if self.is_confident(season) else "the likeliest outcome"

    def when(self, season: Season) -> str:
        return when(season, self.phase)

    def still(self, season: Season) -> str:
        """Return "still " if the phase has been at least as sure in all of the spell before a season, and else ""."""
        before = self.seasons[: self.seasons.index(season)]
        return "still " if all(sureness(each, self.phase) >= sureness(season, self.phase) for each in before) else ""


def spells_of(seasons: list[Season]) -> list[Spell]:
    """Return the spells in order. Near ties between two spells, or at either end, belong to none."""
    clear = [(position, leader) for position, season in enumerate(seasons) if (leader := likeliest(season))]
    spells = []
    for leader, run in groupby(clear, key=lambda pair: pair[1]):
        positions = [position for position, _ in run]
        spells.append(Spell(leader, seasons[positions[0] : positions[-1] + 1]))
    return spells

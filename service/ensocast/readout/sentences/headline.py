"""This module tells a forecast's story in a few plain sentences, and gives it a title.

The story must agree with the table of chances by season, so it is read from that table. The seasons are split into
spells in which one phase is the likeliest, and every spell is told from its first season. Each percentage is one of the
table's own, and "likely" and "very likely" have their meanings on the IPCC's scale. No month past the skill horizon is
named.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise, takewhile

from ensocast.common.months import parse_month, spell_month
from ensocast.common.terms import EVENTS, LABELS, MAX_LEAD, PHASES
from ensocast.readout.schemas import Forecast, Lead, Season
from ensocast.readout.sentences.wording import likelihood, percent, phase, season_span, signed
from ensocast.sst.indices import INDICES
from ensocast.sst.products import OBSERVED

STRENGTHS = {2.0: "very strong", 1.5: "strong", 1.0: "moderate", 0.5: "weak"}  # each from so many °C
NOTABLE_CHANGE = 0.15  # °C: a smaller change since the previous month's forecast is not told
MIN_MONTHS_FOR_A_RECORD = 240  # In shorter data, no value is called a record.
PLAIN_OUTLOOK_LEAD = 3  # An index without phases is given at this lead, if its skill lasts so long.
SEASONS_SEARCHED_FOR_A_RETURN = 12  # An event that ends and is back within a year is never told as simply over.

_CONFIDENT_WORDS = ("very likely", "likely")
_DOUBTFUL_WORDS = ("unlikely", "very unlikely")
_SIGNS = {"el_nino": 1, "la_nina": -1}


@dataclass(frozen=True)
class Background:
    """This is what the story needs besides the forecast. Both mappings give anomalies in °C by month."""

    earlier: Mapping[int, float]  # as they were observed before the init
    previous: Mapping[int, float]  # as they were forecast a month before the init


@dataclass(frozen=True)
class _Spell:
    """A spell is a run of seasons in which the same phase is the likeliest."""

    phase: str
    seasons: list[Season]

    @property
    def subject(self) -> str:
        """Return the words with which a sentence about the spell begins."""
        return "Neutral conditions" if self.phase == "neutral" else LABELS[self.phase]

    def verb(self, singular: str, plural: str) -> str:
        """Return the form of a verb that agrees with the subject."""
        return plural if self.phase == "neutral" else singular

    def is_confident(self, season: Season) -> bool:
        """Say whether the spell's phase is at least "likely" in a season."""
        return likelihood(_chance(season, self.phase)) in _CONFIDENT_WORDS

    def word(self, season: Season) -> str:
        """Say how sure the spell's phase is in a season. Short of "likely", it is only the likeliest of the three."""
        return likelihood(_chance(season, self.phase)) if self.is_confident(season) else "the likeliest outcome"

    def when(self, season: Season) -> str:
        """Write a season with the chance of the spell's phase in it."""
        return _when(season, self.phase)


def title(forecast: Forecast) -> str:
    """Return a heading such as "La Niña outlook from June 2010". It names one event only while that is under way."""
    index = INDICES[forecast.index]
    present = phase(forecast.observed)
    if not index.phases:
        subject = index.label
    elif present == "neutral":
        subject = "El Niño and La Niña"
    else:
        subject = LABELS[present]
    kind = "hindcast" if forecast.kind == "hindcast" else "outlook"
    return f"{subject} {kind} from {_spelled(forecast.init)}"


def headline(forecast: Forecast, background: Background) -> str:
    """Tell the present state, what is forecast as far as the skill horizon, and how the forecast has changed."""
    present = _present(forecast, background.earlier)
    horizon = forecast.skill_horizon
    if horizon is None:  # KAF and the LIM only approximate the init's own value.
        return f"{present} This model has little skill even for that month."
    if horizon == 0:
        return f"{present} The forecast has little skill even one month ahead."

    leads = forecast.leads[1 : horizon + 1]
    spells = _spells(forecast.seasons[: horizon - 1]) if INDICES[forecast.index].phases else []
    sentences = [
        present,
        *(_course(forecast.observed, spells, leads) if spells else [_plain_outlook(leads)]),
        _change(forecast, leads, background.previous),
        _end_of_skill(forecast, spells, horizon),
    ]
    return " ".join(sentence for sentence in sentences if sentence)


# The present


def _present(forecast: Forecast, earlier: Mapping[int, float]) -> str:
    """Say what was observed in the init month."""
    index = INDICES[forecast.index]
    value = forecast.observed
    amount = _degrees(value, _digits_that_keep_the_strength(value) if index.phases else 1)
    if forecast.kind == "provisional":
        amount = f"an estimated {amount}"
    is_real_ocean = forecast.data.product in OBSERVED  # Any other product may be a climate model's run.

    if index.phases:
        if index.relative:
            amount += " on the relative index"
        conditions = "neutral" if phase(value) == "neutral" else f"{_strength(value)} {LABELS[phase(value)]}"
        source = "the Pacific" if is_real_ocean else "the supplied data"
        state = f"{source} showed {conditions} conditions ({amount})"
    else:
        source = "" if is_real_ocean else " in the supplied data"
        state = f"the {index.label} index{source} was {amount}"
    return f"In {_spelled(forecast.init)} {state}{_record(value, earlier)}."


def _digits_that_keep_the_strength(value: float) -> int:
    """Return the fewest decimals that do not round a value into the next strength, as 0.5 would a neutral 0.496."""
    for digits in (1, 2):
        if _strength(round(value, digits)) == _strength(value):
            return digits
    return 3  # as it is stored


def _strength(value: float) -> str | None:
    return next((word for least, word in STRENGTHS.items() if abs(value) >= least), None)


def _record(value: float, earlier: Mapping[int, float]) -> str:
    """Return a clause that says that a value is beyond all the earlier ones, or "" if it is not."""
    if len(earlier) < MIN_MONTHS_FOR_A_RECORD:
        return ""
    if value > max(earlier.values()):
        extreme = "high"
    elif value < min(earlier.values()):
        extreme = "low"
    else:
        return ""
    return f", a record {extreme} in data that begin in {min(earlier) // 12:04d}"


# The course of El Niño and La Niña


def _spells(seasons: list[Season]) -> list[_Spell]:
    return [_Spell(likeliest, list(run)) for likeliest, run in groupby(seasons, _likeliest)]


def _course(observed: float, spells: list[_Spell], leads: list[Lead]) -> list[str]:
    """Tell each spell in turn, and how strong the strongest event gets. `leads` run from 1 to the skill horizon."""
    present = phase(observed)
    events = [spell for spell in spells if spell.phase in EVENTS]
    strongest = max(events, key=lambda spell: _towards(spell.phase, _top_month(spell, leads).value), default=None)

    sentences = []
    phases_so_far = {present}
    for spell in spells:
        is_under_way = spell is spells[0] and spell.phase == present
        is_last = spell is spells[-1]
        if is_under_way and present == "neutral" and not is_last:
            continue  # The next spell's onset says how long neutral conditions last.
        if is_under_way and spell.is_confident(spell.seasons[0]):
            opening, last_told = _continuation(spell)
        else:
            opening, last_told = _onset(spell, is_under_way, has_been=spell.phase in phases_so_far)
        sentences.append(opening)
        if spell is strongest:
            sentences.append(_peak(spell, leads, observed, is_under_way))
        is_aftermath = spell.phase == "neutral" and not is_under_way  # It lasts for as long as nothing else is told.
        if is_last and not is_aftermath and last_told is not spell.seasons[-1]:
            sentences.append(_last_season(spell))
        phases_so_far.add(spell.phase)
    if spells[-1].phase == "neutral":
        sentences += [_risk(event, spells[-1].seasons) for event in EVENTS]
    return sentences


def _continuation(spell: _Spell) -> tuple[str, Season]:
    """Tell how long the present phase stays likely without a break. Return the sentence, and the season named."""
    *_, season = takewhile(spell.is_confident, spell.seasons)
    return f"{spell.subject} {spell.verb('is', 'are')} still {spell.word(season)} in {spell.when(season)}.", season


def _onset(spell: _Spell, is_under_way: bool, has_been: bool) -> tuple[str, Season]:
    """Tell a spell's first season, and when an event becomes likely. Return the sentence, and the last season named."""
    first = spell.seasons[0]
    verb = spell.verb("remains", "remain") if is_under_way else spell.verb("becomes", "become")
    again = " again" if has_been and not is_under_way else ""
    sentence = f"{spell.subject} {verb} {spell.word(first)}{again} in {spell.when(first)}"
    first_confident = next(filter(spell.is_confident, spell.seasons), first)
    if first_confident is first or spell.phase == "neutral":
        return f"{sentence}.", first
    return f"{sentence}, and is {spell.word(first_confident)} by {spell.when(first_confident)}.", first_confident


def _last_season(spell: _Spell) -> str:
    """Tell how a spell that outlasts the skill horizon stands in its last season."""
    season = spell.seasons[-1]
    return f"{spell.verb('It is', 'They are')} still {spell.word(season)} in {spell.when(season)}."


def _risk(event: str, seasons: list[Season]) -> str:
    """Tell of an event whose chance, in neutral seasons, rises until it is no longer unlikely. Otherwise return ""."""
    rising = [later for earlier, later in pairwise(seasons) if _chance(later, event) > _chance(earlier, event)]
    top = max(rising, key=lambda season: _chance(season, event), default=None)
    if top is None or likelihood(_chance(top, event)) in _DOUBTFUL_WORDS:
        return ""
    return f"{LABELS[event]} is also possible in {_when(top, event)}."


def _peak(spell: _Spell, leads: list[Lead], observed: float, is_under_way: bool) -> str:
    """Say how strong an event gets, or return "" if the mean forecast stays neutral while it is the likeliest."""
    top = _top_month(spell, leads)
    if phase(top.value) != spell.phase:
        return ""
    strength = _towards(spell.phase, top.value)
    if is_under_way and strength <= _towards(spell.phase, observed):
        next_month = leads[0]
        verb = "stay at" if signed(next_month.value) == signed(observed) else "ease to"
        return f"It is forecast to {verb} {_estimate(next_month)}."
    anomalies = [observed, *(lead.value for lead in leads)]  # by lead
    around_top = anomalies[top.lead - 1 : top.lead + 2]
    is_peak = top is not leads[-1] and strength == max(_towards(spell.phase, anomaly) for anomaly in around_top)
    return f"It is forecast to {'peak at' if is_peak else 'reach'} {_estimate(top)}."


def _top_month(spell: _Spell, leads: list[Lead]) -> Lead:
    """Return the month of an event's seasons in which it is forecast to be strongest."""
    first = parse_month(spell.seasons[0].month) - 1
    last = parse_month(spell.seasons[-1].month) + 1
    months = [lead for lead in leads if first <= parse_month(lead.month) <= last]
    return max(months, key=lambda lead: _towards(spell.phase, lead.value))


def _towards(event: str, anomaly: float) -> float:
    """Return an anomaly in °C, counted in the direction of an event."""
    return _SIGNS[event] * anomaly


def _chance(season: Season, of_phase: str) -> float:
    return getattr(season.categories, of_phase)


def _when(season: Season, of_phase: str) -> str:
    """Write a season with the chance of a phase in it, as in "June to August 2012 (60% chance)"."""
    return f"{season_span(season)} ({percent(_chance(season, of_phase))} chance)"


def _likeliest(season: Season) -> str:
    return max(PHASES, key=lambda candidate: _chance(season, candidate))


# The other sentences


def _plain_outlook(leads: list[Lead]) -> str:
    """Give one month's forecast, for an index that has no phases or a horizon that is shorter than a season."""
    return f"The forecast is {_estimate(leads[:PLAIN_OUTLOOK_LEAD][-1])}."


def _end_of_skill(forecast: Forecast, spells: list[_Spell], horizon: int) -> str:
    """Say where the story stops. If it has let an event end that the table brings back later, say that too."""
    if horizon >= MAX_LEAD:
        return ""
    sentence = f"After {_spelled(forecast.leads[horizon].month)} the forecast has little skill"
    if spells:
        told = [phase(forecast.observed), *(spell.phase for spell in spells)]
        later = [_likeliest(season) for season in forecast.seasons[horizon - 1 : SEASONS_SEARCHED_FOR_A_RETURN]]
        for event in EVENTS:
            if event in told and event != told[-1] and event in later:
                return f"{sentence}, but it leans back towards {LABELS[event]}."
    return f"{sentence}."


def _change(forecast: Forecast, leads: list[Lead], previous: Mapping[int, float]) -> str:
    """Tell the largest change from the previous month's forecast, or return "" if there is no notable one."""
    current = {parse_month(lead.month): lead.value for lead in leads}
    changes = {month: value - previous[month] for month, value in current.items() if month in previous}
    if not changes:
        return ""
    month = max(changes, key=lambda candidate: abs(changes[candidate]))
    change = changes[month]
    if abs(change) < NOTABLE_CHANGE:
        return ""
    if INDICES[forecast.index].phases:
        direction = "warmer" if change > 0 else "cooler"
    else:  # The dipole is a difference, and so is neither warm nor cool.
        direction = "higher" if change > 0 else "lower"
    amount = f"{abs(change):.1f}\N{NO-BREAK SPACE}°C"
    return f"Since the previous month, the forecast for {spell_month(month)} has become {amount} {direction}."


def _estimate(lead: Lead) -> str:
    low = signed(lead.quantiles["5"])
    high = signed(lead.quantiles["95"])
    return f"about {_degrees(lead.value)} in {_spelled(lead.month)} (90% range {low} to {high})"


def _degrees(value: float, digits: int = 1) -> str:
    return f"{signed(value, digits)}\N{NO-BREAK SPACE}°C"


def _spelled(month: str) -> str:
    return spell_month(parse_month(month))

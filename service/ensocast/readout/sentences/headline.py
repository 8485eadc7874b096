"""This module tells a forecast in plain words: a title, a summary to read aloud, and the headline, its long form.

The story must agree with the table of chances by season, so it is read from that table's `spells`. It is told in the
order of time. Each percentage is one of the table's own, and "likely" and "very likely" have their meanings on the
IPCC's scale. The headline names no month past the skill horizon.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import NamedTuple

from ensocast.common.months import format_month, parse_month, spell_month
from ensocast.common.terms import EVENTS, LABELS, MAX_LEAD
from ensocast.readout.schemas import Forecast, Lead, Season, Stage
from ensocast.readout.sentences.spells import (
    Spell,
    chance,
    likeliest,
    ranked,
    shown_seasons,
    skilful_seasons,
    spells_of,
    stage_of,
    subject_of,
    sureness,
    watched_seasons,
    when,
)
from ensocast.readout.sentences.wording import likelihood, percent, phase, season_span, signed
from ensocast.sst.indices import INDICES
from ensocast.sst.products import OBSERVED

STRENGTHS = {2.0: "very strong", 1.5: "strong", 1.0: "moderate", 0.5: "weak"}  # each from so many °C
NOTABLE_CHANGE = 0.15  # °C: a smaller change since the previous month's forecast is not told
MIN_MONTHS_FOR_A_RECORD = 240  # In shorter data, no value is called a record.
PLAIN_OUTLOOK_LEAD = 3  # An index without phases is given at this lead, if its skill lasts so long.
MAX_SUMMARY_WORDS = 40

_DOUBTFUL_WORDS = ("unlikely", "very unlikely")
_SIGNS = {"el_nino": 1, "la_nina": -1}


@dataclass(frozen=True)
class Background:
    """This is what the story needs besides the forecast. Both mappings give anomalies in °C by month."""

    earlier: Mapping[int, float]  # as they were observed before the init
    previous: Mapping[int, float]  # as they were forecast a month before the init


class _Told(NamedTuple):
    """This is a sentence, and the month or the centre of the season that it is about."""

    month: str
    sentence: str


def put_into_words(forecast: Forecast, background: Background, last_three_months: Sequence[float]) -> None:
    """Write a forecast's stage, summary and headline from its other fields, and the anomalies of the last months that
    it read.
    """
    forecast.stage = stage_of(last_three_months, forecast.seasons)
    forecast.summary = summary(forecast)
    forecast.headline = headline(forecast, background)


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
    seasons = skilful_seasons(forecast) if INDICES[forecast.index].phases else []
    spells = spells_of(seasons)
    if spells:
        told = _course(forecast, seasons, spells, leads) + _untold_watch(forecast.stage, seasons, spells)
    else:
        told = [_toss_up(seasons[0]) if seasons else _plain_outlook(leads)]
    told += _change(forecast, leads, background.previous)
    return " ".join(filter(None, [present, *_in_order_of_time(told), _end_of_skill(forecast, spells, horizon)]))


def summary(forecast: Forecast) -> str:
    """Tell in at most MAX_SUMMARY_WORDS what is forecast, and then what was observed."""
    horizon = forecast.skill_horizon or 0
    leads = forecast.leads[1 : max(horizon, 1) + 1]
    index = INDICES[forecast.index]
    seasons = skilful_seasons(forecast) if index.phases else []
    if forecast.stage and (seasons or forecast.stage.watch):
        sentences = _main_points(forecast, forecast.stage, seasons, leads)
    else:
        doubt = "" if horizon else ", but with little skill"
        sentences = [f"The {index.label} index is forecast to be {_estimate(leads[:PLAIN_OUTLOOK_LEAD][-1])}{doubt}."]

    estimated = "an estimated " if forecast.kind == "provisional" else ""
    sentences.append(f"In {_spelled(forecast.init)} the index was {estimated}{_degrees(forecast.observed)}.")
    while len(" ".join(sentences).split()) > MAX_SUMMARY_WORDS:
        sentences.pop()
    return " ".join(sentences)


def _main_points(forecast: Forecast, stage: Stage, seasons: list[Season], leads: list[Lead]) -> list[str]:
    """Tell the event that is watched for, or else how long the present phase lasts and what follows it."""
    spells = spells_of(seasons)
    if stage.watch:
        watched = watched_seasons(forecast.seasons, stage.watch)
        confident = [season for season in watched if sureness(season, stage.watch) >= 2 and season in seasons]
        season = (confident or watched)[0]
        word = likelihood(chance(season, stage.watch)) if confident else "more likely than not"
        doubt = "" if season in seasons else ", but skill is low so far ahead"
        watched_spells = [spell for spell in spells if spell.phase == stage.watch]
        peaks = [peak.sentence for spell in watched_spells[:1] for peak in _short_peak(spell, leads, forecast.observed)]
        return [f"{LABELS[stage.watch]} is {word} by {when(season, stage.watch)}{doubt}.", *peaks]
    if not spells:
        return [_toss_up(seasons[0]).sentence]

    first, *later = spells
    season = first.seasons[0]
    if first.phase == stage.now and season is seasons[0]:
        least = min(sureness(season, first.phase), 2)
        *_, season = takewhile(lambda each: sureness(each, first.phase) >= least, first.seasons)
        opening = f"{first.subject} {first.verb('is', 'are')} {first.still(season)}{first.word(season)} in"
    else:
        opening = f"{first.subject} {first.verb('is', 'are')} {first.word(season)} by"
    told = [_Told(season.month, f"{opening} {first.when(season)}."), *_short_peak(first, leads, forecast.observed)]
    sentences = _in_order_of_time(told)
    for spell in later[:1]:
        season = spell.seasons[0]
        sentences.append(f"{spell.subject} {spell.verb('is', 'are')} {spell.word(season)} by {spell.when(season)}.")
    return sentences


def _short_peak(spell: Spell, leads: list[Lead], observed: float) -> list[_Told]:
    """Say how strong an event is forecast to get and when, unless it gets no stronger than it is."""
    if spell.phase not in EVENTS:
        return []
    top = _top_month(spell, leads)
    if phase(top.value) != spell.phase or _towards(spell.phase, top.value - observed) < 0.1:
        return []
    sentence = f"{spell.subject} is forecast to reach about {_degrees(top.value)} in {_spelled(top.month)}."
    return [_Told(top.month, sentence)]


def _in_order_of_time(told: list[_Told]) -> list[str]:
    """Return the sentences by their months, whose years may have five digits."""
    return [each.sentence for each in sorted(told, key=lambda each: (len(each.month), each.month))]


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
        if forecast.stage and forecast.stage.now != phase(value):
            stage = "neutral" if forecast.stage.now == "neutral" else f"at {LABELS[forecast.stage.now]} level"
            state += f", though the last three months were {stage} on average"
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


def _course(forecast: Forecast, seasons: list[Season], spells: list[Spell], leads: list[Lead]) -> list[_Told]:
    """Tell each spell of the skilful `seasons`, and how strong the strongest event gets in the skilful `leads`."""
    observed = forecast.observed
    present = phase(observed)
    # The last month and the last three may differ. Neither phase is then said to go on, nor to begin.
    recent_phases = {present, forecast.stage.now if forecast.stage else present}
    events = [spell for spell in spells if spell.phase in EVENTS]
    strongest = max(events, key=lambda spell: _towards(spell.phase, _top_month(spell, leads).value), default=None)

    told = []
    phases_so_far = {present}
    for spell in spells:
        is_recent = spell is spells[0] and spell.phase in recent_phases
        is_under_way = is_recent and spell.seasons[0] is seasons[0] and len(recent_phases) == 1
        is_last = spell is spells[-1]
        if is_under_way and present == "neutral" and not is_last:
            continue  # The next spell's onset says how long neutral conditions last.

        if is_under_way and spell.is_confident(spell.seasons[0]):
            *_, last_confident = takewhile(spell.is_confident, spell.seasons)
            told.append(_standing(spell, last_confident))
        else:
            verbs = ("remains", "remain") if is_under_way else ("is", "are") if is_recent else ("becomes", "become")
            has_been = spell is not spells[0] and spell.phase in phases_so_far
            told += _onset(spell, spell.verb(*verbs), has_been)
        is_aftermath = spell.phase == "neutral" and not is_recent  # It lasts for as long as nothing else is told.
        if is_last and not is_aftermath and told[-1].month != spell.seasons[-1].month:
            told.append(_standing(spell, spell.seasons[-1]))
        if spell is strongest:
            told += _peak(spell, leads, observed, is_recent and spell.phase == present)
        phases_so_far.add(spell.phase)

    if spells[-1].phase == "neutral":
        from_its_start = seasons[seasons.index(spells[-1].seasons[0]) :]
        told += [each for event in EVENTS for each in _risk(event, from_its_start)]
    return told


def _standing(spell: Spell, season: Season) -> _Told:
    """Tell how a spell stands in one of its seasons."""
    verb = spell.verb("is", "are")
    return _Told(
        season.month, f"{spell.subject} {verb} {spell.still(season)}{spell.word(season)} in {spell.when(season)}."
    )


def _onset(spell: Spell, verb: str, has_been: bool) -> list[_Told]:
    """Tell a spell's first season, and when an event becomes likely."""
    first = spell.seasons[0]
    again = " again" if has_been else ""
    told = [_Told(first.month, f"{spell.subject} {verb} {spell.word(first)}{again} in {spell.when(first)}.")]
    confident = next(filter(spell.is_confident, spell.seasons), first)
    if confident is not first and spell.phase != "neutral":
        told.append(_Told(confident.month, f"{spell.subject} is {spell.word(confident)} by {spell.when(confident)}."))
    return told


def _untold_watch(stage: Stage | None, seasons: list[Season], spells: list[Spell]) -> list[_Told]:
    """Tell of a watch that rests on a near tie, which no spell covers."""
    if not stage or not stage.watch or any(spell.phase == stage.watch for spell in spells):
        return []
    watched = watched_seasons(seasons, stage.watch)
    subject = LABELS[stage.watch]
    return [
        _Told(each.month, f"{subject} is more likely than not in {when(each, stage.watch)}.") for each in watched[:1]
    ]


def _toss_up(season: Season) -> _Told:
    """Say that two phases are nearly tied, where no season has a likeliest one."""
    first, second, _ = ranked(season)
    other = "neutral conditions" if second == "neutral" else LABELS[second]
    chances = f"{percent(chance(season, first))} and {percent(chance(season, second))}"
    return _Told(
        season.month, f"{subject_of(first)} and {other} have about equal chances in {season_span(season)} ({chances})."
    )


def _risk(event: str, seasons: list[Season]) -> list[_Told]:
    """Tell of any event whose chance, in neutral seasons, rises until it is no longer unlikely."""
    rising = [later for earlier, later in pairwise(seasons) if chance(later, event) > chance(earlier, event)]
    rising = [season for season in rising if ranked(season)[0] == "neutral"]
    top = max(rising, key=lambda season: chance(season, event), default=None)
    if top is None or likelihood(chance(top, event)) in _DOUBTFUL_WORDS:
        return []
    return [_Told(top.month, f"{LABELS[event]} is also possible in {when(top, event)}.")]


def _peak(spell: Spell, leads: list[Lead], observed: float, is_under_way: bool) -> list[_Told]:
    """Say how strong an event gets, unless the mean forecast stays neutral while it is the likeliest."""
    top = _top_month(spell, leads)
    if phase(top.value) != spell.phase:
        return []

    strength = _towards(spell.phase, top.value)
    if is_under_way and strength <= _towards(spell.phase, observed):
        top = leads[0]
        verb = "stay at" if signed(top.value) == signed(observed) else "ease to"
    else:
        anomalies = [observed, *(lead.value for lead in leads)]  # by lead
        around_top = anomalies[top.lead - 1 : top.lead + 2]
        is_peak = top is not leads[-1] and strength == max(_towards(spell.phase, anomaly) for anomaly in around_top)
        verb = "peak at" if is_peak else "reach"
    return [_Told(top.month, f"The index is forecast to {verb} {_estimate(top)}.")]


def _top_month(spell: Spell, leads: list[Lead]) -> Lead:
    """Return the month of an event's seasons in which it is forecast to be strongest."""
    first = parse_month(spell.seasons[0].month) - 1
    last = parse_month(spell.seasons[-1].month) + 1
    months = [lead for lead in leads if first <= parse_month(lead.month) <= last]
    return max(months, key=lambda lead: _towards(spell.phase, lead.value))


def _towards(event: str, anomaly: float) -> float:
    """Return an anomaly in °C, counted in the direction of an event."""
    return _SIGNS[event] * anomaly


# The other sentences


def _plain_outlook(leads: list[Lead]) -> _Told:
    """Give one month's forecast, for an index that has no phases or a horizon that is shorter than a season."""
    lead = leads[:PLAIN_OUTLOOK_LEAD][-1]
    return _Told(lead.month, f"The forecast is {_estimate(lead)}.")


def _end_of_skill(forecast: Forecast, spells: list[Spell], horizon: int) -> str:
    """Say where the story stops. If it has let an event end that the table brings back later, say that too."""
    if horizon >= MAX_LEAD:
        return ""
    sentence = f"After {_spelled(forecast.leads[horizon].month)} the forecast has little skill"
    if spells:
        told = [phase(forecast.observed), *(spell.phase for spell in spells)]
        later = [likeliest(season) for season in shown_seasons(forecast)[horizon - 1 :]]
        for event in EVENTS:
            if event in told and event != told[-1] and event in later:
                return f"{sentence}, but it leans back towards {LABELS[event]}."
    return f"{sentence}."


def _change(forecast: Forecast, leads: list[Lead], previous: Mapping[int, float]) -> list[_Told]:
    """Tell the largest change from the previous month's forecast, if there is a notable one."""
    current = {parse_month(lead.month): lead.value for lead in leads}
    changes = {month: value - previous[month] for month, value in current.items() if month in previous}
    if not changes:
        return []
    month = max(changes, key=lambda candidate: abs(changes[candidate]))
    change = changes[month]
    if abs(change) < NOTABLE_CHANGE:
        return []
    if INDICES[forecast.index].phases:
        direction = "warmer" if change > 0 else "cooler"
    else:  # The dipole is a difference, and so is neither warm nor cool.
        direction = "higher" if change > 0 else "lower"
    amount = f"{abs(change):.1f}\N{NO-BREAK SPACE}°C"
    sentence = f"Since the previous month, the forecast for {spell_month(month)} has become {amount} {direction}."
    return [_Told(format_month(month), sentence)]


def _estimate(lead: Lead) -> str:
    low = signed(lead.quantiles["5"])
    high = signed(lead.quantiles["95"])
    return f"about {_degrees(lead.value)} in {_spelled(lead.month)} (90% range {low} to {high})"


def _degrees(value: float, digits: int = 1) -> str:
    return f"{signed(value, digits)}\N{NO-BREAK SPACE}°C"


def _spelled(month: str) -> str:
    return spell_month(parse_month(month))

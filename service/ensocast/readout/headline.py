"""A forecast's story in a few sentences. It says nothing of any month beyond the model's skill horizon."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ensocast.common.months import parse_month, spell_month
from ensocast.common.terms import LABELS
from ensocast.readout.schemas import Forecast, Lead, Season
from ensocast.readout.wording import percent, phase, season_span, signed
from ensocast.sst.indices import INDICES

STRENGTHS = {2.0: "very strong", 1.5: "strong", 1.0: "moderate", 0.5: "weak"}  # from so many °C
NOTABLE = 0.15  # °C: a smaller change is not told
LIKELY = 0.55
RECORD_NEEDS = 240  # earlier months
_SIGNS = {"el_nino": 1, "la_nina": -1}


@dataclass(frozen=True)
class Background:
    """What the story needs besides the forecast, in °C by month."""

    earlier: Mapping[int, float]  # as observed before the init
    previous: Mapping[int, float]  # as forecast a month before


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
    horizon = forecast.skill_horizon or 0
    leads, seasons = forecast.leads[: horizon + 1], forecast.seasons[: max(horizon - 1, 0)]
    if not horizon:
        outlook = ["Hindcasts show no skill for the months ahead."]
    elif INDICES[forecast.index].phases and seasons:
        outlook = list(_course(forecast.observed, leads, seasons))
    else:
        outlook = list(_plain_outlook(leads))
    return " ".join([_present(forecast, background.earlier), *outlook, *_change(leads[1:], background.previous)])


def _present(forecast: Forecast, earlier: Mapping[int, float]) -> str:
    value, now, row = forecast.observed, phase(forecast.observed), INDICES[forecast.index]
    digits = 1 if _strength(round(value, 1)) == _strength(value) else 2  # so that 0.46 is not called a neutral 0.5
    amount = "an estimated " * (forecast.kind == "provisional") + _degrees(value, digits)
    if not row.phases:
        state = f"the {row.label} index was {amount}"
    else:
        conditions = "neutral" if now == "neutral" else f"{_strength(value)} {LABELS[now]}"
        state = f"the Pacific showed {conditions} conditions ({amount}{' on the relative index' * row.relative})"
    if len(earlier) >= RECORD_NEEDS and not min(earlier.values()) <= value <= max(earlier.values()):
        state += f", a record {'high' if value > 0 else 'low'} in data that begin in {min(earlier) // 12}"
    return f"In {_spelled(forecast.init)} {state}."


def _course(observed: float, leads: list[Lead], seasons: list[Season]) -> Iterator[str]:
    """Of the event that is under way, or else of the first that is favoured."""
    now = phase(observed)
    event, onset = now, 0
    if now == "neutral":
        onset = next((n for n, season in enumerate(seasons) if _likeliest(season) != "neutral"), len(seasons))
        if onset == len(seasons):
            yield f"Neutral conditions remain the likeliest through {_when(seasons[-1], 'neutral')}."
            return
        event = _likeliest(seasons[onset])
        yield f"{LABELS[event]} is favoured by {_when(seasons[onset], event)}."
    end = next((n for n in range(onset, len(seasons)) if _likeliest(seasons[n]) != event), len(seasons))
    if end:
        yield from _peak(event, observed, leads[max(onset, 1) : end + 2], open_ended=end == len(seasons))
    if end == len(seasons):
        if now == event or onset < end - 1:
            yield f"It remains the likeliest state through {_when(seasons[-1], event)}."
        return
    over = 1 - _chance(seasons[end], event)
    verb = "is likely to" if over >= LIKELY else "may"
    yield f"It {verb} end by {season_span(seasons[end])} ({percent(over)} chance)."
    opposite = "la_nina" if event == "el_nino" else "el_nino"
    follows = opposite if any(_likeliest(season) == opposite for season in seasons[end:]) else "neutral"
    best = max(seasons[end:], key=lambda season: _chance(season, follows))
    chance = _chance(best, follows)
    verb = "probably follow" if chance >= 0.5 else "are the likeliest to follow"
    yield f"{LABELS[follows]} conditions {verb} ({percent(chance)} chance in {season_span(best)})."


def _peak(event: str, observed: float, ahead: list[Lead], open_ended: bool) -> Iterator[str]:
    """Nothing where the central forecast stays neutral."""
    sign = _SIGNS[event]
    top = max(ahead, key=lambda lead: sign * lead.value)
    if phase(observed) == event and sign * observed >= sign * top.value:
        yield f"It is probably at or past its peak, with {_estimate(ahead[0])}."
    elif phase(top.value) == event:
        yield f"It should {'reach' if open_ended and top is ahead[-1] else 'peak at'} {_estimate(top)}."


def _plain_outlook(leads: list[Lead]) -> Iterator[str]:
    ahead = leads[min(3, len(leads) - 1)]
    yield f"The forecast is {_estimate(ahead)}."
    yield f"It has little skill after {_spelled(leads[-1].month)}."


def _change(leads: list[Lead], previous: Mapping[int, float]) -> Iterator[str]:
    now = {parse_month(lead.month): lead.value for lead in leads}
    if moves := {month: now[month] - previous[month] for month in now if month in previous}:
        month, move = max(moves.items(), key=lambda pair: abs(pair[1]))
        if abs(move) < NOTABLE:
            yield "The forecast has changed little since last month."
        else:
            amount = f"{abs(move):.1f}\N{NO-BREAK SPACE}°C {'warmer' if move > 0 else 'cooler'}"
            yield f"Since last month, the forecast for {spell_month(month)} is {amount}."


def _strength(value: float) -> str | None:
    return next((word for least, word in STRENGTHS.items() if abs(value) >= least), None)


def _chance(season: Season, state: str) -> float:
    return getattr(season.categories, state)


def _likeliest(season: Season) -> str:
    return max(("el_nino", "neutral", "la_nina"), key=lambda state: _chance(season, state))


def _when(season: Season, state: str) -> str:
    return f"{season_span(season)} ({percent(_chance(season, state))} chance)"


def _estimate(lead: Lead) -> str:
    low, high = (signed(lead.quantiles[level]) for level in ("5", "95"))
    return f"about {_degrees(lead.value)} in {_spelled(lead.month)} (90% range {low} to {high})"


def _degrees(value: float, digits: int = 1) -> str:
    return f"{signed(value, digits)}\N{NO-BREAK SPACE}°C"


def _spelled(month: str) -> str:
    return spell_month(parse_month(month))

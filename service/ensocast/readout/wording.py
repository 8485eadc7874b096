"""A forecast in plain words, for the page and the terminal."""

from ensocast.common.months import NAMES, parse_month, spell_month
from ensocast.common.terms import THRESHOLD
from ensocast.readout.schemas import Forecast, Season

_STATES = {"el_nino": "El Niño conditions", "neutral": "neutral conditions", "la_nina": "La Niña conditions"}
OUTLOOK_SEASONS = 9  # as many as NOAA and the IRI publish


def phase(value: float) -> str:
    return "el_nino" if value >= THRESHOLD else "la_nina" if value <= -THRESHOLD else "neutral"


def signed(value: float, digits: int = 1) -> str:
    rounded = round(value, digits)
    return f"{rounded:+.{digits}f}".replace("-", "−") if rounded else f"{0:.{digits}f}"


def percent(probability: float) -> str:
    """Never 0% or 100%, which no forecast can promise."""
    return "<1%" if probability < 0.005 else ">99%" if probability >= 0.995 else f"{probability:.0%}"


def season_span(season: Season) -> str:
    centre = parse_month(season.month)
    first = NAMES[(centre - 1) % 12] if (centre - 1) // 12 == (centre + 1) // 12 else spell_month(centre - 1)
    return f"{first}–{spell_month(centre + 1)}"


def headline(forecast: Forecast) -> str:
    """The present state, then the first change that the forecast favours while it still has skill."""
    now = phase(forecast.observed)
    digits = 1 if phase(round(forecast.observed, 1)) == now else 2  # so that 0.46 is not called a neutral 0.5
    state = (
        f"In {spell_month(parse_month(forecast.init))} the Pacific showed {_STATES[now]} "
        f"({signed(forecast.observed, digits)}\N{NO-BREAK SPACE}°C)"
    )
    for season in forecast.seasons[: min(OUTLOOK_SEASONS, forecast.skill_horizon or 1)]:
        likeliest, probability = max(season.categories, key=lambda pair: pair[1])
        when = f"{season_span(season)} ({percent(probability)} chance)"
        if likeliest != now:
            return f"{state}; the outlook favours {_STATES[likeliest]} by {when}."
    return f"{state}, and they remain the likeliest outcome through {when}."

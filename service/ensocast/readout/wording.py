"""Numbers and seasons as they are written for people."""

from ensocast.common.months import NAMES, parse_month, spell_month
from ensocast.common.terms import THRESHOLD
from ensocast.readout.schemas import Season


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

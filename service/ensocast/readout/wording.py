"""Numbers and seasons as they are written for people.

HTML from templates, in the look that the page and the report share. Everything put into them is escaped.
"""

import jinja2

from ensocast.common.months import NAMES, format_month, parse_month, spell_month
from ensocast.common.terms import LABELS, PHASES, THRESHOLD
from ensocast.readout.schemas import Season
from ensocast.sst.indices import INDICES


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


def templates_of(package: str) -> jinja2.Environment:
    """The package's `templates/`, which may extend `base.html`."""
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, "ensocast.readout")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(labels=LABELS | {name: index.label for name, index in INDICES.items()}, phases=PHASES)
    templates.filters.update(
        percent=percent,
        signed=signed,
        phase=phase,
        season_span=season_span,
        month=format_month,
        spelled=lambda month: spell_month(parse_month(month) if isinstance(month, str) else month),
        score=lambda value: "–" if value is None else f"{value:.2f}".replace("-", "−"),
    )
    return templates

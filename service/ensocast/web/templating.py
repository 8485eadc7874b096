"""The HTML templates. Everything put into them is escaped."""

from typing import Any

import jinja2

from ensocast.common.months import parse_month, spell_month
from ensocast.common.terms import LABELS, PHASES
from ensocast.web import wording

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("ensocast.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(labels=LABELS, phases=PHASES)
_templates.filters.update(
    percent=wording.percent,
    signed=wording.signed,
    phase=wording.phase,
    season_span=wording.season_span,
    spelled=lambda month: spell_month(parse_month(month)),
    score=lambda value: "–" if value is None else f"{value:.2f}".replace("-", "−"),
)


def render(template: str, **context: Any) -> str:
    return _templates.get_template(template).render(context)

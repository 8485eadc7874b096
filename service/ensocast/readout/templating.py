"""HTML from templates, in the look that the page and the report share. Everything put into them is escaped."""

import jinja2

from ensocast.common.months import format_month, parse_month, spell_month
from ensocast.common.terms import LABELS, PHASES
from ensocast.readout import wording
from ensocast.sst.indices import INDICES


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
        percent=wording.percent,
        signed=wording.signed,
        phase=wording.phase,
        season_span=wording.season_span,
        month=format_month,
        spelled=lambda month: spell_month(parse_month(month) if isinstance(month, str) else month),
        score=lambda value: "–" if value is None else f"{value:.2f}".replace("-", "−"),
    )
    return templates

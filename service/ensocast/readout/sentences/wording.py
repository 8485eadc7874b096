"""This module words numbers, months and seasons for people.

The headline and the terminal call its functions. The templates of the page, the feed and the verification report have
the same functions as filters, so that a number reads alike everywhere.
"""

import jinja2

from ensocast.common.months import NAMES, format_month, parse_month, spell_month
from ensocast.common.terms import LABELS, PHASES, THRESHOLD
from ensocast.readout.schemas import Season
from ensocast.sst.indices import INDICES

# The IPCC's scale of likelihood (Mastrandrea et al. 2010), as the least whole percent to which each word applies.
LIKELIHOODS = (
    (90, "very likely"),
    (66, "likely"),
    (34, "about as likely as not"),
    (11, "unlikely"),
    (0, "very unlikely"),
)


def phase(value: float) -> str:
    """Return "el_nino", "neutral" or "la_nina" for an anomaly in °C."""
    if value >= THRESHOLD:
        return "el_nino"
    if value <= -THRESHOLD:
        return "la_nina"
    return "neutral"


def signed(value: float, digits: int = 1) -> str:
    """Write a number with a plus or a true minus sign, or with no sign if it rounds to zero."""
    rounded = round(value, digits)
    if rounded == 0:
        return f"{0:.{digits}f}"
    return f"{rounded:+.{digits}f}".replace("-", "−")


def whole_percent(probability: float) -> int:
    """Return a probability as it is printed. Words are chosen by this, so that they agree with the numbers."""
    return round(100 * probability)


def percent(probability: float) -> str:
    """Write a probability in whole percent. It is never 0% or 100%, which no forecast can promise."""
    whole = whole_percent(probability)
    if whole <= 0:
        return "<1%"
    if whole >= 100:
        return ">99%"
    return f"{whole}%"


def likelihood(probability: float) -> str:
    """Return the word for a probability on the IPCC's scale, judged by the whole percent that is printed beside it."""
    printed = whole_percent(probability)
    return next(word for least, word in LIKELIHOODS if printed >= least)


def season_span(season: Season) -> str:
    """Write a season as "June to August 2012", or across the new year as "December 2012 to February 2013"."""
    centre = parse_month(season.month)
    first = centre - 1
    last = centre + 1
    if first // 12 == last // 12:
        return f"{NAMES[first % 12]} to {spell_month(last)}"
    return f"{spell_month(first)} to {spell_month(last)}"


def templates_of(package: str) -> jinja2.Environment:
    """Return the templates in a package's `templates/` folder, with this module's functions as filters.

    They may extend this package's `base.html`, which gives the page and the report their shared look. Every value that
    is put into them is escaped.
    """
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader("ensocast.readout")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    index_labels = {name: index.label for name, index in INDICES.items()}
    templates.globals.update(labels=LABELS | index_labels, phases=PHASES)
    templates.filters.update(
        percent=percent,
        signed=signed,
        phase=phase,
        season_span=season_span,
        month=format_month,
        spelled=_spelled,
        score=_score,
    )
    return templates


def _spelled(month: int | str) -> str:
    """Write a month, given as a number or as YYYY-MM, in the form "December 2017"."""
    if isinstance(month, str):
        month = parse_month(month)
    return spell_month(month)


def _score(value: float | None) -> str:
    """Write a score with two decimals, or a dash where it is undefined."""
    if value is None:
        return "–"
    return f"{value:z.2f}".replace("-", "−")

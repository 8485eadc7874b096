"""This module reads the page's question form as people fill it in, and says the answer in a sentence."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from ensocast.common.months import format_month, parse_month, spell_month
from ensocast.errors import BadInput
from ensocast.readout import schemas
from ensocast.readout.documents import questions
from ensocast.series.dates import calendar_month
from ensocast.sst.indices import INDICES

MAX_ENTRY = 40  # characters in one field of the form

_LABELS: dict[str, str] = {name: index.label for name, index in INDICES.items()}
_MINUS_SIGNS = re.compile("[\u2010-\u2015\u2212]")
_NUMBER = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?"
_DEGREES_CELSIUS = r"(?:°|o|deg\.?|degrees?)? ?(?:c|celsius)?"  # Normalising turns "º" into "o", and "℃" into "°C".
_THRESHOLD = re.compile(rf"(?P<sign>[-+]?) ?(?P<number>{_NUMBER}) ?{_DEGREES_CELSIUS}")


@dataclass(frozen=True)
class FormEntries:
    """These are the fields of the form, just as they were typed, so that the page can show them again."""

    above: str
    below: str
    start: str
    end: str
    of: Literal["mean", "any", "all"]

    @property
    def is_blank(self) -> bool:
        """Say whether nothing was asked."""
        return not (self.above + self.below + self.start + self.end).strip()


def example_entries(init: int) -> FormEntries:
    """Return what the form holds before anything is asked: the chance of +0.5 °C from two to four months ahead."""
    return FormEntries(above="0.5", below="", start=spell_month(init + 2), end=spell_month(init + 4), of="mean")


def read_entries(entries: FormEntries, init: int) -> schemas.Question:
    """Return the question that the entries ask of the forecast from `init`, or raise BadInput to say what to mend."""
    if max(map(len, (entries.above, entries.below, entries.start, entries.end))) > MAX_ENTRY:
        raise BadInput(f"Each field takes at most {MAX_ENTRY} characters.")
    above = _threshold(entries.above)
    below = _threshold(entries.below)
    if above is None and below is None:
        raise BadInput("Give a threshold: the degrees from normal that the index is above, or below, or both.")
    if above is not None and below is not None and above >= below:
        raise BadInput(
            f"Nothing is both above {_degrees(above)} and below {_degrees(below)}. "
            "To ask about the range between them, swap the two. Or leave one empty."
        )
    allowed = questions.months_to_ask_about(init)
    span = f"between {spell_month(allowed[0])} and {spell_month(allowed[-1])}"
    if not entries.start.strip():
        raise BadInput(f"Give the first month, and a later one if you want several, {span}.")
    first = _month(entries.start, earliest=init + 1)
    last = _month(entries.end, earliest=first) if entries.end.strip() else first
    if first not in allowed or last not in allowed:
        raise BadInput(f"This forecast can only tell of the months {span}.")
    if first > last:
        raise BadInput(f"{spell_month(first)} comes after {spell_month(last)}. Swap the two months.")
    return questions.parse_question(init, above, below, format_month(first), format_month(last), entries.of)


def _month(text: str, earliest: int) -> int:
    """Read a month. One without a year is the first of that name from `earliest` on."""
    if number := calendar_month(text.strip()):
        return earliest + (number - 1 - earliest) % 12
    try:
        return parse_month(text)
    except BadInput:
        raise BadInput(
            f"“{text.strip()}” is not a month. Type one such as November, or {spell_month(earliest)}."
        ) from None


def in_the_forms_words(error: Exception) -> str:
    """Reword a message that names the API's parameters for someone who has only the form."""
    message = re.sub(r"ask `(above|below)=(.*?)`", r"type \2 under “is \1”", str(error))
    message = re.sub(r" with `index=(\w+)`", lambda found: f", once you have chosen {_LABELS[found[1]]}", message)
    return re.sub(r"`(?:above|below)=(.*?)`", r"\1", message).replace("`", "")


def _threshold(text: str) -> float | None:
    """Read a number of °C, such as 1.5, 1,5 or +1.5 °C. An empty field gives None."""
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if not plain:
        return None
    found = _THRESHOLD.fullmatch(_MINUS_SIGNS.sub("-", plain))
    if not found:
        raise BadInput(f"“{text.strip()}” is not a number of °C. Type one such as 1.5 or −0,5.")
    return float(found["sign"] + found["number"].replace(",", "."))


def restated(question: schemas.Question, index_label: str) -> str:
    """Say a question as it was understood, in words that follow "the chance that"."""
    bounds = []
    if question.above is not None:
        bounds.append(f"above {_degrees(question.above)}")
    if question.below is not None:
        bounds.append(f"below {_degrees(question.below)}")
    first = spell_month(parse_month(question.from_))
    last = spell_month(parse_month(question.to))
    if first == last:
        when = f"in {first}"
    else:
        manner = {"mean": "on average", "any": "in at least one month", "all": "in every month"}[question.of]
        when = f"{manner} from {first} to {last}"
    return f"{index_label} is {' and '.join(bounds)} {when}"


def _degrees(threshold: float) -> str:
    return f"{threshold:+g} °C".replace("-", "−")

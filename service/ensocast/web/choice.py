"""A choice is the page's query: which forecast to show, which map, which place, and any question about it.

All of it is in the address, and every link and form passes on what it does not change.
"""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ensocast.common.months import format_month, parse_month
from ensocast.common.terms import MAX_INTEGER, MAX_LEAD, MODELS, ModelName
from ensocast.common.times import MAX_TIME_LENGTH
from ensocast.errors import BadInput
from ensocast.readout import schemas
from ensocast.sst.indices import INDICES, IndexName

MAX_PLACE = 200  # characters

_A_MONTH = "a month such as 2017-12"
_ALLOWED = {
    "init": f"{_A_MONTH}, or latest",
    "hindcast": _A_MONTH,
    "model": f"one of {', '.join(MODELS)}",
    "index": f"one of {', '.join(INDICES)}",
    "revision": "a whole number from 1",
    "as_of": "a date such as 2024-05-17",
    "provisional": "true or false",
    "embed": "true or false",
    "lead": f"a number of months from 0 to {MAX_LEAD}",
    "place": f"a name of at most {MAX_PLACE} characters",
    "of": "mean, any or all",
}


class Choice(BaseModel):
    """This is the page's query: which forecast to show, which map, and any question about it."""

    model_config = ConfigDict(frozen=True)

    init: str = Field("latest", pattern=schemas.INIT_PATTERN)
    hindcast: Annotated[str, Field(pattern=schemas.MONTH_PATTERN)] | None = None
    model: ModelName = "blend"
    index: IndexName = "nino34"
    revision: int | None = Field(None, ge=1, le=MAX_INTEGER)
    as_of: str | None = Field(None, max_length=MAX_TIME_LENGTH)
    provisional: bool | None = None
    embed: bool = False
    lead: int = Field(0, ge=0, le=MAX_LEAD)
    place: str = Field("", max_length=MAX_PLACE)
    # The question's fields are taken as text, so that a mistake in one is explained on the page.
    above: str = ""
    below: str = ""
    start: str = Field("", alias="from")
    to: str = ""
    of: Literal["mean", "any", "all"] = "mean"

    @model_validator(mode="before")
    @classmethod
    def _as_people_type(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Take a name in any case, a month in any spelling, and an empty field as one that was left out."""
        tidied = {name: value for name, value in given.items() if value != ""}
        for name in tidied.keys() & {"init", "model", "index", "of"}:
            tidied[name] = tidied[name].strip().lower()
        for name in tidied.keys() & {"init", "hindcast"}:
            with suppress(BadInput):
                tidied[name] = format_month(parse_month(str(tidied[name])[:40]))
        return tidied

    def as_query(self) -> dict[str, Any]:
        """Return the parameters that give this page again."""
        fields = self.model_dump(by_alias=True, exclude_defaults=True, exclude={"embed"})
        return {
            name: str(value).lower() if isinstance(value, bool) else str(value)[:MAX_PLACE]
            for name, value in fields.items()
        }


def explain_bad_choice(name: str) -> str:
    return f"In the address, {name} must be {_ALLOWED[name]}." if name in _ALLOWED else "There is no such page."

"""Gather what the forecast page shows."""

from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import sqlalchemy as sa
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_INTEGER, MAX_LEAD, MODELS, ModelName
from ensocast.errors import BadInput, NotFound
from ensocast.readout import hindcasts, questions, schemas, views
from ensocast.readout.status import retraining_adds
from ensocast.readout.wording import templates_of
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, forecasts
from ensocast.store.forecasts import Issue
from ensocast.web.chart import MONTHS_BEFORE, Chart

_TEMPLATES = templates_of("ensocast.web")
_BLANK = BeforeValidator(lambda value: value or None)  # as a form sends a field that was left empty
Month = Annotated[Annotated[str, Field(pattern=schemas.MONTH_PATTERN)] | None, _BLANK]
Threshold = Annotated[Annotated[float, Field(allow_inf_nan=False)] | None, _BLANK]


class Choice(BaseModel):
    """The page's query."""

    model_config = ConfigDict(frozen=True)

    init: str = Field("latest", pattern=schemas.INIT_PATTERN)
    hindcast: Month = None
    model: ModelName = "blend"
    index: IndexName = "nino34"
    revision: int | None = Field(None, ge=1, le=MAX_INTEGER)
    provisional: bool | None = None
    lead: int = Field(0, ge=0, le=MAX_LEAD)
    above: Threshold = None
    below: Threshold = None
    start: Month = Field(None, alias="from")
    to: Month = None
    of: Literal["mean", "any", "all"] = "mean"


def render(template: str, **context: Any) -> str:
    return _TEMPLATES.get_template(template).render(context)


def forecast_page(connection: sa.Connection, choice: Choice, root: str) -> str:
    active = catalog.require_active(connection)
    hindcast_inits, issue = catalog.hindcast_inits(connection, active), None
    if not choice.hindcast:
        try:
            issue = _find(connection, choice)
        except NotFound:
            if choice.init == "latest" or choice.revision or parse_month(choice.init) not in hindcast_inits:
                raise
    artifact = catalog.get(connection, issue.artifact_id) if issue else active
    index = choice.index if choice.index in artifact.summary["indices"] else "nino34"  # the page says why
    forecast: schemas.Forecast
    if issue:
        forecast, init = views.forecast(connection, issue, choice.model, index), issue.init
        previous = views.previous_forecast(connection, issue, artifact, choice.model, index)
        bridged = views.provisional_anomalies(issue, index, init)
    else:
        init = parse_month(choice.hindcast or choice.init)
        forecast, bridged = hindcasts.as_forecast(connection, init, choice.model, index), {}
        previous = hindcasts.previous_hindcast(hindcasts.load(connection, artifact, choice.model, index), init)
    observed = views.observed_anomalies(connection, artifact, index, init - MONTHS_BEFORE, init + MAX_LEAD) | bridged
    # Links name the revision, so that they show the same forecast as the text whatever arrives meanwhile.
    pinned: dict[str, Any] = {"model": choice.model, "index": index}
    pinned |= ({"revision": issue.revision} | ({"provisional": "true"} if issue.bridge else {})) if issue else {}
    return render(
        "forecast.html",
        root=root,
        choice=choice,
        kept=choice.model_dump(
            include={"init", "hindcast", "model", "index", "revision", "provisional"}, exclude_defaults=True
        ),
        pinned=pinned,
        forecast=forecast,
        chart=Chart(forecast, observed, previous),
        row=INDICES[index],
        all_indices=INDICES,
        artifact=artifact,
        title_of=products.title,
        models=MODELS,
        skill=views.skill(connection, artifact, index),
        is_latest=issue == forecasts.find(connection, None, provisional=True),
        inits=[row.init for row in forecasts.listing(connection, None)],
        hindcast_inits=hindcast_inits,
        retraining_adds=retraining_adds(connection, active),
        analogs=views.analogs(connection, issue, index).analogs if issue else [],
        asked=_asked(connection, issue, choice, index, pinned) if issue else None,
    )


def _find(connection: sa.Connection, choice: Choice) -> Issue:
    """Unless it is told, the page shows the freshest forecast, and for a past init the issued one."""
    if choice.provisional is not None:
        return views.find_issue(connection, choice.init, choice.revision, choice.provisional)
    try:
        return views.find_issue(
            connection, choice.init, choice.revision, choice.init == "latest" and not choice.revision
        )
    except NotFound:
        return views.find_issue(connection, choice.init, choice.revision, provisional=True)


def _asked(
    connection: sa.Connection, issue: Issue, choice: Choice, index: IndexName, pinned: dict[str, Any]
) -> dict[str, Any]:
    """The months that can be asked about, and the answer or the problem if a question was."""
    asked: dict[str, Any] = {"months": questions.months_to_ask_about(issue.init), "answer": None, "problem": None}
    if choice.start or choice.above is not None or choice.below is not None:
        try:
            question = questions.parse_question(
                issue.init, choice.above, choice.below, choice.start, choice.to, choice.of
            )
            asked["answer"] = questions.answer(connection, issue, choice.model, index, question)
            asked["query"] = urlencode(question.model_dump(by_alias=True, exclude_none=True) | pinned)
        except (BadInput, NotFound) as error:
            asked["problem"] = str(error).replace("`", "")
    return asked

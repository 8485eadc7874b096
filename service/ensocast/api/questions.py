"""The routes that answer users' own questions: probabilities, sample paths, and the track record."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from ensocast.api.parameters import (
    FILES,
    Format,
    From,
    IndexChoice,
    Init,
    ModelChoice,
    Provisional,
    Revision,
    Store,
    To,
    file_name,
    in_format,
    month_range,
)
from ensocast.api.problems import RESPONSES
from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_LEAD, MAX_MEMBERS
from ensocast.errors import NotFound
from ensocast.readout import exports, hindcasts, questions, schemas, views

router = APIRouter(prefix="/v1", responses=RESPONSES)

Threshold = Annotated[float | None, Query(allow_inf_nan=False, description="An anomaly in °C")]


@router.get("/forecasts/{init}/probability", tags=["Questions"])
def probability(
    home: Store,
    init: Init,
    above: Threshold = None,
    below: Threshold = None,
    start: From = None,
    end: To = None,
    of: Annotated[Literal["mean", "any", "all"], Query(description="Which of those months must pass")] = "mean",
    model: ModelChoice = "blend",
    index: IndexChoice = "nino34",
    revision: Revision = None,
    provisional: Provisional = False,
) -> schemas.Answer:
    """The chance that the index lies above, below or between thresholds in some months. `to` defaults to `from`."""
    with home.read() as connection:
        issue = views.find_issue(connection, init, revision, provisional)
        asked = questions.question(issue.init, above, below, start, end, of)
        return questions.answer(connection, issue, model, index, asked)


@router.get("/forecasts/{init}/members", tags=["Questions"], response_model=schemas.Members, responses=FILES)
def members(
    home: Store,
    init: Init,
    count: Annotated[int, Query(ge=1, le=MAX_MEMBERS, description="A smaller count gives the first of a larger")] = 100,
    model: ModelChoice = "blend",
    index: IndexChoice = "nino34",
    format: Format = "json",
    revision: Revision = None,
    provisional: Provisional = False,
) -> schemas.Members | Response:
    """Equally likely paths over leads 0 to 24, the same every time."""
    with home.read() as connection:
        body = questions.members(
            connection, views.find_issue(connection, init, revision, provisional), model, index, count
        )
    return in_format(body, format, file_name(f"{index}_members", body), exports.members_csv, exports.members_netcdf)


@router.get("/hindcasts", tags=["Hindcasts"], response_model=schemas.Hindcasts, responses=FILES)
def list_hindcasts(
    home: Store,
    model: ModelChoice = "blend",
    index: IndexChoice = "nino34",
    start: From = None,
    end: To = None,
    lead: Annotated[int | None, Query(ge=0, le=MAX_LEAD, description="By default every lead")] = None,
    format: Format = "json",
) -> schemas.Hindcasts | Response:
    """The active artifact's out-of-sample forecasts from the inits `from` to `to`, with what was observed."""
    with home.read() as connection:
        body = hindcasts.table(connection, model, index, *month_range(start, end), lead)
    if format == "netcdf" and not body.hindcasts:
        raise NotFound("There are no hindcasts from those months. `/v1/skill` gives their period.")
    return in_format(body, format, f"{index}_{model}_hindcasts", exports.hindcasts_csv, exports.hindcasts_netcdf)


@router.get("/hindcasts/{init}", tags=["Hindcasts"], response_model=schemas.Hindcast, responses=FILES)
def hindcast(
    home: Store, init: Init, model: ModelChoice = "blend", index: IndexChoice = "nino34", format: Format = "json"
) -> schemas.Hindcast | Response:
    """One hindcast in a forecast's shape, with what was observed at each lead."""
    with home.read() as connection:
        body = hindcasts.one(connection, None if init == "latest" else parse_month(init), model, index)
    return in_format(body, format, file_name(index, body), exports.forecast_csv, exports.forecast_netcdf)

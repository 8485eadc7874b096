"""These routes serve numbers: forecasts, observations, skill and models, answers to questions, and hindcasts.

Each reads the store in one transaction, has `readout` build the body, and sends it as JSON or as a file. A function's
name is its OpenAPI operation id, which must never change, and its docstring is shown to users at `/docs`.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Query, Request, Response

from ensocast.api.parameters import (
    AsOf,
    Format,
    From,
    Index,
    Init,
    LatestForecast,
    Model,
    Provisional,
    ServedHome,
    TableFormat,
    To,
    WhichForecast,
    WhichImpacts,
    month_range,
    warning_header,
)
from ensocast.api.problems import ERROR_RESPONSES
from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_INTEGER, MAX_LEAD, MAX_MEMBERS
from ensocast.errors import NotFound
from ensocast.readout import schemas
from ensocast.readout.documents import hindcasts, questions, revisions, views
from ensocast.readout.documents.impacts import impacts_of_forecast, impacts_of_hindcast
from ensocast.readout.documents.issued_skill import issued_skill
from ensocast.readout.files import exports
from ensocast.store import catalog, extracts, forecasts
from ensocast.store.forecasts import Issue

router = APIRouter(prefix="/v1", responses=ERROR_RESPONSES)

_CSV = "text/csv"
_NETCDF = "application/x-netcdf"
# The files that a route can send, as it lists them for OpenAPI
_CSV_OR_NETCDF: dict[int | str, dict[str, Any]] = {200: {"content": {_CSV: {}, _NETCDF: {}}}}
_CSV_ONLY: dict[int | str, dict[str, Any]] = {200: {"content": {_CSV: {}}}}
_NETCDF_ONLY: dict[int | str, dict[str, Any]] = {200: {"content": {_NETCDF: {}}}}

Body = TypeVar("Body")


# Forecasts


@router.get("/forecasts", tags=["Forecasts"])
def list_forecasts(
    request: Request,
    home: ServedHome,
    limit: Annotated[int, Query(ge=1, le=1000, description="The number of inits on a page")] = 100,
    offset: Annotated[int, Query(ge=0, le=MAX_INTEGER, description="The number of inits to skip")] = 0,
) -> schemas.ForecastList:
    """List the inits that have an issued forecast, latest first."""
    route = request.scope.get("root_path", "") + "/v1/forecasts"
    with home.read() as connection:
        return views.forecast_list(connection, limit, offset, route)


@router.get("/forecasts/latest", tags=["Forecasts"], response_model=schemas.Forecast, responses=_CSV_OR_NETCDF)
def latest_forecast(
    home: ServedHome, which: LatestForecast, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.Forecast | Response:
    """Get the active artifact's forecast from the last month of data, for leads 0 to 24."""
    return forecast(home, which, model, index, format)


@router.get("/forecasts/{init}", tags=["Forecasts"], response_model=schemas.Forecast, responses=_CSV_OR_NETCDF)
def forecast(
    home: ServedHome, which: WhichForecast, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.Forecast | Response:
    """Get the forecast from one month, as it was issued."""
    with home.read() as connection:
        issue = which.find(connection, format)
        body = views.forecast(connection, issue, model, index)
    return _in_format(body, format, _file_stem(index, body), exports.forecast_csv, exports.forecast_netcdf, issue)


@router.get("/forecasts/{init}/revisions", tags=["Forecasts"])
def list_revisions(
    request: Request, home: ServedHome, init: Init, provisional: Provisional = False, as_of: AsOf = None
) -> schemas.Revisions:
    """List the revisions of the forecast from one month, oldest first, with when and why each was issued."""
    route = request.scope.get("root_path", "") + "/v1/forecasts"
    with home.read() as connection:
        issue = views.find_issue(connection, init, None, provisional, as_of)
        return revisions.revision_list(connection, issue, route)


@router.get("/forecasts/{init}/analogs", tags=["Forecasts"])
def analogs(home: ServedHome, which: WhichForecast, index: Index = "nino34") -> schemas.Analogs:
    """Get the past months that are most like the init, and what the index did after each."""
    with home.read() as connection:
        return views.analogs(connection, which.find(connection), index)


@router.get("/forecasts/{init}/field.nc", tags=["Forecasts"], response_class=Response, responses=_NETCDF_ONLY)
def field(home: ServedHome, which: WhichForecast) -> Response:
    """Get the blend's map of the SST anomaly at every lead, as CF NetCDF.

    Each cell has its hindcast correlation, with the warming trend and, but for an artifact of release 1.1.0, without.
    """
    with home.read() as connection:
        issue = which.find(connection)
        maps = extracts.maps(connection, issue.artifact_id)
        drivers, start = forecasts.map_start(connection, issue)
        artifact = catalog.get(connection, issue.artifact_id)
        origin = views.origin(connection, issue, artifact, "blend", "nino34")
    content = exports.field_netcdf(origin, maps, maps.forecast(drivers, start))
    return _attachment(content, _NETCDF, f"{_file_stem('sst_anomaly', origin)}.nc", issue)


# Data and models


@router.get("/observations", tags=["Data and models"], response_model=schemas.Observations, responses=_CSV_OR_NETCDF)
def observations(
    home: ServedHome, start: From = None, end: To = None, index: Index = "nino34", format: Format = "json"
) -> schemas.Observations | Response:
    """Get the observed index, from the active artifact's record and on its base period."""
    first, last = month_range(start, end)
    with home.read() as connection:
        body = views.observations(connection, catalog.require_active(connection), index, first, last)
    return _in_format(body, format, f"{index}_observed", exports.observations_csv, exports.observations_netcdf)


@router.get("/skill", tags=["Data and models"])
def skill(
    home: ServedHome,
    index: Index = "nino34",
    of: Annotated[Literal["hindcasts", "issued"], Query(description="What to score")] = "hindcasts",
) -> schemas.Skill:
    """Get the scores of the active artifact's hindcasts, or of the forecasts that this service has issued.

    Those of persistence and climatology stand beside them.
    """
    score = issued_skill if of == "issued" else views.skill
    with home.read() as connection:
        return score(connection, catalog.require_active(connection), index)


@router.get("/models", tags=["Data and models"])
def models(home: ServedHome) -> schemas.Artifacts:
    """List every artifact, with its parameters and training data."""
    with home.read() as connection:
        return views.artifacts(connection)


# Questions

Threshold = Annotated[
    float | None,
    Query(allow_inf_nan=False, description=f"An anomaly in °C, within ±{questions.MAX_ANOMALY}; not a temperature"),
]
Of = Annotated[
    Literal["mean", "any", "all"],
    Query(description="What must pass the thresholds: the mean of the months, any one of them, or all of them"),
]
Count = Annotated[
    int, Query(ge=1, le=MAX_MEMBERS, description="The number of paths. A small count gives the first of a larger one.")
]


@router.get("/forecasts/{init}/probability", tags=["Questions"])
def probability(
    home: ServedHome,
    which: WhichForecast,
    above: Threshold = None,
    below: Threshold = None,
    start: From = None,
    end: To = None,
    of: Of = "mean",
    model: Model = "blend",
    index: Index = "nino34",
) -> schemas.Answer:
    """Get the chance that the index lies above, below or between thresholds in the months `from` to `to`.

    Leave `to` out to ask about one month.
    """
    with home.read() as connection:
        issue = which.find(connection)
        question = questions.parse_question(issue.init, above, below, start, end, of)
        return questions.answer(connection, issue, model, index, question)


@router.get("/forecasts/{init}/members", tags=["Questions"], response_model=schemas.Members, responses=_CSV_OR_NETCDF)
def members(
    home: ServedHome,
    which: WhichForecast,
    count: Count = 100,
    model: Model = "blend",
    index: Index = "nino34",
    format: Format = "json",
) -> schemas.Members | Response:
    """Get equally likely paths of the index over leads 0 to 24. A forecast always gives the same paths."""
    with home.read() as connection:
        issue = which.find(connection, format)
        body = questions.members(connection, issue, model, index, count)
    file_stem = _file_stem(f"{index}_members", body)
    return _in_format(body, format, file_stem, exports.members_csv, exports.members_netcdf, issue)


# Impacts


@router.get("/forecasts/{init}/impacts", tags=["Impacts"], response_model=schemas.Impacts, responses=_CSV_ONLY)
def impacts(
    home: ServedHome,
    which: WhichForecast,
    selection: WhichImpacts,
    model: Model = "blend",
    format: TableFormat = "json",
) -> schemas.Impacts | Response:
    """Get the odds of a dry, normal or wet season in the bundled regions, and their like for the operator's series."""
    with home.read() as connection:
        issue = which.find(connection, format)
        body = impacts_of_forecast(connection, issue, model, selection)
    return _in_format(body, format, _file_stem("impacts", body), exports.impacts_csv, issue=issue)


# Hindcasts


@router.get("/hindcasts", tags=["Hindcasts"], response_model=schemas.Hindcasts, responses=_CSV_OR_NETCDF)
def list_hindcasts(
    home: ServedHome,
    model: Model = "blend",
    index: Index = "nino34",
    start: From = None,
    end: To = None,
    lead: Annotated[int | None, Query(ge=0, le=MAX_LEAD, description="One lead; by default all of them")] = None,
    format: Format = "json",
) -> schemas.Hindcasts | Response:
    """Get the active artifact's out-of-sample forecasts from the inits `from` to `to`, with what was observed.

    JSON and CSV have the cases whose outcome was known in training. NetCDF also has the forecasts of later months.
    """
    first, last = month_range(start, end)
    with home.read() as connection:
        body = hindcasts.table(connection, model, index, first, last, lead, with_unverified=format == "netcdf")
    if format == "netcdf" and not body.hindcasts:
        raise NotFound("There are no hindcasts from those months. `/v1/skill` gives the period that they cover.")
    return _in_format(body, format, f"{index}_{model}_hindcasts", exports.hindcasts_csv, exports.hindcasts_netcdf)


@router.get("/hindcasts/{init}", tags=["Hindcasts"], response_model=schemas.Hindcast, responses=_CSV_OR_NETCDF)
def hindcast(
    home: ServedHome, init: Init, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.Hindcast | Response:
    """Get one hindcast in the shape of a forecast, with what was observed at each lead."""
    with home.read() as connection:
        body = hindcasts.as_forecast(connection, _month_or_last(init), model, index)
    return _in_format(body, format, _file_stem(index, body), exports.forecast_csv, exports.forecast_netcdf)


@router.get("/hindcasts/{init}/probability", tags=["Hindcasts"])
def hindcast_probability(
    home: ServedHome,
    init: Init,
    above: Threshold = None,
    below: Threshold = None,
    start: From = None,
    end: To = None,
    of: Of = "mean",
    model: Model = "blend",
    index: Index = "nino34",
) -> schemas.HindcastAnswer:
    """Ask a hindcast what `probability` asks a forecast, so that a contract can be backtested."""
    with home.read() as connection:
        found = hindcasts.find(connection, _month_or_last(init), model, index)
    question = questions.parse_question(found.init, above, below, start, end, of)
    return questions.hindcast_answer(found, question)


@router.get(
    "/hindcasts/{init}/members", tags=["Hindcasts"], response_model=schemas.HindcastMembers, responses=_CSV_OR_NETCDF
)
def hindcast_members(
    home: ServedHome,
    init: Init,
    count: Count = 100,
    model: Model = "blend",
    index: Index = "nino34",
    format: Format = "json",
) -> schemas.HindcastMembers | Response:
    """Get a hindcast's equally likely paths of the index over leads 0 to 24."""
    with home.read() as connection:
        found = hindcasts.find(connection, _month_or_last(init), model, index)
    body = questions.hindcast_members(found, count)
    return _in_format(body, format, _file_stem(f"{index}_members", body), exports.members_csv, exports.members_netcdf)


@router.get(
    "/hindcasts/{init}/impacts", tags=["Hindcasts"], response_model=schemas.HindcastImpacts, responses=_CSV_ONLY
)
def hindcast_impacts(
    home: ServedHome, init: Init, selection: WhichImpacts, model: Model = "blend", format: TableFormat = "json"
) -> schemas.HindcastImpacts | Response:
    """Get the outlooks on land that a hindcast gives. Each own series learns only from the seasons before it."""
    with home.read() as connection:
        found = hindcasts.find(connection, _month_or_last(init), model, "nino34")
        body = impacts_of_hindcast(connection, found, selection)
    return _in_format(body, format, _file_stem("impacts", body), exports.impacts_csv)


def _month_or_last(init: str) -> int | None:
    return None if init == "latest" else parse_month(init)


# Sending a body as a file


def _in_format(
    body: Body,
    format: str,
    file_stem: str,
    to_csv: Callable[[Body], str],
    to_netcdf: Callable[[Body], bytes] | None = None,
    issue: Issue | None = None,
) -> Body | Response:
    """Return the body as a CSV or NetCDF file to save, or unchanged for FastAPI to send as JSON.

    `issue` is the stored forecast that the body is about, if it is about one.
    """
    if format == "csv":
        return _attachment(to_csv(body), _CSV, f"{file_stem}.csv", issue)
    if format == "netcdf" and to_netcdf:
        return _attachment(to_netcdf(body), _NETCDF, f"{file_stem}.nc", issue)
    return body


def _attachment(content: str | bytes, media_type: str, file_name: str, issue: Issue | None = None) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{file_name}"'} | warning_header(issue)
    return Response(content, media_type=media_type, headers=headers)


def _file_stem(subject: str, origin: schemas.Origin) -> str:
    """Return a name such as nino34_blend_2017-12_r1. That of a hindcast or provisional forecast ends with its kind."""
    stem = f"{subject}_{origin.model}_{origin.init}_r{origin.revision}"
    return stem if origin.kind == "issued" else f"{stem}_{origin.kind}"

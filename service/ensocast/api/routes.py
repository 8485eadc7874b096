"""These routes serve numbers: forecasts, observations, skill and models, answers to questions, and impacts.

Each reads the store in one transaction, has `readout` build the body, and sends it as JSON or as a file. A function's
name is its OpenAPI operation id, which must never change, and its docstring is shown to users at `/docs`.
"""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from ensocast.api.downloads import CSV_ONLY, CSV_OR_NETCDF, NETCDF, NETCDF_ONLY, attachment, in_format, stem_of
from ensocast.api.parameters import (
    AsOf,
    Count,
    Format,
    From,
    Index,
    Init,
    LatestForecast,
    Model,
    Of,
    OneLead,
    Provisional,
    ServedHome,
    TableFormat,
    Threshold,
    To,
    WhichForecast,
    WhichImpacts,
    month_range,
)
from ensocast.api.problems import ERROR_RESPONSES
from ensocast.common.terms import MAX_INTEGER
from ensocast.errors import NotFound
from ensocast.readout import schemas
from ensocast.readout.documents import questions, revisions, views
from ensocast.readout.documents.impacts import impacts_of_forecast
from ensocast.readout.documents.issued_skill import issued_skill, issued_table
from ensocast.readout.files import exports
from ensocast.store import catalog, extracts, forecasts

router = APIRouter(prefix="/v1", responses=ERROR_RESPONSES)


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


@router.get("/forecasts/latest", tags=["Forecasts"], response_model=schemas.Forecast, responses=CSV_OR_NETCDF)
def latest_forecast(
    home: ServedHome, which: LatestForecast, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.Forecast | Response:
    """Get the active artifact's forecast from the last month of data, for leads 0 to 24."""
    return forecast(home, which, model, index, format)


@router.get("/forecasts/{init}", tags=["Forecasts"], response_model=schemas.Forecast, responses=CSV_OR_NETCDF)
def forecast(
    home: ServedHome, which: WhichForecast, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.Forecast | Response:
    """Get the forecast from one month, as it was issued."""
    with home.read() as connection:
        issue = which.find(connection, format)
        body = views.forecast(connection, issue, model, index)
    return in_format(body, format, stem_of(index, body), exports.forecast_csv, exports.forecast_netcdf, issue)


@router.get(
    "/forecasts/{init}/seasons", tags=["Forecasts"], response_model=schemas.SeasonTable, responses=CSV_OR_NETCDF
)
def seasons(
    home: ServedHome, which: WhichForecast, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.SeasonTable | Response:
    """Get a forecast's 3-month seasons, with the chances of El Niño, neutral and La Niña, and of each strength."""
    with home.read() as connection:
        issue = which.find(connection, format)
        body = views.season_table(views.forecast(connection, issue, model, index))
    file_stem = stem_of(f"{index}_seasons", body)
    return in_format(body, format, file_stem, exports.seasons_csv, exports.seasons_netcdf, issue)


@router.get("/issued", tags=["Forecasts"], response_model=schemas.IssuedTable, responses=CSV_OR_NETCDF)
def issued(
    home: ServedHome,
    model: Model = "blend",
    index: Index = "nino34",
    start: From = None,
    end: To = None,
    lead: OneLead = None,
    format: Format = "json",
) -> schemas.IssuedTable | Response:
    """Get the first forecast that was issued from each init `from` to `to`, with what has been observed since."""
    first, last = month_range(start, end)
    with home.read() as connection:
        body = issued_table(connection, model, index, first, last, lead)
    if format == "netcdf" and not body.hindcasts:
        raise NotFound("Nothing was issued from those months. `/v1/forecasts` lists the inits.")
    return in_format(body, format, f"{index}_{model}_issued", exports.hindcasts_csv, exports.hindcasts_netcdf)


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


@router.get("/forecasts/{init}/field.nc", tags=["Forecasts"], response_class=Response, responses=NETCDF_ONLY)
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
    return attachment(content, NETCDF, f"{stem_of('sst_anomaly', origin)}.nc", issue)


# Data and models


@router.get("/observations", tags=["Data and models"], response_model=schemas.Observations, responses=CSV_OR_NETCDF)
def observations(
    home: ServedHome, start: From = None, end: To = None, index: Index = "nino34", format: Format = "json"
) -> schemas.Observations | Response:
    """Get the observed index, from the active artifact's record and on its base period."""
    first, last = month_range(start, end)
    with home.read() as connection:
        body = views.observations(connection, catalog.require_active(connection), index, first, last)
    return in_format(body, format, f"{index}_observed", exports.observations_csv, exports.observations_netcdf)


@router.get(
    "/observations/seasons", tags=["Data and models"], response_model=schemas.ObservedSeasons, responses=CSV_OR_NETCDF
)
def observed_seasons(
    home: ServedHome, start: From = None, end: To = None, index: Index = "nino34", format: Format = "json"
) -> schemas.ObservedSeasons | Response:
    """Get the observed 3-month means that are centred on `from` to `to`, with their categories and events."""
    first, last = month_range(start, end)
    with home.read() as connection:
        body = views.observed_seasons(connection, catalog.require_active(connection), index, first, last)
    file_stem = f"{index}_observed_seasons"
    return in_format(body, format, file_stem, exports.observed_seasons_csv, exports.observed_seasons_netcdf)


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


@router.get("/forecasts/{init}/members", tags=["Questions"], response_model=schemas.Members, responses=CSV_OR_NETCDF)
def members(
    home: ServedHome,
    which: WhichForecast,
    count: Count = 100,
    model: Model = "blend",
    index: Index = "nino34",
    format: Format = "json",
) -> schemas.Members | Response:
    """Get equally likely paths of the index over leads 0 to 24. A forecast always gives the same paths.

    Those of different indices move in lockstep. To join several indices, use `scenarios`.
    """
    with home.read() as connection:
        issue = which.find(connection, format)
        body = questions.members(connection, issue, model, index, count)
    file_stem = stem_of(f"{index}_members", body)
    return in_format(body, format, file_stem, exports.members_csv, exports.members_netcdf, issue)


@router.get(
    "/forecasts/{init}/scenarios", tags=["Questions"], response_model=schemas.Scenarios, responses=CSV_OR_NETCDF
)
def scenarios(
    home: ServedHome, which: WhichForecast, count: Count = 100, model: Model = "blend", format: Format = "json"
) -> schemas.Scenarios | Response:
    """Get equally likely joint paths of all the indices, which correlate as the errors of their hindcasts do."""
    with home.read() as connection:
        issue = which.find(connection, format)
        body = questions.scenarios(connection, issue, model, count)
    return in_format(body, format, stem_of("scenarios", body), exports.scenarios_csv, exports.scenarios_netcdf, issue)


# Impacts


@router.get("/forecasts/{init}/impacts", tags=["Impacts"], response_model=schemas.Impacts, responses=CSV_ONLY)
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
    return in_format(body, format, stem_of("impacts", body), exports.impacts_csv, issue=issue)

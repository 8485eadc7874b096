"""The routes that serve forecasts, observations, skill and models."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from ensocast.api.parameters import (
    FILES,
    NETCDF,
    Format,
    From,
    IndexChoice,
    Init,
    ModelChoice,
    Provisional,
    Revision,
    Store,
    To,
    download,
    file_name,
    in_format,
    link,
    month_range,
)
from ensocast.api.problems import RESPONSES
from ensocast.common.terms import MAX_INTEGER
from ensocast.readout import exports, schemas, views
from ensocast.store import catalog, extracts, forecasts

router = APIRouter(prefix="/v1", responses=RESPONSES)


@router.get("/forecasts", tags=["Forecasts"])
def list_forecasts(
    request: Request,
    home: Store,
    limit: Annotated[int, Query(ge=1, le=1000, description="Inits on a page")] = 100,
    offset: Annotated[int, Query(ge=0, le=MAX_INTEGER, description="Inits to skip")] = 0,
) -> schemas.ForecastList:
    """The inits that have a forecast, latest first."""
    with home.read() as connection:
        return views.forecast_list(connection, limit, offset, link(request, "/v1/forecasts"))


@router.get("/forecasts/latest", tags=["Forecasts"], response_model=schemas.Forecast, responses=FILES)
def latest_forecast(
    home: Store,
    model: ModelChoice = "blend",
    index: IndexChoice = "nino34",
    format: Format = "json",
    revision: Revision = None,
    provisional: Provisional = False,
) -> schemas.Forecast | Response:
    """The active artifact's forecast from the last observed month, for leads 0 to 24."""
    return forecast(home, "latest", model, index, format, revision, provisional)


@router.get("/forecasts/{init}", tags=["Forecasts"], response_model=schemas.Forecast, responses=FILES)
def forecast(
    home: Store,
    init: Init,
    model: ModelChoice = "blend",
    index: IndexChoice = "nino34",
    format: Format = "json",
    revision: Revision = None,
    provisional: Provisional = False,
) -> schemas.Forecast | Response:
    """The forecast from one month, as it was issued."""
    with home.read() as connection:
        body = views.forecast(connection, views.find_issue(connection, init, revision, provisional), model, index)
    return in_format(body, format, file_name(index, body), exports.forecast_csv, exports.forecast_netcdf)


@router.get("/forecasts/{init}/analogs", tags=["Forecasts"])
def analogs(
    home: Store, init: Init, index: IndexChoice = "nino34", revision: Revision = None, provisional: Provisional = False
) -> schemas.Analogs:
    """The past months most like this one, and what followed each."""
    with home.read() as connection:
        return views.analogs(connection, views.find_issue(connection, init, revision, provisional), index)


@router.get("/forecasts/{init}/field.nc", tags=["Forecasts"], response_class=Response, responses=NETCDF)
def field(home: Store, init: Init, revision: Revision = None, provisional: Provisional = False) -> Response:
    """The blend's SST anomaly at every lead, with each cell's hindcast correlation, as CF NetCDF."""
    with home.read() as connection:
        issue = views.find_issue(connection, init, revision, provisional)
        maps, body = extracts.maps(connection, issue.artifact_id), views.origin(connection, issue, "blend", "nino34")
        anomalies = maps.forecast(*forecasts.map_start(connection, issue))
    return download(exports.field_netcdf(body, maps, anomalies), "netcdf", file_name("sst_anomaly", body))


@router.get("/observations", tags=["Data and models"], response_model=schemas.Observations, responses=FILES)
def observations(
    home: Store,
    start: From = None,
    end: To = None,
    index: IndexChoice = "nino34",
    format: Format = "json",
) -> schemas.Observations | Response:
    """The observed index of the active artifact's record, on its base period."""
    first, last = month_range(start, end)
    with home.read() as connection:
        body = views.observations(connection, catalog.require_active(connection), index, first, last)
    return in_format(body, format, f"{index}_observed", exports.observations_csv, exports.observations_netcdf)


@router.get("/skill", tags=["Data and models"])
def skill(home: Store, index: IndexChoice = "nino34") -> schemas.Skill:
    """The active artifact's out-of-sample scores, beside persistence and climatology."""
    with home.read() as connection:
        return views.skill(connection, catalog.require_active(connection), index)


@router.get("/models", tags=["Data and models"])
def models(home: Store) -> schemas.Artifacts:
    """Every artifact, with its parameters and training data."""
    with home.read() as connection:
        return views.artifacts(connection)

"""The routes that serve forecasts, observations, skill and models."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from ensocast.api.parameters import Format, IndexChoice, Init, ModelChoice, Provisional, Revision, Store, link
from ensocast.api.problems import RESPONSES
from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_INTEGER
from ensocast.errors import BadInput
from ensocast.readout import exports, schemas, views
from ensocast.readout.schemas import MONTH_PATTERN
from ensocast.store import catalog

router = APIRouter(prefix="/v1", responses=RESPONSES)

_MEDIA = {"csv": ("text/csv", "csv"), "netcdf": ("application/x-netcdf", "nc")}
_FILES: dict[int | str, dict[str, Any]] = {200: {"content": {media: {} for media, _ in _MEDIA.values()}}}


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


@router.get("/forecasts/latest", tags=["Forecasts"], response_model=schemas.Forecast, responses=_FILES)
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


@router.get("/forecasts/{init}", tags=["Forecasts"], response_model=schemas.Forecast, responses=_FILES)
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
    if format == "json":
        return body
    content = exports.forecast_csv(body) if format == "csv" else exports.forecast_netcdf(body)
    return _download(
        content, format, f"{index}_{model}_{body.init}_r{body.revision}" + "_provisional" * (body.kind == "provisional")
    )


@router.get("/forecasts/{init}/analogs", tags=["Forecasts"])
def analogs(
    home: Store, init: Init, index: IndexChoice = "nino34", revision: Revision = None, provisional: Provisional = False
) -> schemas.Analogs:
    """The past months most like this one, and what followed each."""
    with home.read() as connection:
        return views.analogs(connection, views.find_issue(connection, init, revision, provisional), index)


@router.get("/observations", tags=["Data and models"], response_model=schemas.Observations, responses=_FILES)
def observations(
    home: Store,
    start: Annotated[str | None, Query(alias="from", pattern=MONTH_PATTERN, description="First month, YYYY-MM")] = None,
    end: Annotated[str | None, Query(alias="to", pattern=MONTH_PATTERN, description="Last month, YYYY-MM")] = None,
    index: IndexChoice = "nino34",
    format: Format = "json",
) -> schemas.Observations | Response:
    """The observed index of the active artifact's record, on its base period."""
    if start and end and start > end:
        raise BadInput("`from` must not be after `to`.")
    first, last = (parse_month(month) if month else None for month in (start, end))
    with home.read() as connection:
        body = views.observations(connection, catalog.require_active(connection), index, first, last)
    if format == "json":
        return body
    content = exports.observations_csv(body) if format == "csv" else exports.observations_netcdf(body)
    return _download(content, format, f"{index}_observed")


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


def _download(content: str | bytes, format: str, name: str) -> Response:
    media, suffix = _MEDIA[format]
    return Response(
        content, media_type=media, headers={"Content-Disposition": f'attachment; filename="{name}.{suffix}"'}
    )

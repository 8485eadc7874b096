"""These routes serve hindcasts. They mirror those of `routes` for forecasts, and follow the same rules."""

from fastapi import APIRouter, Response

from ensocast.api.downloads import CSV_ONLY, CSV_OR_NETCDF, in_format, stem_of
from ensocast.api.parameters import (
    Count,
    Format,
    From,
    Index,
    Init,
    Model,
    Of,
    OneLead,
    ServedHome,
    TableFormat,
    Threshold,
    To,
    WhichImpacts,
    month_range,
)
from ensocast.api.problems import ERROR_RESPONSES
from ensocast.common.months import parse_month
from ensocast.errors import NotFound
from ensocast.readout import schemas
from ensocast.readout.documents import hindcasts, questions, views
from ensocast.readout.documents.impacts import impacts_of_hindcast
from ensocast.readout.files import exports

router = APIRouter(prefix="/v1", responses=ERROR_RESPONSES)


@router.get("/hindcasts", tags=["Hindcasts"], response_model=schemas.Hindcasts, responses=CSV_OR_NETCDF)
def list_hindcasts(
    home: ServedHome,
    model: Model = "blend",
    index: Index = "nino34",
    start: From = None,
    end: To = None,
    lead: OneLead = None,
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
    return in_format(body, format, f"{index}_{model}_hindcasts", exports.hindcasts_csv, exports.hindcasts_netcdf)


@router.get("/hindcasts/{init}", tags=["Hindcasts"], response_model=schemas.Hindcast, responses=CSV_OR_NETCDF)
def hindcast(
    home: ServedHome, init: Init, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.Hindcast | Response:
    """Get one hindcast in the shape of a forecast, with what was observed at each lead."""
    with home.read() as connection:
        body = hindcasts.as_forecast(connection, _month_or_last(init), model, index)
    return in_format(body, format, stem_of(index, body), exports.forecast_csv, exports.forecast_netcdf)


@router.get(
    "/hindcasts/{init}/seasons", tags=["Hindcasts"], response_model=schemas.SeasonTable, responses=CSV_OR_NETCDF
)
def hindcast_seasons(
    home: ServedHome, init: Init, model: Model = "blend", index: Index = "nino34", format: Format = "json"
) -> schemas.SeasonTable | Response:
    """Get a hindcast's 3-month seasons, as `seasons` gives a forecast's."""
    with home.read() as connection:
        body = views.season_table(hindcasts.as_forecast(connection, _month_or_last(init), model, index))
    return in_format(body, format, stem_of(f"{index}_seasons", body), exports.seasons_csv, exports.seasons_netcdf)


@router.get(
    "/hindcasts/{init}/scenarios", tags=["Hindcasts"], response_model=schemas.Scenarios, responses=CSV_OR_NETCDF
)
def hindcast_scenarios(
    home: ServedHome, init: Init, count: Count = 100, model: Model = "blend", format: Format = "json"
) -> schemas.Scenarios | Response:
    """Get a hindcast's equally likely joint paths of all the indices."""
    with home.read() as connection:
        found = hindcasts.find(connection, _month_or_last(init), model, "nino34")
        body = questions.hindcast_scenarios(connection, found, count)
    return in_format(body, format, stem_of("scenarios", body), exports.scenarios_csv, exports.scenarios_netcdf)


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
    "/hindcasts/{init}/members", tags=["Hindcasts"], response_model=schemas.HindcastMembers, responses=CSV_OR_NETCDF
)
def hindcast_members(
    home: ServedHome,
    init: Init,
    count: Count = 100,
    model: Model = "blend",
    index: Index = "nino34",
    format: Format = "json",
) -> schemas.HindcastMembers | Response:
    """Get a hindcast's equally likely paths of the index over leads 0 to 24. To join indices, use `scenarios`."""
    with home.read() as connection:
        found = hindcasts.find(connection, _month_or_last(init), model, index)
    body = questions.hindcast_members(found, count)
    return in_format(body, format, stem_of(f"{index}_members", body), exports.members_csv, exports.members_netcdf)


@router.get("/hindcasts/{init}/impacts", tags=["Hindcasts"], response_model=schemas.HindcastImpacts, responses=CSV_ONLY)
def hindcast_impacts(
    home: ServedHome, init: Init, selection: WhichImpacts, model: Model = "blend", format: TableFormat = "json"
) -> schemas.HindcastImpacts | Response:
    """Get the outlooks on land that a hindcast gives. Each own series learns only from the seasons before it."""
    with home.read() as connection:
        found = hindcasts.find(connection, _month_or_last(init), model, "nino34")
        body = impacts_of_hindcast(connection, found, selection)
    return in_format(body, format, stem_of("impacts", body), exports.impacts_csv)


def _month_or_last(init: str) -> int | None:
    return None if init == "latest" else parse_month(init)

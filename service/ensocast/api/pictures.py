"""These routes serve pictures of a forecast.

Each imports its figure when it runs, which keeps matplotlib out of an idle server. It reads the store first, and
renders once the transaction has ended. A function's name is its OpenAPI operation id, which must never change.
"""

import gc
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from ensocast.api.parameters import Index, Model, ServedHome, WhichForecast, warning_header
from ensocast.api.problems import ERROR_RESPONSES
from ensocast.common.terms import MAX_LEAD
from ensocast.errors import BadInput
from ensocast.readout.documents import views
from ensocast.store import catalog
from ensocast.store.forecasts import Issue

if TYPE_CHECKING:
    from ensocast.readout.files.figures.canvas import Drawing

router = APIRouter(prefix="/v1/forecasts/{init}", tags=["Pictures"], default_response_class=Response)

Size = Annotated[Literal["wide", "narrow"], Query(description="`narrow` is laid out for a phone")]
Alone = Annotated[bool, Query(description="Whether to leave the other models out")]
MapLead = Annotated[
    int, Query(ge=0, le=MAX_LEAD, description="Months after the init; 0 gives the map of the init itself")
]

# The width and height of each picture, in inches
_PLUME_INCHES = {"wide": (10.0, 4.6), "narrow": (3.9, 4.2)}
_SKILL_INCHES = {"wide": (5.0, 3.3), "narrow": (3.9, 3.1)}
_TRACK_INCHES = {"wide": (5.0, 3.3), "narrow": (3.9, 2.9)}
_MAP_INCHES = {"wide": (10.0, 2.8), "narrow": (3.9, 2.1)}

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
# What a route can send, as it lists it for OpenAPI
_SVG: dict[int | str, dict[str, Any]] = {200: {"content": {_MEDIA_TYPES["svg"]: {}}}, **ERROR_RESPONSES}
_PNG: dict[int | str, dict[str, Any]] = {200: {"content": {_MEDIA_TYPES["png"]: {}}}, **ERROR_RESPONSES}


@router.get("/plume.svg", summary="plume.svg", responses=_SVG)
def plume_svg(
    home: ServedHome,
    which: WhichForecast,
    model: Model = "blend",
    index: Index = "nino34",
    size: Size = "wide",
    alone: Alone = False,
) -> Response:
    """Draw the recent observations and every model's forecast, with the ranges of the chosen model."""
    return _plume(home, which, model, index, size, alone, "svg")


@router.get("/plume.png", summary="plume.png", responses=_PNG)
def plume_png(
    home: ServedHome,
    which: WhichForecast,
    model: Model = "blend",
    index: Index = "nino34",
    size: Size = "wide",
    alone: Alone = False,
) -> Response:
    """Draw the same picture as `plume.svg`, as a bitmap."""
    return _plume(home, which, model, index, size, alone, "png")


@router.get("/skill.svg", summary="skill.svg", responses=_SVG)
def skill_svg(
    home: ServedHome, which: WhichForecast, model: Model = "blend", index: Index = "nino34", size: Size = "wide"
) -> Response:
    """Draw the correlation by lead of the hindcasts that start in the init's calendar month.

    Every model is shown, whatever `model` is. An artifact of release 1.0.0 or 1.1.0 has all start months together.
    """
    from ensocast.readout.files.figures.forecast import skill

    with home.read() as connection:
        issue = which.find(connection)
        drawing = skill(connection, issue, index)
    return _picture(issue, drawing, _SKILL_INCHES[size], "svg")


@router.get("/track.svg", summary="track.svg", responses=_SVG)
def track_svg(
    home: ServedHome, which: WhichForecast, model: Model = "blend", index: Index = "nino34", size: Size = "wide"
) -> Response:
    """Draw the last years' hindcasts and issued forecasts at lead 6, against what happened."""
    from ensocast.readout.files.figures.forecast import track_record

    with home.read() as connection:
        issue = which.find(connection)
        drawing = track_record(connection, issue, model, index)
    return _picture(issue, drawing, _TRACK_INCHES[size], "svg")


@router.get("/map.png", summary="map.png", responses=_PNG)
def map_png(
    home: ServedHome,
    which: WhichForecast,
    lead: MapLead = 0,
    model: Model = "blend",
    index: Index = "nino34",
    size: Size = "wide",
) -> Response:
    """Draw the tropical SST anomaly at one lead, with the index's box. Cells with little skill are hatched."""
    from ensocast.readout.files.figures.maps import anomaly_map

    if lead > 0 and model != "blend":
        raise BadInput("Only the blend forecasts maps. Leave `model` out, or ask for lead 0, the map of the init.")
    with home.read() as connection:
        issue = which.find(connection)
        artifact = catalog.get(connection, issue.artifact_id)
        if index not in artifact.summary.newer_indices:  # only its box is drawn, which needs no newer artifact
            views.require_index(artifact, index)
        drawing = anomaly_map(connection, issue, index, lead)
    return _picture(issue, drawing, _MAP_INCHES[size], "png")


def _plume(
    home: ServedHome,
    which: WhichForecast,
    model: Model,
    index: Index,
    size: Size,
    alone: bool,
    format: Literal["svg", "png"],
) -> Response:
    from ensocast.readout.files.figures.forecast import plume

    with home.read() as connection:
        issue = which.find(connection)
        drawing = plume(connection, issue, model, index, alone)
    return _picture(issue, drawing, _PLUME_INCHES[size], format)


def _picture(issue: Issue, drawing: "Drawing", inches: tuple[float, float], format: Literal["svg", "png"]) -> Response:
    from ensocast.readout.files.figures.canvas import render

    _hide_matplotlib_from_garbage_collection()
    return Response(render(drawing, inches, format), headers=warning_header(issue), media_type=_MEDIA_TYPES[format])


@cache
def _hide_matplotlib_from_garbage_collection() -> None:
    """Keep what has been imported by now out of later garbage collections. Only the first call does anything.

    Drawing sets off full collections. One that walked all of matplotlib would hold up every request for 30 ms or more.
    """
    gc.freeze()

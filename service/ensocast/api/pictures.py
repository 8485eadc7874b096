"""The routes that serve pictures. matplotlib is imported when the first one is asked for."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from ensocast.api.parameters import IndexChoice, Init, ModelChoice, Provisional, Revision, Store
from ensocast.api.problems import RESPONSES
from ensocast.common.terms import MAX_LEAD
from ensocast.errors import BadInput
from ensocast.readout import views

router = APIRouter(prefix="/v1/forecasts/{init}", tags=["Pictures"])

Size = Annotated[Literal["wide", "narrow"], Query(description="`narrow` is laid out for a phone")]
_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}
_INCHES = {  # wide, narrow
    "plume": ((10.0, 4.6), (3.9, 4.2)),
    "map": ((10.0, 2.8), (3.9, 2.1)),
    "skill": ((5.0, 3.3), (3.9, 3.1)),
    "track": ((5.0, 3.3), (3.9, 2.9)),
}


def _route(picture: str, description: str | None = None) -> Callable[[Any], Any]:
    name, _, suffix = picture.partition(".")
    responses = {200: {"content": {_MEDIA[suffix]: {}}}, **RESPONSES}
    about: dict[str, Any] = {"name": f"{name}_{suffix}", "summary": picture, "description": description}
    return router.get(f"/{picture}", response_class=Response, responses=responses, **about)


def _respond(picture: str, draw: Callable[[Any], None], size: str) -> Response:
    from ensocast.readout.figures import canvas

    name, _, suffix = picture.partition(".")
    content = canvas.render(draw, _INCHES[name][size == "narrow"], "svg" if suffix == "svg" else "png")
    return Response(content, media_type=_MEDIA[suffix])


def _add_figure(picture: str, description: str) -> None:
    @_route(picture, description)
    def endpoint(
        home: Store,
        init: Init,
        model: ModelChoice = "blend",
        index: IndexChoice = "nino34",
        revision: Revision = None,
        size: Size = "wide",
        provisional: Provisional = False,
    ) -> Response:
        from ensocast.readout.figures.forecast import FIGURES

        with home.read() as connection:
            issue = views.find_issue(connection, init, revision, provisional)
            draw = FIGURES[picture.partition(".")[0]](connection, issue, model, index)
        return _respond(picture, draw, size)


_add_figure("plume.svg", "Recent observations and every model's forecast, with the chosen model's ranges.")
_add_figure("plume.png", "The plume as a bitmap.")
_add_figure("skill.svg", "The hindcast correlation of the forecast's artifact, by lead.")
_add_figure("track.svg", "Earlier forecasts at lead 6, against what happened.")


@_route("map.png")
def anomaly_map(
    home: Store,
    init: Init,
    lead: Annotated[int, Query(ge=0, le=MAX_LEAD, description="0 is the observed map")] = 0,
    model: ModelChoice = "blend",
    index: IndexChoice = "nino34",
    revision: Revision = None,
    size: Size = "wide",
    provisional: Provisional = False,
) -> Response:
    """The tropical SST anomaly at a lead, with the index's box. Cells without skill are muted."""
    from ensocast.readout.figures.maps import anomaly_map

    if lead and model != "blend":
        raise BadInput("Only the blend forecasts maps. Leave `model` out, or ask for lead 0.")
    with home.read() as connection:
        draw = anomaly_map(connection, views.find_issue(connection, init, revision, provisional), index, lead)
    return _respond("map.png", draw, size)

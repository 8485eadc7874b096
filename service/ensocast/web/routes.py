"""The routes that serve pages and pictures. matplotlib is imported when the first picture is asked for."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from ensocast.api.parameters import INIT, Index, Init, Model, Revision, Store, find_issue, link
from ensocast.api.problems import RESPONSES
from ensocast.errors import NotFound, NotReady
from ensocast.web.page import forecast_page
from ensocast.web.templating import render

router = APIRouter()

Size = Annotated[Literal["wide", "narrow"], Query(description="`narrow` is laid out for a phone")]
_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}
_INCHES = {  # wide, narrow
    "plume": ((10.0, 4.6), (3.9, 4.2)),
    "map": ((10.0, 2.8), (3.9, 2.1)),
    "skill": ((5.0, 3.3), (3.9, 3.1)),
    "track": ((5.0, 3.3), (3.9, 2.9)),
}


@router.get("/", include_in_schema=False)
def page(
    request: Request,
    home: Store,
    init: Annotated[str, Query(pattern=INIT)] = "latest",
    model: Model = "blend",
    index: Index = "nino34",
    revision: Revision = None,
) -> HTMLResponse:
    try:
        with home.read() as connection:
            issue = find_issue(connection, init, revision)
            return HTMLResponse(forecast_page(connection, issue, init, model, index, _root(request)))
    except (NotFound, NotReady) as error:
        status = 404 if isinstance(error, NotFound) else 503
        return HTMLResponse(render("notice.html", root=_root(request), message=str(error)), status)


@router.get("/docs", include_in_schema=False)
def reference(request: Request) -> HTMLResponse:
    return HTMLResponse(render("reference.html", root=_root(request), api=request.app.openapi()))


def _add_picture(picture: str, description: str) -> None:
    name, _, suffix = picture.partition(".")

    def endpoint(
        home: Store,
        init: Init,
        model: Model = "blend",
        index: Index = "nino34",
        revision: Revision = None,
        size: Size = "wide",
    ) -> Response:
        from ensocast.web import canvas, figures

        with home.read() as connection:
            draw = figures.FIGURES[name](connection, find_issue(connection, init, revision), model, index)
        content = canvas.render(draw, _INCHES[name][size == "narrow"], "svg" if suffix == "svg" else "png")
        return Response(content, media_type=_MEDIA[suffix])

    router.get(
        f"/v1/forecasts/{{init}}/{picture}",
        name=f"{name}_{suffix}",
        summary=picture,
        description=description,
        tags=["Pictures"],
        response_class=Response,
        responses={200: {"content": {_MEDIA[suffix]: {}}}, **RESPONSES},
    )(endpoint)


def _root(request: Request) -> str:
    """With no prefix configured, links are relative, and so work behind any."""
    return link(request, "") or "."


_add_picture("plume.svg", "Recent observations and every model's forecast, with the chosen model's ranges.")
_add_picture("plume.png", "The plume as a bitmap.")
_add_picture("map.png", "The tropical SST anomaly of the init month.")
_add_picture("skill.svg", "The hindcast correlation of the forecast's artifact, by lead.")
_add_picture("track.svg", "Earlier forecasts at lead 6, against what happened.")

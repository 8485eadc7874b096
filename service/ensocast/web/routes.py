"""These routes serve the pages and the API's reference. They are left out of the OpenAPI document."""

from importlib.resources import files
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from ensocast.errors import BadInput, NotFound, NotReady
from ensocast.web.page import Choice, forecast_page, render, status_page

router = APIRouter(include_in_schema=False)

_STATUS_OF_ERROR: dict[type[Exception], int] = {BadInput: 422, NotFound: 404, NotReady: 503}


@router.get("/")
def page(request: Request, choice: Annotated[Choice, Query()]) -> HTMLResponse:
    """Serve the forecast page, or a page that says why there is no such forecast."""
    root = _link_root(request)
    try:
        with request.app.state.home.read() as connection:
            return HTMLResponse(forecast_page(connection, choice, root, _heat_is_off(request)))
    except (BadInput, NotFound, NotReady) as error:
        status = _STATUS_OF_ERROR[type(error)]
        return HTMLResponse(render("notice.html", root=root, message=str(error)), status)


@router.get("/status")
def status(request: Request) -> HTMLResponse:
    """Serve the page that says how fresh the data are, and how the checks for new data went."""
    with request.app.state.home.read() as connection:
        return HTMLResponse(status_page(connection, _link_root(request), _heat_is_off(request)))


@router.get("/docs")
def reference(request: Request) -> HTMLResponse:
    """Serve Swagger UI, in which users can read about each route and try it."""
    return HTMLResponse(render("swagger.html", root=_link_root(request)))


@router.get("/docs/{name}")
def swagger_file(name: Literal["swagger-ui-bundle.js", "swagger-ui.css"]) -> Response:
    """Serve Swagger UI's script or style sheet from an installed package, so that nothing comes from another host."""
    content = (files("fastapi_offline") / "static" / name).read_bytes()
    media_type = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(content, media_type=media_type)


def _heat_is_off(request: Request) -> bool:
    return request.app.state.home.settings.heat == "off"


def _link_root(request: Request) -> str:
    """Return what links begin with: the configured path prefix, or else ".", which works behind any prefix."""
    return request.scope.get("root_path") or "."

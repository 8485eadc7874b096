"""The routes that serve the page, the feed and the API's reference."""

from importlib.resources import files
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from ensocast.errors import NotFound, NotReady
from ensocast.readout.feed import atom
from ensocast.web.page import Choice, forecast_page, render

router = APIRouter(include_in_schema=False)


@router.get("/")
def page(request: Request, choice: Annotated[Choice, Query()]) -> HTMLResponse:
    try:
        with request.app.state.home.read() as connection:
            return HTMLResponse(forecast_page(connection, choice, _root(request)))
    except (NotFound, NotReady) as error:
        status = 404 if isinstance(error, NotFound) else 503
        return HTMLResponse(render("notice.html", root=_root(request), message=str(error)), status)


@router.get("/feed.atom")
def feed(request: Request) -> Response:
    with request.app.state.home.read() as connection:
        return Response(atom(connection, _root(request)), media_type="application/atom+xml")


@router.get("/docs")
def reference(request: Request) -> HTMLResponse:
    return HTMLResponse(render("swagger.html", root=_root(request)))


@router.get("/docs/{name}")
def swagger_file(name: Literal["swagger-ui-bundle.js", "swagger-ui.css"]) -> Response:
    content = (files("fastapi_offline") / "static" / name).read_bytes()
    return Response(content, media_type="text/css" if name.endswith(".css") else "text/javascript")


def _root(request: Request) -> str:
    """With no prefix configured, links are relative, and so work behind any."""
    return request.scope.get("root_path") or "."

"""These routes serve the pages and the API's reference. They are left out of the OpenAPI document."""

import logging
from collections.abc import Callable, Coroutine
from importlib.resources import files
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute

from ensocast.errors import BadInput, NotFound, NotReady, StoreFailed
from ensocast.readout.documents.status import status_of
from ensocast.web.choice import Choice, explain_bad_choice
from ensocast.web.page import forecast_page, render

log = logging.getLogger(__name__)

_STATUS_OF_ERROR: dict[type[Exception], int] = {BadInput: 422, NotFound: 404, NotReady: 503}


class _PageRoute(APIRoute):
    """A route of this class answers an error with a page, which has a way back, and not with JSON."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_or_explain(request: Request) -> Response:
            try:
                return await handle(request)
            except Exception as error:
                status, message = _explain(error)
                page = render("notice.html", root=_link_root(request), status=status, message=message)
                return HTMLResponse(page, status, {"Retry-After": "10"} if status == 503 else None)

        return handle_or_explain


def _explain(error: Exception) -> tuple[int, str]:
    """Return the HTTP status for an error, and what to tell a reader. Only text for users is passed on."""
    if isinstance(error, RequestValidationError):
        return 422, " ".join(explain_bad_choice(str(failure["loc"][-1])) for failure in error.errors())
    if type(error) in _STATUS_OF_ERROR:
        return _STATUS_OF_ERROR[type(error)], str(error).replace("`", "")
    if isinstance(error, StoreFailed):
        log.warning("%s", error)
        return 503, "The database is not answering. Try again shortly."
    log.error("A page could not be made", exc_info=error)
    return 500, "The service met an internal error. Its log has the details."


router = APIRouter(include_in_schema=False, route_class=_PageRoute)


@router.get("/")
def page(request: Request, choice: Annotated[Choice, Query()]) -> HTMLResponse:
    """Serve the forecast page."""
    home = request.app.state.home
    with home.read() as connection:
        return HTMLResponse(forecast_page(connection, choice, _link_root(request), home.settings.heat == "off"))


@router.get("/status")
def status(request: Request) -> HTMLResponse:
    """Serve the page that says what needs doing, how fresh the data are, and how the checks for new data went."""
    return HTMLResponse(render("status.html", root=_link_root(request), status=status_of(request.app.state.home)))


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


def _link_root(request: Request) -> str:
    """Return what links begin with: the configured path prefix, or else ".", which works behind any prefix."""
    return request.scope.get("root_path") or "."

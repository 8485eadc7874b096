"""The routes that serve pages."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from ensocast.common.terms import MAX_INTEGER, ModelName
from ensocast.errors import NotFound, NotReady
from ensocast.readout import schemas, views
from ensocast.sst.indices import IndexName
from ensocast.web.page import forecast_page, render

router = APIRouter(include_in_schema=False)


@router.get("/")
def page(
    request: Request,
    init: Annotated[str, Query(pattern=schemas.INIT_PATTERN)] = "latest",
    model: ModelName = "blend",
    index: IndexName = "nino34",
    revision: Annotated[int | None, Query(ge=1, le=MAX_INTEGER)] = None,
    provisional: bool | None = None,
) -> HTMLResponse:
    try:
        with request.app.state.home.read() as connection:
            freshest = init == "latest" and revision is None if provisional is None else provisional
            issue = views.find_issue(connection, init, revision, freshest)
            return HTMLResponse(forecast_page(connection, issue, init, model, index, _root(request)))
    except (NotFound, NotReady) as error:
        status = 404 if isinstance(error, NotFound) else 503
        return HTMLResponse(render("notice.html", root=_root(request), message=str(error)), status)


@router.get("/docs")
def reference(request: Request) -> HTMLResponse:
    return HTMLResponse(render("reference.html", root=_root(request), api=request.app.openapi()))


def _root(request: Request) -> str:
    """With no prefix configured, links are relative, and so work behind any."""
    return request.scope.get("root_path") or "."

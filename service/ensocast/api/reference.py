"""This route serves the OpenAPI document, with example values that give every route an answer at the first try."""

import copy
from contextlib import suppress
from typing import Any

import sqlalchemy as sa
from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse

from ensocast.api.parameters import ServedHome
from ensocast.common.months import format_month
from ensocast.errors import NotReady, StoreFailed
from ensocast.store import catalog, forecasts

router = APIRouter(include_in_schema=False)

Examples = dict[str, dict[str, Any]]  # by path, and then by parameter


@router.get("/openapi.json")
def openapi(request: Request, home: ServedHome) -> JSONResponse:
    """Serve the document. Without a forecast to take their months from, some parameters have no example."""
    examples: Examples = {}
    with suppress(NotReady, StoreFailed), home.read() as connection:
        examples = _examples(connection)

    document = copy.deepcopy(request.app.openapi())
    for path, operations in document["paths"].items():
        own = {"init": "latest", "count": 5} | examples.get(path, {})
        for parameter in operations["get"].get("parameters", []):
            if parameter["name"] in own:
                parameter["example"] = own[parameter["name"]]
    if prefix := request.scope.get("root_path"):
        document["servers"] = [{"url": prefix}]
    return JSONResponse(document)


def _examples(connection: sa.Connection) -> Examples:
    """Choose months that this home has, and few enough that a browser can show the answer."""
    init = forecasts.find(connection, None).init
    last_hindcast = max(catalog.hindcast_inits(connection, catalog.require_active(connection)), default=init)

    def months(first: int, last: int) -> dict[str, Any]:
        return {"from": format_month(max(first, 0)), "to": format_month(last)}

    return {
        "/v1/observations": months(init - 11, init),
        "/v1/observations/seasons": months(init - 12, init),
        "/v1/issued": months(init - 11, init) | {"lead": 6},
        "/v1/hindcasts": months(last_hindcast - 17, last_hindcast - 6) | {"lead": 6},
        "/v1/forecasts/{init}/probability": months(init + 2, init + 4) | {"above": 0.5},
        "/v1/hindcasts/{init}/probability": months(last_hindcast + 2, last_hindcast + 4) | {"above": 0.5},
    }

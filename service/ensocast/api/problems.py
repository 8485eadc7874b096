"""This module turns every error into a response of the type application/problem+json (RFC 9457).

Only text that was written for users is passed on. A database's or a library's own message may hold an address or a
password, so it goes to the log instead.
"""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from ensocast.errors import BadInput, NotFound, NotReady, StoreFailed
from ensocast.readout.schemas import Problem

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_STATUS_OF_ERROR: dict[type[Exception], int] = {BadInput: 422, NotFound: 404, NotReady: 503}

# The error responses, as a route lists them for OpenAPI
_CONTENT = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {
    404: {"description": "What was asked for does not exist, or needs a newer artifact", "content": _CONTENT},
    422: {"description": "A parameter is not valid", "content": _CONTENT},
    503: {
        "description": "Nothing is trained yet, the database is not answering, or the service is too busy",
        "content": _CONTENT,
    },
}


def problem(status: int, detail: str) -> JSONResponse:
    """Return an error response, with the header that HTTP expects for its status."""
    headers = {}
    if status == 405:
        headers["Allow"] = "GET, HEAD"
    if status == 503:
        headers["Retry-After"] = "10"
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return JSONResponse(body.model_dump(), status, headers, MEDIA_TYPE)


def install_handlers(app: FastAPI) -> None:
    """Make the application answer every exception with a problem."""
    # Starlette raises an error again after the handler for `Exception`, so the expected ones are listed by name.
    for error_type in (*_STATUS_OF_ERROR, StoreFailed, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(error_type, _handle)


def publish_schema(app: FastAPI) -> None:
    """Add the schema to which ERROR_RESPONSES refer to the application's OpenAPI document.

    FastAPI would name it by itself only as a body of the type application/json, which a problem is not.
    """
    describe_routes = app.openapi

    def describe_with_problem() -> dict[str, Any]:
        document = describe_routes()
        document["components"]["schemas"].setdefault("Problem", Problem.model_json_schema())
        return document

    app.openapi = describe_with_problem  # type: ignore[method-assign]


async def _handle(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        return problem(error.status_code, _explain_routing_error(error))
    if isinstance(error, RequestValidationError):
        return problem(422, " ".join(_explain_bad_parameter(failure) for failure in error.errors()))
    if isinstance(error, StoreFailed):
        log.warning("%s", error)
        return problem(503, "The database is not answering, or could not be read. Try again shortly.")
    if type(error) in _STATUS_OF_ERROR:
        return problem(_STATUS_OF_ERROR[type(error)], str(error))
    return problem(500, "The service met an internal error. Its log has the details.")


def _explain_routing_error(error: HTTPException) -> str:
    if error.status_code == 404:
        return "There is no such route. The page /docs lists all the routes."
    if error.status_code == 405:
        return "Only GET and HEAD are allowed."
    return error.detail


def _explain_bad_parameter(failure: Mapping[str, Any]) -> str:
    """Return a sentence for one of pydantic's validation failures."""
    name = failure["loc"][-1]
    if failure["type"] != "string_pattern_mismatch":
        return f"{name}: {failure['msg']}."
    # Only months have a pattern, and pydantic's message would quote the regular expression.
    if name == "init":
        return "init: write a month as YYYY-MM, such as 2017-12, or latest."
    return f"{name}: write a month as YYYY-MM, such as 2017-12."

"""Every error as application/problem+json (RFC 9457). Only text that was written for a client reaches one."""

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
_STATUSES: dict[type[Exception], int] = {BadInput: 422, NotFound: 404, NotReady: 503}
_HTTP_DETAILS = {404: "There is no such route. /docs lists them.", 405: "Only GET and HEAD are allowed."}

RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"description": description, "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    for status, description in {
        404: "No such forecast, revision or index",
        422: "A parameter is not valid",
        503: "Nothing is trained yet, or the database is away",
    }.items()
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    extra = {"Retry-After": "10"} if status == 503 else {}
    return JSONResponse(body.model_dump(), status, {**(headers or {}), **extra}, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    for kind in (*_STATUSES, StoreFailed, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        headers = {"Allow": "GET, HEAD"} if error.status_code == 405 else None
        return problem(error.status_code, _HTTP_DETAILS.get(error.status_code, error.detail), headers)
    if isinstance(error, RequestValidationError):
        return problem(422, " ".join(_explain(item) for item in error.errors()))
    if isinstance(error, StoreFailed):
        log.warning("%s", error)
        return problem(503, "The database is not answering. Try again shortly.")
    if type(error) in _STATUSES:
        return problem(_STATUSES[type(error)], str(error))
    return problem(500, "An internal error; the service's log has the details.")


def _explain(item: Mapping[str, Any]) -> str:
    name = item["loc"][-1]
    if item["type"] != "string_pattern_mismatch":
        return f"{name}: {item['msg']}."
    return f"{name}: write a month as YYYY-MM, such as 2017-12{', or latest' if name == 'init' else ''}."

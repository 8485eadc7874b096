"""This module sends a response's body as a file to save: CSV or NetCDF."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Response

from ensocast.api.parameters import (
    warning_header,
)
from ensocast.readout import schemas
from ensocast.store.forecasts import Issue

_CSV = "text/csv"
NETCDF = "application/x-netcdf"
# The files that a route can send, as it lists them for OpenAPI
CSV_OR_NETCDF: dict[int | str, dict[str, Any]] = {200: {"content": {_CSV: {}, NETCDF: {}}}}
CSV_ONLY: dict[int | str, dict[str, Any]] = {200: {"content": {_CSV: {}}}}
NETCDF_ONLY: dict[int | str, dict[str, Any]] = {200: {"content": {NETCDF: {}}}}

Body = TypeVar("Body")


def in_format(
    body: Body,
    format: str,
    file_stem: str,
    to_csv: Callable[[Body], str],
    to_netcdf: Callable[[Body], bytes] | None = None,
    issue: Issue | None = None,
) -> Body | Response:
    """Return the body as a CSV or NetCDF file to save, or unchanged for FastAPI to send as JSON.

    `issue` is the stored forecast that the body is about, if it is about one.
    """
    if format == "csv":
        return attachment(to_csv(body), _CSV, f"{file_stem}.csv", issue)
    if format == "netcdf" and to_netcdf:
        return attachment(to_netcdf(body), NETCDF, f"{file_stem}.nc", issue)
    return body


def attachment(content: str | bytes, media_type: str, file_name: str, issue: Issue | None = None) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{file_name}"'} | warning_header(issue)
    return Response(content, media_type=media_type, headers=headers)


def stem_of(subject: str, origin: schemas.Origin) -> str:
    """Return a name such as nino34_blend_2017-12_r1. That of a hindcast or provisional forecast ends with its kind."""
    stem = f"{subject}_{origin.model}_{origin.init}_r{origin.revision}"
    return stem if origin.kind == "issued" else f"{stem}_{origin.kind}"

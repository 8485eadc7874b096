"""A response body as a file to save."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Response

from ensocast.readout.schemas import Origin

Body = TypeVar("Body")

_MEDIA = {"csv": ("text/csv", "csv"), "netcdf": ("application/x-netcdf", "nc")}
FILES: dict[int | str, dict[str, Any]] = {200: {"content": {media: {} for media, _ in _MEDIA.values()}}}
NETCDF: dict[int | str, dict[str, Any]] = {200: {"content": {_MEDIA["netcdf"][0]: {}}}}


def in_format(
    body: Body, format: str, name: str, csv: Callable[[Body], str], netcdf: Callable[[Body], bytes]
) -> Body | Response:
    return body if format == "json" else download(csv(body) if format == "csv" else netcdf(body), format, name)


def download(content: str | bytes, format: str, name: str) -> Response:
    media, suffix = _MEDIA[format]
    disposition = f'attachment; filename="{name}.{suffix}"'
    return Response(content, media_type=media, headers={"Content-Disposition": disposition})


def file_name(subject: str, origin: Origin) -> str:
    kind = "" if origin.kind == "issued" else f"_{origin.kind}"
    return f"{subject}_{origin.model}_{origin.init}_r{origin.revision}{kind}"

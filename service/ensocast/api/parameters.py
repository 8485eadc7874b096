"""The typed, described parameters that routes share.

A response body as a file to save.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from fastapi import Depends, Path, Query, Request, Response

from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_INTEGER, ModelName
from ensocast.errors import BadInput
from ensocast.readout.schemas import INIT_PATTERN, MONTH_PATTERN, Origin
from ensocast.sst.indices import IndexName
from ensocast.store.home import Home


async def _home(request: Request) -> Home:
    return request.app.state.home


Store = Annotated[Home, Depends(_home)]
Init = Annotated[
    str, Path(pattern=INIT_PATTERN, description="The last observed month as YYYY-MM, or `latest`", examples=["latest"])
]
ModelChoice = Annotated[ModelName, Query(description="`blend` is the most skilful; `kaf` and `lim` are the paper's")]
IndexChoice = Annotated[
    IndexName, Query(description="`relative_nino34` subtracts the tropical mean; `dmi` is the Indian Ocean Dipole")
]
Format = Annotated[Literal["json", "csv", "netcdf"], Query(description="The form of the response")]
Revision = Annotated[int | None, Query(ge=1, le=MAX_INTEGER, description="By default the newest")]
Provisional = Annotated[bool, Query(description="The provisional forecast if there is one, and else the issued one")]
From = Annotated[str | None, Query(alias="from", pattern=MONTH_PATTERN, description="The first month, YYYY-MM")]
To = Annotated[str | None, Query(alias="to", pattern=MONTH_PATTERN, description="The last month, YYYY-MM")]


def month_range(start: str | None, end: str | None) -> tuple[int, int]:
    if start and end and start > end:
        raise BadInput("`from` must not be after `to`.")
    return parse_month(start) if start else 0, parse_month(end) if end else MAX_INTEGER


def link(request: Request, path: str) -> str:
    """A path of this service as the client must write it."""
    return request.scope.get("root_path", "") + path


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

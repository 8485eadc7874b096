"""The typed, described parameters that routes share."""

from typing import Annotated, Literal

from fastapi import Depends, Path, Query, Request

from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_INTEGER, ModelName
from ensocast.errors import BadInput
from ensocast.readout.schemas import INIT_PATTERN, MONTH_PATTERN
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

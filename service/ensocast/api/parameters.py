"""The typed, described parameters that routes share."""

from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import Depends, Path, Query, Request

from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_INTEGER, IndexName, ModelName
from ensocast.store import forecasts
from ensocast.store.home import Home

MONTH = "[0-9]{4}-(0[1-9]|1[0-2])"
INIT = f"^(latest|{MONTH})$"


async def _home(request: Request) -> Home:
    return request.app.state.home


Store = Annotated[Home, Depends(_home)]
Init = Annotated[
    str, Path(pattern=INIT, description="The last observed month as YYYY-MM, or `latest`", examples=["latest"])
]
Model = Annotated[ModelName, Query(description="`blend` is the most skilful; `kaf` and `lim` are the paper's")]
Index = Annotated[
    IndexName, Query(description="The relative index subtracts the tropical mean, and needs a global record")
]
Format = Annotated[Literal["json", "csv", "netcdf"], Query(description="The form of the response")]
Revision = Annotated[int | None, Query(ge=1, le=MAX_INTEGER, description="By default the newest")]


def find_issue(connection: sa.Connection, init: str, revision: int | None) -> forecasts.Issue:
    return forecasts.find(connection, None if init == "latest" else parse_month(init), revision)


def link(request: Request, path: str) -> str:
    """A path of this service as the client must write it."""
    return request.scope.get("root_path", "") + path

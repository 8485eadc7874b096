"""This module declares the parameters that several routes share, with their limits and descriptions.

A route takes one by annotating an argument with it. Every route about one stored forecast takes `WhichForecast`, so a
new parameter that chooses among forecasts is added here, and in no route.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import Depends, Path, Query, Request

from ensocast.common.months import parse_month
from ensocast.common.terms import MAX_INTEGER, MAX_LEAD, MAX_MEMBERS, ModelName
from ensocast.common.times import MAX_TIME_LENGTH
from ensocast.errors import BadInput
from ensocast.readout.documents import questions, views
from ensocast.readout.documents.impacts import Selection
from ensocast.readout.schemas import INIT_PATTERN, MONTH_PATTERN
from ensocast.sst.indices import IndexName
from ensocast.store import history
from ensocast.store.forecasts import Issue
from ensocast.store.home import Home

Init = Annotated[
    str, Path(pattern=INIT_PATTERN, description="The last observed month as YYYY-MM, or `latest`", examples=["latest"])
]
Revision = Annotated[
    int | None, Query(ge=1, le=MAX_INTEGER, description="The revision; by default the newest from the active record")
]
Provisional = Annotated[
    bool, Query(description="Whether to give the provisional forecast, where there is one, in place of the issued one")
]
AsOf = Annotated[
    str | None,
    Query(
        max_length=MAX_TIME_LENGTH,
        description="Give the forecast that this address gave at an ISO time, such as 2024-05-17T09:30:00Z. A date "
        "means the end of that day in UTC.",
    ),
]
Model = Annotated[ModelName, Query(description="`blend` is the service's main model; `kaf` and `lim` are the paper's")]
Index = Annotated[
    IndexName, Query(description="`relative_nino34` subtracts the tropical mean; `dmi` is the Indian Ocean Dipole")
]
Format = Annotated[Literal["json", "csv", "netcdf"], Query(description="The format of the response")]
TableFormat = Annotated[Literal["json", "csv"], Query(description="The format of the response")]
From = Annotated[str | None, Query(alias="from", pattern=MONTH_PATTERN, description="The first month, as YYYY-MM")]
To = Annotated[str | None, Query(alias="to", pattern=MONTH_PATTERN, description="The last month, as YYYY-MM")]


OneLead = Annotated[int | None, Query(ge=0, le=MAX_LEAD, description="One lead; by default all of them")]
Threshold = Annotated[
    float | None,
    Query(allow_inf_nan=False, description=f"An anomaly in °C, within ±{questions.MAX_ANOMALY}; not a temperature"),
]
Of = Annotated[
    Literal["mean", "any", "all"],
    Query(description="What must pass the thresholds: the mean of the months, any one of them, or all of them"),
]
Count = Annotated[
    int, Query(ge=1, le=MAX_MEMBERS, description="The number of paths. A small count gives the first of a larger one.")
]


def month_range(start: str | None, end: str | None) -> tuple[int, int]:
    """Return `from` and `to` as month numbers. One that was not given leaves its end of the range open."""
    first = parse_month(start) if start else 0
    last = parse_month(end) if end else MAX_INTEGER
    if first > last:
        raise BadInput("`from` must not be after `to`.")
    return first, last


@dataclass(frozen=True)
class ForecastQuery:
    """These are the parameters with which a request chooses one stored forecast."""

    init: str  # YYYY-MM, or "latest"
    revision: int | None
    provisional: bool
    as_of: str | None

    def find(self, connection: sa.Connection, format: str | None = None) -> Issue:
        """Return that forecast, or raise NotFound.

        The route calls this inside its own transaction, so that all that it reads is from one moment. If it will send
        the `format` "csv" of a named revision, the data are described as at issue, so that the file never changes.
        """
        issue = views.find_issue(connection, self.init, self.revision, self.provisional, self.as_of)
        return history.as_issued(issue) if format == "csv" and self.revision else issue


def warning_header(issue: Issue | None) -> dict[str, str]:
    """Return the header by which a file or picture, which has no `warnings`, says that its `as_of` is unsure."""
    warnings = views.inference_warnings(issue) if issue else []
    return {"Warning": f'299 - "{warnings[0]}"'} if warnings else {}


# The dependencies below are `async` only because FastAPI would hand a plain function to a thread.


async def _latest_forecast(
    revision: Revision = None, provisional: Provisional = False, as_of: AsOf = None
) -> ForecastQuery:
    return ForecastQuery("latest", revision, provisional, as_of)


LatestForecast = Annotated[ForecastQuery, Depends(_latest_forecast)]  # for a route with no {init} in its path


async def _forecast_from_init(init: Init, latest: LatestForecast) -> ForecastQuery:
    return replace(latest, init=init)


WhichForecast = Annotated[ForecastQuery, Depends(_forecast_from_init)]


_Amount = Annotated[
    float | None,
    Query(
        allow_inf_nan=False,
        ge=-1e100,
        le=1e100,
        description="An amount in the series' units. Each own series then has its `chance`.",
    ),
]


async def _selection(
    name: Annotated[str | None, Query(max_length=1000, description="Only the series or region of this name")] = None,
    group: Annotated[str | None, Query(max_length=1000, description="Only the series added under this name")] = None,
    above: _Amount = None,
    below: _Amount = None,
) -> Selection:
    return Selection(name, group, above, below)


WhichImpacts = Annotated[Selection, Depends(_selection)]


async def _home(request: Request) -> Home:
    return request.app.state.home


ServedHome = Annotated[Home, Depends(_home)]

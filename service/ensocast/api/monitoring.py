"""Status, probes and metrics. All come from the database, so every worker and replica tells the same story."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ensocast.api.parameters import Store
from ensocast.api.problems import RESPONSES
from ensocast.common.months import parse_month, this_month
from ensocast.errors import StoreFailed
from ensocast.readout import schemas
from ensocast.readout.status import status_of
from ensocast.store import checks, forecasts
from ensocast.store.home import Home

router = APIRouter(tags=["Monitoring"])
PATHS = ("/v1/status", "/healthz", "/readyz", "/metrics")  # never cached


@router.get("/v1/status", responses={503: RESPONSES[503]})
def status(home: Store) -> schemas.Status:
    """The last data month and its age, the last check and its outcome, and the next check."""
    with home.read() as connection:
        return status_of(connection)


@router.get("/healthz")
async def alive() -> schemas.Health:
    """The process is alive, whatever the database is doing."""
    return schemas.Health(status="alive")


@router.get("/readyz", responses={503: RESPONSES[503]})
def ready(home: Store) -> schemas.Health:
    """The database answers, and holds a forecast to serve."""
    with home.read() as connection:
        forecasts.find(connection, None)
    return schemas.Health(status="ready")


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(home: Store) -> Response:
    """Data age, last success and failures, for Prometheus."""
    return Response(generate_latest(_Metrics(home)), media_type="text/plain; version=0.0.4")


class _Metrics(Collector):
    def __init__(self, home: Home) -> None:
        self._home = home

    def collect(self) -> Iterator[Metric]:
        try:
            with self._home.read() as connection:
                now, failures = status_of(connection), checks.count(connection, checks.FAILURES)
        except StoreFailed:
            now = None
        yield _gauge("database_up", "Whether the database answers", now is not None)
        if now is None:
            return
        yield _gauge("ready", "Whether there is a forecast to serve", now.ready)
        if now.data:
            yield _gauge("data_age_months", "Months from the newest data month to today's", now.data.age_months)
            yield _gauge("data_starter", "Whether forecasts still come from the starter record", now.data.starter)
        success = now.last_success.timestamp() if now.last_success else 0
        yield _gauge("last_success_timestamp_seconds", "When an update pass last succeeded; 0 if never", success)
        failed = now.last_check is not None and now.last_check.outcome in checks.FAILURES
        yield _gauge("last_check_failed", "Whether the last update pass failed", failed)
        yield from _source_gauges(now.sources)
        yield CounterMetricFamily("ensocast_update_failures", "Update passes that failed or were interrupted", failures)


def _source_gauges(sources: dict[str, schemas.Source]) -> Iterator[Metric]:
    up, success, age = (
        GaugeMetricFamily(f"ensocast_source_{name}", description, labels=["source"])
        for name, description in {
            "up": "Whether a source that is followed was well at the last check",
            "last_success_timestamp_seconds": "When it last was; 0 if never",
            "age_months": "Months from the newest that is stored from it to today's",
        }.items()
    )
    for name, source in sources.items():
        if source.state in ("ok", "failed"):
            up.add_metric([name], source.state == "ok")
            success.add_metric([name], source.last_success.timestamp() if source.last_success else 0)
        if source.last_month:
            age.add_metric([name], this_month() - parse_month(source.last_month))
    yield from (up, success, age)


def _gauge(name: str, description: str, value: float) -> Metric:
    return GaugeMetricFamily(f"ensocast_{name}", description, float(value))

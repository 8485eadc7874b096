"""These routes serve the status, the liveness and readiness probes, and the metrics for Prometheus.

All that they report comes from the database and not from a process's memory, so every worker and replica agrees.
"""

from collections.abc import Iterator
from datetime import datetime

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ensocast.api.parameters import ServedHome
from ensocast.api.problems import ERROR_RESPONSES
from ensocast.common.months import parse_month, this_month
from ensocast.errors import StoreFailed
from ensocast.readout import schemas
from ensocast.readout.documents.status import status_of
from ensocast.store import checks, forecasts
from ensocast.store.home import Home

router = APIRouter(tags=["Monitoring"])
# The response cache must leave these alone.
PATHS = ("/v1/status", "/status", "/metrics")
PROBES = ("/healthz", "/readyz")


@router.get("/v1/status", responses={503: ERROR_RESPONSES[503]})
def status(home: ServedHome) -> schemas.Status:
    """Get what needs doing, the age of the data, how the last check for new data went, and when the next is due."""
    return status_of(home)


@router.get("/healthz")
async def alive() -> schemas.Health:
    """Succeed if the process is alive, whatever the database is doing."""
    return schemas.Health(status="alive")


@router.get("/readyz", responses={503: ERROR_RESPONSES[503]})
def ready(home: ServedHome) -> schemas.Health:
    """Succeed if the database answers and holds a forecast to serve."""
    with home.read() as connection:
        forecasts.find(connection, None)  # which raises if there is none
    return schemas.Health(status="ready")


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(home: ServedHome) -> Response:
    """Get the age of the data and the successes and failures of the checks, in the text format of Prometheus."""
    return Response(generate_latest(_StoreCollector(home)), media_type="text/plain; version=0.0.4")


class _StoreCollector(Collector):
    """This collector reads the metrics from the database each time that it is asked."""

    def __init__(self, home: Home) -> None:
        self._home = home

    def collect(self) -> Iterator[Metric]:
        """Yield every metric, or `ensocast_database_up` alone if the database does not answer."""
        try:
            current = status_of(self._home)
            with self._home.read() as connection:
                is_unlogged = not current.checking and checks.running(connection) is not None  # it was interrupted
                failures = checks.count(connection, checks.FAILURES) + is_unlogged
        except StoreFailed:
            current = None
        yield _gauge("database_up", "Whether the database answers", current is not None)
        if current is None:
            return
        yield from _service_gauges(current)
        yield from _source_gauges(current.sources)
        yield CounterMetricFamily("ensocast_update_failures", "Checks that failed or were interrupted", failures)


def _service_gauges(current: schemas.Status) -> Iterator[Metric]:
    """Yield the gauges of the service as a whole."""
    yield _gauge("ready", "Whether there is a forecast to serve", current.ready)
    if current.data:
        yield _gauge("data_age_months", "Months from the newest data month to today's", current.data.age_months)
        yield _gauge("data_starter", "Whether forecasts still come from the starter record", current.data.starter)
    last_success = _timestamp(current.last_success)
    yield _gauge("last_success_timestamp_seconds", "When a check for new data last succeeded; 0 if never", last_success)
    failed = current.last_check is not None and current.last_check.outcome in checks.FAILURES
    yield _gauge("last_check_failed", "Whether the last check for new data failed or was interrupted", failed)
    yield _gauge(
        "check_overdue", "Whether a scheduled check for new data has not taken place", current.check_is_overdue
    )
    yield _gauge("attention", "How many things need doing, as /v1/status lists them", len(current.attention))


def _source_gauges(sources: dict[str, schemas.Source]) -> list[Metric]:
    """Return the gauges that have a value for each source. One that is off or unchecked is neither up nor down."""
    up = _gauge_by_source("up", "Whether the last check of the source succeeded")
    last_success = _gauge_by_source("last_success_timestamp_seconds", "When its check last succeeded; 0 if never")
    age = _gauge_by_source("age_months", "Months from the source's newest stored month to today's")
    for name, source in sources.items():
        if source.state in ("ok", "failed"):
            up.add_metric([name], source.state == "ok")
            last_success.add_metric([name], _timestamp(source.last_success))
        if source.last_month:
            age.add_metric([name], this_month() - parse_month(source.last_month))
    return [up, last_success, age]


def _gauge(name: str, description: str, value: float) -> Metric:
    return GaugeMetricFamily(f"ensocast_{name}", description, float(value))


def _gauge_by_source(name: str, description: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"ensocast_source_{name}", description, labels=["source"])


def _timestamp(time: datetime | None) -> float:
    """Return a time in seconds since 1970, or 0 for something that has never happened."""
    return time.timestamp() if time else 0

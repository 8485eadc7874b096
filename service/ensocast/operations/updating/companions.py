"""Follow the heat content and the bridge. Neither can fail a check: how each fared is noted for `/v1/status`."""

import logging
from collections.abc import Callable
from pathlib import Path

import httpx

from ensocast.errors import EnsocastError, StoreFailed
from ensocast.model.bridging import MAX_OVERLAP
from ensocast.operations.intake import ingest_provisional, ingest_record
from ensocast.operations.report import WorkDone
from ensocast.operations.updating.decisions import File
from ensocast.operations.updating.editions import take_file, take_months
from ensocast.operations.updating.following import Feed, follow
from ensocast.operations.updating.publisher import Publisher
from ensocast.settings import Settings
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import Record
from ensocast.sst.tables import heat_content
from ensocast.store import bridges, catalog, checks, records
from ensocast.store.editions import Edition
from ensocast.store.home import Home

log = logging.getLogger(__name__)

_TITLES = {"heat": "heat content", "bridge": "bridge"}


def heat_folder(settings: Settings, product: str) -> str | None:
    """None where it is off. Someone who has chosen a mirror for SST is not sent to other publishers."""
    if (settings.heat or ("cpc" if product in OBSERVED else "off")) == "off":
        return None
    return settings.heat_url or (None if settings.source_url else heat_content.FOLDER)


def bridge_product(settings: Settings, product: str) -> str | None:
    chosen = settings.bridge or ("ersst-v6" if product == "hadisst" else "off")
    return None if chosen in ("off", product) or (settings.source_url and not settings.bridge_url) else chosen


def try_heat_briefly(home: Home, client: httpx.Client) -> tuple[WorkDone, bool]:
    """What it did, and whether that settles it."""
    report = follow_heat(home, client, briefly=True)
    with home.read() as connection:
        return (WorkDone(), False) if checks.source_checks(connection)["heat"].state == "failed" else (report, True)


def follow_heat(home: Home, client: httpx.Client, briefly: bool = False) -> WorkDone:
    with home.read() as connection:
        folder = heat_folder(home.settings, catalog.require_active(connection).summary["product"])
    if not folder:
        return _noted(home, "heat", None)

    def store(path: Path, _: object) -> WorkDone:
        return ingest_record(home, None, {}, heat_content.read_heat(path))

    return _noted(home, "heat", lambda: Publisher(home, client, folder, briefly=briefly).take(heat_content.FILE, store))


def heat_for_training(home: Home, client: httpx.Client, product: str) -> tuple[heat_content.HeatContent, WorkDone]:
    values: heat_content.HeatContent = {}
    folder = heat_folder(home.settings, product)

    def fetch() -> WorkDone:
        path, _ = Publisher(home, client, folder or "").fetch(heat_content.FILE, None)
        assert path
        values.update(heat_content.read_heat(path))
        return WorkDone()

    return values, _noted(home, "heat", fetch if folder else None)


def follow_bridge(home: Home, client: httpx.Client) -> WorkDone:
    with home.read() as connection:
        if not (active := catalog.active(connection)):
            return WorkDone()
        product = bridge_product(home.settings, active.summary["product"])
        last, stored = (
            records.last_month(connection, active.record_id),
            bridges.months(connection, active.record_id, product),
        )
    if not product:
        return _noted(home, "bridge", None)
    feed = Feed(home, client, product, home.settings.bridge_url)

    def store(fresher: Record, vintages: dict[int, Edition]) -> WorkDone:
        is_old_edition = bool(stored) and (vintages[fresher.last].last or stored[-1]) < stored[-1]
        return WorkDone() if is_old_edition else ingest_provisional(home, fresher)

    def take(file: File) -> WorkDone:
        if file == "monthly":
            return take_months(feed.publisher(file), product, stored, store, since=last - MAX_OVERLAP + 1)
        return take_file(feed.publisher(file), product, file, store, again=not stored)

    return _noted(home, "bridge", lambda: follow(feed.known(last), take))


def _noted(home: Home, name: str, work: Callable[[], WorkDone] | None) -> WorkDone:
    state: checks.SourceState = "ok" if work else "off"
    try:
        report = work() if work else WorkDone()
        message = " ".join([report.describe(), *report.warnings]) if work else "It is not followed."
    except StoreFailed:
        raise
    except Exception as error:
        expected = isinstance(error, EnsocastError)
        state, message = "failed", str(error) if expected else "An internal error; see the service's log."
        log.warning("The %s failed: %s", _TITLES[name], error, exc_info=not expected)
        report = WorkDone(warnings=[f"The {_TITLES[name]} failed: {message}"])
    with home.write() as connection:
        checks.note_source(connection, name, state, message)
    return report

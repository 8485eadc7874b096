"""What is remembered of the checks of the publishers, which are the daily runs of `ensocast update`.

That is the log of checks, how each source fared in the last one, when each of a source's places was last looked at, and
the version of each file that was last seen, so that an unchanged one is not fetched again.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from ensocast.errors import printable
from ensocast.store import catalog
from ensocast.store.tables import downloads, now, places, runs, sources, state

Outcome = Literal["running", "updated", "unchanged", "skipped", "failed", "interrupted"]
InputName = Literal["sst", "bridge", "heat"]
SourceState = Literal["ok", "failed", "off", "unchecked"]
STOPPED = "The process was stopped."
SUCCESSES: tuple[Outcome, ...] = ("updated", "unchanged")
FAILURES: tuple[Outcome, ...] = ("failed", "interrupted")
_RECENT_CHECKS = 30


@dataclass(frozen=True)
class Run:
    """One check of the publishers."""

    started_at: datetime
    finished_at: datetime | None
    outcome: Outcome
    message: str


@dataclass(frozen=True)
class SourceCheck:
    """How one source, "sst", "bridge" or "heat", fared in the last check."""

    state: SourceState
    message: str
    checked_at: datetime | None
    last_success: datetime | None
    place: str | None = None  # the address that last served it, without any password


@dataclass(frozen=True)
class PlaceHistory:
    """When one of a source's places was last looked at in full, and when it last changed the store."""

    looked_at: datetime  # or when it first answered, if it has had no full look since
    changed_at: datetime | None


@dataclass(frozen=True)
class FileVersion:
    """One version of a publisher's file: what tells whether it has changed, and what became of it."""

    etag: str | None
    modified: str | None  # its Last-Modified header
    size: int  # in bytes, as it was sent
    digest: str  # of its bytes, or empty if they are to be read again whenever they are downloaded
    fetched: float  # Unix time
    refusal: str | None = None  # why its months were not stored
    refusal_flag: str | None = None  # the flag that the refusal advises, if any
    refused_by: str | None = None  # a digest of the stored months that it was then checked against
    listed: str | None = None  # the date and size that the folder's index gave for it
    times_held_back: int = 0  # for how many checks in a row some month of it has been held back


def start(connection: sa.Connection) -> int:
    """Log that a check has begun, and return its id. The caller is the sole writer, so any other check has died."""
    died = runs.update().where(runs.c.outcome == "running")
    connection.execute(died.values(outcome="interrupted", message=STOPPED))
    insert = runs.insert().values(started_at=now(), outcome="running", message="")
    return connection.execute(insert.returning(runs.c.id)).scalar_one()


def finish(connection: sa.Connection, check_id: int, outcome: Outcome, message: str) -> None:
    """Log how a check ended."""
    check = runs.update().where(runs.c.id == check_id)
    connection.execute(check.values(finished_at=now(), outcome=outcome, message=printable(message)))


def running(connection: sa.Connection) -> int | None:
    """Return the id of the check that is logged as running, if there is one."""
    return connection.scalar(sa.select(runs.c.id).filter_by(outcome="running").order_by(runs.c.id.desc()).limit(1))


def last(connection: sa.Connection, outcomes: tuple[Outcome, ...]) -> Run | None:
    """Return the last check that had one of these outcomes."""
    query = runs.select().where(runs.c.outcome.in_(outcomes)).order_by(runs.c.id.desc()).limit(1)
    row = connection.execute(query).first()
    return Run(row.started_at, row.finished_at, row.outcome, row.message) if row else None


def first(connection: sa.Connection, outcomes: tuple[Outcome, ...]) -> datetime | None:
    """Return when the first check with one of these outcomes began."""
    query = sa.select(runs.c.started_at).where(runs.c.outcome.in_(outcomes)).order_by(runs.c.id).limit(1)
    return connection.scalar(query)


def count(connection: sa.Connection, outcomes: tuple[Outcome, ...]) -> int:
    """Count the checks that had one of these outcomes."""
    return connection.execute(sa.select(sa.func.count()).where(runs.c.outcome.in_(outcomes))).scalar_one()


def next_check(connection: sa.Connection) -> datetime | None:
    return connection.scalar(sa.select(state.c.next_check))


def set_next_check(connection: sa.Connection, time: datetime | None) -> None:
    connection.execute(state.update().values(next_check=time))


def note_source(
    connection: sa.Connection, name: str, state: SourceState, message: str, place: str | None = None
) -> None:
    """Note how a source has just fared. Its last success, and the place that last served, outlast a failure."""
    earlier = source_checks(connection).get(name, SourceCheck("unchecked", "", None, None))
    row = {
        "name": name,
        "state": state,
        "message": printable(message),
        "checked_at": now(),
        "last_success": now() if state == "ok" else earlier.last_success,
        "place": place or earlier.place,
    }
    connection.execute(sources.delete().filter_by(name=name))
    connection.execute(sources.insert(), row)


def source_checks(connection: sa.Connection) -> dict[str, SourceCheck]:
    """Return how each source that has ever been checked fared the last time."""
    return {
        row.name: SourceCheck(row.state, row.message, row.checked_at, row.last_success, row.place)
        for row in connection.execute(sources.select())
    }


def note_place(
    connection: sa.Connection, record_id: int, product: str, name: str, *, in_full: bool, changed: bool
) -> None:
    """Note that a place has just answered, whether all its files were asked for, and whether that changed the store."""
    earlier = place_histories(connection, record_id, product).get(name, PlaceHistory(now(), None))
    key = {"record_id": record_id, "product": product, "name": name}
    times = {
        "looked_at": now() if in_full else earlier.looked_at,
        "changed_at": _latest_time(connection) if changed else earlier.changed_at,
    }
    connection.execute(places.delete().filter_by(**key))
    connection.execute(places.insert(), key | times)


def _latest_time(connection: sa.Connection) -> datetime:
    """Return the present, or the time of a recent check if that is later, as it is when the clock has fallen behind."""
    recent = connection.scalars(sa.select(runs.c.started_at).order_by(runs.c.id.desc()).limit(_RECENT_CHECKS))
    return max([now(), *recent])


def place_histories(connection: sa.Connection, record_id: int, product: str) -> dict[str, PlaceHistory]:
    """Return the history of each place that has ever answered for a record, by its name."""
    rows = connection.execute(places.select().filter_by(record_id=record_id, product=product))
    return {row.name: PlaceHistory(row.looked_at, row.changed_at) for row in rows}


def known_versions(connection: sa.Connection, urls: Iterable[str]) -> dict[str, FileVersion]:
    """Return the version that the active record last saw at each URL, for those that it has seen."""
    urls_by_key = _urls_by_key(connection, urls)
    rows = connection.execute(downloads.select().where(downloads.c.key.in_(urls_by_key)))
    return {urls_by_key[row.key]: _stored_version(row.edition) for row in rows}


def remember_versions(connection: sa.Connection, by_url: Mapping[str, FileVersion]) -> None:
    """Note the version that the active record has now seen at each URL."""
    urls_by_key = _urls_by_key(connection, by_url)
    rows = [{"key": key, "edition": _version_as_stored(by_url[url])} for key, url in urls_by_key.items()]
    connection.execute(downloads.delete().where(downloads.c.key.in_(urls_by_key)))
    connection.execute(downloads.insert(), rows)


def _urls_by_key(connection: sa.Connection, urls: Iterable[str]) -> dict[str, str]:
    """Return the URLs by their keys. A key names the active record too, and is hashed, as a URL may hold a password."""
    active = catalog.active(connection)
    record_id = active.record_id if active else None
    return {hashlib.sha256(f"{record_id} {url}".encode()).hexdigest(): url for url in urls}


def _version_as_stored(version: FileVersion) -> dict[str, Any]:
    return {
        "etag": version.etag,
        "modified": version.modified,
        "size": version.size,
        "digest": version.digest,
        "fetched": version.fetched,
        "refusal": version.refusal,
        "refusal_flag": version.refusal_flag,
        "refused_by": version.refused_by,
        "listed": version.listed,
        "times_held_back": version.times_held_back,
    }


def _stored_version(stored: Mapping[str, Any]) -> FileVersion:
    return FileVersion(
        etag=stored["etag"],
        modified=stored["modified"],
        size=stored["size"],
        digest=stored["digest"],
        fetched=stored["fetched"],
        refusal=stored.get("refusal"),
        refusal_flag=stored.get("refusal_flag"),
        refused_by=stored.get("refused_by"),
        listed=stored.get("listed"),
        times_held_back=stored.get("times_held_back", 0),
    )

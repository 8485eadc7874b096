"""The log of update passes, how each source fared in the last, and the time of the next one.

The edition of each publisher's file that was last seen, so that an unchanged one is not fetched again.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from ensocast.store import catalog
from ensocast.store.tables import downloads, now, runs, sources, state

Outcome = Literal["running", "updated", "unchanged", "skipped", "failed", "interrupted"]
SourceState = Literal["ok", "failed", "off", "unchecked"]
SUCCESSES: tuple[Outcome, ...] = ("updated", "unchanged")
FAILURES: tuple[Outcome, ...] = ("failed", "interrupted")


@dataclass(frozen=True)
class Run:
    started_at: datetime
    finished_at: datetime | None
    outcome: Outcome
    message: str


@dataclass(frozen=True)
class SourceCheck:
    state: SourceState
    message: str
    checked_at: datetime | None
    last_success: datetime | None


def start(connection: sa.Connection) -> int:
    """The caller is the sole writer, so any pass still marked as running has died."""
    connection.execute(
        runs.update()
        .where(runs.c.outcome == "running")
        .values(outcome="interrupted", message="The process was stopped.")
    )
    insert = runs.insert().values(started_at=now(), outcome="running", message="")
    return connection.execute(insert.returning(runs.c.id)).scalar_one()


def finish(connection: sa.Connection, run_id: int, outcome: Outcome, message: str) -> None:
    connection.execute(
        runs.update().where(runs.c.id == run_id).values(finished_at=now(), outcome=outcome, message=message)
    )


def last(connection: sa.Connection, outcomes: tuple[Outcome, ...]) -> Run | None:
    query = runs.select().where(runs.c.outcome.in_(outcomes)).order_by(runs.c.id.desc()).limit(1)
    row = connection.execute(query).first()
    return Run(*row[1:]) if row else None


def first(connection: sa.Connection, outcomes: tuple[Outcome, ...]) -> datetime | None:
    """When the first pass with such an outcome began."""
    return connection.scalar(
        sa.select(runs.c.started_at).where(runs.c.outcome.in_(outcomes)).order_by(runs.c.id).limit(1)
    )


def count(connection: sa.Connection, outcomes: tuple[Outcome, ...]) -> int:
    return connection.execute(sa.select(sa.func.count()).where(runs.c.outcome.in_(outcomes))).scalar_one()


def next_check(connection: sa.Connection) -> datetime | None:
    return connection.scalar(sa.select(state.c.next_check))


def set_next_check(connection: sa.Connection, time: datetime | None) -> None:
    connection.execute(state.update().values(next_check=time))


def note_source(connection: sa.Connection, name: str, state: SourceState, message: str) -> None:
    earlier = source_checks(connection).get(name)
    success = now() if state == "ok" else earlier.last_success if earlier else None
    connection.execute(sources.delete().filter_by(name=name))
    connection.execute(sources.insert().values(name=name, **vars(SourceCheck(state, message, now(), success))))


def source_checks(connection: sa.Connection) -> dict[str, SourceCheck]:
    return {row.name: SourceCheck(*row[1:]) for row in connection.execute(sources.select())}


@dataclass(frozen=True)
class FileVersion:
    """What tells whether a file has changed since it was last fetched."""

    etag: str | None
    modified: str | None
    size: int
    digest: str
    fetched: float  # Unix time
    refusal: str | None = None  # why its months were not stored
    listed: str | None = None  # the date and size that the folder's index gave for it


def known_versions(connection: sa.Connection, urls: Iterable[str]) -> dict[str, FileVersion]:
    """Of those that have been seen."""
    keys = _keys(connection, urls)
    rows = connection.execute(downloads.select().where(downloads.c.key.in_(keys)))
    return {keys[row.key]: FileVersion(**row.edition) for row in rows}


def remember_versions(connection: sa.Connection, by_url: Mapping[str, FileVersion]) -> None:
    keys = _keys(connection, by_url)
    connection.execute(downloads.delete().where(downloads.c.key.in_(keys)))
    connection.execute(downloads.insert(), [{"key": key, "edition": asdict(by_url[url])} for key, url in keys.items()])


def _keys(connection: sa.Connection, urls: Iterable[str]) -> dict[str, str]:
    """Each record has seen its own editions. Hashed, because a URL may hold a password."""
    active = catalog.active(connection)
    return {hashlib.sha256(f"{active.record_id if active else None} {url}".encode()).hexdigest(): url for url in urls}

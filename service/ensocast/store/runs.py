"""The log of update passes, how each source fared in the last, and the time of the next one."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from ensocast.store.tables import now, runs, sources, state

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

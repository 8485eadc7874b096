"""Stored heat content. A revised month is added beside the old one; readers see the newest revision."""

from collections.abc import Mapping

import sqlalchemy as sa

from ensocast.store.tables import heat, now


def revisions(connection: sa.Connection, record_id: int) -> dict[int, list[float]]:
    """By month, ascending, every value that it has had, oldest first."""
    query = sa.select(heat.c.month, heat.c.value).filter_by(record_id=record_id).order_by(heat.c.month, heat.c.revision)
    history: dict[int, list[float]] = {}
    for month, value in connection.execute(query):
        history.setdefault(month, []).append(value)
    return history


def load(connection: sa.Connection, record_id: int) -> dict[int, float]:
    return {month: values[-1] for month, values in revisions(connection, record_id).items()}


def add(connection: sa.Connection, record_id: int, values: Mapping[int, float]) -> None:
    """Each becomes its month's next revision."""
    if values:
        history, shared = revisions(connection, record_id), {"record_id": record_id, "stored_at": now()}
        rows = [{"month": m, "revision": len(history.get(m, ())) + 1, "value": value} for m, value in values.items()]
        connection.execute(heat.insert(), [shared | row for row in rows])


def last_month(connection: sa.Connection, record_id: int) -> int | None:
    return connection.scalar(sa.select(sa.func.max(heat.c.month)).where(heat.c.record_id == record_id))

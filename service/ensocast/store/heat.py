"""The stored heat content of each record, in °C. Every revision is kept, and readers see the newest."""

from collections.abc import Mapping

import sqlalchemy as sa

from ensocast.store.tables import heat, now


def revisions(connection: sa.Connection, record_id: int) -> dict[int, list[float]]:
    """Return every value that each month has had, oldest first. The months ascend."""
    query = sa.select(heat.c.month, heat.c.value).filter_by(record_id=record_id)
    history: dict[int, list[float]] = {}
    for month, value in connection.execute(query.order_by(heat.c.month, heat.c.revision)):
        history.setdefault(month, []).append(value)
    return history


def load(connection: sa.Connection, record_id: int) -> dict[int, float]:
    """Return each month's newest value."""
    return {month: values[-1] for month, values in revisions(connection, record_id).items()}


def add(connection: sa.Connection, record_id: int, values: Mapping[int, float]) -> None:
    """Store each value as its month's next revision."""
    if not values:
        return
    history = revisions(connection, record_id)
    shared = {"record_id": record_id, "stored_at": now()}
    rows = [
        shared | {"month": month, "revision": len(history.get(month, ())) + 1, "value": value}
        for month, value in values.items()
    ]
    connection.execute(heat.insert(), rows)


def last_month(connection: sa.Connection, record_id: int) -> int | None:
    return connection.scalar(sa.select(sa.func.max(heat.c.month)).where(heat.c.record_id == record_id))

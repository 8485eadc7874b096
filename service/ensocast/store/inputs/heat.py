"""The stored heat content of each record, in °C. Every revision is kept, and readers see the newest."""

from collections.abc import Mapping

import sqlalchemy as sa

from ensocast.store.tables import heat, now


def revisions(connection: sa.Connection, record_id: int) -> dict[int, list[float]]:
    """Return every value that each month has had, oldest first. The months ascend, and removed ones are left out."""
    query = sa.select(heat.c.month, heat.c.value, heat.c.removed).filter_by(record_id=record_id)
    history: dict[int, list[float]] = {}
    for month, value, is_removed in connection.execute(query.order_by(heat.c.month, heat.c.revision)):
        if is_removed:
            del history[month]
        else:
            history.setdefault(month, []).append(value)
    return history


def load(connection: sa.Connection, record_id: int) -> dict[int, float]:
    """Return each month's newest value."""
    return {month: values[-1] for month, values in revisions(connection, record_id).items()}


def add(connection: sa.Connection, record_id: int, values: Mapping[int, float], removed: bool = False) -> None:
    """Store each value as its month's next revision. With `removed`, that revision says that the value is withdrawn."""
    if not values:
        return
    query = sa.select(heat.c.month, sa.func.max(heat.c.revision)).filter_by(record_id=record_id).group_by(heat.c.month)
    last_revisions = {month: revision for month, revision in connection.execute(query)}  # noqa: C416 (it is no mapping)
    shared = {"record_id": record_id, "stored_at": now(), "removed": removed}
    rows = [
        shared | {"month": month, "revision": last_revisions.get(month, 0) + 1, "value": value}
        for month, value in values.items()
    ]
    connection.execute(heat.insert(), rows)


def last_month(connection: sa.Connection, record_id: int) -> int | None:
    return max(revisions(connection, record_id), default=None)


def has_removed_months(connection: sa.Connection, record_id: int) -> bool:
    """Say whether any month has been removed, and has not had a value since."""
    ever_removed = set(connection.scalars(sa.select(heat.c.month).filter_by(record_id=record_id, removed=True)))
    return bool(ever_removed and ever_removed - revisions(connection, record_id).keys())

"""Look back: find the forecast that a request would have been given at an earlier time.

The log of the latest forecasts says what was served at any time since it began. Releases up to 1.1.0 kept none, so for
their time it is inferred from when each forecast was issued. All times are kept to the second.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import sqlalchemy as sa

from ensocast.common.times import format_time
from ensocast.errors import NotFound
from ensocast.store import catalog, forecasts, tables
from ensocast.store.forecasts import Issue, Serving, Viewpoint


def find(
    connection: sa.Connection, init: int | None, revision: int | None, provisional: bool, time: datetime | None
) -> Issue:
    """Return what `forecasts.find` gave at a time. With none, or a future one, return what it gives now."""
    if time is None or time > tables.now():
        return forecasts.find(connection, init, revision, provisional)
    catalog.require_active(connection)
    logged = _logged_at(connection, time)
    serving = logged or _inferred_at(connection, time)
    issue = forecasts.find(connection, init, revision, provisional, serving)

    # Which record is active decides what is latest, and which of several records' forecasts an init gives.
    depends_on_record = init is None or (revision is None and _count_records(connection, time, init) > 1)
    is_inferred = not logged and depends_on_record and _count_records(connection, time) > 1
    return replace(issue, viewpoint=Viewpoint(time, _last_month_at(connection, issue, serving), is_inferred))


def as_issued(issue: Issue) -> Issue:
    """Return a forecast whose data are to be described as they stood when it was issued."""
    is_inferred = issue.viewpoint is not None and issue.viewpoint.is_inferred
    return replace(issue, viewpoint=Viewpoint(issue.issued_at, issue.last_record_month, is_inferred))


def was_sst_revised(connection: sa.Connection, record_id: int, months: Sequence[int], after: datetime) -> bool:
    """Say whether any of a run of months has been stored again after a time."""
    fields = tables.fields
    query = sa.select(fields.c.month).filter_by(record_id=record_id)
    query = query.where(fields.c.month.between(months[0], months[-1]), fields.c.stored_at > after)
    return connection.scalar(query.limit(1)) is not None


def _logged_at(connection: sa.Connection, time: datetime) -> Serving | None:
    """Return what the log says was served at a time, or None if it had not begun."""
    log = tables.latest
    entry = forecasts.last_log_entry(connection)  # which holds from its time on, even if the clock was once set back
    if entry and entry["since"] > time:
        query = log.select().where(log.c.since <= time).order_by(log.c.since.desc(), log.c.id.desc())
        entry = connection.execute(query.limit(1)).mappings().first()
    if entry is None:
        return None
    artifact = catalog.get(connection, entry["artifact_id"])
    return Serving(artifact, entry["init"], entry["provisional_init"], time)


def _inferred_at(connection: sa.Connection, time: datetime) -> Serving:
    """Work out what an earlier release served at a time, taking the artifact that had issued last to be the active one.

    Within one record that is certain, since every switch of artifact issued a revision. But a switch back to another
    record, whose last forecast still stood, left no trace.
    """
    issues = tables.issues
    query = sa.select(issues.c.artifact_id).where(issues.c.issued_at <= time)
    query = query.order_by(issues.c.issued_at.desc(), issues.c.init.desc(), issues.c.revision.desc())
    artifact_id = connection.scalar(query.limit(1))
    if artifact_id is None:
        first = connection.execute(sa.select(sa.func.min(issues.c.issued_at))).scalar_one()
        raise NotFound(
            f"Nothing had been issued by {format_time(time)}. The first forecast is of {format_time(first)}."
        )

    def last_init(table: sa.Table) -> int | None:
        query = sa.select(sa.func.max(table.c.init)).filter_by(artifact_id=artifact_id)
        return connection.scalar(query.where(table.c.issued_at <= time))

    init = last_init(issues)
    assert init is not None
    provisional_init = last_init(tables.provisional_issues)
    is_ahead = provisional_init is not None and provisional_init > init
    return Serving(catalog.get(connection, artifact_id), init, provisional_init if is_ahead else None, time)


def _count_records(connection: sa.Connection, time: datetime, init: int | None = None) -> int:
    """Count the records that had a forecast of either kind by a time: from one init, or with None from any."""
    record_ids: set[int] = set()
    for table in (tables.issues, tables.provisional_issues):
        query = sa.select(tables.artifacts.c.record_id).join_from(table, tables.artifacts).distinct()
        query = query.where(table.c.issued_at <= time)
        record_ids.update(connection.scalars(query if init is None else query.where(table.c.init == init)))
    return len(record_ids)


def _last_month_at(connection: sa.Connection, issue: Issue, serving: Serving) -> int:
    """Return the last month that an issue's record had at the time of `serving`."""
    record_id = catalog.get(connection, issue.artifact_id).record_id
    if record_id == serving.artifact.record_id:
        return serving.init
    fields = tables.fields
    query = sa.select(sa.func.max(fields.c.month)).filter_by(record_id=record_id)
    return connection.scalar(query.where(fields.c.stored_at <= serving.time)) or issue.last_record_month

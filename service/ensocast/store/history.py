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
from ensocast.store.forecasts import Issue, Moment, Serving, Viewpoint, issued_by


def find(
    connection: sa.Connection, init: int | None, revision: int | None, provisional: bool, time: datetime | None
) -> Issue:
    """Return what `forecasts.find` gave at a time. With none, or one that has not come, return what it gives now."""
    if time is None:
        return forecasts.find(connection, init, revision, provisional)

    catalog.require_active(connection)
    entry = _log_entry_at(connection, time)
    if time > tables.now() and entry == forecasts.last_log_entry(connection):
        return forecasts.find(connection, init, revision, provisional)

    moment = Moment(entry["id"] if entry else 0, time)
    if entry:
        artifact = catalog.get(connection, entry["artifact_id"])
        serving = Serving(artifact, entry["init"], entry["provisional_init"], moment)
    else:
        serving = _inferred_at(connection, moment)
    issue = forecasts.find(connection, init, revision, provisional, serving)

    # Which record is active decides what is latest, and which of several records' forecasts an init gives.
    depends_on_record = init is None or (revision is None and _count_records(connection, moment, init) > 1)
    is_inferred = not entry and depends_on_record and _count_records(connection, moment) > 1
    last_month = _last_month_at(connection, issue, serving, time)
    return replace(issue, viewpoint=Viewpoint(moment, last_month, is_inferred))


def as_issued(issue: Issue) -> Issue:
    """Return a forecast whose data are to be described as they stood when it was issued."""
    is_inferred = issue.viewpoint is not None and issue.viewpoint.is_inferred
    return replace(issue, viewpoint=Viewpoint(issue.moment, issue.last_record_month, is_inferred))


def was_sst_revised(connection: sa.Connection, record_id: int, months: Sequence[int], after: datetime) -> bool:
    """Say whether any of a run of months has been stored again after a time."""
    fields = tables.fields
    query = sa.select(fields.c.month).filter_by(record_id=record_id)
    query = query.where(fields.c.month.between(months[0], months[-1]), fields.c.stored_at > after)
    return connection.scalar(query.limit(1)) is not None


def _log_entry_at(connection: sa.Connection, time: datetime) -> sa.RowMapping | None:
    """Return the log's entry that held at a time, or None if the log had not begun.

    That is the entry with the latest time up to then. But if the clock was set back after it, the entries that directly
    follow it have earlier times, and have replaced it. Only an entry's own time always finds it.
    """
    log = tables.latest
    by_then = log.select().where(log.c.since <= time)
    entry = connection.execute(by_then.order_by(log.c.since.desc(), log.c.id.desc()).limit(1)).mappings().first()
    if entry is None or entry["since"] == time:
        return entry

    first_to_come = connection.scalar(
        sa.select(sa.func.min(log.c.id)).where(log.c.id > entry["id"], log.c.since > time)
    )
    if first_to_come is not None:
        by_then = by_then.where(log.c.id < first_to_come)
    return connection.execute(by_then.order_by(log.c.id.desc()).limit(1)).mappings().one()


def _inferred_at(connection: sa.Connection, moment: Moment) -> Serving:
    """Work out what an earlier release served at a time, taking the artifact that had issued last to be the active one.

    Within one record that is certain, since every switch of artifact issued a revision. But a switch back to another
    record, whose last forecast still stood, left no trace.
    """
    issues = tables.issues
    query = sa.select(issues.c.artifact_id).where(issued_by(issues, moment))
    query = query.order_by(issues.c.issued_at.desc(), issues.c.init.desc(), issues.c.revision.desc())
    artifact_id = connection.scalar(query.limit(1))
    if artifact_id is None:
        first = connection.execute(sa.select(sa.func.min(issues.c.issued_at))).scalar_one()
        raise NotFound(
            f"Nothing had been issued by {format_time(moment.time)}. The first forecast is of {format_time(first)}."
        )

    def last_init(table: sa.Table) -> int | None:
        query = sa.select(sa.func.max(table.c.init)).filter_by(artifact_id=artifact_id)
        return connection.scalar(query.where(issued_by(table, moment)))

    init = last_init(issues)
    assert init is not None
    provisional_init = last_init(tables.provisional_issues)
    is_ahead = provisional_init is not None and provisional_init > init
    return Serving(catalog.get(connection, artifact_id), init, provisional_init if is_ahead else None, moment)


def _count_records(connection: sa.Connection, moment: Moment, init: int | None = None) -> int:
    """Count the records that had a forecast of either kind by a time: from one init, or with None from any."""
    record_ids: set[int] = set()
    for table in (tables.issues, tables.provisional_issues):
        query = sa.select(tables.artifacts.c.record_id).join_from(table, tables.artifacts).distinct()
        query = query.where(issued_by(table, moment))
        record_ids.update(connection.scalars(query if init is None else query.where(table.c.init == init)))
    return len(record_ids)


def _last_month_at(connection: sa.Connection, issue: Issue, serving: Serving, time: datetime) -> int:
    """Return the last month that an issue's record had at the `time` of `serving`."""
    record_id = catalog.get(connection, issue.artifact_id).record_id
    if record_id == serving.artifact.record_id:
        return serving.init
    fields = tables.fields
    query = sa.select(sa.func.max(fields.c.month)).filter_by(record_id=record_id)
    return connection.scalar(query.where(fields.c.stored_at <= time)) or issue.last_record_month

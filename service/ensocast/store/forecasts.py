"""Issued and provisional forecasts. They never change: revised data or another artifact adds a revision.

An issue is one revision of everything that was forecast from one init. It has a body for each model and index. Beside
the issues lies a log of which of them were the latest, and since when.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MAX_LEAD, ModelName
from ensocast.common.times import format_time
from ensocast.errors import NotFound
from ensocast.sst.climatology import MAP_SHAPE
from ensocast.sst.indices import IndexName
from ensocast.store import catalog, tables
from ensocast.store.catalog import StoredArtifact
from ensocast.store.packing import pack, unpack

Json = dict[str, Any]
Kind = Literal["issued", "provisional"]
Reason = Literal["new month", "revised SST", "heat content", "another artifact"]

_ISSUES = {"issued": tables.issues, "provisional": tables.provisional_issues}
_BODIES = {"issued": tables.forecasts, "provisional": tables.provisional_forecasts}
_MAP_COLUMNS = ("anomaly_map", "map_drivers", "map_start")  # large, so read only when a map is wanted
_MAX_MOVE = timedelta(seconds=30)
_NO_VALUE = -32768  # in maps, which are kept in hundredths of a degree


@dataclass(frozen=True)
class Draft:
    """Everything that is forecast from one init, ready to be stored."""

    init: int
    warnings: dict[ModelName, list[str]]
    analogs: Json
    last_heat_month: int | None  # the last month of heat content that it read, if it read any
    bridge: Json | None  # if it is provisional: the fresher product, its months, and their values by index
    anomaly_map: Array  # [lat, lon] in °C, of the init month
    bodies: dict[tuple[ModelName, IndexName], Json]
    map_start: tuple[Array, Array] | None  # of the forecast maps: the drivers [lead, driver], and anomalies [cell]


class Moment(NamedTuple):
    """A point in a home's history. Moments compare in the order in which they happened, whatever the clock said."""

    log_entry: int  # the id of the log's entry that held then, or 0 before the log began
    time: datetime


class Viewpoint(NamedTuple):
    """An earlier time from which a forecast is seen. The age of its data is then told as it was at that time."""

    moment: Moment
    last_month: int  # that the forecast's record had then
    is_inferred: bool = False  # the home did not record enough to be sure that this forecast was the one served


@dataclass(frozen=True)
class Issue:
    """A stored revision, without its bodies and maps. The fields that it shares with `Draft` mean the same."""

    kind: Kind
    init: int
    revision: int
    artifact_id: str
    issued_at: datetime
    log_entry: int
    reason: Reason | None  # releases up to 1.1.0 did not note it
    warnings: dict[ModelName, list[str]]
    analogs: Json
    last_record_month: int  # the last month of SST that its record had when it was issued
    last_heat_month: int | None
    bridge: Json | None
    viewpoint: Viewpoint | None = field(default=None, compare=False)  # None if it is seen from today

    @property
    def moment(self) -> Moment:
        return Moment(self.log_entry, self.issued_at)


class Key(NamedTuple):
    """What identifies an issue."""

    kind: Kind
    init: int
    revision: int


class Serving(NamedTuple):
    """What the service gives as the latest forecasts, now or at an earlier time."""

    artifact: StoredArtifact  # the active one
    init: int  # its record's last month
    provisional_init: int | None  # the last month that the bridge adds, if it adds any
    moment: Moment | None = None  # None for now


class Provenance(NamedTuple):
    """What a forecast was made from."""

    artifact_id: str
    digest: str  # of the data that it read


def add(connection: sa.Connection, draft: Draft, provenance: Provenance, reason: Reason, last_record_month: int) -> Key:
    """Store a draft as its init's next revision. The transaction must go on to `publish` it.

    An init's revisions are numbered across all records, so that an address never comes to mean another forecast.
    """
    kind: Kind = "provisional" if draft.bridge else "issued"
    previous = _newest(connection, kind, None, init=draft.init)
    key = {"init": draft.init, "revision": previous.revision + 1 if previous else 1}
    row = {
        "artifact_id": provenance.artifact_id,
        "inputs": provenance.digest,
        "issued_at": tables.now(),
        "reason": reason,
        "warnings": draft.warnings,
        "analogs": draft.analogs,
        "last_month": last_record_month,
        "heat": draft.last_heat_month,
        "bridge": draft.bridge,
        "anomaly_map": _pack_map(draft.anomaly_map),
    }
    if draft.map_start:
        drivers, start = draft.map_start
        row |= {"map_drivers": pack(drivers, "<f4"), "map_start": _pack_map(start)}
    bodies = [
        key | {"model": model, "index_name": index, "body": body} for (model, index), body in draft.bodies.items()
    ]
    connection.execute(_ISSUES[kind].insert(), key | row)
    connection.execute(_BODIES[kind].insert(), bodies)
    return Key(kind, **key)


def publish(connection: sa.Connection, added: Sequence[Key], serving: Serving) -> None:
    """Log what is now the latest, unless nothing has changed, and date the issues that a transaction has added.

    Readers see all of it at once, when the transaction ends. So this comes last, and gives everything one moment.
    """
    issued = _latest(connection, serving, provisional=False)
    freshest = _latest(connection, serving, provisional=True)
    entry = {
        "artifact_id": serving.artifact.id,
        "init": serving.init,
        "revision": issued.revision,
        "provisional_init": serving.provisional_init,
        "provisional_revision": freshest.revision if freshest.kind == "provisional" else None,
    }
    last_entry = last_log_entry(connection)
    if not added and last_entry and all(last_entry[name] == value for name, value in entry.items()):
        return

    time = _time_of_issue(connection, added, last_entry["since"] if last_entry else None)
    insert = tables.latest.insert().values(entry | {"since": time})
    entry_id = connection.execute(insert.returning(tables.latest.c.id)).scalar_one()
    for kind, init, revision in added:
        issue = _ISSUES[kind].update().filter_by(init=init, revision=revision)
        connection.execute(issue.values(issued_at=time, log_entry=entry_id))


def _time_of_issue(connection: sa.Connection, added: Sequence[Key], last_time: datetime | None) -> datetime:
    """Return the time to publish under. That is now, unless a revision of the same forecast has that second already.

    Times are kept to the second, and `as_of` must be able to name each revision by its own.
    """
    time = tables.now()
    if last_time and time < last_time <= time + _MAX_MOVE:  # the last entry was moved on in this way
        time = last_time
    taken = {
        issue.issued_at
        for kind, init, revision in added
        for issue in revisions(connection, kind, init)
        if issue.revision < revision
    }
    while time in taken:
        time += timedelta(seconds=1)
    return time


def find(
    connection: sa.Connection,
    init: int | None,
    revision: int | None = None,
    provisional: bool = False,
    serving: Serving | None = None,
) -> Issue:
    """Return the forecast that a request names, or raise NotFound with what there is.

    With no init it is the latest, and with no revision the newest. With `provisional` it is the provisional forecast if
    there is one, and otherwise the issued one. `store.history` passes the `serving` of an earlier time.
    """
    serving = serving or _serving_now(connection)
    if init is None:
        newest = _latest(connection, serving, provisional)
    else:
        newest = _from_init(connection, serving, init, provisional)
    if revision is None:
        return newest

    # The address of a provisional revision must go on giving it, whichever record has become the active one.
    kinds: list[Kind] = ["provisional", newest.kind] if provisional and init is not None else [newest.kind]
    for kind in kinds:
        if chosen := _newest(connection, kind, None, serving.moment, init=newest.init, revision=revision):
            return chosen
    last = (_newest(connection, newest.kind, None, serving.moment, init=newest.init) or newest).revision
    subject = f"{'provisional forecast' if newest.bridge else 'forecast'} from {format_month(newest.init)}"
    if serving.moment:
        raise NotFound(f"At {format_time(serving.moment.time)}, the {subject} had revisions 1 to {last} only.")
    raise NotFound(f"The {subject} has revisions 1 to {last} only.")


def _serving_now(connection: sa.Connection) -> Serving:
    active = catalog.require_active(connection)
    entry = last_log_entry(connection)
    assert entry, "the log begins with the first forecast, or with the upgrade of an earlier release's home"
    return Serving(active, entry["init"], entry["provisional_init"])


def _latest(connection: sa.Connection, serving: Serving, provisional: bool) -> Issue:
    record_id = serving.artifact.record_id
    kind: Kind = "issued"
    init = serving.init
    if provisional and serving.provisional_init is not None:
        kind = "provisional"
        init = serving.provisional_init
    latest = _newest(connection, kind, record_id, serving.moment, init=init)
    assert latest, "the last month always has a forecast"
    return latest


def _from_init(connection: sa.Connection, serving: Serving, init: int, provisional: bool) -> Issue:
    """Return the newest revision from one init. The active record's comes first, and then any other's."""
    kinds: tuple[Kind, ...] = ("provisional", "issued") if provisional else ("issued",)
    for record_id in (serving.artifact.record_id, None):
        for kind in kinds:
            if issue := _newest(connection, kind, record_id, serving.moment, init=init):
                return issue
    raise NotFound(_why_none_from(connection, serving, init, kinds))


def _why_none_from(connection: sa.Connection, serving: Serving, init: int, kinds: Sequence[Kind]) -> str:
    """Say that an init has no forecast of these kinds, and what there is instead."""
    month = format_month(init)
    there_is = f"At {format_time(serving.moment.time)} there was" if serving.moment else "There is"
    later = [issue.issued_at for kind in kinds for issue in revisions(connection, kind, init)]
    if _newest(connection, "provisional", None, serving.moment, init=init):
        message = (
            f"{there_is} no issued forecast from {month}, only a provisional one. Ask for it with `provisional=true`, "
            "or `--provisional` in the command."
        )
    elif later:
        message = f"{there_is} no forecast from {month}. The first was issued at {format_time(min(later))}."
    else:
        inits = tables.issues.c.init
        first, last = connection.execute(sa.select(sa.func.min(inits), sa.func.max(inits))).one()
        message = (
            f"{there_is} no forecast from {month}. The stored inits lie within {format_span(first, last)}; "
            "/v1/forecasts lists them."
        )
    if init in catalog.hindcast_inits(connection, catalog.require_active(connection)):
        message += f" Its hindcast is at /v1/hindcasts/{month}."
    return message


def month_before(connection: sa.Connection, issue: Issue, record_id: int) -> Issue | None:
    """Return the record's forecast from the init before, as it stood when this one was issued."""
    issued = _newest(connection, "issued", record_id, issue.moment, init=issue.init - 1)
    return issued or _newest(connection, "provisional", record_id, issue.moment, init=issue.init - 1)


def recent(connection: sa.Connection, record_id: int, limit: int) -> list[Issue]:
    """Return the newest revision of each kind from each of a record's last inits, latest first."""
    issues = []
    for kind in get_args(Kind):
        table = _ISSUES[kind]
        inits = sa.select(table.c.init).where(of_record(table, record_id)).distinct().order_by(table.c.init.desc())
        for init in connection.scalars(inits.limit(limit)).all():
            issues.append(_newest(connection, kind, record_id, init=init))
    return sorted(filter(None, issues), key=lambda issue: (-issue.init, issue.kind))[:limit]


def revisions(connection: sa.Connection, kind: Kind, init: int, record_id: int | None = None) -> list[Issue]:
    """Return every revision of one kind from an init, oldest first. `record_id` keeps to one record's."""
    query = _select_issues(kind, record_id).filter_by(init=init).order_by(_ISSUES[kind].c.revision)
    return [_issue_of(kind, row) for row in connection.execute(query)]


def newest_by_init(connection: sa.Connection, kind: Kind, record_id: int, since: int) -> dict[int, Provenance]:
    """Return what the newest revision from each of a record's inits was made from, for the inits from `since` on."""
    issues = _ISSUES[kind]
    query = sa.select(issues.c.init, issues.c.artifact_id, issues.c.inputs).order_by(issues.c.revision)
    query = query.where(of_record(issues, record_id), issues.c.init >= since)
    return {row.init: Provenance(row.artifact_id, row.inputs) for row in connection.execute(query)}


def newest_warnings(connection: sa.Connection, kind: Kind, record_id: int, since: int) -> dict[int, list[str]]:
    """Return the blend's warnings in the newest revision from each of a record's inits from `since` on."""
    issues = _ISSUES[kind]
    query = sa.select(issues.c.init, issues.c.warnings).order_by(issues.c.revision)
    query = query.where(of_record(issues, record_id), issues.c.init >= since)
    return {row.init: _by_model(row.warnings)["blend"] for row in connection.execute(query)}


def has_issued(connection: sa.Connection, artifact_id: str) -> bool:
    """Say whether an artifact has issued any forecast."""
    query = sa.select(tables.issues.c.init).filter_by(artifact_id=artifact_id).limit(1)
    return connection.scalar(query) is not None


def has_init(connection: sa.Connection, kind: Kind, init: int) -> bool:
    """Say whether any record has a forecast of this kind from an init."""
    return connection.scalar(sa.select(_ISSUES[kind].c.init).filter_by(init=init).limit(1)) is not None


def body(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Json:
    """Return one model's forecast of one index, as `operations.drafts` laid it out."""
    key = {"init": issue.init, "revision": issue.revision, "model": model, "index_name": index}
    return connection.execute(sa.select(_BODIES[issue.kind].c.body).filter_by(**key)).scalar_one()


def anomaly_map(connection: sa.Connection, issue: Issue) -> Array:
    """Return the SST anomaly [lat, lon] in °C of the init month."""
    query = sa.select(_ISSUES[issue.kind].c.anomaly_map).filter_by(init=issue.init, revision=issue.revision)
    return _unpack_map(connection.execute(query).scalar_one()).reshape(MAP_SHAPE)


def map_start(connection: sa.Connection, issue: Issue) -> tuple[Array, Array]:
    """Return the drivers [lead, driver] and the init's anomalies [cell] of an issue whose artifact has maps."""
    issues = _ISSUES[issue.kind]
    query = sa.select(issues.c.map_drivers, issues.c.map_start).filter_by(init=issue.init, revision=issue.revision)
    drivers, start = connection.execute(query).one()
    return unpack(drivers, "<f4").reshape(MAX_LEAD + 1, -1), _unpack_map(start)


def count_inits(connection: sa.Connection) -> int:
    """Count the months, of any record, from which a forecast has been issued."""
    return connection.execute(sa.select(sa.func.count(tables.issues.c.init.distinct()))).scalar_one()


def listing(connection: sa.Connection, limit: int | None, offset: int = 0) -> list[sa.Row[int, int, datetime, str]]:
    """List the init, revision, time and artifact of the forecast that `find` gives for each init, latest first."""
    issues = tables.issues
    active = catalog.active(connection)
    of_active_record = sa.func.max(issues.c.revision).filter(of_record(issues, active.record_id if active else 0))
    revision = sa.func.coalesce(of_active_record, sa.func.max(issues.c.revision)).label("revision")
    newest = sa.select(issues.c.init, revision).group_by(issues.c.init)
    page = newest.order_by(issues.c.init.desc()).limit(limit).offset(offset).subquery()
    query = sa.select(issues.c.init, issues.c.revision, issues.c.issued_at, issues.c.artifact_id)
    query = query.join(page, (page.c.init == issues.c.init) & (page.c.revision == issues.c.revision))
    return list(connection.execute(query.order_by(issues.c.init.desc())))


def first_issued(
    connection: sa.Connection, record_id: int, model: ModelName, index: IndexName, since: int
) -> dict[int, tuple[str, Json]]:
    """Return the artifact's id and the body of the first forecast from each of a record's inits from `since` on."""
    issues = tables.issues
    bodies = tables.forecasts
    query = sa.select(issues.c.init, issues.c.artifact_id, bodies.c.body).join_from(bodies, issues)
    query = query.where(of_record(issues, record_id), issues.c.init >= since)
    query = query.where(bodies.c.model == model, bodies.c.index_name == index)
    query = query.order_by(issues.c.revision.desc())  # so that an init's first revision overwrites its later ones
    return {row.init: (row.artifact_id, row.body) for row in connection.execute(query)}


def last_log_entry(connection: sa.Connection) -> sa.RowMapping | None:
    """Return the entry that names the latest forecasts, or None if nothing has been issued yet."""
    return connection.execute(tables.latest.select().order_by(tables.latest.c.id.desc()).limit(1)).mappings().first()


def _newest(
    connection: sa.Connection, kind: Kind, record_id: int | None, as_of: Moment | None = None, **wanted: Any
) -> Issue | None:
    """Return the last revision from the last init, among the issues whose columns have the `wanted` values.

    `record_id` keeps to one record's issues, and `as_of` to those that had been issued by then.
    """
    issues = _ISSUES[kind]
    query = _select_issues(kind, record_id).filter_by(**wanted)
    if as_of is not None:
        query = query.where(issued_by(issues, as_of))
    row = connection.execute(query.order_by(issues.c.init.desc(), issues.c.revision.desc()).limit(1)).first()
    return _issue_of(kind, row) if row else None


def _select_issues(kind: Kind, record_id: int | None) -> sa.Select[*tuple[Any, ...]]:
    issues = _ISSUES[kind]
    query = sa.select(*(column for column in issues.c if column.name not in _MAP_COLUMNS))
    return query if record_id is None else query.where(of_record(issues, record_id))


def _issue_of(kind: Kind, row: sa.Row[*tuple[Any, ...]]) -> Issue:
    return Issue(
        kind=kind,
        init=row.init,
        revision=row.revision,
        artifact_id=row.artifact_id,
        issued_at=row.issued_at,
        log_entry=row.log_entry,
        reason=row.reason,
        warnings=_by_model(row.warnings),
        analogs=row.analogs,
        last_record_month=row.last_month,
        last_heat_month=row.heat,
        bridge=row.bridge,
    )


def _by_model(warnings: Any) -> dict[ModelName, list[str]]:
    """Return stored warnings by model. Releases up to 1.1.0 stored one list, whose heat warnings are the blend's."""
    if isinstance(warnings, dict):
        return warnings
    about_sst = [warning for warning in warnings if not warning.startswith("The heat content")]
    return {"blend": warnings, "kaf": about_sst, "lim": about_sst}


def of_record(issues: sa.Table, record_id: int) -> sa.ColumnElement[bool]:
    """Return the condition that keeps a table of issues to those of one record."""
    return issues.c.artifact_id.in_(sa.select(tables.artifacts.c.id).filter_by(record_id=record_id))


def issued_by(issues: sa.Table, moment: Moment) -> sa.ColumnElement[bool]:
    """Return the condition that keeps a table of issues to those that had been issued by a moment."""
    is_under_same_entry = issues.c.log_entry == moment.log_entry
    return (issues.c.log_entry < moment.log_entry) | (is_under_same_entry & (issues.c.issued_at <= moment.time))


def _pack_map(anomalies: Array) -> bytes:
    return pack(np.nan_to_num(np.round(anomalies * 100), nan=_NO_VALUE), "<i2")


def _unpack_map(packed: bytes) -> Array:
    hundredths = unpack(packed, "<i2")
    return np.where(hundredths == _NO_VALUE, np.nan, hundredths / 100)

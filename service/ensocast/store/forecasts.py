"""Issued and provisional forecasts. They never change: revised data or another artifact adds a revision."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MAX_LEAD, ModelName
from ensocast.errors import NotFound
from ensocast.sst.climatology import MAP_SHAPE
from ensocast.sst.indices import IndexName
from ensocast.store import catalog, records, tables
from ensocast.store.packing import pack, unpack

Json = dict[str, Any]
Kind = Literal["issued", "provisional"]
_ISSUES = {"issued": tables.issues, "provisional": tables.provisional_issues}
_BODIES = {"issued": tables.forecasts, "provisional": tables.provisional_forecasts}
_NO_VALUE = -32768  # in maps, which are kept in hundredths of a degree


@dataclass(frozen=True)
class Draft:
    """Everything that is issued from one init."""

    init: int
    warnings: dict[ModelName, list[str]]
    analogs: Json
    heat: int | None  # the last month of heat content that it read
    bridge: Json | None  # if it is provisional: the fresher product, its months, and their values by index
    anomaly_map: Array
    bodies: dict[tuple[ModelName, IndexName], Json]
    map_start: tuple[Array, Array] | None  # of the forecast maps: the drivers [lead, driver], and anomalies [cell]


@dataclass(frozen=True)
class Issue:
    kind: Kind
    init: int
    revision: int
    artifact_id: str
    issued_at: datetime
    inputs: str
    warnings: dict[ModelName, list[str]]
    analogs: Json
    heat: int | None
    bridge: Json | None


class Provenance(NamedTuple):
    """What a forecast was made from."""

    artifact_id: str
    inputs: str  # a digest of the data that it read


def newest_by_init(connection: sa.Connection, kind: Kind, record_id: int, since: int) -> dict[int, Provenance]:
    """Return what the newest revision from each of a record's inits was made from, for the inits from `since` on."""
    issues = _ISSUES[kind]
    query = sa.select(issues.c.init, issues.c.artifact_id, issues.c.inputs).order_by(issues.c.revision)
    query = query.where(_of_record(issues, record_id), issues.c.init >= since)
    return {row.init: Provenance(row.artifact_id, row.inputs) for row in connection.execute(query)}


def has_issued(connection: sa.Connection, artifact_id: str) -> bool:
    query = sa.select(tables.issues.c.init).filter_by(artifact_id=artifact_id).limit(1)
    return connection.scalar(query) is not None


def add(connection: sa.Connection, artifact_id: str, draft: Draft, inputs: str) -> None:
    """As its init's next revision. Records share that count, so that no address comes to mean another forecast.

    `inputs` is a digest of all that it read.
    """
    kind: Kind = "provisional" if draft.bridge else "issued"
    key = {"init": draft.init, "revision": _last_revision(connection, kind, draft.init) + 1}
    maps = {"anomaly_map": _pack_map(draft.anomaly_map)}
    if draft.map_start:
        maps |= {"map_drivers": pack(draft.map_start[0], "<f4"), "map_start": _pack_map(draft.map_start[1])}
    as_drafted = {name: getattr(draft, name) for name in ("warnings", "analogs", "heat", "bridge")}
    origin = {"artifact_id": artifact_id, "issued_at": tables.now(), "inputs": inputs}
    connection.execute(_ISSUES[kind].insert(), key | origin | as_drafted | maps)
    rows = [key | {"model": model, "index_name": index, "body": body} for (model, index), body in draft.bodies.items()]
    connection.execute(_BODIES[kind].insert(), rows)


def find(connection: sa.Connection, init: int | None, revision: int | None = None, provisional: bool = False) -> Issue:
    """With no init, the active artifact's latest; with no revision, the active record's newest, or else any.

    With `provisional`, that init's provisional forecast if it has one, or with no init one that is ahead of the record.
    """
    active = catalog.require_active(connection)
    wanted: Json = {"artifact_id": active.id} if init is None else {"init": init}
    newest = _newest(connection, "provisional", active.record_id, **wanted) if provisional else None
    if newest and init is None and newest.init <= records.last_month(connection, active.record_id):
        newest = None
    newest = newest or _newest(connection, "issued", active.record_id, **wanted)
    if provisional and not newest:
        newest = _newest(connection, "provisional", None, **wanted)
    if not (newest := newest or _newest(connection, "issued", None, **wanted)):
        inits = tables.issues.c.init
        hindcast = (init or 0) in catalog.hindcast_inits(connection, active)
        hint = f" Its hindcast is at /v1/hindcasts/{format_month(init or 0)}." if hindcast else ""
        first, last = connection.execute(sa.select(sa.func.min(inits), sa.func.max(inits))).one()
        raise NotFound(
            f"There is no forecast from {format_month(init or 0)}. The stored inits lie within "
            f"{format_span(first, last)}; /v1/forecasts lists them.{hint}"
        )
    if revision is None:
        return newest
    if chosen := _newest(connection, newest.kind, None, init=newest.init, revision=revision):
        return chosen
    last = _last_revision(connection, newest.kind, newest.init)
    raise NotFound(f"The forecast from {format_month(newest.init)} has revisions 1 to {last} only.")


def month_before(connection: sa.Connection, issue: Issue, record_id: int) -> Issue | None:
    """The record's forecast from the init before, as it stood when this one was issued."""
    kinds: tuple[Kind, ...] = ("issued", "provisional")
    found = (_newest(connection, kind, record_id, issue.issued_at, init=issue.init - 1) for kind in kinds)
    return next(filter(None, found), None)


def recent(connection: sa.Connection, record_id: int, limit: int) -> list[Issue]:
    """The newest revision of each kind from each of a record's last inits, latest first."""
    issues = []
    for kind in get_args(Kind):
        table = _ISSUES[kind]
        inits = sa.select(table.c.init).where(_of_record(table, record_id)).distinct().order_by(table.c.init.desc())
        issues += [
            _newest(connection, kind, record_id, init=init) for init in connection.scalars(inits.limit(limit)).all()
        ]
    return sorted(filter(None, issues), key=lambda issue: (-issue.init, issue.kind))[:limit]


def body(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Json:
    key = {"init": issue.init, "revision": issue.revision, "model": model, "index_name": index}
    return connection.execute(sa.select(_BODIES[issue.kind].c.body).filter_by(**key)).scalar_one()


def anomaly_map(connection: sa.Connection, issue: Issue) -> Array:
    query = sa.select(_ISSUES[issue.kind].c.anomaly_map).filter_by(init=issue.init, revision=issue.revision)
    return _unpack_map(connection.execute(query).scalar_one()).reshape(MAP_SHAPE)


def map_start(connection: sa.Connection, issue: Issue) -> tuple[Array, Array]:
    """Of an issue whose artifact has maps."""
    issues = _ISSUES[issue.kind]
    query = sa.select(issues.c.map_drivers, issues.c.map_start).filter_by(init=issue.init, revision=issue.revision)
    drivers, start = connection.execute(query).one()
    return unpack(drivers, "<f4").reshape(MAX_LEAD + 1, -1), _unpack_map(start)


def count_inits(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count(tables.issues.c.init.distinct()))).scalar_one()


def listing(connection: sa.Connection, limit: int | None, offset: int = 0) -> list[sa.Row[int, int, datetime, str]]:
    """The init, revision, time and artifact of the issued revision that `find` gives for each init, latest first."""
    issues, active = tables.issues, catalog.active(connection)
    own = sa.func.max(issues.c.revision).filter(_of_record(issues, active.record_id if active else 0))
    revision = sa.func.coalesce(own, sa.func.max(issues.c.revision)).label("revision")
    newest = sa.select(issues.c.init, revision).group_by(issues.c.init)
    page = newest.order_by(issues.c.init.desc()).limit(limit).offset(offset).subquery()
    query = sa.select(issues.c.init, issues.c.revision, issues.c.issued_at, issues.c.artifact_id)
    query = query.join(page, (page.c.init == issues.c.init) & (page.c.revision == issues.c.revision))
    return list(connection.execute(query.order_by(issues.c.init.desc())))


def first_issued(
    connection: sa.Connection, record_id: int, model: ModelName, index: IndexName, since: int
) -> dict[int, tuple[str, Json]]:
    """By init, the artifact and body of the first forecast that was issued from a record."""
    issues, bodies = tables.issues, tables.forecasts
    query = sa.select(issues.c.init, issues.c.artifact_id, bodies.c.body).join_from(bodies, issues)
    query = query.where(_of_record(issues, record_id), issues.c.init >= since)
    query = query.where(bodies.c.model == model, bodies.c.index_name == index).order_by(issues.c.revision.desc())
    return {row.init: (row.artifact_id, row.body) for row in connection.execute(query)}


def _pack_map(anomalies: Array) -> bytes:
    return pack(np.nan_to_num(np.round(anomalies * 100), nan=_NO_VALUE), "<i2")


def _unpack_map(blob: bytes) -> Array:
    hundredths = unpack(blob, "<i2")
    return np.where(hundredths == _NO_VALUE, np.nan, hundredths / 100)


def _of_record(issues: sa.Table, record_id: int) -> sa.ColumnElement[bool]:
    return issues.c.artifact_id.in_(sa.select(tables.artifacts.c.id).filter_by(record_id=record_id))


def _last_revision(connection: sa.Connection, kind: Kind, init: int) -> int:
    return connection.scalar(sa.select(sa.func.max(_ISSUES[kind].c.revision)).filter_by(init=init)) or 0


def _newest(
    connection: sa.Connection, kind: Kind, record_id: int | None, as_of: datetime | None = None, **columns: Any
) -> Issue | None:
    """The last revision from the last init, among those of a record or of all."""
    issues = _ISSUES[kind]
    query = sa.select(*(issues.c[name] for name in list(Issue.__annotations__)[1:])).filter_by(**columns)
    query = query if record_id is None else query.where(_of_record(issues, record_id))
    query = query if as_of is None else query.where(issues.c.issued_at <= as_of)
    row = connection.execute(query.order_by(issues.c.init.desc(), issues.c.revision.desc()).limit(1)).first()
    return Issue(kind, **{**row._mapping, "warnings": _by_model(row.warnings)}) if row else None


def _by_model(warnings: Any) -> dict[ModelName, list[str]]:
    """Return stored warnings by model. Releases up to 1.1.0 stored one list, whose heat warnings are the blend's."""
    if isinstance(warnings, dict):
        return warnings
    about_sst = [warning for warning in warnings if not warning.startswith("The heat content")]
    return {"blend": warnings, "kaf": about_sst, "lim": about_sst}

"""Issued forecasts. They never change: revised data or another artifact adds a revision."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import ModelName
from ensocast.errors import NotFound
from ensocast.sst.climatology import MAP_SHAPE
from ensocast.sst.indices import IndexName
from ensocast.store import catalog
from ensocast.store.packing import pack, unpack
from ensocast.store.tables import artifacts, forecasts, issues, now

Json = dict[str, Any]
_NO_VALUE = -32768  # in the map, which is kept in hundredths of a degree


@dataclass(frozen=True)
class Draft:
    """Everything that is issued from one init."""

    init: int
    inputs: str  # a digest of the fields that it read
    warnings: list[str]
    analogs: Json
    anomaly_map: Array
    bodies: dict[tuple[ModelName, IndexName], Json]


@dataclass(frozen=True)
class Issue:
    init: int
    revision: int
    artifact_id: str
    issued_at: datetime
    inputs: str
    warnings: list[str]
    analogs: Json


_SELECT = sa.select(*(column for column in issues.c if column.name != "anomaly_map"))


def add(connection: sa.Connection, artifact: catalog.StoredArtifact, draft: Draft) -> bool:
    """Issue the next revision, unless the record's newest already comes from this artifact and these inputs."""
    newest = _first(connection, (issues.c.init == draft.init) & _of_record(artifact.record_id))
    if newest and (newest.artifact_id, newest.inputs) == (artifact.id, draft.inputs):
        return False
    key = {"init": draft.init, "revision": _last_revision(connection, draft.init) + 1}
    hundredths = np.nan_to_num(np.round(draft.anomaly_map * 100), nan=_NO_VALUE)
    shared = {"inputs": draft.inputs, "warnings": draft.warnings, "analogs": draft.analogs}
    origin = {"artifact_id": artifact.id, "issued_at": now()}
    connection.execute(issues.insert(), key | origin | shared | {"anomaly_map": pack(hundredths, "<i2")})
    rows = [key | {"model": model, "index_name": index, "body": body} for (model, index), body in draft.bodies.items()]
    connection.execute(forecasts.insert(), rows)
    return True


def find(connection: sa.Connection, init: int | None, revision: int | None = None) -> Issue:
    """With no init, the active artifact's latest; with no revision, the active record's newest, or else any."""
    active = catalog.require_active(connection)
    condition = issues.c.artifact_id == active.id if init is None else issues.c.init == init
    if not (newest := _first(connection, condition & _of_record(active.record_id)) or _first(connection, condition)):
        first, last = connection.execute(sa.select(sa.func.min(issues.c.init), sa.func.max(issues.c.init))).one()
        raise NotFound(
            f"There is no forecast from {format_month(init or 0)}. The stored inits lie within "
            f"{format_span(first, last)}; /v1/forecasts lists them."
        )
    if revision is None:
        return newest
    if chosen := _first(connection, (issues.c.init == newest.init) & (issues.c.revision == revision)):
        return chosen
    last = _last_revision(connection, newest.init)
    raise NotFound(f"The forecast from {format_month(newest.init)} has revisions 1 to {last} only.")


def body(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Json:
    key = {"init": issue.init, "revision": issue.revision, "model": model, "index_name": index}
    return connection.execute(sa.select(forecasts.c.body).filter_by(**key)).scalar_one()


def anomaly_map(connection: sa.Connection, issue: Issue) -> Array:
    query = sa.select(issues.c.anomaly_map).filter_by(init=issue.init, revision=issue.revision)
    hundredths = unpack(connection.execute(query).scalar_one(), "<i2").reshape(MAP_SHAPE)
    return np.where(hundredths == _NO_VALUE, np.nan, hundredths / 100)


def count_inits(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count(issues.c.init.distinct()))).scalar_one()


def listing(connection: sa.Connection, limit: int | None, offset: int = 0) -> list[sa.Row[int, int, datetime, str]]:
    """The init, revision, time and artifact of the revision that `find` gives for each init, latest first."""
    active = catalog.active(connection)
    own = sa.func.max(issues.c.revision).filter(_of_record(active.record_id if active else 0))
    revision = sa.func.coalesce(own, sa.func.max(issues.c.revision)).label("revision")
    newest = sa.select(issues.c.init, revision).group_by(issues.c.init)
    page = newest.order_by(issues.c.init.desc()).limit(limit).offset(offset).subquery()
    query = sa.select(issues.c.init, issues.c.revision, issues.c.issued_at, issues.c.artifact_id)
    query = query.join(page, (page.c.init == issues.c.init) & (page.c.revision == issues.c.revision))
    return list(connection.execute(query.order_by(issues.c.init.desc())))


def inits_of(connection: sa.Connection, record_id: int) -> set[int]:
    return set(connection.scalars(sa.select(issues.c.init).where(_of_record(record_id))))


def first_issued(
    connection: sa.Connection, record_id: int, model: ModelName, index: IndexName, since: int
) -> dict[int, tuple[str, Json]]:
    """By init, the artifact and body of the first forecast that was issued from a record."""
    query = sa.select(issues.c.init, issues.c.artifact_id, forecasts.c.body).join_from(forecasts, issues)
    query = query.where(_of_record(record_id), issues.c.init >= since)
    query = query.where(forecasts.c.model == model, forecasts.c.index_name == index).order_by(issues.c.revision.desc())
    return {row.init: (row.artifact_id, row.body) for row in connection.execute(query)}


def _of_record(record_id: int) -> sa.ColumnElement[bool]:
    return issues.c.artifact_id.in_(sa.select(artifacts.c.id).where(artifacts.c.record_id == record_id))


def _last_revision(connection: sa.Connection, init: int) -> int:
    """Records share one count, so that a revision's address never comes to mean another."""
    return connection.scalar(sa.select(sa.func.max(issues.c.revision)).where(issues.c.init == init)) or 0


def _first(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> Issue | None:
    query = _SELECT.where(condition).order_by(issues.c.init.desc(), issues.c.revision.desc()).limit(1)
    row = connection.execute(query).first()
    return Issue(*row) if row else None

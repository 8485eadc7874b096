"""Stored SST. A revised month is added beside the old one; readers see the newest revision.

The mean SST that each index is made from, so that observations are served without reading a field.
"""

import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_INTEGER
from ensocast.errors import StoreFailed
from ensocast.sst.grid import Grid
from ensocast.sst.indices import IndexName
from ensocast.sst.record import Record, digest
from ensocast.store.packing import pack, unpack, unpack_each
from ensocast.store.tables import fields, means, now, records

_MONTHS_AT_ONCE = 48


@dataclass(frozen=True)
class StoredRecord:
    id: int
    product: str
    starter: bool
    grid: Grid
    member: str

    def without_months(self) -> Record:
        return Record(self.product, self.grid, np.empty(0, int), np.empty((0, self.grid.size), np.float32))


def create(connection: sa.Connection, record: Record, starter: bool) -> int:
    grid = pack(np.array(astuple(record.grid)), "<f8")
    insert = records.insert().values(product=record.product, starter=starter, grid=grid, member=record.member)
    return connection.execute(insert.returning(records.c.id)).scalar_one()


def get(connection: sa.Connection, record_id: int) -> StoredRecord:
    row = connection.execute(records.select().where(records.c.id == record_id)).one()
    return StoredRecord(row.id, row.product, row.starter, Grid(*unpack(row.grid, "<f8").reshape(5, -1)), row.member)


def count(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count(records.c.id))).scalar_one()


def alike(connection: sa.Connection, record: Record) -> list[StoredRecord]:
    """The stored records of the same product on the same grid, newest first."""
    query = sa.select(records.c.id).where(records.c.product == record.product).order_by(records.c.id.desc())
    candidates = (get(connection, record_id) for record_id in connection.scalars(query).all())
    return [entry for entry in candidates if entry.grid.same_as(record.grid)]


def add_months(connection: sa.Connection, record_id: int, record: Record) -> None:
    """Each becomes its month's next revision."""
    query = _newest(record_id, fields.c.revision).where(fields.c.month >= min(record.months.tolist(), default=0))
    revisions = {row.month: row.revision for row in connection.execute(query)}

    def row_of(month: int, field: Array) -> dict[str, Any]:
        key = {"record_id": record_id, "month": month, "revision": revisions.get(month, 0) + 1}
        return key | {"digest": digest(field), "data": pack(field, "<f4"), "stored_at": now()}

    with ThreadPoolExecutor(2) as pool:  # packing and hashing release the GIL
        for start in range(0, len(record.months), _MONTHS_AT_ONCE):
            batch = slice(start, start + _MONTHS_AT_ONCE)
            rows = list(pool.map(row_of, record.months[batch].tolist(), record.fields[batch]))
            connection.execute(fields.insert(), rows)


def load(connection: sa.Connection, entry: StoredRecord, first: int = 0, last: int = MAX_INTEGER) -> Record:
    query = _newest(entry.id, fields.c.data, fields.c.digest).where(fields.c.month.between(first, last))
    rows = connection.execute(query).all()
    values = unpack_each(_checked, rows, entry.grid.size)
    return Record(entry.product, entry.grid, np.array([row.month for row in rows], int), values)


def revisions(connection: sa.Connection, record_id: int, month: int) -> list[Array]:
    """Every field that a month has had, newest first."""
    query = sa.select(fields.c.data, fields.c.digest, fields.c.month).filter_by(record_id=record_id, month=month)
    return [_checked(row) for row in connection.execute(query.order_by(fields.c.revision.desc()))]


def digests(connection: sa.Connection, record_id: int) -> dict[int, str]:
    """By month, ascending."""
    return {row[0]: row[1] for row in connection.execute(_newest(record_id, fields.c.digest)).all()}


def last_month(connection: sa.Connection, record_id: int) -> int:
    return connection.execute(
        sa.select(sa.func.max(fields.c.month)).where(fields.c.record_id == record_id)
    ).scalar_one()


def _checked(row: sa.Row[*tuple[Any, ...]]) -> Array:
    with suppress(zlib.error, ValueError):
        if digest(field := unpack(row.data, "<f4")) == row.digest:
            return field
    raise StoreFailed(f"The stored SST of {format_month(row.month)} is corrupt. Restore the database's backup.")


def _newest(record_id: int, *columns: sa.Column[Any]) -> sa.Select[*tuple[Any, ...]]:
    later = fields.alias()
    superseded = sa.exists().where(
        later.c.record_id == record_id, later.c.month == fields.c.month, later.c.revision > fields.c.revision
    )
    query = sa.select(fields.c.month, *columns).where(fields.c.record_id == record_id, ~superseded)
    return query.order_by(fields.c.month)


def put_means(connection: sa.Connection, record_id: int, index: IndexName, months: Array, sst: Array) -> None:
    """Add or replace the values of some months, in °C."""
    if not months.size:
        return
    key = {"record_id": record_id, "index_name": index}
    connection.execute(means.delete().filter_by(**key).where(means.c.month.in_(months.tolist())))
    rows = [key | {"month": month, "sst": value} for month, value in zip(months.tolist(), sst.tolist(), strict=True)]
    connection.execute(means.insert(), rows)


def load_means(
    connection: sa.Connection, record_id: int, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> tuple[Array, Array]:
    """The months, ascending, and their values."""
    query = sa.select(means.c.month, means.c.sst).filter_by(record_id=record_id, index_name=index)
    rows = connection.execute(query.where(means.c.month.between(first, last)).order_by(means.c.month)).all()
    return np.array([row.month for row in rows], int), np.array([row.sst for row in rows])

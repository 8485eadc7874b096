"""The stored SST. A revised month is added beside the old one, and readers see the newest revision.

Beside the fields lies the mean SST that each index is made from, so that observations are served without a field.
"""

import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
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

_MONTHS_AT_ONCE = 48  # that are packed and inserted together


@dataclass(frozen=True)
class StoredRecord:
    """What the database knows of a record, without its months."""

    id: int
    product: str
    starter: bool  # it is the bundled record
    grid: Grid
    member: str  # of an ensemble, or ""


def create(connection: sa.Connection, record: Record, starter: bool) -> int:
    """Begin a record of this product and grid, still without months, and return its id."""
    grid = record.grid
    packed_grid = pack(np.array([grid.lat, grid.lon, grid.height, grid.width, grid.area]), "<f8")
    insert = records.insert().values(product=record.product, starter=starter, grid=packed_grid, member=record.member)
    return connection.execute(insert.returning(records.c.id)).scalar_one()


def get(connection: sa.Connection, record_id: int) -> StoredRecord:
    row = connection.execute(records.select().where(records.c.id == record_id)).one()
    lat, lon, height, width, area = unpack(row.grid, "<f8").reshape(5, -1)
    grid = Grid(lat=lat, lon=lon, height=height, width=width, area=area)
    return StoredRecord(row.id, row.product, row.starter, grid, row.member)


def count(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count(records.c.id))).scalar_one()


def alike(connection: sa.Connection, record: Record) -> list[StoredRecord]:
    """Return the stored records of the same product on the same grid, newest first."""
    query = sa.select(records.c.id).where(records.c.product == record.product).order_by(records.c.id.desc())
    same_product = [get(connection, record_id) for record_id in connection.scalars(query).all()]
    return [stored for stored in same_product if stored.grid.same_as(record.grid)]


def add_months(connection: sa.Connection, record_id: int, record: Record) -> None:
    """Store each field as its month's next revision."""
    if not record.months.size:
        return
    query = _newest(record_id, fields.c.revision).where(fields.c.month >= record.first)
    last_revisions = {row.month: row.revision for row in connection.execute(query)}

    def row_of(month: int, field: Array) -> dict[str, Any]:
        key = {"record_id": record_id, "month": month, "revision": last_revisions.get(month, 0) + 1}
        return key | {"digest": digest(field), "data": pack(field, "<f4"), "stored_at": now()}

    with ThreadPoolExecutor(2) as pool:  # packing and hashing release the GIL
        for start in range(0, len(record.months), _MONTHS_AT_ONCE):
            batch = slice(start, start + _MONTHS_AT_ONCE)
            rows = list(pool.map(row_of, record.months[batch].tolist(), record.fields[batch]))
            connection.execute(fields.insert(), rows)


def load(connection: sa.Connection, record: StoredRecord, first: int = 0, last: int = MAX_INTEGER) -> Record:
    """Return the newest revision of the months `first` to `last`, each checked against its digest."""
    query = _newest(record.id, fields.c.data, fields.c.digest).where(fields.c.month.between(first, last))
    rows = connection.execute(query).all()
    months = np.array([row.month for row in rows], int)
    return Record(record.product, record.grid, months, unpack_each(_checked_field, rows, record.grid.size))


def revisions(connection: sa.Connection, record_id: int, month: int) -> list[Array]:
    """Return every field [cell] that a month has had, oldest first."""
    query = sa.select(fields.c.data, fields.c.digest, fields.c.month).filter_by(record_id=record_id, month=month)
    return [_checked_field(row) for row in connection.execute(query.order_by(fields.c.revision))]


def digests(connection: sa.Connection, record_id: int) -> dict[int, str]:
    """Return the digest of each month's newest field. The months ascend."""
    return {row[0]: row[1] for row in connection.execute(_newest(record_id, fields.c.digest)).all()}


def last_month(connection: sa.Connection, record_id: int) -> int:
    query = sa.select(sa.func.max(fields.c.month)).where(fields.c.record_id == record_id)
    return connection.execute(query).scalar_one()


def find_damage(connection: sa.Connection) -> str | None:
    """Check every stored field against its digest, and describe the first that fails."""
    query = sa.select(fields.c.month, fields.c.data, fields.c.digest)
    with connection.execute(query, execution_options={"yield_per": _MONTHS_AT_ONCE}) as rows:
        for row in rows:
            try:
                _checked_field(row)
            except StoreFailed as error:
                return str(error)
    return None


def put_means(connection: sa.Connection, record_id: int, index: IndexName, months: Array, sst: Array) -> None:
    """Add or replace the mean SST in °C that an index is made from, for some months."""
    if not months.size:
        return
    key = {"record_id": record_id, "index_name": index}
    connection.execute(means.delete().filter_by(**key).where(means.c.month.in_(months.tolist())))
    rows = [key | {"month": month, "sst": value} for month, value in zip(months.tolist(), sst.tolist(), strict=True)]
    connection.execute(means.insert(), rows)


def load_means(
    connection: sa.Connection, record_id: int, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> tuple[Array, Array]:
    """Return the months, ascending, and the mean SST in °C that the index is made from in each."""
    query = sa.select(means.c.month, means.c.sst).filter_by(record_id=record_id, index_name=index)
    rows = connection.execute(query.where(means.c.month.between(first, last)).order_by(means.c.month)).all()
    months = np.array([row[0] for row in rows], int)
    sst = np.array([row[1] for row in rows])
    return months, sst


def _checked_field(row: sa.Row[*tuple[Any, ...]]) -> Array:
    with suppress(zlib.error, ValueError):
        field = unpack(row.data, "<f4")
        if digest(field) == row.digest:
            return field
    raise StoreFailed(f"The stored SST of {format_month(row.month)} is corrupt. Restore the database's backup.")


def _newest(record_id: int, *columns: sa.Column[Any]) -> sa.Select[*tuple[Any, ...]]:
    """Select the month and these columns from the newest revision of each month, in order."""
    later = fields.alias()
    is_superseded = sa.exists().where(
        later.c.record_id == record_id, later.c.month == fields.c.month, later.c.revision > fields.c.revision
    )
    query = sa.select(fields.c.month, *columns).where(fields.c.record_id == record_id, ~is_superseded)
    return query.order_by(fields.c.month)

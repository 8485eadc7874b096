"""The stored months of the fresher product that bridges a record's unpublished months.

They lie on the record's grid but are kept apart from it, and only while they are of use. A month's earlier revisions
serve to recognise a stale copy of the publisher's file.
"""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.sst.record import Record
from ensocast.store.inputs.records import StoredRecord
from ensocast.store.packing import pack, unpack, unpack_each
from ensocast.store.tables import bridge


def load(connection: sa.Connection, record: StoredRecord) -> Record | None:
    """Return the newest revision of the fresher product that is stored beside a record, if there is one."""
    later = bridge.alias()
    is_superseded = sa.exists().where(
        later.c.record_id == record.id, later.c.month == bridge.c.month, later.c.revision > bridge.c.revision
    )
    query = bridge.select().filter_by(record_id=record.id).where(~is_superseded).order_by(bridge.c.month)
    rows = connection.execute(query).all()
    if not rows:
        return None
    fields = _unpacked(tuple(bytes(row.data) for row in rows), record.grid.size)
    return Record(rows[0].product, record.grid, np.array([row.month for row in rows]), fields)


@lru_cache(1)  # Taking in a month reads the same bridge to check it, and again to forecast from it.
def _unpacked(packed_fields: tuple[bytes, ...], size: int) -> Array:
    fields = unpack_each(lambda packed: unpack(packed, "<f4"), packed_fields, size)
    fields.flags.writeable = False
    return fields


def revisions(connection: sa.Connection, record_id: int, month: int) -> list[Array]:
    """Return every field [cell] that a month has had, oldest first."""
    query = sa.select(bridge.c.data).filter_by(record_id=record_id, month=month).order_by(bridge.c.revision)
    return [unpack(data, "<f4") for data in connection.scalars(query)]


def months(connection: sa.Connection, record_id: int, product: str) -> list[int]:
    """Return the stored months, ascending, or none if they are of another product."""
    query = sa.select(bridge.c.month).filter_by(record_id=record_id, product=product)
    return sorted(connection.scalars(query.distinct()))


def last_month(connection: sa.Connection, record_id: int) -> int | None:
    return connection.scalar(sa.select(sa.func.max(bridge.c.month)).filter_by(record_id=record_id))


def add_months(connection: sa.Connection, record_id: int, fresher: Record) -> None:
    """Store each field as its month's next revision."""
    for month, field in zip(fresher.months.tolist(), fresher.fields, strict=True):
        key = {"record_id": record_id, "month": month}
        last_revision = connection.scalar(sa.select(sa.func.max(bridge.c.revision)).filter_by(**key)) or 0
        data = pack(field, "<f4", level=0)  # not compressed: there are few of them, and every new month reads them all
        connection.execute(
            bridge.insert(), key | {"revision": last_revision + 1, "product": fresher.product, "data": data}
        )


def keep_only(connection: sa.Connection, record_id: int, months: Collection[int]) -> None:
    """Drop every revision of all the other months."""
    connection.execute(bridge.delete().filter_by(record_id=record_id).where(bridge.c.month.not_in(months)))

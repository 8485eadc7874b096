"""The stored months of the fresher product that bridges a record's unpublished months.

They lie on the record's grid but are kept apart from it, without revisions, and only while they are of use.
"""

import numpy as np
import sqlalchemy as sa

from ensocast.sst.record import Record
from ensocast.store.inputs.records import StoredRecord
from ensocast.store.packing import pack, unpack, unpack_each
from ensocast.store.tables import bridge_fields


def load(connection: sa.Connection, record: StoredRecord) -> Record | None:
    """Return the fresher product that is stored beside a record, if there is one."""
    query = bridge_fields.select().filter_by(record_id=record.id).order_by(bridge_fields.c.month)
    rows = connection.execute(query).all()
    if not rows:
        return None
    fields = unpack_each(lambda row: unpack(row.data, "<f4"), rows, record.grid.size)
    return Record(rows[0].product, record.grid, np.array([row.month for row in rows]), fields)


def months(connection: sa.Connection, record_id: int, product: str) -> list[int]:
    """Return the stored months, ascending, or none if they are of another product."""
    query = sa.select(bridge_fields.c.month).filter_by(record_id=record_id, product=product)
    return sorted(connection.scalars(query))


def last_month(connection: sa.Connection, record_id: int) -> int | None:
    return connection.scalar(sa.select(sa.func.max(bridge_fields.c.month)).filter_by(record_id=record_id))


def put(connection: sa.Connection, record_id: int, fresher: Record, keep_from: int) -> None:
    """Add or replace months of the fresher product, and drop all before `keep_from`."""
    is_too_old = bridge_fields.c.month < keep_from
    is_replaced = bridge_fields.c.month.in_(fresher.months.tolist())
    connection.execute(bridge_fields.delete().filter_by(record_id=record_id).where(is_too_old | is_replaced))
    for month, field in zip(fresher.months.tolist(), fresher.fields, strict=True):
        data = pack(field, "<f4", level=0)  # not compressed: there are few of them, and every new month reads them all
        row = {"record_id": record_id, "month": month, "product": fresher.product, "data": data}
        connection.execute(bridge_fields.insert(), row)


def clear(connection: sa.Connection, record_id: int) -> None:
    """Drop all of the fresher product's months."""
    connection.execute(bridge_fields.delete().filter_by(record_id=record_id))

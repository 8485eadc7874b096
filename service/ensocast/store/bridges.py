"""The fresher product that bridges a record's unpublished months. It is kept apart, while it is of use."""

import numpy as np
import sqlalchemy as sa

from ensocast.sst.record import Record
from ensocast.store.packing import pack, unpack, unpack_each
from ensocast.store.records import StoredRecord
from ensocast.store.tables import bridge_fields


def load(connection: sa.Connection, entry: StoredRecord) -> Record:
    """Of a record that has some `months`."""
    rows = connection.execute(
        bridge_fields.select().filter_by(record_id=entry.id).order_by(bridge_fields.c.month)
    ).all()
    fields = unpack_each(lambda row: unpack(row.data, "<f4"), rows, entry.grid.size)
    return Record(rows[0].product, entry.grid, np.array([row.month for row in rows]), fields)


def months(connection: sa.Connection, record_id: int, product: str | None = None) -> list[int]:
    query = sa.select(bridge_fields.c.month, bridge_fields.c.product).filter_by(record_id=record_id)
    return sorted(row.month for row in connection.execute(query) if product in (None, row.product))


def last_month(connection: sa.Connection, record_id: int) -> int | None:
    return connection.scalar(sa.select(sa.func.max(bridge_fields.c.month)).filter_by(record_id=record_id))


def put(connection: sa.Connection, record_id: int, fresher: Record, keep_from: int) -> None:
    """Add or replace its months, and drop any other product's and all before `keep_from`."""
    month, product = bridge_fields.c.month, bridge_fields.c.product
    dropped = (month < keep_from) | (product != fresher.product) | month.in_(fresher.months.tolist())
    connection.execute(bridge_fields.delete().filter_by(record_id=record_id).where(dropped))
    for number, field in zip(fresher.months.tolist(), fresher.fields, strict=True):
        data = pack(field, "<f4", level=0)  # there are few of them, and every new month reads them all
        row = {"record_id": record_id, "month": number, "product": fresher.product, "data": data}
        connection.execute(bridge_fields.insert(), row)

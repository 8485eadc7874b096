"""The mean SST that each index is made from, so that observations are served without reading a field."""

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_INTEGER
from ensocast.sst.indices import IndexName
from ensocast.store.tables import means


def put(connection: sa.Connection, record_id: int, index: IndexName, months: Array, sst: Array) -> None:
    """Add or replace the values of some months, in °C."""
    if not months.size:
        return
    key = {"record_id": record_id, "index_name": index}
    connection.execute(means.delete().filter_by(**key).where(means.c.month.in_(months.tolist())))
    rows = [key | {"month": month, "sst": value} for month, value in zip(months.tolist(), sst.tolist(), strict=True)]
    connection.execute(means.insert(), rows)


def series(
    connection: sa.Connection, record_id: int, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> tuple[Array, Array]:
    """The months, ascending, and their values."""
    query = sa.select(means.c.month, means.c.sst).filter_by(record_id=record_id, index_name=index)
    rows = connection.execute(query.where(means.c.month.between(first, last)).order_by(means.c.month)).all()
    return np.array([row.month for row in rows], int), np.array([row.sst for row in rows])

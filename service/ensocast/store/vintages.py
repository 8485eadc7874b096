"""The newest edition that each stored month was seen in, so that an older one cannot undo a revision."""

from collections.abc import Mapping

import sqlalchemy as sa

from ensocast.sst.vintage import Vintage
from ensocast.store.tables import vintages


def held(connection: sa.Connection, record_id: int, since: int = 0) -> dict[int, Vintage]:
    rows = connection.execute(vintages.select().filter_by(record_id=record_id).where(vintages.c.month >= since))
    return {row.month: Vintage(row.last, row.modified, row.file) for row in rows}


def put(connection: sa.Connection, record_id: int, by_month: Mapping[int, Vintage]) -> None:
    if by_month:
        connection.execute(vintages.delete().filter_by(record_id=record_id).where(vintages.c.month.in_(by_month)))
        rows = [{"record_id": record_id, "month": month, **vintage._asdict()} for month, vintage in by_month.items()]
        connection.execute(vintages.insert(), rows)

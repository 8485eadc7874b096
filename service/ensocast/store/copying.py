"""Copy every row of one database into another of the same schema, of either kind."""

import sqlalchemy as sa

from ensocast.store import tables
from ensocast.store.database import new_generation

_BATCH = 50  # rows; the largest hold a few megabytes


def copy_rows(source: sa.Connection, target: sa.Connection) -> None:
    """Whatever the target held is dropped."""
    for table in reversed(tables.metadata.sorted_tables):
        target.execute(table.delete())
    for table in tables.metadata.sorted_tables:
        rows = source.execute(table.select().order_by(*table.primary_key), execution_options={"yield_per": _BATCH})
        for batch in rows.mappings().partitions(_BATCH):
            target.execute(table.insert(), [dict(row) for row in batch])
        if target.dialect.name == "postgresql" and (counter := table.autoincrement_column) is not None:
            sequence = sa.func.pg_get_serial_sequence(table.name, counter.name)
            target.execute(sa.select(sa.func.setval(sequence, sa.func.coalesce(sa.func.max(counter), 0) + 1, False)))
    new_generation(target)

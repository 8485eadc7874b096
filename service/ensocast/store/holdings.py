"""A backup asks two things of a database: whether it is whole, and whether it holds all that an earlier copy held."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from tokenize import TokenError
from typing import Any, NamedTuple

import sqlalchemy as sa

from ensocast.store import tables
from ensocast.store.inputs import impact_series, records
from ensocast.store.packing import unpack_named

Row = sa.Row[*tuple[Any, ...]]
Query = sa.Select[*tuple[Any, ...]]

_ROWS_AT_ONCE = 50  # the largest hold a few megabytes
_UNPACKING_ERRORS = (zlib.error, zipfile.BadZipFile, ValueError, EOFError, OSError, RuntimeError, TokenError)


def find_damage(connection: sa.Connection) -> str | None:
    """Unpack every stored array, which checks it against its own checksum, and describe the first that fails."""
    if damaged_sst := records.find_damage(connection):
        return damaged_sst
    for table in tables.metadata.sorted_tables:
        if table is tables.fields:
            continue
        unpack: Callable[[bytes], object] = unpack_named if table is tables.extracts else zlib.decompress
        for column in table.c:
            if not isinstance(column.type, sa.LargeBinary):
                continue
            try:
                for (packed,) in _rows(connection, sa.select(column).where(column.is_not(None))):
                    unpack(packed)
            except _UNPACKING_ERRORS:
                return describe_damage(table)
    return None


def describe_damage(table: sa.Table) -> str:
    return f"A row of the database's table `{table.name}` is corrupt."


def find_losses(earlier: sa.Connection, present: sa.Connection) -> list[str]:
    """Name the kinds of things, such as "forecasts", of which the earlier database has some that the present one lacks.

    A row that has other values now counts as lacking, unless the present database has a record of why it went.
    """
    losses = []
    for holding in _holdings():
        held = {_digest(row) for row in _rows(present, holding.query)}
        gone = [row for row in _rows(earlier, holding.query) if _digest(row) not in held]
        if not all(holding.went_on_purpose(present, row) for row in gone):
            losses.append(holding.kind)

    accounted_for = impact_series.digests(present) | impact_series.retired_digests(present)
    if impact_series.digests(earlier) - accounted_for:
        losses.append("users' series")
    return list(dict.fromkeys(losses))


class _Holding(NamedTuple):
    """These are rows that never change once they are stored."""

    kind: str
    query: Query
    went_on_purpose: Callable[[sa.Connection, Row], bool] = lambda connection, row: False


def _holdings() -> list[_Holding]:
    """List all that cannot be fetched or worked out again. The bridge, the editions and the logs are not among it."""
    fields = tables.fields
    newest_revision = (
        sa.select(sa.func.max(fields.c.revision))
        .where(fields.c.record_id == tables.means.c.record_id, fields.c.month == tables.means.c.month)
        .scalar_subquery()
    )
    inferred_by_migrations = ("last_month", "log_entry")
    return [
        _Holding("months", tables.records.select()),
        _Holding("months", _without(fields, "data")),  # its digest stands for the data
        _Holding("months", sa.select(tables.means, newest_revision.label("revision")), _was_month_revised),
        _Holding("months", tables.heat.select()),
        _Holding("artifacts", _without(tables.artifacts, "pruned", "sequence")),
        _Holding("artifacts", tables.extracts.select(), _were_hindcasts_pruned),
        _Holding("forecasts", _without(tables.issues, *inferred_by_migrations)),
        _Holding("forecasts", _without(tables.provisional_issues, *inferred_by_migrations)),
        _Holding("forecasts", tables.forecasts.select()),
        _Holding("forecasts", tables.provisional_forecasts.select()),
    ]


def _without(table: sa.Table, *names: str) -> Query:
    return sa.select(*(column for column in table.c if column.name not in names))


def _was_month_revised(connection: sa.Connection, mean: Row) -> bool:
    next_revision = {"record_id": mean.record_id, "month": mean.month, "revision": mean.revision + 1}
    return connection.scalar(sa.select(tables.fields.c.month).filter_by(**next_revision)) is not None


def _were_hindcasts_pruned(connection: sa.Connection, extract: Row) -> bool:
    is_pruned = connection.scalar(sa.select(tables.artifacts.c.pruned).filter_by(id=extract.artifact_id))
    return bool(is_pruned) and extract.name.startswith("hindcasts.")


def _rows(connection: sa.Connection, query: Query) -> Iterator[Row]:
    with connection.execute(query, execution_options={"yield_per": _ROWS_AT_ONCE}) as rows:
        yield from rows


def _digest(row: Row) -> bytes:
    def as_text(value: object) -> str:
        return hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else str(value)

    return hashlib.sha256(json.dumps(list(row), sort_keys=True, default=as_text).encode()).digest()

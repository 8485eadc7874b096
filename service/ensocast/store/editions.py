"""Which edition each stored month comes from, so that an older file cannot undo a revision.

Publishers' files carry no version number, so the newer of two editions has to be inferred.
"""

from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sa

from ensocast.store.tables import vintages


class Edition(NamedTuple):
    """What is known of the edition that a month's values came from."""

    last: int | None  # the newest month of the edition; None for a file of one month, which tells nothing
    modified: float | None = None  # the Unix time at which the server says that the file was written
    file: str = ""  # "small", "full" or "monthly"; empty for files that were given by hand


def supersedes(new: Edition, held: Edition, seen_before: bool) -> bool:
    """Whether values that differ from those held should replace them. `seen_before`: they were replaced once already.

    An edition that reaches further is newer, though only the file that made a revision can take it back. Dates count
    for less, since a mirror dates a file by when it was copied. With nothing else to go by, a file that has
    changed has been revised.
    """
    if new.last is not None and held.last is not None and new.last != held.last:
        return new.last > held.last and (not seen_before or new.file == held.file)
    if seen_before and new.last is not None:
        return False
    if new.modified is not None and held.modified is not None and new.modified != held.modified:
        return new.modified > held.modified
    return not seen_before and (new.file, held.file) != ("full", "small")  # corrections reach the small file first


def load_editions(connection: sa.Connection, record_id: int, since: int = 0) -> dict[int, Edition]:
    rows = connection.execute(vintages.select().filter_by(record_id=record_id).where(vintages.c.month >= since))
    return {row.month: Edition(row.last, row.modified, row.file) for row in rows}


def put_editions(connection: sa.Connection, record_id: int, by_month: Mapping[int, Edition]) -> None:
    if by_month:
        connection.execute(vintages.delete().filter_by(record_id=record_id).where(vintages.c.month.in_(by_month)))
        rows = [{"record_id": record_id, "month": month, **vintage._asdict()} for month, vintage in by_month.items()]
        connection.execute(vintages.insert(), rows)

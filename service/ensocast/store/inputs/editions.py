"""Which edition each stored month comes from. `operations.checking.editions` has the rules that weigh them."""

from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sa

from ensocast.store.checks import InputName
from ensocast.store.tables import editions

# The names of the places that are update files. They are stored with each month, so they must not change.
NETCDF_UPDATE_FILE = "small"
TEXT_UPDATE_FILE = "small text"


class Edition(NamedTuple):
    """What is known of the edition that a month's values came from."""

    last: int | None  # its newest month; None for a file of one month or a past year, where that tells nothing
    modified: float | None = None  # the Unix time at which the server says that the file was written
    place: str = ""  # the name of the publisher's place; empty for files that were given by hand

    @property
    def is_update_file(self) -> bool:
        """Whether it is a small file of the latest months, which a correction reaches before any other."""
        return self.place in (NETCDF_UPDATE_FILE, TEXT_UPDATE_FILE)


def load_editions(connection: sa.Connection, record_id: int, source: InputName, since: int = 0) -> dict[int, Edition]:
    """Return the newest edition that each of a source's months from `since` on was seen in."""
    query = editions.select().filter_by(record_id=record_id, source=source).where(editions.c.month >= since)
    return {row.month: Edition(row.last, row.modified, row.place) for row in connection.execute(query)}


def put_editions(connection: sa.Connection, record_id: int, source: InputName, by_month: Mapping[int, Edition]) -> None:
    """Add or replace the editions of some of a source's months."""
    if not by_month:
        return
    key = {"record_id": record_id, "source": source}
    rows = [
        key | {"month": month, "last": each.last, "modified": each.modified, "place": each.place}
        for month, each in by_month.items()
    ]
    connection.execute(editions.delete().filter_by(**key).where(editions.c.month.in_(by_month)))
    connection.execute(editions.insert(), rows)

"""Which edition each stored month comes from, so that an older file cannot undo a revision.

Publishers' files carry no version number, so the newer of two editions has to be inferred.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import sqlalchemy as sa

from ensocast.store.tables import vintages

# "restored" is a correction that bears an older date than what it corrects. That is either the
# publisher putting a file back or a cache serving a stale one, and only waiting tells which.
Verdict = Literal["newer", "older", "restored"]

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


def compare_editions(new: Edition, stored: Edition, seen_before: bool) -> Verdict:
    """Judge an edition whose values differ from the stored ones. `seen_before`: the month had these values once.

    The edition that reaches the later month is the newer. Between two that end alike, a place may always correct
    itself, and the update file may correct any other. From elsewhere, values that were replaced once are the older.
    Dates count for less than that, since a mirror dates a file by when it was copied.
    """
    if new.last is not None and stored.last is not None and new.last != stored.last:
        # For example, a full file that ends in May cannot undo what an update file that ends in June has revised.
        return "newer" if new.last > stored.last else "older"
    seconds_later = new.modified - stored.modified if new.modified is not None and stored.modified is not None else 0
    outranks = new.is_update_file and not stored.is_update_file and stored.place != ""
    if new.place == stored.place or outranks:
        # The update file changes May, and changes it back the next day. Both changes count.
        return "restored" if seconds_later < 0 else "newer"
    if seen_before:
        # The full file still has the May that the update file has corrected.
        return "older"
    # Two places have values of May that we have not seen before. The later date wins, or else the update file.
    if seconds_later:
        return "newer" if seconds_later > 0 else "older"
    return "older" if stored.is_update_file and not new.is_update_file else "newer"


def load_editions(connection: sa.Connection, record_id: int, since: int = 0) -> dict[int, Edition]:
    """Return the newest edition that each month from `since` on was seen in."""
    rows = connection.execute(vintages.select().filter_by(record_id=record_id).where(vintages.c.month >= since))
    return {row.month: Edition(row.last, row.modified, row.file) for row in rows}


def put_editions(connection: sa.Connection, record_id: int, by_month: Mapping[int, Edition]) -> None:
    """Add or replace the editions of some months."""
    if not by_month:
        return
    rows = [
        {"record_id": record_id, "month": month, "last": each.last, "modified": each.modified, "file": each.place}
        for month, each in by_month.items()
    ]
    connection.execute(vintages.delete().filter_by(record_id=record_id).where(vintages.c.month.in_(by_month)))
    connection.execute(vintages.insert(), rows)

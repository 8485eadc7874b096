"""The edition of each publisher's file that was last seen, so that an unchanged one is not fetched again."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict

import sqlalchemy as sa

from ensocast.sst.sources import Edition
from ensocast.store import catalog
from ensocast.store.tables import downloads


def editions(connection: sa.Connection, urls: Iterable[str]) -> dict[str, Edition]:
    """Of those that have been seen."""
    keys = _keys(connection, urls)
    rows = connection.execute(downloads.select().where(downloads.c.key.in_(keys)))
    return {keys[row.key]: Edition(**row.edition) for row in rows}


def remember(connection: sa.Connection, by_url: Mapping[str, Edition]) -> None:
    keys = _keys(connection, by_url)
    connection.execute(downloads.delete().where(downloads.c.key.in_(keys)))
    connection.execute(downloads.insert(), [{"key": key, "edition": asdict(by_url[url])} for key, url in keys.items()])


def _keys(connection: sa.Connection, urls: Iterable[str]) -> dict[str, str]:
    """Each record has seen its own editions. Hashed, because a URL may hold a password."""
    active = catalog.active(connection)
    return {hashlib.sha256(f"{active.record_id if active else None} {url}".encode()).hexdigest(): url for url in urls}

"""The edition of each publisher's file that was last seen, so that an unchanged one is not fetched again."""

import hashlib
from dataclasses import asdict

import sqlalchemy as sa

from ensocast.sst.sources import Edition
from ensocast.store import catalog
from ensocast.store.tables import downloads


def edition(connection: sa.Connection, url: str) -> Edition | None:
    saved = connection.scalar(sa.select(downloads.c.edition).filter_by(key=_key(connection, url)))
    return Edition(**saved) if saved else None


def set_edition(connection: sa.Connection, url: str, value: Edition) -> None:
    connection.execute(downloads.delete().filter_by(key=(key := _key(connection, url))))
    connection.execute(downloads.insert().values(key=key, edition=asdict(value)))


def _key(connection: sa.Connection, url: str) -> str:
    """Each record has seen its own editions. Hashed, because a URL may hold a password."""
    active = catalog.active(connection)
    return hashlib.sha256(f"{active.record_id if active else None} {url}".encode()).hexdigest()

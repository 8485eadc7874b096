"""Locks across processes: a file lock beside SQLite, an advisory lock in PostgreSQL. Both end with their holder."""

import logging
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import filelock
import sqlalchemy as sa

from ensocast.errors import Busy
from ensocast.store.database import sqlite_path, translated_errors

log = logging.getLogger(__name__)

_HELD = sa.text("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted AND pid = pg_backend_pid()")


@contextmanager
def exclusive(engine: sa.Engine, name: str, timeout: float) -> Iterator[Callable[[], bool]]:
    """Gives a function that says whether the lock is still held: PostgreSQL drops it if it restarts."""
    if path := sqlite_path(engine):
        lock = filelock.FileLock(f"{path}.{name}.lock")
        _wait(lambda: _try_file(lock), timeout)
        try:
            yield lambda: lock.is_locked
        finally:
            lock.release()
        return
    with translated_errors():
        connection = engine.connect().execution_options(isolation_level="AUTOCOMMIT")
    try:
        attempt = sa.select(sa.func.pg_try_advisory_lock(zlib.crc32(f"ensocast {name}".encode())))
        with translated_errors():
            _wait(lambda: bool(connection.scalar(attempt)), timeout)
        yield lambda: _still_holds(connection)
    finally:
        connection.invalidate()  # ends the session and its lock, whether or not the server is still there
        connection.close()


def _still_holds(connection: sa.Connection) -> bool:
    try:
        return bool(connection.scalar(_HELD))
    except sa.exc.SQLAlchemyError:
        return False


def _try_file(lock: filelock.BaseFileLock) -> bool:
    with suppress(filelock.Timeout):
        lock.acquire(blocking=False)
    return lock.is_locked


def _wait(acquire: Callable[[], bool], timeout: float) -> None:
    if acquire():
        return
    log.info("Waiting for another ensocast process to finish")
    deadline = time.monotonic() + timeout
    while not acquire():
        if time.monotonic() > deadline:
            raise Busy(f"Another ensocast process was still writing after {timeout:g} s. Try again when it is done.")
        time.sleep(0.05)

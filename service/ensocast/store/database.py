"""Connections, transactions and locks, which work alike on SQLite and PostgreSQL."""

import json
import logging
import secrets
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import product
from pathlib import Path

import filelock
import sqlalchemy as sa

from ensocast.common.logs import redact
from ensocast.errors import BadInput, Busy, StoreFailed
from ensocast.settings import Settings
from ensocast.store import tables
from ensocast.store.tables import state

log = logging.getLogger(__name__)

_HELD = sa.text("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted AND pid = pg_backend_pid()")
_HELD_BY_ANYONE = sa.text(
    "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted AND objid::bigint = :key "
    "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)
_BATCH = 50  # rows that are copied at once; the largest hold a few megabytes
_CANNOT_MAKE_FILES = ("SQLITE_FULL", "SQLITE_IOERR_SHM", "SQLITE_CANTOPEN", "SQLITE_READONLY")
_POSTGRES_DEFAULTS = {"connect_timeout": "5", "keepalives_idle": "30", "tcp_user_timeout": "30000"}


def make_engine(settings: Settings) -> sa.Engine:
    """Prepare to connect to the database that the settings name, or else to the SQLite file in the home."""
    url = _url(settings)
    if url.get_backend_name() == "sqlite":
        engine = sa.create_engine(url, connect_args={"timeout": 60}, max_overflow=-1, hide_parameters=True)
        sa.event.listen(engine, "connect", _configure_sqlite)
        return engine
    try:
        return sa.create_engine(url, pool_pre_ping=True, hide_parameters=True)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        raise BadInput("PostgreSQL needs its driver. Install ensocast with its `postgres` extra.") from error


def sqlite_path(engine: sa.Engine) -> Path | None:
    """Return the database's file, or None if it is PostgreSQL."""
    return Path(engine.url.database or "") if engine.dialect.name == "sqlite" else None


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turn the driver's errors into StoreFailed, with any password removed."""
    try:
        yield
    except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
        driver_message = str(getattr(error, "orig", error))
        cause = redact(driver_message.strip().splitlines()[0])
        raise StoreFailed(
            f"The database failed: {cause}. Check ENSOCAST_DATABASE_URL, the server and the free disk space."
        ) from error


@contextmanager
def transaction(engine: sa.Engine, write: bool) -> Iterator[sa.Connection]:
    """Open a transaction, and commit it unless there is an error. A reader sees one moment's state throughout."""
    with translated_errors(), _begin_writing(engine) if write else _begin_reading(engine) as connection:
        yield connection
        connection.commit()


def _begin_writing(engine: sa.Engine) -> sa.Connection:
    return _connect_and_run(engine, "BEGIN IMMEDIATE") if sqlite_path(engine) else engine.connect()


def _begin_reading(engine: sa.Engine) -> sa.Connection:
    """Begin a reading transaction, even if the disk is full.

    Before SQLite reads, it makes a small file through which processes share its write-ahead log. If it cannot, then
    nobody has the database open and nobody can write to it. So with an empty log, the main file is read as it stands.
    """
    path = sqlite_path(engine)
    if not path:
        return engine.connect().execution_options(isolation_level="REPEATABLE READ")
    try:
        return _connect_and_run(engine, "BEGIN", "PRAGMA schema_version")  # which is the least that reads the file
    except sa.exc.OperationalError as error:
        write_ahead_log = Path(f"{path.resolve()}-wal")
        has_logged_writes = write_ahead_log.exists() and write_ahead_log.stat().st_size > 0
        if has_logged_writes or not getattr(error.orig, "sqlite_errorname", "").startswith(_CANNOT_MAKE_FILES):
            raise
        return _connect_and_run(_engine_for_unchanging_file(path), "BEGIN")


def _connect_and_run(engine: sa.Engine, *statements: str) -> sa.Connection:
    connection = engine.connect()
    try:
        for statement in statements:
            connection.exec_driver_sql(statement).close()
    except BaseException:
        connection.invalidate()
        connection.close()
        raise
    return connection


@cache
def _engine_for_unchanging_file(path: Path) -> sa.Engine:
    """Its connections would not notice a later write, so none is kept beyond its transaction."""
    address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    return sa.create_engine(
        "sqlite://",
        creator=lambda: sqlite3.connect(address, uri=True, isolation_level=None),
        poolclass=sa.NullPool,
        hide_parameters=True,
    )


def generation(connection: sa.Connection) -> str:
    """Return the token that changes with every write, by which a server knows when to drop its cached responses."""
    return connection.execute(sa.select(state.c.generation)).scalar_one()


def new_generation(connection: sa.Connection) -> None:
    """Change the generation. It is random rather than counted, so that a restored backup is noticed too.

    The lock on its row also makes writing transactions wait for each other.
    """
    connection.execute(state.update().values(generation=secrets.token_hex(8)))


def await_writers(connection: sa.Connection) -> None:
    """Wait until no other writing transaction is open."""
    connection.execute(sa.select(state.c.id).with_for_update())


def _url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        return sa.URL.create("sqlite", database=str(settings.home / "data" / "ensocast.db"))
    advice = "Write sqlite:///path/to/file.db or postgresql://user:password@host/name."
    try:
        url = sa.make_url(settings.database_url)
    except (sa.exc.ArgumentError, ValueError):
        raise BadInput(f"ENSOCAST_DATABASE_URL is not a database URL. {advice}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise BadInput(f"ENSOCAST_DATABASE_URL must name a SQLite file or a PostgreSQL database. {advice}")
    return url.set(drivername="sqlite")


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # `transaction` begins them, so that they hold schema changes and reads too
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 16000000")


@contextmanager
def exclusive(engine: sa.Engine, name: str, timeout: float) -> Iterator[Callable[[], bool]]:
    """Hold a named lock across processes, and yield a function that says whether it is still held.

    It is a file lock beside SQLite, and an advisory lock in PostgreSQL. Both end when their holder dies, and PostgreSQL
    also drops it when the server restarts.
    """
    path = sqlite_path(engine)
    if path:
        lock = _file_lock(path, name)
        _wait(lambda: _try_file(lock), timeout)
        try:
            yield lambda: lock.is_locked
        finally:
            lock.release()
        return
    with translated_errors():
        connection = engine.connect().execution_options(isolation_level="AUTOCOMMIT")
    try:
        attempt = sa.select(sa.func.pg_try_advisory_lock(_advisory_key(name)))
        with translated_errors():
            _wait(lambda: bool(connection.scalar(attempt)), timeout)
        yield lambda: _still_holds(connection)
    finally:
        connection.invalidate()  # ends the session and its lock, whether or not the server is still there
        connection.close()


def is_locked(connection: sa.Connection, name: str) -> bool:
    """Say whether any process holds a lock of `exclusive`."""
    path = sqlite_path(connection.engine)
    if not path:
        return bool(connection.scalar(_HELD_BY_ANYONE, {"key": _advisory_key(name)}))
    lock = _file_lock(path, name)
    try:
        return not _try_file(lock)
    except OSError:
        return False  # Nobody could have made its file either.
    finally:
        lock.release()


def _file_lock(path: Path, name: str) -> filelock.BaseFileLock:
    return filelock.FileLock(f"{path}.{name}.lock")


def _advisory_key(name: str) -> int:
    return zlib.crc32(f"ensocast {name}".encode())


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


def copy_rows(source: sa.Connection, target: sa.Connection) -> list[sa.Table]:
    """Replace all rows of the target with those of the source, and return the tables that have unreadable JSON.

    Both have the same schema, on either kind of database. Unreadable JSON is copied as null.
    """
    damaged: list[sa.Table] = []
    for table in reversed(tables.metadata.sorted_tables):
        target.execute(table.delete())
    for table in tables.metadata.sorted_tables:
        try:
            if not _copy_table(table, source, target):
                damaged.append(table)
        except (ValueError, TypeError) as error:
            raise StoreFailed(f"A row of the database's table `{table.name}` is corrupt: {error}.") from error
        counter = table.autoincrement_column
        if target.dialect.name == "postgresql" and counter is not None:  # its sequence must go on after the copied ids
            sequence = sa.func.pg_get_serial_sequence(table.name, counter.name)
            next_id = sa.func.coalesce(sa.func.max(counter), 0) + 1
            target.execute(sa.select(sa.func.setval(sequence, next_id, False)))
    new_generation(target)
    return damaged


def _copy_table(table: sa.Table, source: sa.Connection, target: sa.Connection) -> bool:
    """Copy a table's rows, and say whether all their JSON could be read."""
    json_columns = [column.name for column in table.c if isinstance(column.type, sa.JSON)]
    columns = [sa.cast(each, sa.Text).label(each.name) if each.name in json_columns else each for each in table.c]
    query = sa.select(*columns).order_by(*table.primary_key)
    is_whole = True
    for batch in source.execute(query, execution_options={"yield_per": _BATCH}).mappings().partitions(_BATCH):
        rows = [dict(row) for row in batch]
        for row, name in product(rows, json_columns):
            try:
                row[name] = None if row[name] is None else json.loads(row[name])
            except ValueError:
                row[name] = None
                is_whole = False
        target.execute(table.insert(), rows)
    return is_whole


def find_damaged_pages(connection: sa.Connection) -> str | None:
    """Have SQLite check its own file, and describe the first fault. PostgreSQL has no such check."""
    if connection.dialect.name != "sqlite":
        return None
    finding = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar_one()
    return None if finding == "ok" else f"The database's file is corrupt: {' '.join(finding.split())}."

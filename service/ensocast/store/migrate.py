"""Bring the database to this release's schema, in one transaction, once however many processes start together."""

from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from ensocast.errors import StoreFailed
from ensocast.store.database import exclusive, sqlite_path, transaction

HEAD = "0004"  # known here, so that an up-to-date database costs no import of Alembic


def scripts_folder() -> Path:
    """Return the checkout's `migrations/`, or its copy in an installed package."""
    packaged = Path(__file__).with_name("packaged_migrations")
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "migrations"


def migrate(engine: sa.Engine, lock_timeout: float) -> None:
    """Create the schema in an empty database, or upgrade an older one. A newer one is refused.

    A database that is up to date need not be written to, so it opens on a full disk too.
    """
    with exclusive(engine, "schema", lock_timeout):
        with transaction(engine, write=False) as connection:
            current = _revision(connection)
        if sqlite_path(engine):
            with suppress(sa.exc.OperationalError), engine.connect() as connection:
                # So that readers and the writer do not block each other. If it fails, the next start tries again.
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        if current != HEAD:
            _upgrade(engine, current)


def _revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))


def _upgrade(engine: sa.Engine, current: str | None) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config()
    config.set_main_option("script_location", str(scripts_folder()).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if current and current not in known:
        raise StoreFailed(
            f"The database has schema {current}, from a newer release; this one knows {HEAD}. "
            "Upgrade ensocast, or restore the backup from before the upgrade."
        )
    with transaction(engine, write=True) as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, HEAD)

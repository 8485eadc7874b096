"""A home: the database, the artifact folder and the scratch folder, and the rules for writing to them."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import sqlalchemy as sa

from ensocast.errors import NotReady, StoreFailed
from ensocast.model.trained import TrainedModel
from ensocast.settings import Settings
from ensocast.store import artifacts, catalog, checks, database
from ensocast.store.database import exclusive
from ensocast.store.migrate import migrate


class Home:
    """An open home. Opening it creates the database, unless `create` is false, and migrates an older one."""

    def __init__(self, settings: Settings, create: bool = True) -> None:
        self.settings = settings
        self.models = settings.home / "models_store"
        self.scratch = settings.home / "data" / ".ensocast-scratch"  # it is emptied, so no user would pick its name
        self._holds_lock: Callable[[], bool] | None = None  # set while this is the sole writer
        self._loaded: tuple[str, TrainedModel] | None = None
        self.engine = database.make_engine(settings)
        with self._disk_errors():
            path = database.sqlite_path(self.engine)
            if path and not path.exists():
                if not create:
                    raise NotReady(
                        f"{catalog.NOTHING_TRAINED} If {settings.home} is the wrong home, set ENSOCAST_HOME."
                    )
                path.parent.mkdir(parents=True, exist_ok=True)
            migrate(self.engine, settings.lock_timeout)

    def __enter__(self) -> "Home":
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.dispose()

    def read(self) -> AbstractContextManager[sa.Connection]:
        """Open a transaction that sees one moment of the database."""
        return database.transaction(self.engine, write=False)

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """Open a writing transaction. A sole writer that has lost its lock meanwhile commits nothing."""
        with database.transaction(self.engine, write=True) as connection:
            database.new_generation(connection)
            yield connection
            if self._holds_lock and not self._holds_lock():
                raise StoreFailed(
                    "The writer's lock was lost, as happens when the database restarts, so nothing more was stored. "
                    "Run the command again."
                )

    @contextmanager
    def sole_writer(self) -> Iterator[None]:
        """Hold the lock that every train, ingest, update and activation needs, and clear up before and after."""
        with self._disk_errors(), exclusive(self.engine, "writer", self.settings.lock_timeout) as holds_lock:
            self._sweep()
            self.scratch.mkdir(parents=True, exist_ok=True)
            self._holds_lock = holds_lock
            self._loaded = None
            try:
                yield
            finally:
                self._holds_lock = None
                if holds_lock():  # if not, what lies about may be the next writer's
                    self._sweep()

    def load_model(self, artifact: catalog.StoredArtifact) -> TrainedModel:
        """Load an artifact. While the writer's lock is held, its files are read and checked only once."""
        if self._loaded is None or self._loaded[0] != artifact.id or not self._holds_lock:
            self._loaded = artifact.id, artifacts.read(self.models, artifact.id, artifact.checksum)
        return self._loaded[1]

    def holding_artifacts(self) -> AbstractContextManager[object]:
        """Hold the lock that keeps a pruning and a backup apart. A backup need not wait for any other writer."""
        return exclusive(self.engine, "artifacts", self.settings.lock_timeout)

    def checking(self) -> AbstractContextManager[object]:
        """Hold the lock that shows that a check is alive. It ends with its process, however that is stopped."""
        return exclusive(self.engine, "check", self.settings.lock_timeout)

    def dead_check(self) -> int | None:
        """Return the id of a check that was logged as running, if no process is running one now."""
        with self.read() as connection:
            check_id = checks.running(connection)
            return None if check_id is None or database.is_locked(connection, "check") else check_id

    def _sweep(self) -> None:
        """Empty the scratch folder, and remove any artifact that was written but never listed."""
        shutil.rmtree(self.scratch, ignore_errors=True)
        pending = artifacts.pending(self.models)
        if pending:
            with database.transaction(self.engine, write=True) as connection:
                database.await_writers(connection)  # a writer that has just lost its lock may still be committing
                listed = {artifact.id for artifact in catalog.all_artifacts(connection)}
            for name in pending:
                artifacts.settle(self.models, name, keep=name in listed)

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise disk_failure(error) from error


def disk_failure(error: OSError) -> StoreFailed:
    """Return the error to show for a failed write to the home."""
    return StoreFailed(
        f"Could not write to the home folder: {error.strerror or error}. "
        "Check the free disk space and the permissions of ENSOCAST_HOME."
    )

"""The list of artifacts in the database, and which one is active."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ensocast.errors import NotFound, NotReady
from ensocast.store.tables import artifacts, state

NOTHING_TRAINED = "No model has been trained yet. Run `ensocast serve`, `ensocast update` or `ensocast train FILES`."


@dataclass(frozen=True)
class StoredArtifact:
    """What the database knows of an artifact, but for its skill."""

    id: str
    record_id: int
    checksum: str
    summary: dict[str, Any]  # from `model.summary`
    baseline: dict[str, Any]  # the arrays of its `Baseline`, as lists


_SELECT = sa.select(*(column for column in artifacts.c if column.name != "skill"))


def add(connection: sa.Connection, artifact: StoredArtifact, skill: dict[str, Any]) -> None:
    connection.execute(artifacts.insert().values(**vars(artifact), skill=skill))


def activate(connection: sa.Connection, name: str) -> None:
    connection.execute(state.update().values(active_artifact=name))


def all_artifacts(connection: sa.Connection) -> list[StoredArtifact]:
    """Newest first."""
    return [StoredArtifact(*row) for row in connection.execute(_SELECT.order_by(artifacts.c.id.desc()))]


def get(connection: sa.Connection, name: str) -> StoredArtifact:
    if row := connection.execute(_SELECT.where(artifacts.c.id == name)).first():
        return StoredArtifact(*row)
    raise NotFound(f"There is no artifact {name!r}. See `ensocast models list`.")


def active(connection: sa.Connection) -> StoredArtifact | None:
    name = connection.scalar(sa.select(state.c.active_artifact))
    return get(connection, name) if name else None


def require_active(connection: sa.Connection) -> StoredArtifact:
    if artifact := active(connection):
        return artifact
    raise NotReady(NOTHING_TRAINED)


def skill(connection: sa.Connection, name: str) -> dict[str, Any]:
    return connection.execute(sa.select(artifacts.c.skill).where(artifacts.c.id == name)).scalar_one()

"""The list of artifacts in the database, and which one is active."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ensocast.common.months import parse_month
from ensocast.errors import NotFound, NotReady
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store.tables import artifacts, state

NOTHING_TRAINED = "No model has been trained yet. Run `ensocast serve`, `ensocast update` or `ensocast train FILES`."


@dataclass(frozen=True)
class StoredArtifact:
    """What the database knows of an artifact, but for its skill."""

    id: str
    record_id: int
    checksum: str
    summary: dict[str, Any]  # from `model.artifact.summary`
    baseline: dict[str, Any]  # the arrays of its `Baseline`, as lists
    pruned: bool = False  # its folder was removed

    @property
    def newer_indices(self) -> list[IndexName]:
        """Those that were not in the table when it was trained. Format 1 knew two, and did not list what it lacked."""
        known = (*self.summary["indices"], *self.summary.get("uncovered", ["relative_nino34"]))
        return [name for name in INDICES if name not in known]


_SELECT = sa.select(*(column for column in artifacts.c if column.name != "skill"))


def add(connection: sa.Connection, artifact: StoredArtifact, skill: dict[str, Any]) -> None:
    connection.execute(artifacts.insert().values(**vars(artifact), skill=skill))


def activate(connection: sa.Connection, name: str) -> None:
    connection.execute(state.update().values(active_artifact=name))


def mark_pruned(connection: sa.Connection, names: list[str]) -> None:
    connection.execute(artifacts.update().where(artifacts.c.id.in_(names)).values(pruned=True))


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


def skill_horizon(connection: sa.Connection, name: str, model: str, index: IndexName) -> int | None:
    horizons = artifacts.c.skill["scores", index, model, "horizons"]
    return connection.execute(sa.select(horizons).where(artifacts.c.id == name)).scalar_one()["0.5"]


def hindcast_inits(connection: sa.Connection, artifact: StoredArtifact) -> range:
    """Of those that are stored."""
    if not artifact.summary.get("hindcasts"):
        return range(0)
    period = connection.execute(
        sa.select(artifacts.c.skill["period"]).where(artifacts.c.id == artifact.id)
    ).scalar_one()
    return range(parse_month(period["from"]), parse_month(period["to"]) + 1)


def skill(connection: sa.Connection, name: str) -> dict[str, Any]:
    return connection.execute(sa.select(artifacts.c.skill).where(artifacts.c.id == name)).scalar_one()

"""The list of artifacts in the database, and which one is active.

Three columns of an artifact's row hold JSON, and are a stored format:

    summary     its description, with the names that `model.artifact.summary` gives
    baseline    "mean" and "scale", each [calendar month][index], which turn stored SST into anomalies
    skill       "method", "period", "scores" and "track", as `verification.skill` gives them
"""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ensocast.common.months import parse_month
from ensocast.errors import NotFound, NotReady
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import extracts
from ensocast.store.artifacts import NewArtifact
from ensocast.store.tables import artifacts, state

NOTHING_TRAINED = "No model has been trained yet. Run `ensocast serve`, `ensocast update` or `ensocast train FILES`."


@dataclass(frozen=True)
class StoredArtifact:
    """What the database knows of an artifact, but for its skill, which is large and is read when it is wanted."""

    id: str
    record_id: int
    checksum: str  # of its manifest
    summary: dict[str, Any]
    baseline: dict[str, Any]
    pruned: bool = False  # its folder was removed

    @property
    def newer_indices(self) -> list[IndexName]:
        """The indices that did not exist when it was trained. Format 1 knew two, and did not list what it lacked."""
        known = (*self.summary["indices"], *self.summary.get("uncovered", ["relative_nino34"]))
        return [name for name in INDICES if name not in known]

    @property
    def reads_heat(self) -> bool:
        return bool(self.summary.get("heat"))

    @property
    def window(self) -> int:
        """How many months each of its forecasts reads, the init included. Formats 1 and 2 did not note it."""
        return self.summary.get("window") or max(36, self.summary["parameters"]["delays"] + 1)


_WITHOUT_SKILL = sa.select(*(column for column in artifacts.c if column.name != "skill"))


def add(connection: sa.Connection, record_id: int, new: NewArtifact) -> None:
    """List an artifact, and keep the parts of it that requests need."""
    row = {
        "id": new.id,
        "record_id": record_id,
        "checksum": new.checksum,
        "summary": new.summary | {"window": new.model.window},
        "baseline": {"mean": new.model.baseline.mean.tolist(), "scale": new.model.baseline.scale.tolist()},
        "skill": new.skill,
    }
    connection.execute(artifacts.insert(), row)
    extracts.put_hindcasts(connection, new.id, new.hindcasts)
    if new.model.maps:
        extracts.put_maps(connection, new.id, new.model.maps)


def activate(connection: sa.Connection, artifact_id: str) -> None:
    connection.execute(state.update().values(active_artifact=artifact_id))


def mark_pruned(connection: sa.Connection, artifact_ids: list[str]) -> None:
    connection.execute(artifacts.update().where(artifacts.c.id.in_(artifact_ids)).values(pruned=True))


def all_artifacts(connection: sa.Connection) -> list[StoredArtifact]:
    """Return every artifact, newest first."""
    rows = connection.execute(_WITHOUT_SKILL.order_by(artifacts.c.id.desc()))
    return [StoredArtifact(*row) for row in rows]


def get(connection: sa.Connection, artifact_id: str) -> StoredArtifact:
    """Return one artifact, or raise NotFound."""
    row = connection.execute(_WITHOUT_SKILL.where(artifacts.c.id == artifact_id)).first()
    if row is None:
        raise NotFound(f"There is no artifact {artifact_id!r}. See `ensocast models list`.")
    return StoredArtifact(*row)


def active(connection: sa.Connection) -> StoredArtifact | None:
    """Return the artifact that is served from, or None if nothing has been activated yet."""
    artifact_id = connection.scalar(sa.select(state.c.active_artifact))
    return get(connection, artifact_id) if artifact_id else None


def require_active(connection: sa.Connection) -> StoredArtifact:
    """Return the artifact that is served from, or raise NotReady."""
    artifact = active(connection)
    if artifact is None:
        raise NotReady(NOTHING_TRAINED)
    return artifact


def skill(connection: sa.Connection, artifact_id: str) -> dict[str, Any]:
    """Return all the scores of an artifact's hindcasts."""
    return _read(connection, artifact_id, artifacts.c.skill)


def skill_horizon(connection: sa.Connection, artifact_id: str, model: str, index: IndexName, init: int) -> int | None:
    """Return the last lead to which one model's hindcasts of an index correlate 0.5 or more."""
    return _read(connection, artifact_id, artifacts.c.skill["scores", index, model, "horizons"])["0.5"]


def hindcast_inits(connection: sa.Connection, artifact: StoredArtifact) -> range:
    """Return the months from which an artifact has stored hindcasts. Format 1 has none."""
    if not artifact.summary.get("hindcasts"):
        return range(0)
    period = _read(connection, artifact.id, artifacts.c.skill["period"])
    return range(parse_month(period["from"]), parse_month(period["to"]) + 1)


def _read(connection: sa.Connection, artifact_id: str, part: sa.ColumnElement[Any]) -> Any:
    return connection.execute(sa.select(part).where(artifacts.c.id == artifact_id)).scalar_one()

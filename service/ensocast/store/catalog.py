"""The list of artifacts in the database, and which one is active.

Three columns of an artifact's row hold JSON, and are a stored format:

    summary     as `model.artifact.summary` writes it
    baseline    "mean" and "scale", each [calendar month][index], which turn stored SST into anomalies
    skill       "method", "period", "scores", "by_start_month" and "track", as `verification.skill` gives them.
                Formats 1 and 2 have no "by_start_month".
"""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ensocast.common.months import NAMES, parse_month
from ensocast.errors import NotFound, NotReady
from ensocast.model.artifact.summary import Summary, stored_summary, summary_as_stored
from ensocast.sst.indices import IndexName
from ensocast.store import extracts
from ensocast.store.artifacts import NewArtifact
from ensocast.store.tables import artifacts, runs, state

NOTHING_TRAINED = "No model has been trained yet. Run `ensocast serve`, `ensocast update` or `ensocast train FILES`."


@dataclass(frozen=True)
class StoredArtifact:
    """What the database knows of an artifact, but for its skill, which is large and is read when it is wanted."""

    id: str
    record_id: int
    checksum: str  # of its manifest
    summary: Summary
    baseline: dict[str, Any]
    pruned: bool = False  # its folder was removed


@dataclass(frozen=True)
class StartMonthSkill:
    """This is the skill of one model's hindcasts of one index, from starts at one time of year."""

    start_month: str | None  # its name, such as "June", or None if all start months were scored together
    correlation: list[float | None]  # [lead], with None where it is undefined
    horizon: int | None  # the last lead to which the correlation stays at 0.5 or more, or None if even lead 0 is below


_WITHOUT_SKILL = sa.select(*(column for column in artifacts.c if column.name != "skill"))


def add(connection: sa.Connection, record_id: int, new: NewArtifact) -> None:
    """List an artifact, and keep the parts of it that requests need."""
    row = {
        "id": new.id,
        "record_id": record_id,
        "checksum": new.checksum,
        "summary": summary_as_stored(new.summary),
        "baseline": {"mean": new.model.baseline.mean.tolist(), "scale": new.model.baseline.scale.tolist()},
        "skill": new.skill,
        "sequence": len(ids(connection)) + 1,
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
    rows = connection.execute(_WITHOUT_SKILL.order_by(artifacts.c.sequence.desc()))
    return [_artifact_of(row) for row in rows]


def ids(connection: sa.Connection) -> set[str]:
    return set(connection.scalars(sa.select(artifacts.c.id)))


def checksums_of_unpruned(connection: sa.Connection) -> dict[str, str]:
    """Return the checksum of the manifest of each artifact that should have a folder, by its id."""
    query = sa.select(artifacts.c.id, artifacts.c.checksum).filter_by(pruned=False).order_by(artifacts.c.sequence)
    return {row.id: row.checksum for row in connection.execute(query)}


def active_id(connection: sa.Connection) -> str | None:
    return connection.scalar(sa.select(state.c.active_artifact))


def get(connection: sa.Connection, artifact_id: str) -> StoredArtifact:
    """Return one artifact, or raise NotFound."""
    row = connection.execute(_WITHOUT_SKILL.where(artifacts.c.id == artifact_id)).first()
    if row is None:
        raise NotFound(f"There is no artifact {artifact_id!r}. See `ensocast models list`.")
    return _artifact_of(row)


def _artifact_of(row: sa.Row[*tuple[Any, ...]]) -> StoredArtifact:
    return StoredArtifact(row.id, row.record_id, row.checksum, stored_summary(row.summary), row.baseline, row.pruned)


def active(connection: sa.Connection) -> StoredArtifact | None:
    """Return the artifact that is served from, or None if nothing has been activated yet."""
    artifact_id = active_id(connection)
    return get(connection, artifact_id) if artifact_id else None


def require_active(connection: sa.Connection) -> StoredArtifact:
    """Return the artifact that is served from, or raise NotReady."""
    artifact = active(connection)
    if artifact is None:
        raise NotReady(_why_nothing_is_active(connection))
    return artifact


def _why_nothing_is_active(connection: sa.Connection) -> str:
    """Say that the first record is being fetched, why that failed, or else how to begin."""
    last_check = connection.execute(runs.select().order_by(runs.c.id.desc()).limit(1)).first()
    is_scheduled = connection.scalar(sa.select(state.c.next_check)) is not None
    if last_check and last_check.outcome in ("failed", "interrupted"):
        next_step = "The service will try again." if is_scheduled else "Run `ensocast update` to try again."
        return (
            f"No model has been trained yet, because fetching the SST record failed: {last_check.message} {next_step}"
        )
    if last_check.outcome == "running" if last_check else is_scheduled:
        return (
            "No model has been trained yet. The SST record is being fetched and trained on, which takes some minutes."
        )
    return NOTHING_TRAINED


def skill(connection: sa.Connection, artifact_id: str) -> dict[str, Any]:
    """Return all the scores of an artifact's hindcasts."""
    return _read(connection, artifact_id, artifacts.c.skill)


def start_month_skill(
    connection: sa.Connection, artifact_id: str, model: str, index: IndexName, init: int
) -> StartMonthSkill:
    """Return the skill by which a forecast from `init` is judged. `model` may also be "persistence".

    It is that of the hindcasts that start in the init's calendar month. Artifacts of formats 1 and 2 were scored over
    all start months together, and their forecasts go on being judged so.
    """
    calendar_month = int(init % 12)
    sheet = _read(connection, artifact_id, artifacts.c.skill["by_start_month", index, model, calendar_month])
    if sheet is not None:
        return StartMonthSkill(NAMES[calendar_month], sheet["correlation"], sheet["horizon"])
    pooled = _read(connection, artifact_id, artifacts.c.skill["scores", index, model])
    return StartMonthSkill(None, pooled["correlation"], pooled["horizons"]["0.5"])


def skill_horizon(connection: sa.Connection, artifact_id: str, model: str, index: IndexName, init: int) -> int | None:
    """Return the skill horizon of one model's forecast of an index from `init`."""
    return start_month_skill(connection, artifact_id, model, index, init).horizon


def hindcast_method(connection: sa.Connection, artifact_id: str) -> str:
    """Return how months were held out of the fits that made an artifact's hindcasts, such as "rolling origins"."""
    return _read(connection, artifact_id, artifacts.c.skill["method"])


def hindcast_inits(connection: sa.Connection, artifact: StoredArtifact) -> range:
    """Return the months from which an artifact has stored hindcasts. Format 1 has none."""
    if not artifact.summary.has_hindcasts:
        return range(0)
    period = _read(connection, artifact.id, artifacts.c.skill["period"])
    return range(parse_month(period["from"]), parse_month(period["to"]) + 1)


def _read(connection: sa.Connection, artifact_id: str, part: sa.ColumnElement[Any]) -> Any:
    return connection.execute(sa.select(part).where(artifacts.c.id == artifact_id)).scalar_one()

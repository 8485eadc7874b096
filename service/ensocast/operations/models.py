"""Look after the stored artifacts: switch between them, borrow their flags, and free their space."""

import shutil

from ensocast.errors import BadArtifact
from ensocast.operations.checking.change import Change
from ensocast.operations.intake import WorkDone, commit
from ensocast.operations.train import Plan
from ensocast.store import catalog, extracts
from ensocast.store.home import Home
from ensocast.store.inputs import records


def activate(home: Home, artifact_id: str) -> WorkDone:
    """Switch to a stored artifact, and issue its forecast from the last month of its record."""
    with home.sole_writer():
        with home.read() as connection:
            artifact = catalog.get(connection, artifact_id)
            record = records.get(connection, artifact.record_id)
        if artifact.pruned:
            raise BadArtifact(
                f"Artifact {artifact_id} was pruned, so it cannot forecast again. Its forecasts are still served. "
                f"To fit another like it, run `ensocast train --like {artifact_id}`."
            )
        return commit(home, Change(record), activate=artifact_id)


def plan_like(home: Home, artifact_id: str) -> Plan:
    """Return the plan that trains on an artifact's record with its flags. The id "active" stands for the active one."""
    with home.read() as connection:
        artifact = (
            catalog.require_active(connection) if artifact_id == "active" else catalog.get(connection, artifact_id)
        )
    return Plan(artifact.summary.recipe, like=artifact.id)


def prune(home: Home, keep: int, dry_run: bool = False) -> dict[str, int]:
    """Remove the folders of the inactive artifacts but for the newest `keep`, and return their sizes in bytes by id."""
    with home.sole_writer(), home.holding_artifacts():
        with home.read() as connection:
            active = catalog.active(connection)
            newest_first = catalog.all_artifacts(connection)
        inactive = [artifact.id for artifact in newest_first if artifact != active and not artifact.pruned]
        half_removed = [each.id for each in newest_first if each.pruned and (home.models / each.id).exists()]
        folders = {artifact_id: home.models / artifact_id for artifact_id in inactive[keep:] + half_removed}
        sizes = {name: sum(file.stat().st_size for file in folder.glob("*")) for name, folder in folders.items()}
        if dry_run or not folders:
            return sizes

        with home.write() as connection:  # first, so that a half-removed folder is never taken for a whole one
            catalog.mark_pruned(connection, list(folders))
            extracts.drop_hindcasts(connection, list(folders))
        for folder in folders.values():
            if folder.exists():
                shutil.rmtree(folder)
    return sizes

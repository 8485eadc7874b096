"""Look after the stored artifacts: switch between them, borrow their flags, and free their space."""

import shutil

from ensocast.common.terms import Recipe
from ensocast.errors import BadArtifact
from ensocast.model.artifact.summary import recipe_of
from ensocast.operations.issuing import issue
from ensocast.operations.report import WorkDone
from ensocast.store import catalog, extracts
from ensocast.store.home import Home


def activate(home: Home, name: str) -> WorkDone:
    """Switch to a stored artifact, and issue its forecast from the last month of its record."""
    with home.sole_writer(), home.write() as connection:
        artifact = catalog.get(connection, name)
        if artifact.pruned:
            raise BadArtifact(
                f"Artifact {name} was pruned, so it cannot forecast again. Its forecasts are still served. "
                f"To fit another like it, run `ensocast train --like {name}`."
            )
        model = home.load_model(artifact)
        catalog.activate(connection, name)
        return issue(connection, artifact, model, [], [])


def recipe_like(home: Home, name: str) -> Recipe:
    """Of an artifact, or of the `active` one."""
    with home.read() as connection:
        return recipe_of(
            (catalog.require_active(connection) if name == "active" else catalog.get(connection, name)).summary
        )


def prune(home: Home, keep: int, dry_run: bool = False) -> dict[str, int]:
    """Remove the folders of the inactive artifacts but for the newest `keep`, and return their sizes in bytes."""
    with home.sole_writer(), home.holding_artifacts():
        with home.read() as connection:
            active, listed = catalog.active(connection), catalog.all_artifacts(connection)
        names = [artifact.id for artifact in listed if artifact != active and not artifact.pruned][keep:]
        names += [artifact.id for artifact in listed if artifact.pruned and (home.models / artifact.id).exists()]
        sizes = {name: sum(file.stat().st_size for file in (home.models / name).glob("*")) for name in names}
        if names and not dry_run:
            with home.write() as connection:  # first, so that a half-removed folder is never taken for whole
                catalog.mark_pruned(connection, names)
                extracts.drop_hindcasts(connection, names)
            for folder in (home.models / name for name in names if (home.models / name).exists()):
                shutil.rmtree(folder)
    return sizes

"""Back a home up as one file, and restore it. The database travels as SQLite, whichever kind it is."""

import re
import tempfile
from pathlib import Path

from ensocast.errors import BadArtifact, BadInput, NotReady
from ensocast.model.artifact import format
from ensocast.settings import Settings
from ensocast.store import archive, artifacts, catalog, records
from ensocast.store.database import copy_rows
from ensocast.store.home import Home


def backup(home: Home, target: Path) -> list[str]:
    """Return warnings. One moment's rows are read first, and the artifacts that they list never change."""
    if target.exists() and not archive.is_backup(target):
        raise BadInput(f"{target} exists, and is not an earlier backup. Name another file.")
    if not target.parent.is_dir():
        raise BadInput(f"There is no folder {target.parent}. Make it first.")
    with home.holding_artifacts(), tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        with _home_in(Path(scratch)) as copy, copy.write() as writing, home.read() as reading:
            if not records.count(reading):
                raise NotReady(f"There is nothing to back up. {catalog.NOTHING_TRAINED}")
            copy_rows(reading, writing)
            listed = [artifact for artifact in catalog.all_artifacts(writing) if not artifact.pruned]
        files, warnings = {archive.DATABASE: Path(scratch, archive.DATABASE)}, []
        for artifact in listed:
            try:
                names = [format.MANIFEST, *format.check(home.models / artifact.id, artifact.checksum)["checksums"]]
                files |= {f"models_store/{artifact.id}/{name}": home.models / artifact.id / name for name in names}
            except BadArtifact as error:
                warnings.append(f"Artifact {artifact.id} {error}, so it is left out. Its forecasts are in the backup.")
        archive.write(target, files)
    return warnings


def restore(settings: Settings, source: Path) -> None:
    """Into an empty home, which is not touched until the whole archive has been checked."""
    with tempfile.TemporaryDirectory() as scratch:
        archive.unpack(source, Path(scratch))
        with _home_in(Path(scratch)) as kept, kept.read() as reading:  # which migrates an earlier release's
            if not all(re.fullmatch(archive.ARTIFACT_NAME, each.id) for each in catalog.all_artifacts(reading)):
                raise BadInput(f"{source.name} names an artifact with a path outside a home's files.")
            if artifacts.settled(settings.home / "models_store"):
                raise _not_empty(f"{settings.home} has artifacts")
            with Home(settings) as home, home.sole_writer(), home.write() as writing:
                if records.count(writing):
                    raise _not_empty("its database has a record")
                for folder in list(kept.models.glob("*")):
                    artifacts.adopt(home.models, folder)
                copy_rows(reading, writing)


def _home_in(folder: Path) -> Home:
    return Home(Settings(home=folder, database_url=None))


def _not_empty(why: str) -> BadInput:
    return BadInput(f"This home is not empty: {why}. Restore into a new --home, and on PostgreSQL a new database.")

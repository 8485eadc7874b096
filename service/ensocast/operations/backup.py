"""Back a home up as one file, and restore it. The database travels as SQLite, whichever kind it is.

A backup replaces an earlier archive only if nothing is lost by that.
"""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ensocast.errors import BadArtifact, BadInput, NotReady, StoreFailed
from ensocast.model.artifact import format
from ensocast.settings import Settings
from ensocast.store import archive, artifacts, catalog, records
from ensocast.store.catalog import StoredArtifact
from ensocast.store.database import copy_rows
from ensocast.store.home import Home

_HOW_TO_SALVAGE = "To save what is left, run `ensocast backup NEW_FILE --salvage`."


def backup(home: Home, target: Path, salvage: bool = False) -> list[str]:
    """Write one moment of the database, and the artifacts that it lists, into an archive. Return any warnings.

    A damaged home is refused, and an earlier archive stays as it is. With `salvage`, whatever is whole is saved, but
    only into a new file.
    """
    _require_usable_target(target, salvage)
    with home.holding_artifacts(), _scratch_beside(target, home) as scratch:
        active, listed, damage = _copy_database(home, scratch)
        if target.exists():
            _require_same_home(target, listed)
        if damage and not salvage:
            raise StoreFailed(f"{damage} No backup was written. {_HOW_TO_SALVAGE}")

        files = {archive.DATABASE: scratch / archive.DATABASE}
        warnings = [damage] if damage else []
        for artifact in listed:
            if artifact.pruned:
                continue
            try:
                files |= _files_of(artifact, home.models)
            except BadArtifact as error:
                problem = f"Artifact {artifact.id} {error}"
                if artifact == active and not salvage:
                    raise BadArtifact(
                        f"{problem}, and it is the active one, so no backup was written. {_HOW_TO_SALVAGE} To mend the "
                        "home, run `ensocast train --like active`."
                    ) from error
                earlier_copy = _files_from_earlier_archive(artifact, target, scratch)
                files |= earlier_copy
                outcome = "the earlier backup's copy of it is kept" if earlier_copy else "it is left out"
                warnings.append(f"{problem}, so {outcome}. Its forecasts are in the backup.")
        archive.write(scratch / "archive", files)
        (scratch / "archive").replace(target)
    return warnings


def _require_usable_target(target: Path, salvage: bool) -> None:
    if target.exists() and salvage:
        raise BadInput(f"{target} exists, and may be better than what is left of this home. Name a new file.")
    if target.exists() and not archive.is_backup(target):
        raise BadInput(f"{target} exists, and is not an earlier backup. Name another file.")
    if not target.parent.is_dir():
        raise BadInput(f"There is no folder {target.parent}. Make it first.")


@contextmanager
def _scratch_beside(target: Path, home: Home) -> Iterator[Path]:
    """Make a folder to work in, on the same disk as the archive.

    Its name is the same for every backup of this home, so that each clears away whatever a killed one left.
    """
    owner = hashlib.sha256(f"{home.settings.home} {home.engine.url}".encode()).hexdigest()[:12]
    scratch = target.with_name(f".ensocast-backup-{owner}")
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        scratch.mkdir(mode=0o700)
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _copy_database(home: Home, scratch: Path) -> tuple[StoredArtifact | None, list[StoredArtifact], str | None]:
    """Copy one moment's rows. Return its active artifact, all its artifacts, and what is corrupt in its SST, if any."""
    with _home_in(scratch) as copy, copy.write() as copied:
        with home.read() as original:
            if not records.count(original):
                raise NotReady(f"There is nothing to back up. {catalog.NOTHING_TRAINED}")
            copy_rows(original, copied)
        return catalog.active(copied), catalog.all_artifacts(copied), records.find_damage(copied)


def _require_same_home(target: Path, listed: list[StoredArtifact]) -> None:
    """Refuse to replace the backup of another home, such as the one that was here before the disk was lost."""
    archived = archive.artifact_ids(target)
    if archived and not archived & {artifact.id for artifact in listed}:
        raise BadInput(
            f"{target} is the backup of another home, whose forecasts this one does not have. Name another file."
        )


def _files_of(artifact: StoredArtifact, models: Path) -> dict[str, Path]:
    """Check an artifact's files, and return them by their names in an archive."""
    folder = models / artifact.id
    manifest = format.check(folder, artifact.checksum)
    return {f"models_store/{artifact.id}/{name}": folder / name for name in (format.MANIFEST, *manifest["checksums"])}


def _files_from_earlier_archive(artifact: StoredArtifact, target: Path, scratch: Path) -> dict[str, Path]:
    """Return an artifact's files out of the archive that is about to be replaced, or none if that lacks them too."""
    if not target.exists() or artifact.id not in archive.artifact_ids(target):
        return {}
    earlier = scratch / "earlier"
    try:
        if not earlier.exists():
            archive.unpack(target, earlier)
        return _files_of(artifact, earlier / "models_store")
    except (BadInput, BadArtifact):
        return {}


def restore(settings: Settings, source: Path) -> None:
    """Fill an empty home from an archive. The home is not touched until the whole archive has been checked."""
    with tempfile.TemporaryDirectory() as scratch:
        archive.unpack(source, Path(scratch))
        with _home_in(Path(scratch)) as kept, kept.read() as reading:  # opening it migrates an earlier release's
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

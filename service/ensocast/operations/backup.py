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
from typing import NamedTuple

import sqlalchemy as sa

from ensocast.errors import BadArtifact, BadInput, NotReady, StoreFailed
from ensocast.model.artifact import format
from ensocast.settings import Settings
from ensocast.store import archive, artifacts, catalog, tables
from ensocast.store.catalog import StoredArtifact
from ensocast.store.database import copy_rows
from ensocast.store.home import Home
from ensocast.store.inputs import records

_HOW_TO_SALVAGE = "To save what is left, run `ensocast backup NEW_FILE --salvage`."
# Rows are only ever added to these tables, so a home that has fewer than its backup has gone back in time.
_GROWING_TABLES = (tables.artifacts, tables.fields, tables.heat, tables.issues, tables.provisional_issues)


class Snapshot(NamedTuple):
    """What one moment of the database holds."""

    active: StoredArtifact | None
    artifacts: list[StoredArtifact]
    row_counts: dict[str, int]  # of the growing tables, by name
    damage: str | None  # what is corrupt in its SST


def backup(home: Home, target: Path, salvage: bool = False) -> list[str]:
    """Write one moment of the database, and the artifacts that it lists, into an archive. Return any warnings.

    A damaged home is refused, and an earlier archive stays as it is. With `salvage`, whatever is whole is saved, but
    only into a new file.
    """
    _require_usable_target(target, salvage)
    with home.holding_artifacts(), _scratch_beside(target, home) as scratch:
        snapshot = _copy_database(home, scratch)
        if target.exists():
            _require_no_loss(target, snapshot)
        if snapshot.damage and not salvage:
            raise StoreFailed(f"{snapshot.damage} No backup was written. {_HOW_TO_SALVAGE}")

        files = {archive.DATABASE: scratch / archive.DATABASE}
        warnings = [snapshot.damage] if snapshot.damage else []
        for artifact in snapshot.artifacts:
            if artifact.pruned:
                continue
            try:
                files |= _files_of(artifact, home.models)
            except BadArtifact as error:
                problem = f"Artifact {artifact.id} {error}"
                if artifact == snapshot.active and not salvage:
                    raise BadArtifact(
                        f"{problem}, and it is the active one, so no backup was written. {_HOW_TO_SALVAGE} To mend the "
                        "home, run `ensocast train --like active`."
                    ) from error
                earlier_copy = _files_from_earlier_archive(artifact, target, scratch)
                files |= earlier_copy
                outcome = "the earlier backup's copy of it is kept" if earlier_copy else "it is left out"
                warnings.append(f"{problem}, so {outcome}. Its forecasts are in the backup.")
        archive.write(scratch / "archive", files, snapshot.row_counts)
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


def _copy_database(home: Home, scratch: Path) -> Snapshot:
    """Copy one moment's rows into a SQLite database in the scratch folder, and describe them."""
    with _home_in(scratch) as copy, copy.write() as copied:
        with home.read() as original:
            if not records.count(original):
                raise NotReady(f"There is nothing to back up. {catalog.NOTHING_TRAINED}")
            copy_rows(original, copied)
        count = sa.select(sa.func.count())
        return Snapshot(
            active=catalog.active(copied),
            artifacts=catalog.all_artifacts(copied),
            row_counts={table.name: copied.execute(count.select_from(table)).scalar_one() for table in _GROWING_TABLES},
            damage=records.find_damage(copied),
        )


def _require_no_loss(target: Path, snapshot: Snapshot) -> None:
    """Refuse to replace a backup that has what this home lacks.

    That happens after a disk was lost, when the home was begun afresh or was restored from an older backup.
    """
    archived = archive.read_listing(target)
    own_ids = {artifact.id for artifact in snapshot.artifacts}
    if archived.artifact_ids and archived.artifact_ids.isdisjoint(own_ids):
        raise BadInput(
            f"{target} is the backup of another home, whose forecasts this one does not have. Name another file."
        )
    has_more_rows = any(archived.row_counts.get(table, 0) > count for table, count in snapshot.row_counts.items())
    if has_more_rows or archived.artifact_ids - own_ids:
        raise BadInput(
            f"{target} holds months, forecasts or artifacts that this home lacks, as if the home had been restored "
            "from an older backup. Name another file."
        )


def _files_of(artifact: StoredArtifact, models: Path) -> dict[str, Path]:
    """Check an artifact's files, and return them by their names in an archive."""
    folder = models / artifact.id
    manifest = format.check(folder, artifact.checksum)
    return {f"models_store/{artifact.id}/{name}": folder / name for name in (format.MANIFEST, *manifest["checksums"])}


def _files_from_earlier_archive(artifact: StoredArtifact, target: Path, scratch: Path) -> dict[str, Path]:
    """Return an artifact's files out of the archive that is about to be replaced, or none if that lacks them too."""
    if not target.exists() or artifact.id not in archive.read_listing(target).artifact_ids:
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

"""Back a home up as one file, and restore it. The database travels as SQLite, whichever kind it is.

A backup replaces an earlier archive only if nothing is lost by that.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ensocast.errors import BadArtifact, BadInput, NotReady, StoreFailed
from ensocast.model.artifact import format
from ensocast.settings import Settings
from ensocast.store import archive, artifacts, catalog, holdings
from ensocast.store.database import copy_rows, find_damaged_pages
from ensocast.store.home import Home
from ensocast.store.inputs import records

_HOW_TO_SALVAGE = "To save what is left, run `ensocast backup NEW_FILE --salvage`."


def backup(home: Home, target: Path, salvage: bool = False) -> list[str]:
    """Write one moment of the database, and the artifacts that it lists, into an archive. Return any warnings.

    A damaged home is refused, and an earlier archive stays as it is. With `salvage`, whatever is whole is saved, but
    only into a new file.
    """
    target = Path(os.path.realpath(target))  # so that a symbolic link is written through, and not replaced
    _require_usable_target(target, salvage)
    with home.holding_artifacts(), _scratch_beside(target, home) as scratch:
        earlier = scratch / "earlier"
        with _home_in(scratch) as copy:
            warnings = _copy_database(home, copy)
            if warnings and not salvage:
                raise StoreFailed(f"{warnings[0]} No backup was written. {_HOW_TO_SALVAGE}")
            if _has_content(target):
                warnings += _require_no_loss(target, earlier, copy)
            with copy.read() as connection:
                active_id = catalog.active_id(connection)
                checksums = catalog.checksums_of_unpruned(connection)

        files = {archive.DATABASE: scratch / archive.DATABASE}
        for artifact_id, checksum in checksums.items():
            try:
                files |= _files_of(home.models / artifact_id, checksum)
            except BadArtifact as error:
                problem = f"Artifact {artifact_id} {error}"
                if artifact_id == active_id and not salvage:
                    raise BadArtifact(
                        f"{problem}, and it is the active one, so no backup was written. {_HOW_TO_SALVAGE} To mend the "
                        "home, run `ensocast train --like active`."
                    ) from error
                try:
                    files |= _files_of(earlier / "models_store" / artifact_id, checksum)
                    outcome = "the earlier backup's copy of it is kept"
                except BadArtifact:
                    outcome = "it is left out"
                warnings.append(f"{problem}, so {outcome}. Its forecasts are in the backup.")

        archive.write(scratch / "archive", files)
        _put_in_place(scratch / "archive", target)
    return warnings


def _has_content(path: Path) -> bool:
    """Say whether there is anything at a path but an empty file, which a user may have made to set its permissions."""
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def _require_usable_target(target: Path, salvage: bool) -> None:
    if _has_content(target) and salvage:
        raise BadInput(f"{target} exists, and may be better than what is left of this home. Name a new file.")
    if _has_content(target) and not archive.is_backup(target):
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


def _copy_database(home: Home, copy: Home) -> list[str]:
    """Copy one moment's rows into an empty SQLite home, and describe any damage that they have."""
    with copy.write() as copied:
        with home.read() as original:
            if not records.count(original):
                raise NotReady(f"There is nothing to back up. {catalog.NOTHING_TRAINED}")
            damaged_pages = find_damaged_pages(original)
            damaged_tables = copy_rows(original, copied)
        findings = [damaged_pages, *map(holdings.describe_damage, damaged_tables), holdings.find_damage(copied)]
    return [finding for finding in findings if finding]


def _require_no_loss(target: Path, folder: Path, copy: Home) -> list[str]:
    """Unpack the earlier archive into a folder, and refuse to replace it if it has what this home lacks.

    That happens when rows were damaged, and when the home was begun afresh or was restored from an older backup. An
    archive that could not be restored may be replaced, and gives a warning.
    """
    try:
        archive.unpack(target, folder)
    except BadInput:
        return [f"The earlier {target.name} was damaged and could not have been restored, so it was replaced."]

    with _home_in(folder) as kept, kept.read() as earlier, copy.read() as present:
        is_same_home = not catalog.ids(earlier).isdisjoint(catalog.ids(present))
        losses = holdings.find_losses(earlier, present) if is_same_home else []
    advice = "Keep it, and name another file or move this one aside."
    if not is_same_home:
        raise BadInput(f"{target} is the backup of another home, whose forecasts this one does not have. {advice}")
    if losses:
        raise BadInput(
            f"{target} holds {' and '.join(losses)} that this home lacks or has in another form, as if the home had "
            f"been restored from an older backup, or were damaged. {advice}"
        )
    return []


def _files_of(folder: Path, checksum: str) -> dict[str, Path]:
    """Check the files in an artifact's folder, and return them by their names in an archive."""
    manifest = format.check(folder, checksum)
    return {f"models_store/{folder.name}/{name}": folder / name for name in (format.MANIFEST, *manifest["checksums"])}


def _put_in_place(written: Path, target: Path) -> None:
    """Give a new archive the target's name in one step, with the permissions and owner of any file that had it."""
    if target.exists():
        earlier = target.stat()
        if hasattr(os, "chown"):
            with suppress(PermissionError):  # any member may set the group, but only root may set the owner
                os.chown(written, -1, earlier.st_gid)
                os.chown(written, earlier.st_uid, -1)
        shutil.copymode(target, written)
    written.replace(target)


def restore(settings: Settings, source: Path) -> None:
    """Fill an empty home from an archive. The home is not touched until the whole archive has been checked."""
    with tempfile.TemporaryDirectory() as scratch:
        archive.unpack(source, Path(scratch))
        with _home_in(Path(scratch)) as kept, kept.read() as reading:  # opening it migrates an earlier release's
            if not all(re.fullmatch(archive.ARTIFACT_NAME, name) for name in catalog.ids(reading)):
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

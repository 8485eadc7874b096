"""The folder of artifacts. `model.artifact.format` says what is inside each.

An artifact is written aside, renamed into place, and only then listed in the database. A marker file covers the time in
between, during which the artifact is called pending. So the next writer can remove what a killed one left behind, and
never touches any other folder.
"""

import os
import secrets
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ensocast.common.terms import ModelName
from ensocast.errors import BadArtifact, NewerArtifact
from ensocast.model.artifact import format
from ensocast.model.artifact.summary import Summary, summary_as_stored
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import IndexName
from ensocast.sst.record import Record


@dataclass(frozen=True)
class NewArtifact:
    """An artifact whose folder has been written, with all that the database is to keep of it."""

    id: str
    checksum: str  # of its manifest
    summary: Summary
    model: TrainedModel
    record: Record  # all the months of the record that it was trained on
    skill: dict[str, Any]  # the scores of its hindcasts
    hindcasts: Mapping[tuple[ModelName, IndexName], HindcastSet]


def new_id() -> str:
    """Make an id for an artifact, which begins with the time of its training."""
    time = datetime.now(UTC)
    return f"{time:%Y%m%d-%H%M%S}-{time.microsecond // 4000:02x}{secrets.token_hex(2)}"


def write(store: Path, artifact_id: str, model: TrainedModel, summary: Summary) -> str:
    """Write a pending artifact, and return the checksum of its manifest."""
    _mark_pending(store, artifact_id)
    staging = _staging_folder(store, artifact_id)
    staging.mkdir()
    checksum = format.write(staging, model, {"id": artifact_id, **summary_as_stored(summary)})
    _sync_folder(staging)
    staging.rename(store / artifact_id)
    _sync_folder(store)
    return checksum


def read(store: Path, artifact_id: str, checksum: str) -> TrainedModel:
    """Check an artifact's files and load it. An error says what the user can do about the damage."""
    try:
        return format.read(store / artifact_id, checksum)
    except NewerArtifact as error:
        raise NewerArtifact(f"Artifact {artifact_id} {error}. Upgrade ensocast, or run `ensocast train`.") from error
    except BadArtifact as error:
        raise BadArtifact(
            f"Artifact {artifact_id} {error}. Restore its folder in models_store, run `ensocast train`, or switch to "
            "another with `ensocast models activate ID`."
        ) from error


def adopt(store: Path, folder: Path) -> None:
    """Move an artifact's folder in from elsewhere, as a pending one."""
    _mark_pending(store, folder.name)
    staging = _staging_folder(store, folder.name)
    shutil.move(folder, staging)
    staging.rename(store / folder.name)


def pending(store: Path) -> list[str]:
    """Return the ids of the artifacts whose writer may have died before it listed them."""
    return [marker.stem.removeprefix(".") for marker in store.glob(".*.pending")]


def settled(store: Path) -> set[str]:
    """Return the names of the folders that no writer will clear away."""
    folders = {path.name for path in store.glob("[!.]*") if path.is_dir()}
    return folders - set(pending(store))


def settle(store: Path, artifact_id: str, keep: bool) -> None:
    """End an artifact's pending state: keep it if the database lists it, and otherwise remove it."""
    shutil.rmtree(_staging_folder(store, artifact_id), ignore_errors=True)
    if not keep:
        shutil.rmtree(store / artifact_id, ignore_errors=True)
    (store / f".{artifact_id}.pending").unlink(missing_ok=True)


def _mark_pending(store: Path, artifact_id: str) -> None:
    store.mkdir(parents=True, exist_ok=True)
    (store / f".{artifact_id}.pending").touch()


def _staging_folder(store: Path, artifact_id: str) -> Path:
    return store / f".{artifact_id}.staging"


def _sync_folder(folder: Path) -> None:
    """Flush a folder's entries to the disk, so that a power cut cannot undo a rename."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

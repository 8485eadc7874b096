"""The folder of artifacts. Each is written aside, renamed, and never changed."""

import os
import shutil
from pathlib import Path
from typing import Any

from ensocast.errors import BadArtifact, NewerArtifact
from ensocast.model.artifact import format
from ensocast.model.trained import TrainedModel


def write(store: Path, name: str, model: TrainedModel, summary: dict[str, Any]) -> str:
    """Return the manifest's checksum. The artifact is `pending` until it is settled."""
    store.mkdir(parents=True, exist_ok=True)
    (store / f".{name}.pending").touch()
    (staging := store / f".{name}.staging").mkdir()
    checksum = format.write(staging, model, {"id": name, **summary})
    _sync_folder(staging)
    staging.rename(store / name)
    _sync_folder(store)
    return checksum


def read(store: Path, name: str, checksum: str) -> TrainedModel:
    try:
        return format.read(store / name, checksum)
    except NewerArtifact as error:
        raise NewerArtifact(f"Artifact {name} {error}. Upgrade ensocast, or run `ensocast train`.") from error
    except BadArtifact as error:
        raise BadArtifact(
            f"Artifact {name} {error}. Restore its folder in models_store, run `ensocast train`, or "
            "`ensocast models activate` another."
        ) from error


def adopt(store: Path, folder: Path) -> None:
    """Move an artifact in from elsewhere. It is `pending` until it is settled."""
    store.mkdir(parents=True, exist_ok=True)
    (store / f".{folder.name}.pending").touch()
    Path(shutil.move(folder, store / f".{folder.name}.staging")).rename(store / folder.name)


def pending(store: Path) -> list[str]:
    """Artifacts whose writer may not have lived to list them. Only these are ever deleted."""
    return [marker.stem.removeprefix(".") for marker in store.glob(".*.pending")]


def settled(store: Path) -> set[str]:
    """The folders that no writer will clear away."""
    return {path.name for path in store.glob("[!.]*") if path.is_dir()} - set(pending(store))


def settle(store: Path, name: str, keep: bool) -> None:
    shutil.rmtree(store / f".{name}.staging", ignore_errors=True)
    if not keep:
        shutil.rmtree(store / name, ignore_errors=True)
    (store / f".{name}.pending").unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

"""A model in a folder of the user's choosing, outside any home."""

import json
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ensocast import __version__
from ensocast.common.terms import Hints
from ensocast.errors import BadArtifact, BadInput, StoreFailed
from ensocast.model.artifact import format
from ensocast.model.trained import TrainedModel


def save(folder: Path, model: TrainedModel, hints: Hints) -> None:
    """Written aside and then renamed, so that a failure leaves what was there."""
    try:
        if folder.exists() and not _may_be_replaced(folder):
            raise BadInput(f"{folder} holds something other than a saved model. Name a new folder.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            (new := Path(scratch, "new")).mkdir()
            format.write(new, model, {"software": f"ensocast {__version__}", "hints": asdict(hints)})
            if folder.exists():
                shutil.move(folder, Path(scratch, "old"))
            new.rename(folder)
    except OSError as error:
        raise StoreFailed(f"Could not write {folder}: {error.strerror}. Check the path and the free space.") from error


def load(folder: Path) -> tuple[TrainedModel, Hints]:
    """The model, and how its SST was to be read."""
    try:
        return format.read(folder), Hints(**_manifest(folder).get("hints", {}))
    except BadArtifact as error:
        raise type(error)(f"The model in {folder} {error}.") from error


def _may_be_replaced(folder: Path) -> bool:
    """A service's artifact has no hints, and never changes."""
    if not folder.is_dir():
        return False
    manifest = _manifest(folder)
    own = {format.MANIFEST, *manifest["checksums"]} if "hints" in manifest else set()
    return {path.name for path in folder.iterdir()} <= own


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / format.MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}

"""The Python API saves a model in a folder of the user's choosing, outside any home.

A saved model is an artifact whose manifest also holds `hints`: what the user said about how to read their SST. The
hints' stored names are spelled out here, so that renaming an attribute cannot make a saved model unreadable.
"""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ensocast.common.terms import Hints
from ensocast.errors import BadArtifact, BadInput, StoreFailed
from ensocast.model.artifact import format
from ensocast.model.trained import TrainedModel
from ensocast.version import __version__


def save(folder: Path, model: TrainedModel, hints: Hints) -> None:
    """Save a model in a folder that is new, is empty or holds another saved model.

    The model is written beside the folder and then renamed, so that a failed write leaves what was there.
    """
    description = {"software": f"ensocast {__version__}", "hints": _hints_as_stored(hints)}
    try:
        if folder.exists() and not _may_be_replaced(folder):
            raise BadInput(f"{folder} holds something other than a saved model. Name a new folder.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            new = Path(scratch, "new")
            new.mkdir()
            format.write(new, model, description)
            if folder.exists():
                shutil.move(folder, Path(scratch, "old"))
            new.rename(folder)
    except OSError as error:
        raise StoreFailed(f"Could not write {folder}: {error.strerror}. Check the path and the free space.") from error


def load(folder: Path) -> tuple[TrainedModel, Hints]:
    """Read a saved model or a service's artifact. Return the model, and the hints for reading its SST."""
    try:
        model = format.read(folder)
    except BadArtifact as error:
        raise type(error)(f"The model in {folder} {error}.") from error
    stored_hints = _read_manifest(folder).get("hints", {})
    return model, _hints_from_stored(stored_hints)


def _hints_as_stored(hints: Hints) -> dict[str, str | None]:
    return {
        "variable": hints.variable,
        "units": hints.units,
        "product": hints.product,
        "time_stamp": hints.time_stamp,
        "prefer": hints.prefer,
    }


def _hints_from_stored(stored: dict[str, Any]) -> Hints:
    return Hints(
        variable=stored.get("variable"),
        units=stored.get("units"),
        product=stored.get("product"),
        time_stamp=stored.get("time_stamp"),
        prefer=stored.get("prefer"),
    )


def _may_be_replaced(folder: Path) -> bool:
    """Say whether a folder is empty, or holds a saved model and nothing else.

    A service's artifact must never change. It is told from a saved model by having no hints.
    """
    if not folder.is_dir():
        return False
    present = {path.name for path in folder.iterdir()}
    manifest = _read_manifest(folder)
    if "hints" not in manifest:
        return not present
    return present <= {format.MANIFEST, *manifest["checksums"]}


def _read_manifest(folder: Path) -> dict[str, Any]:
    """Return the folder's manifest without checking it, or an empty one if it has none that can be read."""
    try:
        return dict(json.loads((folder / format.MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}

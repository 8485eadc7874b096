"""Artifact folders: a tree of dataclasses as `.npy` arrays and a JSON manifest, with checksums. Never pickle.

The dataclasses' field names are the format. To change them or their meaning, raise FORMAT and convert older manifests
in `read`; the home kept in `tests/homes` holds later releases to that.
"""

import dataclasses
import hashlib
import json
import os
import shutil
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadArtifact

T = TypeVar("T")

FORMAT = 1
MANIFEST = "manifest.json"
_ADVICE = "Restore its folder in models_store, run `ensocast train`, or `ensocast models activate` another."


def write(store: Path, name: str, model: object, summary: dict[str, Any]) -> str:
    """Write aside, then rename; return the manifest's checksum. The artifact is `pending` until it is settled."""
    store.mkdir(parents=True, exist_ok=True)
    (store / f".{name}.pending").touch()
    (staging := store / f".{name}.staging").mkdir()
    arrays: dict[str, Array] = {}
    tree = _flatten(model, "model", arrays)
    for filename, array in arrays.items():
        with _durable(staging / filename) as file:
            array = np.asarray(array, order="C")
            np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
            file.write(array.data)  # np.save would hide the reason for a failed write
    checksums = {filename: _checksum(staging / filename) for filename in arrays}
    with _durable(staging / MANIFEST) as file:
        manifest = {"format_version": FORMAT, "id": name, **summary, "model": tree, "checksums": checksums}
        file.write(json.dumps(manifest, indent=1).encode())
    _sync_folder(staging)
    staging.rename(store / name)
    _sync_folder(store)
    return _checksum(store / name / MANIFEST)


def pending(store: Path) -> list[str]:
    """Artifacts whose writer may not have lived to list them. Only these are ever deleted."""
    return [marker.stem.removeprefix(".") for marker in store.glob(".*.pending")]


def settle(store: Path, name: str, keep: bool) -> None:
    shutil.rmtree(store / f".{name}.staging", ignore_errors=True)
    if not keep:
        shutil.rmtree(store / name, ignore_errors=True)
    (store / f".{name}.pending").unlink(missing_ok=True)


def read(store: Path, name: str, checksum: str, kind: type[T]) -> T:
    """Check every file, and map the arrays into memory."""
    folder = store / name
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format_version"] > FORMAT:
            raise BadArtifact(
                f"Artifact {name} has format {manifest['format_version']}, from a newer release; this one reads "
                f"format {FORMAT}. Upgrade ensocast, or run `ensocast train`."
            )
        for filename, expected in {MANIFEST: checksum, **manifest["checksums"]}.items():
            if _checksum(folder / filename) != expected:
                raise BadArtifact(f"Artifact {name} is corrupt: {filename} fails its checksum. {_ADVICE}")
    except OSError as error:
        problem = "missing" if isinstance(error, FileNotFoundError) else "unreadable"
        raise BadArtifact(f"Artifact {name} is {problem}: {Path(error.filename or '').name}. {_ADVICE}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise BadArtifact(f"Artifact {name} is corrupt: its manifest cannot be read. {_ADVICE}") from error
    return _rebuild(manifest["model"], kind, folder)


def _flatten(value: Any, path: str, arrays: dict[str, Array]) -> Any:
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: _flatten(getattr(value, name), f"{path}.{name}", arrays) for name in names}
    if isinstance(value, tuple):
        return [_flatten(item, f"{path}.{n}", arrays) for n, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[f"{path}.npy"] = value
        return f"{path}.npy"
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(tree: Any, kind: Any, folder: Path) -> Any:
    if isinstance(tree, dict):
        kinds = typing.get_type_hints(kind)
        return kind(**{name: _rebuild(branch, kinds[name], folder) for name, branch in tree.items()})
    if isinstance(tree, list):
        return tuple(_rebuild(branch, typing.get_args(kind)[0], folder) for branch in tree)
    return np.asarray(np.load(folder / tree, mmap_mode="r", allow_pickle=False)) if kind == Array else tree


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _durable(path: Path) -> Iterator[BinaryIO]:
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

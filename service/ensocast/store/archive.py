"""A backup's file: a gzipped tar of a home's files and their checksums. What is read from one is not trusted."""

import gzip
import io
import json
import os
import re
import shutil
import tarfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from ensocast.errors import BadInput
from ensocast.model.artifact.format import checksum
from ensocast.version import __version__

CONTENTS = "ensocast-backup.json"  # the archive's first file, which lists the checksums of the others
DATABASE = "data/ensocast.db"
ARTIFACT_NAME = r"\w[\w-]*"
MAX_BYTES = 200 * 10**9  # unpacked; a home of the CCSM4 run has about 5 GB
MAX_FILES = 200_000
_ALLOWED = re.compile(rf"{re.escape(CONTENTS)}|{re.escape(DATABASE)}|models_store/{ARTIFACT_NAME}/\w[\w.-]*", re.ASCII)
_DAMAGE = (tarfile.TarError, EOFError, zlib.error, gzip.BadGzipFile)


def write(target: Path, files: Mapping[str, Path]) -> None:
    """Write an archive of `files`, by their names in it, and flush it to the disk."""
    checksums = {name: checksum(path) for name, path in files.items()}
    contents = {"software": f"ensocast {__version__}", "checksums": checksums}
    listing = json.dumps(contents, indent=1).encode()
    entry = tarfile.TarInfo(CONTENTS)
    entry.size = len(listing)
    with target.open("wb") as file:
        with tarfile.open(fileobj=file, mode="w:gz", compresslevel=1, dereference=True) as tar:
            tar.addfile(entry, io.BytesIO(listing))
            for name, path in files.items():
                tar.add(path, name)
        file.flush()
        os.fsync(file.fileno())


def is_backup(path: Path) -> bool:
    try:
        with tarfile.open(path) as tar:
            return getattr(tar.next(), "name", None) == CONTENTS
    except (OSError, *_DAMAGE):
        return False


def unpack(source: Path, folder: Path) -> None:
    """Unpack an archive into an empty folder, and check every file against its checksum."""
    if not source.is_file():
        raise BadInput(f"{source} is not a file. Name an archive that `ensocast backup` wrote.")
    try:
        names = _extract(source, folder)
    except _DAMAGE as error:
        raise BadInput(f"{source.name} is cut off, damaged, or not a backup ({error}). Use another copy.") from error
    try:
        expected = dict(json.loads((folder / CONTENTS).read_bytes())["checksums"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise BadInput(f"{source.name} is not a backup: it has no list of checksums that can be read.") from error
    for name in sorted({*names, *expected, DATABASE} - {CONTENTS}):
        if name not in names or checksum(folder / name) != expected.get(name):
            raise BadInput(
                f"{source.name} has been altered: {name!r} is missing or fails its checksum. Use another copy."
            )


def _extract(source: Path, folder: Path) -> set[str]:
    """Write out the archive's files, and return their names. Anything that a home would not hold is refused."""
    names = set()
    total = 0
    with tarfile.open(source) as tar:
        for count, member in enumerate(tar, 1):
            total += member.size
            if total > MAX_BYTES or count > MAX_FILES:
                raise BadInput(
                    f"{source.name} unpacks beyond the limit of {MAX_BYTES // 10**9} GB or {MAX_FILES:,} files."
                )
            name = member.name.removeprefix("./")
            if member.isdir() and re.fullmatch(rf"\.|data|models_store(/{ARTIFACT_NAME})?", name):
                continue
            content = tar.extractfile(member) if member.isfile() and _ALLOWED.fullmatch(name) else None
            if content is None:
                raise BadInput(f"{source.name} holds {name[:100]!r}, which is a link or a path outside a home's files.")
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                shutil.copyfileobj(content, file)
            names.add(name)
        while tar.fileobj and tar.fileobj.read(1 << 20):  # gzip checks itself only at its very end
            pass
    return names

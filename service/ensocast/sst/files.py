"""Paths and folders in, one record out. A file's kind is decided by its first bytes, never by its name."""

import gzip
import logging
import re
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst import hadisst_text, limits, netcdf
from ensocast.sst.record import Record, check_total, join

log = logging.getLogger(__name__)

STARTER = Path(__file__).parent / "starter" / "hadisst_5deg_1991-2021.nc"
_GZIP = b"\x1f\x8b"
_HEAD_BYTES = 512
_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".gz")
_ZARR_FILES = (".zgroup", ".zarray", ".zmetadata", "zarr.json")
_WEB_PAGE = rb"(\xef\xbb\xbf)?\s*<"
_OTHER_KINDS = {  # by their first bytes
    rb"(?s).{0,80}GRIB": "a GRIB file. Convert it to NetCDF, as with `cdo -f nc copy`",
    rb"PK(\x03\x04|\x05\x06)": "a ZIP archive. Unpack it, and pass the files inside",
    rb"(?s).{257}ustar": "a tar archive. Unpack it, and pass the files inside",
    rb"BZh\d|\xfd7zXZ|\x1f\x9d|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not with gzip. Unpack it first",
    rb"\x0e\x03\x13\x01": "an HDF4 file. Convert it to NetCDF",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
    _WEB_PAGE: "an HTML page, not SST data. Check the address that it came from",
}


def read_files(paths: Iterable[Path], hints: Hints, scratch: Path | None = None) -> Record:
    """Read files and folders. Gzipped files are unpacked in `scratch`, or the system's temporary folder."""
    files = [file for path in paths for file in _expand(path)]
    parts = []
    for number, file in enumerate(files, 1):
        log.info("Reading %s (%d of %d)", file.name, number, len(files))
        try:
            parts.append((file.name, _read(file, file.name, hints, scratch)))
        except BadInput as error:
            raise BadInput(f"{file.name}: {error}") from error
        check_total([part for _, part in parts])
    return join(parts, hints.prefer)


def is_web_page(path: Path) -> bool:
    return bool(re.match(_WEB_PAGE, _head(path)))


def _expand(path: Path) -> list[Path]:
    if not path.exists():
        raise BadInput(f"{path} does not exist. Check the path.")
    if not path.is_dir():
        return [path]
    inside = [file for file in sorted(path.rglob("*")) if file.is_file()]
    visible = [file for file in inside if not any(part.startswith(".") for part in file.relative_to(path).parts)]
    if files := [file for file in visible if _is_listed(file)]:
        return files
    if any(file.name in _ZARR_FILES for file in inside):
        raise BadInput(f"{path} is a Zarr store. Save it as NetCDF, or open it with xarray and call ensocast.fit.")
    others = (f"{file.name} is {kind}" for file in visible[:50] if (kind := _other_kind(_head(file))))
    raise BadInput(
        f"The folder {path} holds no NetCDF, gzipped or HadISST text files. {next(others, 'Check the path')}."
    )


def _is_listed(file: Path) -> bool:
    return file.suffix.lower() in _SUFFIXES or (file.suffix == ".txt" and bool(hadisst_text.HEADER.match(_head(file))))


def _other_kind(head: bytes) -> str | None:
    return next((kind for start, kind in _OTHER_KINDS.items() if re.match(start, head)), None)


def _read(path: Path, name: str, hints: Hints, scratch: Path | None, layers: int = 2) -> Record:
    head = _head(path)
    _require_known(head)
    if head.startswith(netcdf.MAGIC):
        return netcdf.read_netcdf(path, hints, name)
    if not head.startswith(_GZIP):
        return hadisst_text.read_text(path, hints)
    if not layers:  # two are allowed, for a server that compresses a .gz file again
        raise BadInput("it is gzipped many times over. Unpack it first.")
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        _unpack(path, unpacked := Path(folder) / "unpacked")
        return _read(unpacked, name, hints, scratch, layers - 1)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError as error:
        raise BadInput(f"it cannot be read ({error.strerror}). Check its permissions.") from error


def _require_known(head: bytes) -> None:
    if not head:
        raise BadInput("it is empty. Fetch it again.")
    if not head.startswith((_GZIP, *netcdf.MAGIC)) and not hadisst_text.HEADER.match(head):
        raise BadInput(f"it is {_other_kind(head) or 'not an SST file. Pass NetCDF or HadISST text, gzipped or not'}.")


def _unpack(path: Path, target: Path) -> None:
    packed = path.stat().st_size
    try:
        with gzip.open(path) as source, target.open("wb") as sink:
            _require_known(head := source.read(_HEAD_BYTES))
            sink.write(head)
            while chunk := source.read(1 << 20):
                sink.write(chunk)
                limits.check_unpacked(sink.tell(), packed)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise BadInput(f"it is a cut-off or damaged gzip file ({error}). Fetch it again.") from error

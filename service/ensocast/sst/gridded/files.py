"""Paths and folders in, one record out. A file's kind is decided by its first bytes, never by its name."""

import gzip
import logging
import re
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from ensocast.common.months import month_of
from ensocast.common.terms import MAX_INTEGER, Hints
from ensocast.errors import BadInput
from ensocast.sst import limits
from ensocast.sst.gridded import hadisst_text, netcdf
from ensocast.sst.record import Record, check_total, join

log = logging.getLogger(__name__)

STARTER = Path(__file__).parents[1] / "starter" / "hadisst_5deg_1991-2021.nc"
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


def read_files(paths: Iterable[Path], hints: Hints, scratch: Path | None = None, since: int | None = None) -> Record:
    """Read files and folders, without their months before `since`.

    Gzipped files are unpacked in `scratch`, or the system's temporary folder.
    """
    files = [file for path in paths for file in _expand(path)]
    parts = []
    month_count = 0
    reader = FileReader(hints, scratch, since or 0)
    for number, file in enumerate(files, 1):
        log.info("Reading %s (%d of %d)", file.name, number, len(files))
        try:
            part = reader.read(file)
        except BadInput:
            if len(files) > 1 and _is_named_for_a_month_before(file, since or 0):
                continue
            raise
        parts.append((file.name, part))
        month_count += len(part.months)
        check_total(month_count, part.grid)
    if not parts:
        raise BadInput("None of the files can be read, and all are from before --since. Check the files.")
    return join(parts, hints.prefer)


def _is_named_for_a_month_before(file: Path, since: int) -> bool:
    """Say whether the last date in a file's name, as in ersst.v5.187106.nc, lies before `since`."""
    dates = re.findall(r"(?<!\d)(\d{4})-?(0[1-9]|1[0-2])(?!\d)", file.name)
    return bool(dates) and month_of(*map(int, dates[-1])) < since


class FileReader:
    """Reads SST files of any kind, one at a time. Using one reader for the files of a folder is much quicker."""

    def __init__(self, hints: Hints, scratch: Path | None = None, since: int = 0) -> None:
        self._hints = hints
        self._scratch = scratch
        self._since = since
        self._netcdf = netcdf.NetcdfReader(hints, since)

    def read(self, path: Path) -> Record:
        try:
            return self._read(path, path.name, gzip_layers=2)  # a server may compress a .gz file again
        except BadInput as error:
            raise BadInput(f"{path.name}: {error}") from error

    def _read(self, path: Path, name: str, gzip_layers: int) -> Record:
        head = _head(path)
        _require_known(head)
        if head.startswith(netcdf.MAGIC):
            return self._netcdf.read(path, name)
        if not head.startswith(_GZIP):
            return hadisst_text.read_text(path, self._hints).between(self._since, MAX_INTEGER)
        if not gzip_layers:
            raise BadInput("it is gzipped many times over. Unpack it first.")
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            unpacked = Path(folder) / "unpacked"
            _unpack(path, unpacked)
            return self._read(unpacked, name, gzip_layers - 1)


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

"""This module reads SST files and folders into one record.

A file may be NetCDF or HadISST text, gzipped or not. Its kind is decided by its first bytes and never by its name.
Names matter only in choosing which files of a folder to read.
"""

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
from ensocast.sst.gridded import hadisst_text, netcdf
from ensocast.sst.record import Record, check_total, join

log = logging.getLogger(__name__)

# The starter is a small record that comes with the package, so that the service can forecast before any download.
STARTER = Path(__file__).parents[1] / "starter" / "hadisst_5deg_1991-2021.nc"

# A month in a file's name, as in ersst.v5.187106.nc or sst_1871-06.nc, with no other digit next to it.
_MONTH_IN_NAME = re.compile(r"(?<!\d)(\d{4})-?(0[1-9]|1[0-2])(?!\d)")


def read_files(paths: Iterable[Path], hints: Hints, scratch: Path | None = None, since: int | None = None) -> Record:
    """Read files and folders into one record, without their months before `since`.

    Among several files, one that cannot be read is passed over if its name shows it to be from before `since`. Gzipped
    files are unpacked in the folder `scratch`, or by default in the system's temporary folder.
    """
    since = since or 0
    files = [file for path in paths for file in _files_at(path)]
    reader = FileReader(hints, scratch, since)
    parts = []
    month_count = 0
    for number, file in enumerate(files, 1):
        log.info("Reading %s (%d of %d)", file.name, number, len(files))
        try:
            part = reader.read(file)
        except BadInput:
            if len(files) > 1 and _is_named_for_a_month_before(file, since):
                continue
            raise
        parts.append((file.name, part))
        month_count += len(part.months)
        check_total(month_count, part.grid)
    if not parts:
        raise BadInput("None of the files can be read, and all are from before --since. Check the files.")
    return join(parts, hints.prefer)


def _is_named_for_a_month_before(file: Path, since: int) -> bool:
    """Say whether a file's name holds a month, and the last one that it holds lies before `since`."""
    dates = _MONTH_IN_NAME.findall(file.name)
    if not dates:
        return False
    year, month = dates[-1]
    return month_of(int(year), int(month)) < since


class FileReader:
    """This reader takes SST files of any kind, one at a time. The arguments are those of `read_files`.

    Using one reader for all the files of a folder is much quicker than a new one for each: see `NetcdfReader`.
    """

    def __init__(self, hints: Hints, scratch: Path | None = None, since: int = 0) -> None:
        self._hints = hints
        self._scratch = scratch
        self._since = since
        self._netcdf = netcdf.NetcdfReader(hints, since)

    def read(self, path: Path) -> Record:
        """Read one file into a record, or raise BadInput with a message that begins with the file's name."""
        try:
            return self._read(path, path.name, gzip_layers_left=2)  # a server may compress a .gz file again
        except BadInput as error:
            raise error.reworded(f"{path.name}: {error}") from error

    def _read(self, path: Path, filename: str, gzip_layers_left: int) -> Record:
        """Read a file, which may be an unpacked copy of the one that the user knows as `filename`."""
        head = _read_head(path)
        _require_readable_kind(head)
        if head.startswith(netcdf.MAGIC):
            return self._netcdf.read(path, filename)
        if hadisst_text.HEADER.match(head):
            return hadisst_text.read_text(path, self._hints).between(self._since, MAX_INTEGER)
        if gzip_layers_left == 0:
            raise BadInput("it is gzipped many times over. Unpack it first.")
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            unpacked = Path(folder) / "unpacked"
            _unpack(path, unpacked)
            return self._read(unpacked, filename, gzip_layers_left - 1)


# Telling a file's kind from its "head", which is its first bytes

_HEAD_BYTES = 512
_GZIP_MAGIC = b"\x1f\x8b"
_WEB_PAGE = rb"(\xef\xbb\xbf)?\s*<"  # a tag, perhaps after a byte order mark and white space
_OTHER_COMPRESSION = rb"BZh\d|\xfd7zXZ|\x1f\x9d|\x28\xb5\x2f\xfd|7z\xbc\xaf"  # bzip2, xz, compress, Zstandard and 7z
# These kinds are not read. Each pattern for a head has the words that complete "it is ..." in the error.
_UNSUPPORTED_KINDS = {
    rb"(?s).{0,80}GRIB": "a GRIB file. Convert it to NetCDF, as with `cdo -f nc copy`",
    rb"PK(\x03\x04|\x05\x06)": "a ZIP archive. Unpack it, and pass the files inside",
    rb"(?s).{257}ustar": "a tar archive. Unpack it, and pass the files inside",
    _OTHER_COMPRESSION: "compressed, but not with gzip. Unpack it first",
    rb"\x0e\x03\x13\x01": "an HDF4 file. Convert it to NetCDF",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
    _WEB_PAGE: "an HTML page, not SST data. Check the address that it came from",
}


def is_web_page(path: Path) -> bool:
    """Say whether a file is HTML, which some servers send in place of a file that they do not have."""
    return bool(re.match(_WEB_PAGE, _read_head(path)))


def _read_head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError as error:
        raise BadInput(f"it cannot be read ({error.strerror}). Check its permissions.") from error


def _require_readable_kind(head: bytes) -> None:
    """Refuse a file that is not NetCDF, HadISST text or gzip, and say what it is instead if that is known."""
    if not head:
        raise BadInput("it is empty. Fetch it again.")
    if head.startswith((_GZIP_MAGIC, *netcdf.MAGIC)) or hadisst_text.HEADER.match(head):
        return
    if kind := _unsupported_kind(head):
        raise BadInput(f"it is {kind}.")
    raise BadInput("it is not an SST file. Pass NetCDF or HadISST text, gzipped or not.")


def _unsupported_kind(head: bytes) -> str | None:
    for pattern, kind in _UNSUPPORTED_KINDS.items():
        if re.match(pattern, head):
            return kind
    return None


# Listing a folder

_SST_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".gz")
_ZARR_FILES = (".zgroup", ".zarray", ".zmetadata", "zarr.json")
_FILES_INSPECTED = 50  # in a folder without SST files, this many are looked at to say what it holds instead


def _files_at(path: Path) -> list[Path]:
    """Return the path itself if it is a file. For a folder, return the SST files in and below it, sorted by path."""
    if not path.exists():
        raise BadInput(f"{path} does not exist. Check the path.")
    if not path.is_dir():
        return [path]
    all_files = [file for file in sorted(path.rglob("*")) if file.is_file()]
    visible_files = [file for file in all_files if not _is_hidden(file.relative_to(path))]
    sst_files = [file for file in visible_files if _may_hold_sst(file)]
    if sst_files:
        return sst_files

    if any(file.name in _ZARR_FILES for file in all_files):
        raise BadInput(f"{path} is a Zarr store. Save it as NetCDF, or open it with xarray and call ensocast.fit.")
    problem = f"The folder {path} holds no NetCDF, gzipped or HadISST text files."
    for file in visible_files[:_FILES_INSPECTED]:
        if kind := _unsupported_kind(_read_head(file)):
            raise BadInput(f"{problem} {file.name} is {kind}.")
    raise BadInput(f"{problem} Check the path.")


def _is_hidden(relative_path: Path) -> bool:
    return any(part.startswith(".") for part in relative_path.parts)


def _may_hold_sst(file: Path) -> bool:
    if file.suffix == ".txt":  # which is more often a README than HadISST
        return bool(hadisst_text.HEADER.match(_read_head(file)))
    return file.suffix.lower() in _SST_SUFFIXES


# Unpacking gzip. The limits are well above the largest real file, and stop a wrong one from filling the disk.

MAX_UNPACKED_BYTES = 4 * 10**9  # HadISST unpacks to 0.5 GB
MAX_UNPACK_RATIO = 200  # HadISST unpacks to twice its size
RATIO_APPLIES_ABOVE_BYTES = 10**8  # a file that unpacks to less than this may have any ratio
_CHUNK_BYTES = 2**20


def check_unpacked(unpacked_size: int, packed_size: int) -> None:
    """Refuse a compressed file that has unpacked to more bytes than any real one would."""
    limit_by_ratio = max(RATIO_APPLIES_ABOVE_BYTES, MAX_UNPACK_RATIO * packed_size)
    if unpacked_size > min(MAX_UNPACKED_BYTES, limit_by_ratio):
        raise BadInput(
            f"it unpacks beyond the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB or {MAX_UNPACK_RATIO} times "
            "its size. If it really is SST, unpack it yourself."
        )


def _unpack(path: Path, target: Path) -> None:
    """Unpack a gzip file to `target`. Stop as soon as the content proves to be of the wrong kind, or too large."""
    packed_size = path.stat().st_size
    try:
        with gzip.open(path) as packed, target.open("wb") as unpacked:
            head = packed.read(_HEAD_BYTES)
            _require_readable_kind(head)
            unpacked.write(head)
            while chunk := packed.read(_CHUNK_BYTES):
                unpacked.write(chunk)
                check_unpacked(unpacked.tell(), packed_size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise BadInput(f"it is a cut-off or damaged gzip file ({error}). Fetch it again.") from error

"""Fetch and read what one of a publisher's places has, skipping the files that the active record has already seen."""

import hashlib
import logging
import math
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import httpx

from ensocast.common.logs import redact
from ensocast.common.months import format_month, month_of, this_month
from ensocast.common.terms import Hints
from ensocast.common.times import time_since
from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished
from ensocast.operations.updating import download
from ensocast.operations.updating.places import EARLY_TEXT_YEARS, RECENT_MONTHS, WEEK, Place, months_to_look_at
from ensocast.sst.gridded.files import FileReader, is_web_page
from ensocast.sst.record import Record, check_total
from ensocast.store import catalog, checks
from ensocast.store.checks import FileVersion
from ensocast.store.home import Home
from ensocast.store.inputs import records
from ensocast.store.inputs.editions import Edition

log = logging.getLogger(__name__)

BRIEF_SECONDS = 3


class Download(NamedTuple):
    """The answer to a request for one file."""

    path: Path | None  # where it was saved; None if it is still the version that was seen before
    version: FileVersion


@dataclass
class Delivery:
    """What a place had. Everything is keyed by the name of the file."""

    versions: dict[str, FileVersion] = field(default_factory=dict)  # of all the files that were there
    records: dict[str, Record] = field(default_factory=dict)  # of those that have changed
    errors: list[EnsocastError] = field(default_factory=list)  # why some files of a folder could not be used

    def editions(self, place: Place) -> dict[int, Edition]:
        """Return each month's edition, which is what tells whether its values are newer than the stored ones."""
        editions: dict[int, Edition] = {}
        for name, record in self.records.items():
            is_closed = place.kind == "monthly files" or (place.kind == "yearly files" and record.last % 12 == 11)
            modified = download.unix_time(self.versions[name].modified)
            edition = Edition(None if is_closed else record.last, modified, place.name)
            editions |= dict.fromkeys(record.months.tolist(), edition)
        return editions

    def after(self, month: int) -> "Delivery":
        """Return only the changed files that go on past a month."""
        later = {name: record for name, record in self.records.items() if record.last > month}
        return Delivery({name: self.versions[name] for name in later}, later, self.errors)


@dataclass(frozen=True)
class Folder:
    """One folder on a publisher's server."""

    home: Home
    client: httpx.Client
    url: str
    afresh: bool = False  # fetch every file, whatever is remembered of it
    briefly: bool = False  # try once, and wait little

    def fetch(self, name: str, known: FileVersion | None) -> Download:
        """Save a file in the scratch folder, unless it is still the `known` version and none of that was held back."""
        times_held_back = known.times_held_back if known else 0
        if times_held_back:
            known = None
        path = self.home.scratch / (name or "index")
        settings = self.home.settings
        if self.briefly:
            timeout = min(settings.download_timeout, BRIEF_SECONDS)
            settings = settings.model_copy(update={"download_attempts": 1, "download_timeout": timeout})
        version = download.download(self.client, self.address(name), path, known, settings)
        if version is None:
            assert known, "only a known version can be unchanged"
            server_confirmed_it = known.etag or known.modified  # if not, only its size was seen to be the same
            return Download(None, replace(known, fetched=time.time()) if server_confirmed_it else known)
        if known and version.digest == known.digest:
            refused = replace(version, refusal=known.refusal, refusal_flag=known.refusal_flag)
            return Download(None, replace(refused, refused_by=known.refused_by))
        if known and (download.unix_time(version.modified) or math.inf) < (download.unix_time(known.modified) or 0):
            # Its earlier date may make it pass for a stale copy. So the same bytes under a new date must be read anew.
            version = replace(version, digest="")
        return Download(path, replace(version, times_held_back=times_held_back))

    def known_versions(self, names: Iterable[str]) -> dict[str, FileVersion]:
        """Return the version that was last seen of each of these files, for those that were seen."""
        names_by_url = {} if self.afresh else {self.address(name): name for name in names}
        with self.home.read() as connection:
            versions = checks.known_versions(connection, names_by_url)
        return {names_by_url[url]: version for url, version in versions.items()}

    def remember(self, versions: Mapping[str, FileVersion]) -> None:
        """Note that these versions, by file name, have been seen."""
        if versions:
            by_url = {self.address(name): version for name, version in versions.items()}
            with self.home.write() as connection:
                checks.remember_versions(connection, by_url)

    def remember_refusal(self, versions: Mapping[str, FileVersion], refusal: BadInput, is_sure: bool = True) -> None:
        """Note why files were refused, for those that are too large to be fetched again at every check.

        Unless the refusal `is_sure`, it does not stand, and the next check fetches them once more.
        """
        large = {name: version for name, version in versions.items() if version.size >= download.LARGE_BYTES}
        if large:
            digest = self._record_digest() if is_sure else None
            for name, version in large.items():
                refused = replace(version, refusal=str(refusal), refusal_flag=refusal.flag, refused_by=digest)
                self.remember({name: replace(refused, times_held_back=0)})

    def refusal_still_stands(self, version: FileVersion) -> bool:
        """Say whether a file would be refused again.

        It is given another try weekly, and when the record has changed.
        """
        return time_since(version.fetched) <= WEEK and version.refused_by == self._record_digest()

    def address(self, name: str) -> str:
        """Return a file's URL. A mirror's folder may end in a query, such as a signature."""
        path, mark, query = self.url.partition("?")
        return f"{path.rstrip('/')}/{name}{mark}{query}"

    def _record_digest(self) -> str:
        with self.home.read() as connection:
            active = catalog.active(connection)
            digests = records.digests(connection, active.record_id) if active else {}
        return hashlib.sha256("".join(digests.values()).encode()).hexdigest()


def fetch_place(
    folder: Folder, place: Place, product: str, stored: Sequence[int], since: int, thorough: bool
) -> Delivery:
    """Fetch and read whatever a place has that is new or changed. Raise if it has nothing that can be read.

    `stored` are the months that we have. If there are none, everything from `since` on is fetched. A `thorough` look at
    a folder of many files also asks for the old ones, in case they have been revised.
    """
    reader = FileReader(Hints(product=product), folder.home.scratch)
    if place.is_one_file:
        return _fetch_one_file(folder, place.file, reader, again=not stored)
    if place.kind == "monthly files":
        older, following = _monthly_files_to_fetch(folder, place.file, stored, since, thorough)
    else:
        older, following = _yearly_files_to_fetch(place.file, stored, thorough)
    return _fetch_files(folder, older, following, reader, begins=not stored)


def _fetch_one_file(folder: Folder, name: str, reader: FileReader, again: bool) -> Delivery:
    """Fetch a file if it has changed, or is wanted `again`.

    A large one that was refused is refused without a download.
    """
    known = folder.known_versions([name]).get(name)
    if known and known.refusal:
        again = not folder.refusal_still_stands(known)
    path, version = folder.fetch(name, None if again else known)
    if path is None:
        if version.refusal:
            raise BadInput(version.refusal, flag=version.refusal_flag)
        return Delivery({name: version})
    try:
        return Delivery({name: version}, {name: _read(reader, path)})
    except BadInput as refusal:
        came_twice_alike = known is not None and known.digest == version.digest  # so it was not damaged on the way
        folder.remember_refusal({name: version}, refusal, is_sure=came_twice_alike)
        raise


def _read(reader: FileReader, path: Path) -> Record:
    """Read a downloaded file. One that breaks the reader counts as a bad file, so that the next place is tried."""
    try:
        return reader.read(path)
    except (EnsocastError, OSError):
        raise
    except Exception as error:
        log.exception("Reading %s failed", path.name)
        raise BadInput(f"{path.name} could not be read, for a reason that the service's log gives.") from error


class Piece(NamedTuple):
    """One file of a folder that holds a record in many."""

    name: str
    months: range  # those that it should hold, or in the present year begin with
    listed: str | None = None  # what the folder's index says of it; None if it is not known to be there


def _monthly_files_to_fetch(
    folder: Folder, prefix: str, stored: Sequence[int], since: int, thorough: bool
) -> tuple[list[Piece], list[Piece]]:
    """Return the files of stored months that may have changed, and those of the months that follow."""
    index = _read_index(folder, prefix)

    def piece(month: int) -> Piece:
        name = f"{prefix}{format_month(month).replace('-', '')}.nc"
        return Piece(name, range(month, month + 1), index.get(month) if index else None)

    if not stored:
        return [], [piece(month) for month in index or () if month >= since]
    months_by_name = {piece(month).name: month for month in stored}
    seen = {months_by_name[name]: version for name, version in folder.known_versions(months_by_name).items()}
    with folder.home.read() as connection:
        turn = checks.count(connection, checks.SUCCESSES)
    older = months_to_look_at(stored, index, seen, datetime.now(UTC), turn, thorough)
    following = range(stored[-1] + 1, this_month() + 1)
    return [piece(month) for month in older], [piece(month) for month in following]


def _yearly_files_to_fetch(prefix: str, stored: Sequence[int], thorough: bool) -> tuple[list[Piece], list[Piece]]:
    """Return the files of the stored years that are to be looked at again, and those that may go on from them."""
    single_years = range(EARLY_TEXT_YEARS[-1][1] + 1, this_month() // 12 + 1)
    pieces = [
        Piece(f"{prefix}{first}-{last}.txt.gz", range(12 * first, 12 * last + 12)) for first, last in EARLY_TEXT_YEARS
    ]
    pieces += [Piece(f"{prefix}{year}.txt.gz", range(12 * year, 12 * year + 12)) for year in single_years]
    if not stored:
        return [], pieces
    first_wanted = stored[0] if thorough else stored[-1] - RECENT_MONTHS
    older = [piece for piece in pieces if first_wanted <= piece.months[-1] <= stored[-1]]
    return older, [piece for piece in pieces if piece.months[-1] > stored[-1]]


def _fetch_files(
    folder: Folder, older: list[Piece], following: list[Piece], reader: FileReader, begins: bool
) -> Delivery:
    """Fetch some files of a folder: `older` ones that may have been revised, and those `following` the stored months.

    A bad or missing older file is passed over, and the following ones end at the first that is.
    """
    delivery = Delivery()
    if begins:
        _add_first_files(delivery, folder, following, reader)
    else:
        known = folder.known_versions(piece.name for piece in older + following)
        for piece in older:
            error = _add_file(delivery, folder, piece, known.get(piece.name), reader)
            if _is_server_failure(error):
                break  # each further file could take as long to fail
        for piece in following:
            if _add_file(delivery, folder, piece, known.get(piece.name), reader):
                break

    if not delivery.versions:
        missing = NotPublished(redact(f"There are no files of this product in {folder.address('')}"))
        raise delivery.errors[-1] if delivery.errors else missing
    return delivery


def _add_first_files(delivery: Delivery, folder: Folder, pieces: list[Piece], reader: FileReader) -> None:
    """Fetch the files that are to begin a record or a bridge.

    The early files may be missing, and the last may be bad. Any other fault is an error, or the service would train on
    whatever came before the gap.
    """
    gap: EnsocastError | None = None
    for piece in pieces:
        error = _add_file(delivery, folder, piece, None, reader)
        if error is None:
            if gap:
                raise gap
        elif _is_server_failure(error):
            raise error
        elif delivery.records or isinstance(error, BadInput):
            gap = gap or error


def _is_server_failure(error: EnsocastError | None) -> bool:
    return isinstance(error, DownloadFailed) and not isinstance(error, NotPublished)


def _add_file(
    delivery: Delivery, folder: Folder, piece: Piece, known: FileVersion | None, reader: FileReader
) -> EnsocastError | None:
    """Add one file to a delivery, or return why not. Any fault but a missing file is noted in the delivery too.

    Some servers answer for a missing file with a web page, or with their nearest month.
    """
    try:
        path, version = folder.fetch(piece.name, known)
        if path:
            record = None if is_web_page(path) else _read(reader, path)
            path.unlink()
            if record is None or record.first not in piece.months or record.last not in piece.months:
                raise NotPublished(f"The server's answer for {piece.name} is not that file.")
            check_total(sum(len(each.months) for each in delivery.records.values()) + len(record.months), record.grid)
            delivery.records[piece.name] = record
    except NotPublished as error:
        return error
    except (DownloadFailed, BadInput) as error:
        delivery.errors.append(error)
        return error
    delivery.versions[piece.name] = replace(version, listed=piece.listed)
    return None


def _read_index(folder: Folder, prefix: str) -> dict[int, str] | None:
    """Return the date and size that a folder's index gives for each month, ascending, or None if it has no index.

    The date stands after the file's link, on the same line or in a later cell of the same table row.
    """
    try:
        path, _ = folder.fetch("", None)
    except NotPublished:
        return None
    assert path
    file_name = rf"{re.escape(prefix)}(\d{{4}})(0[1-9]|1[0-2])\.nc"
    _, *pieces = re.split(file_name, path.read_text("latin-1"))
    index: dict[int, str] = {}
    for year, month, following in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        rest_of_entry = re.split(r"(?i)</tr|<tr|<a\s|</pre|</table", following, maxsplit=1)[0]
        text = " ".join(re.sub(r"<[^<>]*>|^[^<>]*>", " ", rest_of_entry).split())[:80]
        key = month_of(int(year), int(month))
        index[key] = text if re.search(r"\d\d:\d\d", text) else index.get(key, "")
    return dict(sorted(index.items())) or None

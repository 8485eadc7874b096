"""Fetch and read a publisher's files, skipping the versions that the active record has already taken in."""

import re
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import httpx

from ensocast.common.months import format_month, month_of, this_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, NotPublished
from ensocast.operations.updating import download
from ensocast.operations.updating.decisions import SOURCES, months_to_look_at
from ensocast.sst.gridded.files import FileReader, is_web_page
from ensocast.sst.record import Record, check_total
from ensocast.store import checks
from ensocast.store.checks import FileVersion
from ensocast.store.home import Home

BRIEF_SECONDS = 3


@dataclass(frozen=True)
class Download:
    """The answer to a request for one file."""

    name: str
    path: Path | None  # where it was saved; None if it is still the version that was seen before
    version: FileVersion


@dataclass(frozen=True)
class Folder:
    """One folder on a publisher's server."""

    home: Home
    client: httpx.Client
    url: str
    afresh: bool = False  # fetch every file, whatever is remembered of it
    briefly: bool = False  # try once, and wait little

    def fetch_if_changed(self, name: str, again: bool = False) -> Download:
        """Fetch a file, unless this version has been taken in already and is not wanted `again`.

        A large file that was refused is refused again without a download, until it changes or a week has passed.
        """
        known = self.known_versions([name]).get(name)
        if known and known.refusal:
            again = time.time() - known.fetched > download.WEEK
        fetched = self.fetch(name, None if again else known)
        if fetched.path is None and fetched.version.refusal:
            raise BadInput(fetched.version.refusal)
        return fetched

    def fetch(self, name: str, known: FileVersion | None) -> Download:
        """Save a file in the scratch folder, unless it is still the `known` version."""
        path = self.home.scratch / (name or "index")
        settings = self.home.settings
        if self.briefly:
            timeout = min(settings.download_timeout, BRIEF_SECONDS)
            settings = settings.model_copy(update={"download_attempts": 1, "download_timeout": timeout})
        version = download.download(self.client, self.address(name), path, known, settings)
        if version is None:
            assert known, "only a known version can be unchanged"
            server_confirmed_it = known.etag or known.modified  # if not, only its size was seen to be the same
            return Download(name, None, replace(known, fetched=time.time()) if server_confirmed_it else known)
        if known and version.digest == known.digest:
            return Download(name, None, replace(version, refusal=known.refusal))
        return Download(name, path, version)

    def known_versions(self, names: Iterable[str]) -> dict[str, FileVersion]:
        """Return the version that was last seen of each of these files, for those that were seen."""
        names_by_url = {} if self.afresh else {self.address(name): name for name in names}
        with self.home.read() as connection:
            versions = checks.known_versions(connection, names_by_url)
        return {names_by_url[url]: version for url, version in versions.items()}

    def remember(self, versions: Mapping[str, FileVersion]) -> None:
        """Note that these versions, by file name, need not be fetched again."""
        if versions:
            by_url = {self.address(name): version for name, version in versions.items()}
            with self.home.write() as connection:
                checks.remember_versions(connection, by_url)

    def remember_refusal(self, fetched: Download, refusal: BadInput) -> None:
        """Note why a file was refused, if it is so large that it should not be fetched at every check."""
        if fetched.version.size >= download.LARGE_BYTES:
            self.remember({fetched.name: replace(fetched.version, refusal=str(refusal))})

    def address(self, name: str) -> str:
        """Return a file's URL. A mirror's folder may end in a query, such as a signature."""
        path, mark, query = self.url.partition("?")
        return f"{path.rstrip('/')}/{name}{mark}{query}"


@dataclass
class MonthlyFiles:
    """Some files of a folder that has one file for each month."""

    versions: dict[str, FileVersion] = field(default_factory=dict)  # of the files that are there, by name
    records: dict[str, Record] = field(default_factory=dict)  # of those that have changed
    error: BadInput | None = None  # why one could not be read


def fetch_months(
    folder: Folder, product: str, stored: Sequence[int], since: int = 0
) -> tuple[MonthlyFiles, MonthlyFiles]:
    """Fetch the `stored` months that may have changed, and the months that follow them. Return the two apart.

    With none stored, the new months are all that the folder lists from `since` on.
    """
    prefix = SOURCES[product].monthly or ""
    index = _read_index(folder, prefix)
    if stored:
        following = list(range(stored[-1] + 1, this_month() + 1))
    else:
        following = [month for month in index or () if month >= since]
    names = {month: f"{prefix}{format_month(month).replace('-', '')}.nc" for month in (*stored, *following)}
    known = folder.known_versions(names[month] for month in stored)
    seen = {month: known[names[month]] for month in stored if names[month] in known}
    with folder.home.read() as connection:
        turn = checks.count(connection, checks.SUCCESSES)
    reader = FileReader(Hints(product=product), folder.home.scratch)

    def fetch_each(months: list[int], stop_at_gap: bool) -> MonthlyFiles:
        files = MonthlyFiles()
        for month in months:
            try:
                fetched = folder.fetch(names[month], seen.get(month))
                if fetched.path:
                    record = _read_month(reader, fetched.path, month)
                    check_total(len(files.records) + 1, record.grid)
                    files.records[fetched.name] = record
                files.versions[fetched.name] = replace(fetched.version, listed=(index or {}).get(month))
            except (NotPublished, BadInput) as error:
                if isinstance(error, BadInput):
                    files.error = error
                if stop_at_gap:
                    break
        return files

    older = fetch_each(months_to_look_at(stored, index, seen, datetime.now(UTC), turn), stop_at_gap=False)
    new = fetch_each(following, stop_at_gap=True)
    if not older.versions and not new.versions and not index:
        raise new.error or older.error or NotPublished(f"The folder has no files named {prefix}YYYYMM.nc.")
    return older, new


def _read_month(reader: FileReader, path: Path, month: int) -> Record:
    """Read one month's file. Some servers answer for a missing file with a web page, or with their nearest month."""
    if is_web_page(path):
        raise NotPublished(path.name)
    record = reader.read(path)
    if record.months.tolist() != [month]:
        raise NotPublished(path.name)
    return record


def _read_index(folder: Folder, prefix: str) -> dict[int, str] | None:
    """Return the date and size that the folder's index gives for each month, or None if there is no index."""
    try:
        path = folder.fetch("", None).path
    except NotPublished:
        return None
    assert path
    text = re.sub(r"<(?!a )[^<>]*>", " ", path.read_text("latin-1"))
    pieces = re.split(rf"{re.escape(prefix)}(\d{{4}})(0[1-9]|1[0-2])\.nc", text)[1:]
    index = {}
    for year, month, after in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        listed = " ".join(after.partition("\n")[0].partition("<")[0].split())[:80]
        index[month_of(int(year), int(month))] = listed if re.search(r"\d\d:\d\d", listed) else ""
    return dict(sorted(index.items())) or None

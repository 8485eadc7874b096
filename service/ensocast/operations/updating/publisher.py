"""Fetch a publisher's files, skipping the editions that the active record has already taken in."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import httpx

from ensocast.errors import BadInput
from ensocast.operations.report import WorkDone
from ensocast.operations.updating import download
from ensocast.store import checks
from ensocast.store.checks import FileVersion
from ensocast.store.home import Home

BRIEF_SECONDS = 3


@dataclass(frozen=True)
class Publisher:
    """One folder on a server."""

    home: Home
    client: httpx.Client
    folder: str
    afresh: bool = False  # fetch every file, whatever is remembered of it
    briefly: bool = False  # try once, and wait little

    def take(self, name: str, store: Callable[[Path, FileVersion], WorkDone], again: bool = False) -> WorkDone:
        """Pass a file to `store`, unless this edition has been stored already and is not wanted `again`.

        A large file that was refused is not fetched again for a week, unless it changes.
        """
        known = self.known([name]).get(name)
        if known and known.refusal:
            again = time.time() - known.fetched > download.WEEK
        path, edition = self.fetch(name, None if again else known)
        if path is None:
            if edition.refusal:
                raise BadInput(edition.refusal)
            self.remember({name: edition})
            return WorkDone()
        try:
            report = store(path, edition)
        except BadInput as error:
            if edition.size >= download.LARGE_BYTES:
                self.remember({name: replace(edition, refusal=str(error))})
            raise
        self.remember({name: edition})
        return report

    def fetch(self, name: str, known: FileVersion | None) -> tuple[Path | None, FileVersion]:
        """The saved file and its edition, or no file if that is still the `known` one."""
        path, settings = self.home.scratch / (name or "index"), self.home.settings
        if self.briefly:
            brief = {"download_attempts": 1, "download_timeout": min(settings.download_timeout, BRIEF_SECONDS)}
            settings = settings.model_copy(update=brief)
        edition = download.download(self.client, address(self.folder, name), path, known, settings)
        if known and edition is None:
            was_asked = known.etag or known.modified  # if not, only its size was seen to be the same
            return None, replace(known, fetched=time.time()) if was_asked else known
        assert edition, "only a known edition can be unchanged"
        if known and edition.digest == known.digest:
            return None, replace(edition, refusal=known.refusal)
        return path, edition

    def known(self, names: Iterable[str]) -> dict[str, FileVersion]:
        urls = {} if self.afresh else {address(self.folder, name): name for name in names}
        with self.home.read() as connection:
            return {urls[url]: edition for url, edition in checks.known_versions(connection, urls).items()}

    def remember(self, editions: Mapping[str, FileVersion]) -> None:
        if editions:
            with self.home.write() as connection:
                checks.remember_versions(
                    connection, {address(self.folder, name): edition for name, edition in editions.items()}
                )


def address(folder: str, name: str) -> str:
    """A mirror's folder may end in a query, such as a signature."""
    path, mark, query = folder.partition("?")
    return f"{path.rstrip('/')}/{name}{mark}{query}"

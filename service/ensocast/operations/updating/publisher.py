"""Fetch a publisher's files as records, skipping those that the active record has already taken in."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import httpx

from ensocast.common.months import format_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, NotPublished
from ensocast.operations.issuing import Report
from ensocast.sst import download
from ensocast.sst.files import read_files
from ensocast.sst.record import Record
from ensocast.sst.sources import SOURCES, Edition, Source
from ensocast.store import downloads
from ensocast.store.home import Home


@dataclass(frozen=True)
class Publisher:
    home: Home
    client: httpx.Client
    product: str

    @property
    def source(self) -> Source:
        return SOURCES[self.product]

    def take(self, name: str, store: Callable[[Record], Report], again: bool = False) -> Report:
        """Pass a file's months to `store`, unless this edition has been stored already and `again` is not set.

        A large file that was refused is not fetched again for a week, unless it changes.
        """
        known, path = self._known(name), self.home.scratch / name
        if known:
            refusal_has_lapsed = time.time() - known.fetched > download.WEEK
            if refusal_has_lapsed if known.refusal else again:
                known = None
        edition = download.download(self.client, self._url(name), path, known, self.home.settings)
        if known and (edition is None or edition.digest == known.digest):
            if known.refusal:
                raise BadInput(known.refusal)
            if edition or known.etag or known.modified:
                self._remember(name, edition or replace(known, fetched=time.time()))
            return Report()
        assert edition, "only a known edition can be unchanged"
        record = self._read([path])
        try:
            report = store(record)
        except BadInput as error:
            if edition.size >= download.LARGE_BYTES:
                self._remember(name, replace(edition, refusal=str(error)))
            raise
        self._remember(name, edition)
        return report

    def fetch_monthly(self, first: int | None) -> Record | None:
        """From a folder of one file a month: those from `first` until one is missing, or all that it lists."""
        if first is None:
            paths = [self._save(name) for name in self._listed_months()]
            return self._read(paths) if paths else None
        paths = []
        for month in count(first):
            try:
                paths.append(self._save(f"{self.source.monthly}{format_month(month).replace('-', '')}.nc"))
            except NotPublished:
                if month > first + 1:  # the first two are stored already, and a mirror may have dropped them
                    break
        return self._read(paths) if paths else None

    def checked_this_week(self, name: str) -> bool:
        known = self._known(name)
        return known is not None and time.time() - known.fetched < download.WEEK

    def _known(self, name: str) -> Edition | None:
        with self.home.read() as connection:
            return downloads.edition(connection, self._url(name))

    def _remember(self, name: str, edition: Edition) -> None:
        with self.home.write() as connection:
            downloads.set_edition(connection, self._url(name), edition)

    def _listed_months(self) -> list[str]:
        download.download(
            self.client, self._url(""), listing := self.home.scratch / "listing", None, self.home.settings
        )
        return sorted(
            set(re.findall(rf"{re.escape(self.source.monthly or '')}\d{{6}}\.nc", listing.read_text("latin-1")))
        )

    def _save(self, name: str) -> Path:
        download.download(self.client, self._url(name), self.home.scratch / name, None, self.home.settings)
        return self.home.scratch / name

    def _read(self, paths: list[Path]) -> Record:
        return read_files(paths, Hints(product=self.product), self.home.scratch)

    def _url(self, name: str) -> str:
        folder, mark, query = (self.home.settings.source_url or self.source.folder).partition("?")
        return f"{folder.rstrip('/')}/{name}{mark}{query}"

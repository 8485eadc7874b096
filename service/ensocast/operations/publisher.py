"""Fetch a publisher's files as records, skipping those that the active record has already taken in."""

import re
import time
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path

import httpx

from ensocast.errors import NotPublished
from ensocast.months import format_month
from ensocast.sst.download import WEEK, Edition, download
from ensocast.sst.files import read_files
from ensocast.sst.record import Record
from ensocast.sst.sources import SOURCES, Source
from ensocast.store import catalog, runs
from ensocast.store.home import Home
from ensocast.terms import Hints


@dataclass
class Publisher:
    home: Home
    client: httpx.Client
    product: str
    fetched: dict[str, Edition] = field(default_factory=dict)

    @property
    def source(self) -> Source:
        return SOURCES[self.product]

    def fetch(self, name: str, conditional: bool = True) -> Record | None:
        """The file's months, or None if it is unchanged."""
        known = self._known(name) if conditional else None
        path = self.home.scratch / name
        edition = download(self.client, self._url(name), path, known, self.home.settings)
        if edition:
            self.fetched[name] = edition
            return self._read([path])
        if known and (known.etag or known.modified):
            self.fetched[name] = replace(known, fetched=time.time())
        return None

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

    def remember(self, name: str) -> None:
        """Note that the active record has taken in this file. Until then it is fetched again."""
        if edition := self.fetched.get(name):
            with self.home.write() as connection:
                runs.set_edition(
                    connection, catalog.require_active(connection).record_id, self._url(name), asdict(edition)
                )

    def checked_this_week(self, name: str) -> bool:
        known = self._known(name)
        return known is not None and time.time() - known.fetched < WEEK

    def _known(self, name: str) -> Edition | None:
        with self.home.read() as connection:
            saved = runs.edition(connection, catalog.require_active(connection).record_id, self._url(name))
        return Edition(**saved) if saved else None

    def _listed_months(self) -> list[str]:
        download(self.client, self._url(""), listing := self.home.scratch / "listing", None, self.home.settings)
        return sorted(
            set(re.findall(rf"{re.escape(self.source.monthly or '')}\d{{6}}\.nc", listing.read_text("latin-1")))
        )

    def _save(self, name: str) -> Path:
        download(self.client, self._url(name), self.home.scratch / name, None, self.home.settings)
        return self.home.scratch / name

    def _read(self, paths: list[Path]) -> Record:
        return read_files(paths, Hints(product=self.product), self.home.scratch)

    def _url(self, name: str) -> str:
        folder, mark, query = (self.home.settings.source_url or self.source.folder).partition("?")
        return f"{folder.rstrip('/')}/{name}{mark}{query}"

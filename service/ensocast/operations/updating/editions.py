"""A publisher's SST as records: one file of many months, or a folder of one file a month."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from ensocast.common.months import format_month, month_of, this_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, NotPublished
from ensocast.operations.report import WorkDone
from ensocast.operations.updating.decisions import SOURCES, months_to_look_at
from ensocast.operations.updating.download import unix_time
from ensocast.operations.updating.publisher import Publisher
from ensocast.sst.gridded.files import FileReader, is_web_page, read_files
from ensocast.sst.record import Record, check_total, join
from ensocast.store import checks
from ensocast.store.checks import FileVersion
from ensocast.store.editions import Edition

Store = Callable[[Record, dict[int, Edition]], WorkDone]


def take_file(publisher: Publisher, product: str, file: str, store: Store, again: bool = False) -> WorkDone:
    """Pass the source's "small" or "full" file to `store`, if it has changed."""

    def read(path: Path, edition: FileVersion) -> WorkDone:
        record = read_files([path], Hints(product=product), publisher.home.scratch)
        vintage = Edition(record.last, unix_time(edition.modified), file)
        return store(record, dict.fromkeys(record.months.tolist(), vintage))

    return publisher.take(getattr(SOURCES[product], file), read, again)


def take_months(publisher: Publisher, product: str, stored: Sequence[int], store: Store, since: int = 0) -> WorkDone:
    """Pass the months that follow those `stored`, and any of those that has changed, to `store`.

    With none stored, these are all that the folder lists from `since` on.
    """
    prefix = SOURCES[product].monthly or ""
    index = _index(publisher, prefix)
    following = range(stored[-1] + 1, this_month() + 1) if stored else [m for m in index or () if m >= since]
    names = {month: f"{prefix}{format_month(month).replace('-', '')}.nc" for month in (*stored, *following)}
    known = publisher.known(names[month] for month in stored)
    seen = {month: known[names[month]] for month in stored if names[month] in known}
    with publisher.home.read() as connection:
        turn = checks.count(connection, checks.SUCCESSES)
    batches = [
        _fetch(publisher, product, {month: names[month] for month in months}, seen, stop_at_gap=months is following)
        for months in (months_to_look_at(stored, index, seen, datetime.now(UTC), turn), following)
    ]
    older, new = batches
    if not older.editions and not new.editions and not index:
        raise new.error or older.error or NotPublished(f"The folder has no files named {prefix}YYYYMM.nc.")

    def keep(*kept: _Batch) -> WorkDone:
        parts = {month: part for batch in kept for month, part in batch.parts.items()}
        editions = {month: edition for batch in kept for month, edition in batch.editions.items()}
        vintages = {month: Edition(None, unix_time(editions[month].modified), "monthly") for month in parts}
        report = store(join([(names[month], part) for month, part in parts.items()]), vintages) if parts else WorkDone()
        publisher.remember({names[m]: replace(got, listed=(index or {}).get(m)) for m, got in editions.items()})
        return report

    try:
        report = keep(older, new)
    except BadInput as error:  # a bad older month must not hold up the new ones
        if not (older.parts and new.parts):
            raise
        report, older.error = keep(new), error
    if new.error and not report.changed:
        raise new.error
    return report + WorkDone(warnings=[f"Left for the next check: {batch.error}" for batch in batches if batch.error])


@dataclass
class _Batch:
    editions: dict[int, FileVersion] = field(default_factory=dict)  # of the files that are there, by month
    parts: dict[int, Record] = field(default_factory=dict)  # of those that have changed
    error: BadInput | None = None


def _fetch(
    publisher: Publisher, product: str, names: dict[int, str], seen: dict[int, FileVersion], stop_at_gap: bool
) -> _Batch:
    """Some servers answer for a missing file with a web page, or with their nearest month."""
    batch = _Batch()
    reader = FileReader(Hints(product=product), publisher.home.scratch)
    for month, name in names.items():
        try:
            path, edition = publisher.fetch(name, seen.get(month))
            if path and is_web_page(path):
                raise NotPublished(name)
            if path:
                part = reader.read(path)
                if part.months.tolist() != [month]:
                    raise NotPublished(name)
                check_total(len(batch.parts) + 1, part.grid)
                batch.parts[month] = part
            batch.editions[month] = edition
        except (NotPublished, BadInput) as error:
            batch.error = error if isinstance(error, BadInput) else batch.error
            if stop_at_gap:
                break
    return batch


def _index(publisher: Publisher, prefix: str) -> dict[int, str] | None:
    """By month, ascending, whatever the folder's index says after each file's link. None if there is no index."""
    try:
        path, _ = publisher.fetch("", None)
    except NotPublished:
        return None
    assert path
    name = rf"{re.escape(prefix)}(\d{{4}})(0[1-9]|1[0-2])\.nc"
    pieces = re.split(name, re.sub(r"<(?!a )[^<>]*>", " ", path.read_text("latin-1")))[1:]
    index = {}
    for year, month, after in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        said = " ".join(after.partition("\n")[0].partition("<")[0].split())[:80]
        index[month_of(int(year), int(month))] = said if re.search(r"\d\d:\d\d", said) else ""
    return dict(sorted(index.items())) or None

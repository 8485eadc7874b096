"""A publisher's SST as records: one file of many months, or a folder of one file a month."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from ensocast.common.months import format_month, month_of, this_month
from ensocast.common.terms import Hints
from ensocast.errors import NotPublished
from ensocast.operations.issuing import Report
from ensocast.operations.updating.decisions import months_to_look_at
from ensocast.operations.updating.publisher import Publisher
from ensocast.sst.download import unix_time
from ensocast.sst.files import read_files
from ensocast.sst.record import Record, check_total, join
from ensocast.sst.sources import SOURCES, Edition
from ensocast.sst.vintage import Vintage
from ensocast.store import runs

Store = Callable[[Record, dict[int, Vintage]], Report]


def take_file(publisher: Publisher, product: str, file: str, store: Store, again: bool = False) -> Report:
    """Pass the source's "small" or "full" file to `store`, if it has changed."""

    def read(path: Path, edition: Edition) -> Report:
        record = read_files([path], Hints(product=product), publisher.home.scratch)
        vintage = Vintage(record.last, unix_time(edition.modified), file)
        return store(record, dict.fromkeys(record.months.tolist(), vintage))

    return publisher.take(getattr(SOURCES[product], file), read, again)


def take_months(publisher: Publisher, product: str, stored: Sequence[int], store: Store, since: int = 0) -> Report:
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
        turn = runs.count(connection, runs.SUCCESSES)
    parts, editions = {}, {}
    for month in (*months_to_look_at(stored, index, seen, datetime.now(UTC), turn), *following):
        try:
            path, edition = publisher.fetch(names[month], seen.get(month))
            part = read_files([path], Hints(product=product), publisher.home.scratch) if path else None
            if part and part.months.tolist() != [month]:  # some servers answer for a missing file with their nearest
                raise NotPublished(f"{names[month]} holds another month.")
        except NotPublished:
            if month in following:
                break
            continue  # a mirror may have dropped it
        editions[month] = replace(edition, listed=(index or {}).get(month))
        if part:
            parts[month] = part
            check_total(list(parts.values()))
    if not editions and not index:
        raise NotPublished(f"The folder has no files named {prefix}YYYYMM.nc.")
    vintages = {month: Vintage(None, unix_time(editions[month].modified), "monthly") for month in parts}
    report = store(join([(names[month], part) for month, part in parts.items()]), vintages) if parts else Report()
    publisher.remember({names[month]: edition for month, edition in editions.items()})
    return report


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

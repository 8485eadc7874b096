"""The publishers that the service can follow, the names of their files, and the editions of those.

The rules of a check, as pure functions: from what is known and what has been tried, to the next step.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from ensocast.common.months import month_of
from ensocast.common.terms import STALE_AFTER
from ensocast.store.checks import FileVersion


class Source(NamedTuple):
    folder: str
    full: str  # the whole record
    small: str | None = None  # a file of the latest months
    monthly: str | None = None  # the prefix of one file a month, for folders in NCEI's layout
    monthly_folder: str | None = None  # NCEI's own


SOURCES = {
    "hadisst": Source(
        "https://www.metoffice.gov.uk/hadobs/hadisst/data/", "HadISST_sst.nc.gz", small="HadISST1_SST_update.nc.gz"
    ),
    "ersst-v5": Source(
        "https://downloads.psl.noaa.gov/Datasets/noaa.ersst.v5/",
        "sst.mnmean.nc",
        monthly="ersst.v5.",
        monthly_folder="https://www.ncei.noaa.gov/pub/data/cmb/ersst/v5/netcdf/",
    ),
    "ersst-v6": Source(
        "https://downloads.psl.noaa.gov/Datasets/noaa.ersst.v6/",
        "sst.mnmean.nc",
        monthly="ersst.v6.",
        monthly_folder="https://www.ncei.noaa.gov/data/sea-surface-temperature-extended-reconstructed/v6/access/",
    ),
}


File = Literal["small", "full", "monthly"]
Result = Literal["changed", "unchanged", "missing", "unreachable", "refused"]

GIVE_UP_AFTER = timedelta(days=2)  # on a small file that cannot be downloaded, in favour of the full one
FULL_FILE_EVERY = timedelta(days=30)  # it alone shows revisions of months that the small one has dropped
WEEK = timedelta(days=7)
UNLISTED_MONTHS = 12  # older files that a check looks at, in turn, where a folder has no index


@dataclass(frozen=True)
class Known:
    source: Source
    now: datetime
    last_month: int | None  # of the record that is followed; None if one is to be begun
    last_success: datetime  # or, if no check has succeeded yet, when the first began
    full_checked: datetime | None  # when the full file was last looked at
    first_check: datetime


class Attempt(NamedTuple):
    file: File
    result: Result


class Stop(NamedTuple):
    """The end of a check, which has failed if it blames any attempts."""

    blamed: tuple[int, ...] = ()  # their positions, the main cause first


def next_step(known: Known, tried: Sequence[Attempt]) -> File | Stop:
    if known.source.small and known.last_month is not None:
        return _by_small_file(known, [attempt.result for attempt in tried])
    match tried:
        case []:
            return "full"
        case [Attempt("full", "missing")] if known.source.monthly:
            return "monthly"
        case [Attempt("full", "changed")] if known.source.small:
            return "small"  # a new record; the small file may be ahead of the full one
        case [Attempt("full", "changed"), Attempt("small", _)] | [*_, Attempt(_, "changed" | "unchanged")]:
            return Stop()
        case [Attempt("full", "missing"), Attempt("monthly", "missing")]:
            return Stop((0,))
    return Stop((len(tried) - 1,))


def _by_small_file(known: Known, results: list[Result]) -> File | Stop:
    """Attempts come in the order small, full, small."""
    match results:
        case []:
            return "small"
        case ["changed" | "unchanged"]:
            return "full" if _full_file_is_due(known, results[0]) else Stop()
        case ["unreachable"]:
            return "full" if known.now - known.last_success > GIVE_UP_AFTER else Stop((0,))
        case ["missing" | "refused"]:  # a refusal may be for a gap before its first month, which the full file fills
            return "full"
        case ["refused", "changed"]:
            return "small"
        case ["refused" | "unreachable", "unchanged"]:
            return Stop((0,))
        case ["refused" | "unreachable", "missing" | "unreachable" | "refused"]:
            return Stop((0, 1))
        case ["missing", "missing" | "unreachable" | "refused"] | ["unchanged", "unreachable" | "refused"]:
            return Stop((1,))
    return Stop()


def _full_file_is_due(known: Known, small: Result) -> bool:
    stale = month_of(known.now.year, known.now.month) - (known.last_month or 0) > STALE_AFTER
    if stale and small == "unchanged":  # the small file may have been abandoned while the full one goes on
        return known.full_checked is None or known.now - known.full_checked >= WEEK
    return known.now - (known.full_checked or known.first_check) >= FULL_FILE_EVERY


def months_to_look_at(
    stored: Collection[int], index: Mapping[int, str] | None, seen: Mapping[int, FileVersion], now: datetime, turn: int
) -> list[int]:
    """Which stored months to ask a folder of monthly files for again, newest first.

    `index` gives the date and size that the folder lists for each of its months, or "" if it lists none. The newest two
    are always asked for, since NCEI rewrites them. Older ones have been reprocessed too. `turn` counts the checks.
    """
    newest = sorted(stored, reverse=True)
    if index is None:
        turns = len(newest) // UNLISTED_MONTHS + 1
        return newest[:2] + newest[2:][turn % turns :: turns]

    def may_have_changed(month: int) -> bool:
        if (edition := seen.get(month)) is None:
            return True
        if index[month]:
            return index[month] != edition.listed
        asking_is_cheap = bool(edition.etag or edition.modified)
        return asking_is_cheap or now.timestamp() - edition.fetched >= WEEK.total_seconds()

    return newest[:2] + [month for month in newest[2:] if month in index and may_have_changed(month)]

"""Where each product is published and when, and what earlier checks tell about each place. Nothing here does I/O."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from ensocast.common.months import month_of
from ensocast.common.times import time_since
from ensocast.store.checks import FileVersion, PlaceHistory
from ensocast.store.inputs.editions import NETCDF_UPDATE_FILE, TEXT_UPDATE_FILE

PlaceKind = Literal[
    "update file",  # one small file of the latest months, which cannot begin a record
    "whole file",  # one file of all months
    "monthly files",  # a file for each month, whose names begin alike
    "yearly files",  # a file for each year, or for several of the early ones
]


class Place(NamedTuple):
    """One of the places where a product can be fetched."""

    name: str  # under which the store remembers it, so it must not change
    kind: PlaceKind
    folder: str
    file: str  # the file's name, or how the names of the files begin

    @property
    def holds_older_months(self) -> bool:
        """Whether it has the whole record, and not only the latest months."""
        return self.kind != "update file"

    @property
    def is_one_file(self) -> bool:
        return self.kind in ("update file", "whole file")


class Publication(NamedTuple):
    """A product's places, in the order in which they are tried."""

    delay: int  # in months: with 2, January's SST is due early in March
    places: tuple[Place, ...]


_MET_OFFICE = "https://www.metoffice.gov.uk/hadobs/hadisst/data/"
_PSL = "https://downloads.psl.noaa.gov/Datasets/"
_PSL_THREDDS = "https://psl.noaa.gov/thredds/fileServer/Datasets/"
_NCEI = "https://www.ncei.noaa.gov/"

SOURCES = {
    "hadisst": Publication(
        delay=2,
        places=(
            Place(NETCDF_UPDATE_FILE, "update file", _MET_OFFICE, "HadISST1_SST_update.nc.gz"),
            Place("full", "whole file", _MET_OFFICE, "HadISST_sst.nc.gz"),
            Place(TEXT_UPDATE_FILE, "update file", _MET_OFFICE, "HadISST1_SST_update.txt.gz"),
            Place("yearly text", "yearly files", _MET_OFFICE, "HadISST1_SST_"),
        ),
    ),
    "ersst-v5": Publication(
        delay=1,
        places=(
            Place("full", "whole file", f"{_PSL}noaa.ersst.v5/", "sst.mnmean.nc"),
            Place("full mirror", "whole file", f"{_PSL_THREDDS}noaa.ersst.v5/", "sst.mnmean.nc"),
            Place("monthly", "monthly files", f"{_NCEI}pub/data/cmb/ersst/v5/netcdf/", "ersst.v5."),
        ),
    ),
    "ersst-v6": Publication(
        delay=1,
        places=(
            Place("full", "whole file", f"{_PSL}noaa.ersst.v6/", "sst.mnmean.nc"),
            Place("full mirror", "whole file", f"{_PSL_THREDDS}noaa.ersst.v6/", "sst.mnmean.nc"),
            Place(
                "monthly",
                "monthly files",
                f"{_NCEI}data/sea-surface-temperature-extended-reconstructed/v6/access/",
                "ersst.v6.",
            ),
            Place("monthly mirror", "monthly files", f"{_NCEI}pub/data/cmb/ersst/v5/v6/", "ersst.v6."),
        ),
    ),
}

# HadISST's text files hold these years together, and every later year by itself.
EARLY_TEXT_YEARS = ((1870, 1900), (1901, 1930), (1931, 1960), (1961, 1990), (1991, 2003))

GRACE = timedelta(days=10)  # into the month in which a month is due, before it counts as overdue
REVISIONS_EVERY = timedelta(days=30)  # how often all the older months are looked at
WATCHED_FOR = timedelta(days=30)  # how long a place that has changed the store is asked for its corrections
WEEK = timedelta(days=7)  # after which a file that gives no sign of having changed is fetched all the same
REWRITTEN_MONTHS = 2  # NCEI rewrites its newest files
RECENT_MONTHS = 6  # that a folder of many files is asked for even when the look is not thorough
UNLISTED_MONTHS = 12  # older files that a check looks at, in turn, where a folder has no index


def places_of(product: str, mirror: str | None) -> list[Place]:
    """Return a product's places. A user's `mirror` stands in for all of the publishers' folders."""
    places = SOURCES[product].places
    if mirror is None:
        return list(places)
    by_file: dict[str, Place] = {}
    for place in places:
        by_file.setdefault(place.file, place._replace(folder=mirror))
    return list(by_file.values())


def is_overdue(product: str, last_month: int | None, now: datetime) -> bool:
    """Say whether a later month than `last_month` should have been published by now.

    For example, February is overdue from 11 April for HadISST, and from 11 March for ERSST.
    """
    then = now - GRACE
    return last_month is None or last_month < month_of(then.year, then.month) - SOURCES[product].delay


@dataclass(frozen=True)
class History:
    """What earlier checks say about which places to try, besides those that a failure or a late month calls for."""

    now: datetime
    first_check: datetime
    places: list[Place]
    by_place: Mapping[str, PlaceHistory]

    def is_watched(self, place: Place) -> bool:
        """Say whether a place has changed the store lately. If that was a mistake, the correction will come there.

        A change that a wrong clock has dated in the future counts as recent, since it may be.
        """
        history = self.by_place.get(place.name)
        return bool(history and history.changed_at and self.now - history.changed_at < WATCHED_FOR)

    def has_answered(self, place: Place) -> bool:
        """Say whether a place has ever answered. If so, asking it again costs little unless its files have changed."""
        return place.name in self.by_place

    @property
    def thorough_look_is_due(self) -> bool:
        """Whether it is time to look for revisions of all the months that no update file holds."""
        answered = [place for place in self.places if place.holds_older_months and self.has_answered(place)]
        looks = [self.by_place[place.name].looked_at for place in answered] or [self.first_check]
        return min(time_since(look, self.now) for look in looks) >= REVISIONS_EVERY


def months_to_look_at(
    stored: Collection[int],
    index: Mapping[int, str] | None,
    seen: Mapping[int, FileVersion],
    now: datetime,
    turn: int,
    thorough: bool,
) -> list[int]:
    """Choose the stored months to ask a folder of monthly files for again, newest first.

    `index` gives the date and size that the folder lists for each of its months, or "" if it lists none. `seen` has the
    versions that were fetched before, and `turn` counts the checks. Only a `thorough` look asks for the older files
    that were never fetched from this folder, which may be thousands.
    """
    newest = sorted(stored, reverse=True)
    if index is None:
        older = newest[RECENT_MONTHS:] if thorough else []
        turns = len(older) // UNLISTED_MONTHS + 1
        return newest[:RECENT_MONTHS] + older[turn % turns :: turns]

    def may_have_changed(month: int) -> bool:
        version = seen.get(month)
        is_recent = month in newest[:RECENT_MONTHS]
        if version is None:
            return thorough or is_recent
        if version.times_held_back:
            return True
        if index[month]:
            return index[month] != version.listed
        asking_is_cheap = bool(version.etag or version.modified)
        return asking_is_cheap or is_recent or time_since(version.fetched, now) >= WEEK

    listed = [month for month in newest[REWRITTEN_MONTHS:] if month in index]
    return newest[:REWRITTEN_MONTHS] + [month for month in listed if may_have_changed(month)]

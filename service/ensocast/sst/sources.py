"""The publishers that the service can follow, the names of their files, and the editions of those."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Edition:
    """What tells whether a file has changed since it was last fetched."""

    etag: str | None
    modified: str | None
    size: int
    digest: str
    fetched: float  # Unix time
    refusal: str | None = None  # why its months were not stored


class Source(NamedTuple):
    folder: str
    full: str  # the whole record
    recent: str | None = None  # a small file of the latest months
    monthly: str | None = None  # the prefix of one file a month, for folders in NCEI's layout


SOURCES = {
    "hadisst": Source(
        "https://www.metoffice.gov.uk/hadobs/hadisst/data/", "HadISST_sst.nc.gz", recent="HadISST1_SST_update.nc.gz"
    ),
    "ersst-v5": Source("https://downloads.psl.noaa.gov/Datasets/noaa.ersst.v5/", "sst.mnmean.nc", monthly="ersst.v5."),
    "ersst-v6": Source("https://downloads.psl.noaa.gov/Datasets/noaa.ersst.v6/", "sst.mnmean.nc", monthly="ersst.v6."),
}

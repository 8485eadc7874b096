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
    listed: str | None = None  # the date and size that the folder's index gave for it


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

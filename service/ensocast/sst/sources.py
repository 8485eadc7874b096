"""The publishers that the service can follow, and the names of their files."""

from typing import NamedTuple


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

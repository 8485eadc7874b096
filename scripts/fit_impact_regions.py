"""Rebuild the table of bundled impact regions: python -m scripts.fit_impact_regions

It reads from the folder in BENCHMARK_DATA, or else ../shared/data:

- GPCC's monthly rain averaged by country, from Callahan and Mankin (2023), as `precip(iso, time)` in NetCDF;
- a table of monthly Niño 3.4 from ERSST v5, as NOAA CPC publishes it. The method removes each season's mean, so
  temperatures and anomalies give the same table;
- ERSST v5 itself, for the rolling hindcasts that `benchmarks/impacts.py` scores each region on.
"""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ensocast.common.seasons import parse_season
from ensocast.impacts import regions
from ensocast.impacts.outlook import ComingSeason, ImpactOutlook, Nino34History, outlooks_of
from ensocast.impacts.own_series import OwnSeries, cut_into_seasons
from ensocast.impacts.regions import PastSkill
from ensocast.series.entries import Request
from ensocast.series.reading import read_table

TABLE = Path(regions.__file__).with_name("regions.csv")

# These countries and seasons lie in the long-known areas of El Niño's influence on rain: see Ropelewski and Halpert
# (1987), Mason and Goddard (2001), and Lenssen, Goddard and Mason (2020). A region is neither added nor dropped for its
# score, since the best of many scores would overstate the skill.
REGIONS = (
    ("Indonesia", "IDN", "Aug-Oct"),
    ("Philippines", "PHL", "Jan-Mar"),
    ("Thailand", "THA", "Mar-May"),
    ("India", "IND", "Jul-Sep"),
    ("Sri Lanka", "LKA", "Oct-Dec"),
    ("Papua New Guinea", "PNG", "Sep-Nov"),
    ("Australia", "AUS", "Sep-Nov"),
    ("Ethiopia", "ETH", "Jul-Sep"),
    ("Kenya", "KEN", "Oct-Dec"),
    ("Somalia", "SOM", "Oct-Dec"),
    ("Zimbabwe", "ZWE", "Dec-Feb"),
    ("Botswana", "BWA", "Dec-Feb"),
    ("South Africa", "ZAF", "Dec-Feb"),
    ("Mexico", "MEX", "Dec-Feb"),
    ("Cuba", "CUB", "Jan-Mar"),
    ("Nicaragua", "NIC", "Jul-Sep"),
    ("Colombia", "COL", "Dec-Feb"),
    ("Venezuela", "VEN", "Dec-Feb"),
    ("Guyana", "GUY", "Dec-Feb"),
    ("Chile", "CHL", "Jun-Aug"),
    ("Argentina", "ARG", "Oct-Dec"),
    ("Uruguay", "URY", "Oct-Dec"),
)


def rain_of(rain_file: Path, name: str, country_code: str, season_text: str) -> OwnSeries:
    season = parse_season(season_text)
    by_month = read_table(rain_file, Request(where={"iso": country_code})).values
    return OwnSeries(name, name, "mm", season, False, *cut_into_seasons(by_month, False, season))


def table(rain_file: Path, nino34_file: Path, skills: Mapping[str, PastSkill]) -> str:
    """Return the text of the table, with a row of fitted figures for each region."""
    history = Nino34History(read_table(nino34_file).values, "ersst-v5")
    columns = "name,season,first_year,last_year,seasons,correlation,nino34_deviation,skill,skill_seasons"
    lines = [f"# {regions.CREDIT}", columns]
    for name, country_code, season_text in REGIONS:
        rain = rain_of(rain_file, name, country_code, season_text)
        (outlook,) = outlooks_of([ComingSeason(rain, max(history.by_month), np.zeros(1))], history)
        assert isinstance(outlook, ImpactOutlook) and outlook.amounts
        relation = outlook.relation
        last_year = outlook.amounts.last_year
        figures = f"{relation.seasons},{relation.correlation:.3f},{relation.nino34_deviation:.3f}"
        skill = f"{skills[name].score:.3f},{skills[name].seasons}"
        lines.append(f"{name},{season_text},{last_year - relation.seasons + 1},{last_year},{figures},{skill}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    from benchmarks import impacts

    with tempfile.TemporaryDirectory() as folder:
        cases = impacts.cases_of_regions(impacts.rolling_hindcasts(impacts.whole_record(Path(folder))))
    skills = {name: impacts.past_skill(own) for name, own in cases.items()}
    TABLE.write_text(table(impacts.RAIN, impacts.NINO34, skills), encoding="utf-8")

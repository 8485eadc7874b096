"""Rebuild the table of bundled impact regions: python -m scripts.fit_impact_regions RAIN NINO34

RAIN is GPCC's monthly rain averaged by country, from Callahan and Mankin (2023), as `precip(iso, time)` in NetCDF.
NINO34 is a table of monthly Niño 3.4 from ERSST v5, as NOAA CPC publishes it. The method removes each season's mean, so
temperatures and anomalies give the same table.
"""

import sys
from pathlib import Path

import numpy as np

from ensocast.common.seasons import parse_season
from ensocast.impacts import regions
from ensocast.impacts.method import fit_series
from ensocast.series.reading import read_table
from ensocast.sst.products import WELL_OBSERVED_FROM_YEAR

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


def table(rain_file: Path, nino34_file: Path) -> str:
    """Return the text of the table, with a row of fitted figures for each region."""
    monthly_nino34 = read_table(nino34_file).values
    lines = [f"# {regions.CREDIT}", "name,season,first_year,last_year,seasons,correlation,nino34_deviation"]
    for name, country_code, season_text in REGIONS:
        season = parse_season(season_text)
        rain = season.means(read_table(rain_file, where={"iso": country_code}).values)
        nino34 = season.means(monthly_nino34)
        years = [year for year in rain if year in nino34 and year >= WELL_OBSERVED_FROM_YEAR]
        relation = fit_series(
            years=np.array(years),
            values=np.array([rain[year] for year in years]),
            nino34=np.array([nino34[year] for year in years]),
            coming_year=years[-1] + 1,
        ).relation
        figures = f"{relation.seasons},{relation.correlation:.3f},{relation.nino34_deviation:.3f}"
        lines.append(f"{name},{season_text},{years[0]},{years[-1]},{figures}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    TABLE.write_text(table(Path(sys.argv[1]), Path(sys.argv[2])), encoding="utf-8")

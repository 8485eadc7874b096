"""These are the regions whose relation to Niño 3.4 comes with the package, in `regions.csv`.

`scripts/fit_impact_regions.py` names the regions and rebuilds the table. The rainfall itself is not distributed.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ensocast.common.seasons import CalendarSeason, parse_season
from ensocast.impacts.method import Relation

CREDIT = (
    "Fitted on rainfall from the Global Precipitation Climatology Centre (DWD), averaged by country by Callahan and "
    "Mankin (2023), Science 380:1064, and on NOAA CPC's Niño 3.4 from ERSST v5."
)


class PastSkill(NamedTuple):
    """This is the ranked probability skill of a series' past outlooks."""

    score: float | None  # None if there were too few to tell
    seasons: int


UNMEASURED = PastSkill(None, 0)


@dataclass(frozen=True)
class RainRegion:
    """A region is a whole country's rain in one season."""

    name: str
    season: CalendarSeason
    first_year: int  # of the seasons that the relation was fitted on
    last_year: int
    relation: Relation
    skill: PastSkill  # in rolling hindcasts on ERSST

    def has_hindsight(self, init: int) -> bool:
        """Say whether the relation was fitted on any season that had not ended in the month `init`."""
        return self.season.next_year(init) <= self.last_year


@cache
def bundled_regions() -> tuple[RainRegion, ...]:
    """Return the regions in the table's order."""
    lines = (files("ensocast.impacts") / "regions.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return tuple(
        RainRegion(
            name=row["name"],
            season=parse_season(row["season"]),
            first_year=int(row["first_year"]),
            last_year=int(row["last_year"]),
            relation=Relation(float(row["correlation"]), int(row["seasons"]), float(row["nino34_deviation"])),
            skill=PastSkill(float(row["skill"]), int(row["skill_seasons"])),
        )
        for row in rows
    )

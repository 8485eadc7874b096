"""This module arranges the outlooks on land for the page, which stays the same size however many series there are."""

from dataclasses import dataclass, field

from ensocast.readout.schemas import Impact
from ensocast.readout.sentences.impact_words import lean_of
from ensocast.series.dates import fold

MAX_GROUPS = 8  # that are listed. The series of any others are found by their names.
MAX_IN_FULL = 3  # of one group's series
MAX_FOUND = 12


@dataclass(frozen=True)
class Group:
    """These are the series that were added under one name, strongest signal first."""

    name: str
    members: list[Impact]

    @property
    def shown(self) -> list[Impact]:
        return self.members[:MAX_IN_FULL]

    @property
    def is_abridged(self) -> bool:
        return len(self.members) > MAX_IN_FULL

    def count_leaning(self, third: int) -> int:
        """Count the series that have a signal for the lowest third, 0, or for the highest, 2."""
        leans = [
            lean_of(list(each.probabilities.model_dump().values()), list(each.usual.model_dump().values()))
            for each in self.members
            if each.signal and each.probabilities and each.usual
        ]
        return sum(lean is not None and lean.third == third for lean in leans)


@dataclass(frozen=True)
class Land:
    """This is the page's section on land."""

    note: str  # on the regions, or why there are no outlooks
    warnings: list[str] = field(default_factory=list)
    regions: list[Impact] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    unlisted_series: int = 0
    found: list[Impact] = field(default_factory=list)  # the first of those whose names have the words that were sought
    found_count: int = 0


def arrange(impacts: list[Impact], sought: str, note: str, warnings: list[str]) -> Land:
    """Sort outlooks into the regions and the groups, and find those whose names hold all the words `sought`."""
    by_group: dict[str, list[Impact]] = {}
    for impact in impacts:
        if impact.group:
            by_group.setdefault(impact.group, []).append(impact)
    groups = [Group(name, members) for name, members in by_group.items()]
    groups.sort(key=lambda group: (-len(group.members), group.name))

    words = fold(sought).split()
    found = [impact for impact in impacts if words and all(word in fold(impact.name) for word in words)]
    found.sort(key=lambda impact: len(impact.name))
    return Land(
        note=note,
        warnings=warnings,
        regions=[impact for impact in impacts if impact.source == "bundled"],
        groups=groups[:MAX_GROUPS],
        unlisted_series=sum(len(group.members) for group in groups[MAX_GROUPS:]),
        found=found[:MAX_FOUND],
        found_count=len(found),
    )

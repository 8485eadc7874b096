"""A `Request` says which series is wanted from a source, and `Entries` are what was found there, not yet checked."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ensocast.errors import BadInput

MAX_ENTRIES = 500_000  # the rows of a table, or the steps of an array, before anything is read from them
_ITEMS_LISTED = 12


@dataclass(frozen=True)
class Request:
    """A request says which of a source's series to read."""

    column: str | None = None  # the user's --column
    where: Mapping[str, str] = field(default_factory=dict)  # the user's --where
    heading: str | None = None  # for a known series of anomalies in °C: a pattern for its heading, in lower case

    @property
    def is_anomaly(self) -> bool:
        """Whether a known series of anomalies is wanted. The commands that read those have no --column or --where."""
        return self.heading is not None

    def several_series(self, names: list[str], noun: str) -> BadInput:
        """Return the error for a source in which any of several columns or variables could be the series."""
        advice = f"Choose one with --column, as in --column {shlex.quote(names[0])}."
        if self.is_anomaly:
            advice = "None is headed as the series that is needed. Keep only that one, or name it value."
        return BadInput(f"it has several {noun} of numbers: {listing(names)}. {advice}")

    def advice_to_select(self, name: str, example: str) -> str:
        """Say how to keep only one of the series that a column or a dimension tells apart."""
        if self.is_anomaly:
            return f"Keep only one {name} in the file."
        return f"Choose one with --where, as in --where {shlex.quote(f'{name}={example}')}."


@dataclass
class Entries:
    """Entries are the values of one series with their times, in the source's order. The lists are equally long."""

    times: list[str]  # as `dates.read_times` takes them
    values: list[float]  # NaN where the source has none
    lines: list[int] | None = None  # the line of each in a file of text
    other_columns: dict[str, list[str]] = field(default_factory=dict)  # which may tell apart entries of one time
    heading: str = ""  # the name of the column or variable
    notes: str = ""  # what else the source says of itself: its title, comments or attributes
    warnings: list[str] = field(default_factory=list)


class BadEntry(BadInput):
    """One of a list of cells cannot be read. Whoever made the list knows the line that its `position` stands for."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position

    def on_line(self, lines: list[int] | None) -> BadInput:
        """Return this error with its line before it, if the cells have lines."""
        return BadInput(f"line {lines[self.position]}: {self}" if lines else str(self))


def listing(items: Iterable[str]) -> str:
    """List the first few distinct items for a message."""
    distinct = list(dict.fromkeys(items))
    listed = ", ".join(item[:40] for item in distinct[:_ITEMS_LISTED])
    unlisted = len(distinct) - _ITEMS_LISTED
    return f"{listed} and {unlisted} more" if unlisted > 0 else listed


def matches(label: str, wanted: str) -> bool:
    """Say whether a label is the one that the user typed, in any case and spacing, or is the same number."""
    if label.casefold().split() == wanted.casefold().split():
        return True
    try:
        return float(label) == float(wanted)
    except ValueError:
        return False

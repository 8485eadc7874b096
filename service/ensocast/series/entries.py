"""A `Request` says which series is wanted from a source, and `Entries` are what was found there, not yet checked."""

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, cast, get_args

from ensocast.common.seasons import CalendarSeason, parse_season
from ensocast.common.terms import TimeStamp
from ensocast.errors import BadInput

MAX_ENTRIES = 1_500_000  # the rows of a table, or the steps of an array, before anything is read from them
MAX_CELLS = 25_000_000  # the rows of a table times its columns
_ITEMS_LISTED = 12


Daily = Literal["sum", "mean"]


@dataclass(frozen=True)
class Request:
    """A request says which of a source's series to read, and how. But for `heading`, the fields are a user's flags."""

    column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    daily: Daily | None = None
    missing: tuple[str, ...] = ()
    year_starts: int | None = None  # the calendar month, with 0 for January
    time: str | None = None
    time_stamp: TimeStamp | None = None
    season: CalendarSeason | None = None
    heading: str | None = None  # for a known series of anomalies in °C: a pattern for its heading, in lower case

    @property
    def is_anomaly(self) -> bool:
        """Whether a known series of anomalies is wanted. The commands that read those have none of the flags."""
        return self.heading is not None

    def advice(self, purpose: str, flag: str, example: str, otherwise: str) -> str:
        """Say which flag settles a doubt, or for a command that has no such flags, what to do `otherwise`."""
        return otherwise if self.is_anomaly else f"{purpose} with {flag}, as in {flag} {shlex.quote(example)}."

    def several_series(self, names: list[str], noun: str, remark: str = "") -> BadInput:
        """Return the error for a source in which any of several columns or variables could be the series."""
        otherwise = "None is headed as the series that is needed. Keep only that one, or name it value."
        advice = self.advice("Choose one", "--column", names[0], otherwise)
        return BadInput(f"it has several {noun} of numbers: {listing(names)}. {remark}{advice}")

    def advice_to_select(self, name: str, example: str) -> str:
        """Say how to keep only one of the series that a column or a dimension tells apart."""
        return self.advice("Choose one", "--where", f"{name}={example}", f"Keep only one {name} in the file.")


def request_of(
    *,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    daily: str | None = None,
    missing: object = None,
    year_starts: str | int | None = None,
    time: str | Sequence[str] | None = None,
    time_stamp: str | None = None,
    season: str | None = None,
) -> Request:
    """Check a user's flags or keywords, and return them as a request."""
    for flag, value, choices in (
        ("--daily", daily, get_args(Daily)),
        ("--time-stamp", time_stamp, get_args(TimeStamp)),
    ):
        if value is not None and value not in choices:
            raise BadInput(f"{flag} is {value!r}. Choose {' or '.join(choices)}.")
    if missing is None:
        missing = []
    marks = list(missing) if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    return Request(
        column=None if column is None else str(column),
        where={str(name): str(value) for name, value in (where or {}).items()},
        sheet=None if sheet is None else str(sheet),
        daily=cast(Daily | None, daily),
        missing=tuple(str(mark).strip() for mark in marks),
        year_starts=None if year_starts is None else _first_month_of_year(str(year_starts)),
        time=time if time is None or isinstance(time, str) else ",".join(time),
        time_stamp=cast(TimeStamp | None, time_stamp),
        season=None if season is None else parse_season(str(season)),
    )


def _first_month_of_year(text: str) -> int:
    with suppress(BadInput):
        months = parse_season(text)
        if months.length in (1, 12):
            return months.first
    raise BadInput(f"--year-starts is {text[:40]!r}, which is not a month. Write one like Oct or 10.")


@dataclass
class Entries:
    """Entries are the values of one series with their times, in the source's order. The lists are equally long."""

    times: list[str]  # as `dates.read_times` takes them
    values: list[float]  # NaN where the source has none
    lines: list[int] | None = None  # the line of each in a file of text
    other_columns: Callable[[], dict[str, list[str]]] = dict  # which may tell apart entries of one time
    time_columns: tuple[str, ...] = ()  # their headings
    are_months: bool = False  # the source says that each time is one month, and does not merely date a longer span
    calendar: str = ""  # as CF names it, if the source does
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
    listed = ", ".join(item[:80] for item in distinct[:_ITEMS_LISTED])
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

"""This module reads, stores and removes the series that users bring for an impact outlook."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ensocast.common.seasons import parse_season
from ensocast.errors import BadInput, NotFound, printable
from ensocast.impacts.own_series import OwnSeries, as_stored, cut_into_seasons, parse_normal
from ensocast.series.entries import Request
from ensocast.series.reading import MAX_SERIES, Series, read_network, read_table
from ensocast.series.report import describe, describe_network, network_warnings
from ensocast.store import impact_scores
from ensocast.store.home import Home
from ensocast.store.inputs import impact_series

MAX_NAME = 80  # characters
MAX_LABEL = 100  # characters in what tells a station from the others of its file
MAX_UNITS = 30

# Controls, halves of surrogate pairs, and line and paragraph separators
_UNPRINTABLE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")


Network = dict[str | None, Series | BadInput]  # by station, or by None if there is only one


@dataclass(frozen=True)
class Order:
    """An order says which series a user wants from a file, and how their outlooks are to be stated."""

    name: str
    file: Path
    seasons: Sequence[str]
    request: Request = field(default_factory=Request)
    each: str | None = None  # the column that tells its series apart
    each_column: bool = False
    units: str = ""
    is_total: bool = False
    normal: str | None = None


@dataclass
class Reading:
    """This is what was found in a file."""

    network: list[OwnSeries] = field(default_factory=list)
    report: list[str] = field(default_factory=list)  # sentences that say what was read
    warnings: list[str] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)  # why each station that could not be read was not


def read(order: Order) -> Reading:
    """Read a user's file, and cut each of its series into each of the seasons."""
    group = _one_line(order.name, "name", MAX_NAME)
    if not group:
        raise BadInput("The name of a series cannot be empty.")
    units = _one_line(order.units, "units", MAX_UNITS)
    normal = parse_normal(order.normal) if order.normal else None
    seasons = list(dict.fromkeys(map(parse_season, order.seasons)))

    reading = Reading()
    found: Network = {}
    for season in seasons:
        # Only where there is one value a year does the season bear on how the file is read.
        if not found or any(_has_one_value_a_year(series) for series in found.values()):
            found = _read_file(order, replace(order.request, season=season), reading)
        names = set()
        for label, series in found.items():
            name = group if label is None else f"{group}: {printable(' '.join(label.split()))}"
            name = unicodedata.normalize("NFC", name) + (f" ({season.short_name})" if len(seasons) > 1 else "")
            if label is not None and not 0 < len(label.strip()) <= MAX_LABEL:
                reading.refusals[name[:MAX_NAME]] = f"A station's name must have 1 to {MAX_LABEL} characters."
            elif name in names:
                raise BadInput(
                    f"{order.file.name} spells {name!r} in two ways that differ only in spaces or accents. Use one."
                )
            elif isinstance(series, BadInput):
                reading.refusals[name] = str(series)
            else:
                first_year, values = cut_into_seasons(series.values, series.is_yearly, season)
                own = OwnSeries(
                    name, group, units, season, series.is_yearly, first_year, values, order.is_total, normal
                )
                if problem := own.problem_with_normal():
                    reading.refusals[name] = problem
                else:
                    reading.network.append(own)
            names.add(name)
    if len(reading.network) > MAX_SERIES:
        raise _too_many(len(reading.network))
    return reading


def _has_one_value_a_year(series: Series | BadInput) -> bool:
    return isinstance(series, Series) and (series.is_yearly or len({month % 12 for month in series.values}) == 1)


def _read_file(order: Order, request: Request, reading: Reading) -> Network:
    """Read the file, and add to `reading` what is to be said about that."""
    if order.each_column and (order.each is not None or request.column is not None):
        raise BadInput("--each-column reads every column. Leave out --each and --column, or leave it out.")
    found: Network
    if order.each is None and not order.each_column:
        series = read_table(order.file, request)
        found = {None: series}
        report = describe(series, order.file.name, request)
        warnings = series.warnings
    else:
        stations = read_network(order.file, request, order.each)
        found = dict(stations.items())
        readable = {label: series for label, series in stations.items() if isinstance(series, Series)}
        report = describe_network(readable, order.file.name, request, order.each)
        warnings = network_warnings(readable)
    if report != reading.report[-len(report) :]:
        reading.report += report
    reading.warnings += [warning for warning in warnings if warning not in reading.warnings]
    return found


def add(home: Home, network: Sequence[OwnSeries], artifact_id: str, scores: impact_scores.Scores) -> dict[str, str]:
    """Store some series with their scores by an artifact, and return the group of each that was stored before."""
    with home.write() as connection:
        before = impact_series.groups_by_name(connection)
        count = len(before.keys() | {series.name for series in network})
        if count > MAX_SERIES:
            raise _too_many(count)
        impact_series.put(connection, network)
        impact_scores.put(connection, artifact_id, {series.name: scores[series.name] for series in network})
    return before


def _too_many(count: int) -> BadInput:
    return BadInput(
        f"A home holds at most {MAX_SERIES:,} series, and this would make {count:,}. "
        "Add fewer, or make room with `ensocast impacts remove NAME`."
    )


def remove(home: Home, name: str) -> int:
    """Remove the series of this name and all that were added under it, and return how many. Raise NotFound if none."""
    name = as_stored(name)
    with home.write() as connection:
        named = [own for own, group in impact_series.groups_by_name(connection).items() if name in (own, group)]
        if not named:
            raise NotFound(
                f"No series of your own is named {name[:MAX_NAME]!r}, and the bundled regions cannot be removed. "
                "`ensocast impacts list` shows the names."
            )
        impact_series.remove(connection, named)
    return len(named)


def _one_line(text: str, what: str, limit: int) -> str:
    """Return a name or units as they are stored, or refuse them."""
    text = as_stored(text)
    if len(text) > limit:
        raise BadInput(f"The {what} of a series may have at most {limit} characters, not {len(text)}.")
    if any(unicodedata.category(character) in _UNPRINTABLE_CATEGORIES for character in text):
        raise BadInput(f"The {what} of a series must be one line of printable text, which {text!r} is not.")
    return text

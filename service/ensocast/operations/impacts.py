"""This module reads, stores and removes the series that users bring for an impact outlook."""

import unicodedata
from pathlib import Path

from ensocast.common.seasons import parse_season
from ensocast.errors import BadInput, NotFound
from ensocast.series.entries import request_of
from ensocast.series.reading import read_table
from ensocast.store.home import Home
from ensocast.store.inputs import impact_series
from ensocast.store.inputs.impact_series import OwnSeries

MAX_SERIES = 200
MAX_NAME = 80  # characters
MAX_UNITS = 30

# Controls, halves of surrogate pairs, and line and paragraph separators
_UNPRINTABLE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")


def read_series(
    name: str, file: Path, season_text: str, units: str, column: str | None, where: dict[str, str]
) -> tuple[OwnSeries, list[str]]:
    """Read a user's file and cut it into seasons. Return the series, and any warnings about how it was read."""
    name = _one_line(name, "name", MAX_NAME)
    if not name:
        raise BadInput("The name of a series cannot be empty.")
    units = _one_line(units, "units", MAX_UNITS)
    season = parse_season(season_text)
    table = read_table(file, request_of(column=column, where=where, season=season_text))
    values = table.values if table.is_yearly else season.means(table.values)
    return OwnSeries(name, units, season, table.is_yearly, values), table.warnings


def add(home: Home, series: OwnSeries) -> bool:
    """Store a series, and say whether it replaced one of the same name."""
    with home.write() as connection:
        names = impact_series.names(connection)
        is_update = series.name in names
        if not is_update and len(names) >= MAX_SERIES:
            raise BadInput(
                f"A home holds at most {MAX_SERIES} series, and this one is full. "
                "Make room with `ensocast impacts remove NAME`."
            )
        impact_series.put(connection, series)
    return is_update


def remove(home: Home, name: str) -> None:
    """Remove a stored series, or raise NotFound."""
    name = _one_line(name, "name", MAX_NAME)
    with home.write() as connection:
        if name not in impact_series.names(connection):
            raise NotFound(
                f"No series of your own is named {name!r}, and the bundled regions cannot be removed. "
                "`ensocast impacts list` shows the names."
            )
        impact_series.remove(connection, name)


def _one_line(text: str, what: str, limit: int) -> str:
    """Return a name or units without spaces at the ends, and with accents in the one form that makes names compare."""
    text = unicodedata.normalize("NFC", text).strip()
    if len(text) > limit:
        raise BadInput(f"The {what} of a series may have at most {limit} characters, not {len(text)}.")
    if any(unicodedata.category(character) in _UNPRINTABLE_CATEGORIES for character in text):
        raise BadInput(f"The {what} of a series must be one line of printable text, which {text!r} is not.")
    return text

"""These are the series that users have brought, for which every forecast gives an outlook.

Only each season's value is kept, as JSON: a list of [year, value] in ascending years.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ensocast.common.seasons import CalendarSeason, YearlyValues
from ensocast.store.tables import impact_series, retired_series


@dataclass(frozen=True)
class OwnSeries:
    """This is one user's series, cut into seasons."""

    name: str
    units: str  # empty if none were given
    season: CalendarSeason
    is_yearly: bool  # whether the file had one value a year; if not, each value is the mean of the season's months
    values: YearlyValues


def put(connection: sa.Connection, series: OwnSeries) -> None:
    """Store a series, in place of any of the same name."""
    remove(connection, series.name)
    row = {
        "name": series.name,
        "units": series.units,
        "first_month": series.season.first,
        "last_month": series.season.last,
        "is_yearly": series.is_yearly,
        "seasons": sorted(series.values.items()),
    }
    connection.execute(impact_series.insert(), row)


def remove(connection: sa.Connection, name: str) -> None:
    """Delete a series, if it is there, and note that it went on purpose, so that a backup may let it go too."""
    is_named = impact_series.c.name == name
    for row in connection.execute(impact_series.select().where(is_named)).all():
        connection.execute(retired_series.delete().filter_by(digest=_digest(row)))
        connection.execute(retired_series.insert(), {"digest": _digest(row)})
    connection.execute(impact_series.delete().where(is_named))


def names(connection: sa.Connection) -> list[str]:
    """Return the names of all the series. They are sorted here, because each database has its own order of text."""
    return sorted(connection.scalars(sa.select(impact_series.c.name)))


def load(connection: sa.Connection) -> list[OwnSeries]:
    """Return all the series, in the order of their names."""
    stored = [
        OwnSeries(
            row.name, row.units, CalendarSeason(row.first_month, row.last_month), row.is_yearly, dict(row.seasons)
        )
        for row in connection.execute(sa.select(impact_series))
    ]
    return sorted(stored, key=lambda series: series.name)


def digests(connection: sa.Connection) -> set[str]:
    """Return a digest of each stored series."""
    return {_digest(row) for row in connection.execute(impact_series.select())}


def retired_digests(connection: sa.Connection) -> set[str]:
    """Return the digests of the series that a user has removed or replaced."""
    return set(connection.scalars(sa.select(retired_series.c.digest)))


def _digest(row: sa.Row[*tuple[Any, ...]]) -> str:
    """Digests are stored, so a column that a later release adds must count only where it has a value."""
    values = {name: value for name, value in row._asdict().items() if value is not None}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]

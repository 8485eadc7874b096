"""These are the series that users have brought, for which every forecast gives an outlook.

Only each season's value is kept, as JSON: a list of [year, value] in ascending years.
"""

from dataclasses import dataclass

import sqlalchemy as sa

from ensocast.impacts.seasons import CalendarSeason, YearlyValues
from ensocast.store.tables import impact_series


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
    """Delete a series, if it is there."""
    connection.execute(impact_series.delete().where(impact_series.c.name == name))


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

"""These are the series that users have brought, for which every forecast gives an outlook.

`by_month` holds a series' values [year, month of its season] from `first_year` on. Release 1.2.0 kept only each
season's mean, in `seasons`: a list of [year, value] in ascending years. That list is empty in later rows.
"""

import hashlib
import json
from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from ensocast.common.seasons import CalendarSeason
from ensocast.impacts.own_series import OwnSeries, cut_into_seasons
from ensocast.store.packing import pack, unpack
from ensocast.store.tables import impact_scores, impact_series, retired_series

Row = sa.Row[*tuple[Any, ...]]

_GROUP = sa.func.coalesce(impact_series.c.added_under, impact_series.c.name)


def put(connection: sa.Connection, network: Sequence[OwnSeries]) -> None:
    """Store some series, in place of any of the same names."""
    remove(connection, [series.name for series in network])
    rows: list[dict[str, Any]] = [
        {
            "name": series.name,
            "added_under": series.group,
            "units": series.units,
            "first_month": series.season.first,
            "last_month": series.season.last,
            "is_yearly": series.is_yearly,
            "seasons": [],
            "first_year": series.first_year,
            "by_month": pack(series.values, "<f8"),
            "is_total": series.is_total,
            "normal": series.normal,
        }
        for series in network
    ]
    connection.execute(impact_series.insert(), rows)


def remove(connection: sa.Connection, names: Collection[str]) -> None:
    """Delete those of these series that are there, and note for a backup that they went on purpose."""
    is_named = impact_series.c.name.in_(names)
    gone = [_digest(row) for row in connection.execute(impact_series.select().where(is_named))]
    if gone:
        connection.execute(retired_series.delete().where(retired_series.c.digest.in_(gone)))
        connection.execute(retired_series.insert(), [{"digest": digest} for digest in gone])
        connection.execute(impact_scores.delete().where(impact_scores.c.name.in_(names)))
        connection.execute(impact_series.delete().where(is_named))


def groups_by_name(connection: sa.Connection) -> dict[str, str]:
    """Return the name that each series was added under."""
    return {row[0]: row[1] for row in connection.execute(sa.select(impact_series.c.name, _GROUP))}


def load(connection: sa.Connection, name: str | None = None, group: str | None = None) -> list[OwnSeries]:
    """Return all the series, or those of a name or group. They are sorted here, as each database has its own order."""
    query = impact_series.select()
    if name is not None:
        query = query.filter_by(name=name)
    if group is not None:
        query = query.where(_GROUP.in_([group]))
    return sorted(map(_series_of, connection.execute(query)), key=lambda series: series.name)


def _series_of(row: Row) -> OwnSeries:
    season = CalendarSeason(row.first_month, row.last_month)
    if row.by_month is None:
        first_year, values = cut_into_seasons(dict(row.seasons), is_yearly=True, season=season)
    else:
        first_year = row.first_year
        values = unpack(row.by_month, "<f8").reshape(-1, 1 if row.is_yearly else season.length)
    return OwnSeries(
        name=row.name,
        group=row.added_under or row.name,
        units=row.units,
        season=season,
        is_yearly=row.is_yearly,
        first_year=first_year,
        values=values,
        is_total=bool(row.is_total),
        normal=(row.normal[0], row.normal[1]) if row.normal else None,
    )


def digests(connection: sa.Connection) -> set[str]:
    """Return a digest of each stored series."""
    return {_digest(row) for row in connection.execute(impact_series.select())}


def retired_digests(connection: sa.Connection) -> set[str]:
    """Return the digests of the series that a user has removed or replaced."""
    return set(connection.scalars(sa.select(retired_series.c.digest)))


def _digest(row: Row) -> str:
    """Digests are stored, so a column that a later release adds must count only where it has a value."""
    values = {name: value for name, value in row._asdict().items() if value is not None}
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=bytes.hex).encode()).hexdigest()[:32]

"""Looking into a home."""

import sqlalchemy as sa

from ensocast.readout.documents import views
from ensocast.readout.documents.status import status_of
from ensocast.store import database, tables


def contents(home):
    """Everything that a failed operation must leave as it was."""
    kept = (tables.records, tables.fields, tables.means, tables.artifacts, tables.issues, tables.forecasts)
    kept += (tables.heat, tables.bridge, tables.provisional_issues)
    with home.read() as connection:
        rows = {table.name: connection.execute(table.select().order_by(*table.primary_key)).all() for table in kept}
        active = connection.scalar(sa.select(tables.state.c.active_artifact))
    return rows, active, sorted(path.name for path in home.models.glob("*"))


def forecast(home, init=None, revision=None, model="blend", index="nino34", provisional=False):
    with home.read() as connection:
        return views.forecast(
            connection, views.find_issue(connection, init or "latest", revision, provisional), model, index
        )


def issued(home):
    """The newest revision of each init."""
    with home.read() as connection:
        return {item.init: item.revision for item in views.forecast_list(connection, 1000, 0, "").forecasts}


def status(home):
    return status_of(home)


def copy_rows(source, target):
    with source.read() as reading, target.write() as writing:
        database.copy_rows(reading, writing)


def where(home):
    """The settings with which a process opens the same home."""
    return {"home": home.settings.home, "database_url": home.settings.database_url}

"""Add months to the active model's record and forecast from them, with no retraining."""

from collections.abc import Sequence
from pathlib import Path

from ensocast.common.terms import Hints
from ensocast.operations.changes import Origin, compare
from ensocast.operations.issuing import Report, issue, load_model
from ensocast.operations.storing import store_months
from ensocast.sst.files import read_files
from ensocast.sst.record import Record
from ensocast.store import catalog, records
from ensocast.store.home import Home


def ingest(home: Home, paths: Sequence[Path], hints: Hints, replace: bool = False) -> Report:
    """With `replace`, stored months are revised however far their values move."""
    with home.sole_writer():
        return ingest_record(home, read_files(paths, hints, home.scratch), "replacing" if replace else "ingesting")


def ingest_record(home: Home, incoming: Record, origin: Origin) -> Report:
    """For a caller that is the sole writer. The months and their forecasts commit together."""
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        changes = compare(connection, records.get(connection, artifact.record_id), incoming, origin)
    if not changes.vintages:
        return Report(warnings=changes.warnings)
    model = load_model(home, artifact)
    with home.write() as connection:
        store_months(connection, artifact.record_id, changes, model.ocean)
        issued = issue(connection, artifact, model, changes.new, changes.revised) if changes.record.months.size else []
    return Report(changes.new, changes.revised, issued, changes.warnings)

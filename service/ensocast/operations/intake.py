"""Add months to the active model's record and forecast from them, with no retraining."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

from ensocast.common.months import format_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.model.bridging import MAX_MONTHS, MAX_OVERLAP, prepare_fresher_product
from ensocast.operations.changes import Changes, Origin, compare
from ensocast.operations.heat_changes import compare_heat
from ensocast.operations.issuing import issue, issue_provisional
from ensocast.operations.report import WorkDone
from ensocast.operations.storing import store_months
from ensocast.sst.gridded.files import read_files
from ensocast.sst.record import Record
from ensocast.sst.tables.heat_content import HeatContent, read_heat
from ensocast.store import bridges, catalog, heat, records
from ensocast.store.home import Home

HEAT_UNUSED = "The active artifact was trained without heat content. It is stored, and `ensocast train` will use it."


def ingest(
    home: Home,
    paths: Sequence[Path],
    hints: Hints,
    heat_file: Path | None = None,
    replace: bool = False,
    provisional: bool = False,
) -> WorkDone:
    """With `replace`, stored months are revised however far they move. `provisional` files are a fresher product's."""
    if not paths and (provisional or not heat_file):
        raise BadInput("There is nothing to ingest. Pass SST files, or --heat alone.")
    heat_content = read_heat(heat_file) if heat_file else {}
    with home.sole_writer():
        incoming = read_files(paths, hints, home.scratch) if paths else None
        if incoming and provisional:
            return ingest_provisional(home, incoming, heat_content)
        return ingest_record(home, incoming, "replacing" if replace else "ingesting", heat_content)


def ingest_record(
    home: Home, incoming: Record | None, origin: Origin, heat_content: HeatContent | None = None
) -> WorkDone:
    """For a caller that is the sole writer. The months and their forecasts commit together."""
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        entry = records.get(connection, artifact.record_id)
        changes = compare(connection, entry, incoming, origin) if incoming else Changes(entry.without_months())
        heat_changes = compare_heat(heat.revisions(connection, entry.id), heat_content or {}, entry.product, origin)
    report = WorkDone(changes.new, changes.revised, warnings=changes.warnings, heat=list(heat_changes))
    if not changes.vintages and not heat_changes:
        return report
    model = home.load_model(artifact)
    with home.write() as connection:
        store_months(connection, entry.id, changes, model.ocean)
        heat.add(connection, entry.id, heat_changes)
        if report.changed:
            report += issue(connection, artifact, model, changes.new, [*changes.revised, *heat_changes])
    return report + WorkDone(warnings=[HEAT_UNUSED] if heat_changes and not model.reads_heat else [])


def ingest_provisional(home: Home, fresher: Record, heat_content: HeatContent | None = None) -> WorkDone:
    """For a caller that is the sole writer. Nothing is stored unless the bridge holds."""
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        last = records.last_month(connection, artifact.record_id)
        heat_history, product = heat.revisions(connection, artifact.record_id), artifact.summary["product"]
        held, held_alike = (bridges.months(connection, artifact.record_id, name) for name in (None, fresher.product))
    heat_changes = compare_heat(heat_history, heat_content or {}, product, "ingesting")
    if not held_alike and fresher.last <= last < max(held, default=0):
        raise BadInput(
            f"These {fresher.product} data end in {format_month(fresher.last)}, so they cannot take the place of the "
            f"product that bridges the months after {format_month(last)}. Pass a file that goes further."
        )
    model = home.load_model(artifact)
    fresher, warnings = _within_reach(prepare_fresher_product(fresher, model.ocean, last), held_alike, last)
    with home.write() as connection:
        bridges.put(connection, artifact.record_id, fresher, keep_from=last - MAX_OVERLAP + 1)
        heat.add(connection, artifact.record_id, heat_changes)
        report = issue_provisional(connection, artifact, model) + WorkDone(heat=list(heat_changes))
        if heat_changes:
            report += issue(connection, artifact, model, [], list(heat_changes))
    return report + WorkDone(warnings=warnings)


def _within_reach(fresher: Record, held: list[int], last: int) -> tuple[Record, list[str]]:
    """Its months before the first after the record's `last` that neither it nor the store has, and any warning."""
    known = {*held, *fresher.months.tolist()}
    gap = next(month for month in count(last + 1) if month not in known)
    if gap < fresher.last:
        lacking = f"{fresher.product} lacks {format_month(gap)}, so its later months cannot be bridged."
        if gap < fresher.first or gap == last + 1:
            raise BadInput(f"{lacking} Fill that gap, or check the dates.")
        return fresher.between(fresher.first, gap), [lacking]
    waiting = f"Only {MAX_MONTHS} months can be bridged, so those after {format_month(last + MAX_MONTHS)} wait."
    return fresher, [waiting] if fresher.last > last + MAX_MONTHS else []

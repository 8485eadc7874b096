"""Decide which forecasts a change calls for, and issue them inside the caller's transaction."""

import logging

import sqlalchemy as sa

from ensocast.common.months import format_span
from ensocast.errors import BadInput
from ensocast.model.bridging import MAX_OVERLAP, BridgedRecord, bridge_record
from ensocast.model.trained import TrainedModel
from ensocast.operations.drafts import inputs_of, make_drafts
from ensocast.operations.report import WorkDone
from ensocast.sst.record import Record
from ensocast.store import bridges, extracts, forecasts, heat, records
from ensocast.store.catalog import StoredArtifact

log = logging.getLogger(__name__)


def issue(
    connection: sa.Connection, artifact: StoredArtifact, model: TrainedModel, new: list[int], revised: list[int]
) -> WorkDone:
    """Forecast from each new month, again from each init that read a revised month, and always from the last month.

    The provisional forecasts that follow are brought up to date too, but a bridge that no longer holds stops nothing.
    """
    touched = {month + lag for month in revised for lag in range(model.window)}
    wanted = {*new, records.last_month(connection, artifact.record_id)}
    wanted |= touched & forecasts.inits_of(connection, artifact.record_id)
    inits = sorted(init for init in wanted if init >= model.trained_until)  # from any earlier, it would know the future
    record = _months_needed(connection, artifact, model, inits[0])
    report = WorkDone(issued=_add_what_differs(connection, artifact, model, record, inits))
    try:
        return report + issue_provisional(connection, artifact, model, record)
    except BadInput as error:
        return report + WorkDone(warnings=[f"No provisional forecast was made. {error}"])


def issue_provisional(
    connection: sa.Connection, artifact: StoredArtifact, model: TrainedModel, record: Record | None = None
) -> WorkDone:
    """Forecast from each month that the stored bridge adds to the record, which the caller may have loaded."""
    last = records.last_month(connection, artifact.record_id)
    if not _is_bridged(connection, artifact, last):
        return WorkDone()
    fresher = bridges.load(connection, records.get(connection, artifact.record_id))
    carried = bridge_record(record or _months_needed(connection, artifact, model, last), fresher, model.ocean)
    return WorkDone(provisional=_add_what_differs(connection, artifact, model, carried.record, carried.months, carried))


def _is_bridged(connection: sa.Connection, artifact: StoredArtifact, last: int) -> bool:
    return (bridges.last_month(connection, artifact.record_id) or 0) > last


def _months_needed(connection: sa.Connection, artifact: StoredArtifact, model: TrainedModel, init: int) -> Record:
    """For forecasts from `init` on, and for any bridge."""
    first, last = init - model.window + 1, records.last_month(connection, artifact.record_id)
    if _is_bridged(connection, artifact, last):
        first = min(first, last - MAX_OVERLAP + 1)
    return records.load(connection, records.get(connection, artifact.record_id), first)


def _add_what_differs(
    connection: sa.Connection,
    artifact: StoredArtifact,
    model: TrainedModel,
    record: Record,
    inits: list[int],
    carried: BridgedRecord | None = None,
) -> list[int]:
    heat_content = heat.load(connection, artifact.record_id) if model.reads_heat else {}
    inputs = inputs_of(model, record, inits, heat_content)
    kind: forecasts.Kind = "provisional" if carried else "issued"
    if inits := [init for init in inits if not forecasts.is_current(connection, kind, artifact, init, inputs[init])]:
        log.info("Forecasting from %s", format_span(inits[0], inits[-1]))
        extracts.put_spreads(connection, artifact.id, model)
        for draft in make_drafts(model, record, inits, heat_content, carried):
            forecasts.add(connection, artifact.id, draft, inputs[draft.init])
    return inits

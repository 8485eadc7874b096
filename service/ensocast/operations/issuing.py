"""Work out from the store which forecasts are missing or outdated, and issue them.

Each stored forecast carries a digest of all the SST and heat content that it read. So nobody has to say what changed:
a forecast is outdated if the same months now give another digest.
"""

import hashlib
import logging
from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sa

from ensocast.common.months import format_span
from ensocast.errors import BadInput
from ensocast.model.bridging import MAX_OVERLAP, BridgedRecord, bridge_record
from ensocast.model.trained import TrainedModel
from ensocast.operations.drafts import make_drafts
from ensocast.sst.record import Record, digest
from ensocast.sst.tables.heat_content import HeatContent
from ensocast.store import bridges, catalog, extracts, forecasts, heat, records
from ensocast.store.catalog import StoredArtifact

log = logging.getLogger(__name__)


class Issued(NamedTuple):
    """The inits from which forecasts were just issued."""

    inits: list[int]
    provisional_inits: list[int]
    warnings: list[str]


def bring_forecasts_up_to_date(connection: sa.Connection, artifact: StoredArtifact, model: TrainedModel) -> Issued:
    """Issue every forecast that the active artifact owes, inside the caller's transaction.

    A stored bridge that no longer agrees with the record gives a warning, and stops nothing.
    """
    stored_record = records.get(connection, artifact.record_id)
    field_digests = records.digests(connection, stored_record.id)
    heat_content = heat.load(connection, stored_record.id)
    last = max(field_digests)
    inits = _inits_due(connection, artifact, model, field_digests, heat_content)
    is_bridged = (bridges.last_month(connection, stored_record.id) or 0) > last
    if not inits and not is_bridged:
        return Issued([], [], [])

    first_read = min(inits, default=last) - model.window + 1
    if is_bridged:
        first_read = min(first_read, last - MAX_OVERLAP + 1)
    record = records.load(connection, stored_record, first_read)
    inputs = {init: _inputs_digest(artifact, init, field_digests, heat_content) for init in inits}
    _issue(connection, artifact, model, record, inputs, heat_content)
    fresher = bridges.load(connection, stored_record) if is_bridged else None
    if not fresher:
        return Issued(inits, [], [])

    try:
        bridged = bridge_record(record, fresher, model.ocean)
    except BadInput as error:
        return Issued(inits, [], [f"No provisional forecast was made. {error}"])
    inputs = _provisional_inputs_due(connection, artifact, bridged, field_digests, heat_content)
    _issue(connection, artifact, model, bridged.record, inputs, heat_content, bridged)
    return Issued(inits, list(inputs), [])


def _inits_due(
    connection: sa.Connection,
    artifact: StoredArtifact,
    model: TrainedModel,
    field_digests: Mapping[int, str],
    heat_content: HeatContent,
) -> list[int]:
    """List the record's months that need a forecast from the active artifact, ascending.

    Those are its last month, every month that has come since its last forecast, and every earlier init whose forecast
    read data that have been revised since. A new artifact begins with the last month. No artifact forecasts from inside
    its own training months, where it would know the future.
    """
    last = max(field_digests)
    newest = forecasts.newest_by_init(connection, "issued", artifact.record_id, since=model.trained_until)
    artifacts = {each.id: each for each in catalog.all_artifacts(connection)}
    due = {
        init
        for init, issue in newest.items()
        if issue.inputs != _inputs_digest(artifacts[issue.artifact_id], init, field_digests, heat_content)
    }
    if last not in newest or newest[last].artifact_id != artifact.id:
        due.add(last)
    if forecasts.has_issued(connection, artifact.id):
        due.update(range(max(newest) + 1, last))
    return sorted(due)


def _provisional_inputs_due(
    connection: sa.Connection,
    artifact: StoredArtifact,
    bridged: BridgedRecord,
    field_digests: Mapping[int, str],
    heat_content: HeatContent,
) -> dict[int, str]:
    """Return the inputs' digest for each bridged month whose provisional forecast is missing or outdated."""
    estimated = bridged.record.between(bridged.months[0], bridged.months[-1])
    digests = {**field_digests, **dict(zip(bridged.months, map(digest, estimated.fields), strict=True))}
    newest = forecasts.newest_by_init(connection, "provisional", artifact.record_id, since=bridged.months[0])
    inputs = {init: _inputs_digest(artifact, init, digests, heat_content) for init in bridged.months}
    return {init: each for init, each in inputs.items() if newest.get(init) != (artifact.id, each)}


def _inputs_digest(
    artifact: StoredArtifact, init: int, field_digests: Mapping[int, str], heat_content: HeatContent
) -> str:
    """Return a digest of all that an artifact's forecast from `init` reads. Its recipe is part of the stored format."""
    months = range(init - artifact.window + 1, init + 1)
    if artifact.reads_heat:
        parts = [f"{field_digests[month]} {heat_content.get(month)}" for month in months]
    else:
        parts = [field_digests[month] for month in months]
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def _issue(
    connection: sa.Connection,
    artifact: StoredArtifact,
    model: TrainedModel,
    record: Record,
    inputs: dict[int, str],
    heat_content: HeatContent,
    bridged: BridgedRecord | None = None,
) -> None:
    """Forecast from each of the ascending inits in `inputs`, and store the result with its digest."""
    inits = list(inputs)
    if not inits:
        return
    log.info("Forecasting from %s", format_span(inits[0], inits[-1]))
    extracts.put_spreads(connection, artifact.id, model)
    for draft in make_drafts(model, record, inits, heat_content, bridged):
        forecasts.add(connection, artifact.id, draft, inputs[draft.init])

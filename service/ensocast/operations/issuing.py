"""Work out from the store which forecasts are missing or outdated, and issue them.

Each stored forecast carries a digest of all the SST and heat content that it read. So nobody has to say what changed:
a forecast is outdated if the same months now give another digest. It is outdated too if other data made it doubt those
months, and no longer do.
"""

import hashlib
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import format_span
from ensocast.errors import BadInput
from ensocast.heat.reading import HeatContent
from ensocast.model.bridging import MAX_OVERLAP, BridgedRecord, bridge_record
from ensocast.model.suspect_months import MONTHS_COMPARED, Evidence
from ensocast.model.trained import TrainedModel
from ensocast.operations.checking.change import Change
from ensocast.operations.drafts import make_drafts
from ensocast.operations.settling import settle_scores
from ensocast.sst.record import Record, digest
from ensocast.store import catalog, extracts, forecasts, history
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Key, Kind, Provenance, Reason, Serving
from ensocast.store.inputs import bridges, heat, records

log = logging.getLogger(__name__)

SUSPECT_MONTHS_NAMED = 4  # a forecast warns of any suspect month among so many up to its init


_DOUBT_ENDS = "This forecast reads that month, and is revised if it is corrected."  # stored forecasts are known by it
NOTABLE_ERROR_CHANGE = 0.002  # °C, in the error of a provisional month


Suspicion = Callable[[int], str | None]  # gives the reason to doubt the forecast from an init, if there is one


class Issued(NamedTuple):
    """The inits from which forecasts were just issued."""

    inits: list[int]
    provisional_inits: list[int]
    warnings: list[str]


class Due(NamedTuple):
    """A forecast that is to be issued."""

    digest: str  # of the data that it will read
    reason: Reason


@dataclass(frozen=True)
class Issuer:
    """The active artifact, and what the store holds of its record, inside the caller's transaction."""

    connection: sa.Connection
    artifact: StoredArtifact
    model: TrainedModel
    field_digests: dict[int, str]
    heat_content: HeatContent
    change: Change  # that was just stored. It decides nothing, and only gives each revision its reason.


def bring_forecasts_up_to_date(
    connection: sa.Connection, artifact: StoredArtifact, model: TrainedModel, change: Change
) -> Issued:
    """Issue every forecast that the active artifact owes, update their scores, and log which are now the latest.

    A stored bridge that no longer agrees with the record gives a warning and no provisional forecast, and stops
    nothing.
    """
    stored_record = records.get(connection, artifact.record_id)
    field_digests = records.digests(connection, stored_record.id)
    issuer = Issuer(connection, artifact, model, field_digests, heat.load(connection, stored_record.id), change)
    last = max(field_digests)
    due = _issued_forecasts_due(issuer)
    fresher = bridges.load(connection, stored_record)
    is_bridged = fresher is not None and fresher.last > last

    doubting = _inits_that_doubt(issuer, "issued", since=model.trained_until)
    first_read = min([*due, *doubting, last]) - max(model.window - 1, MONTHS_COMPARED + SUSPECT_MONTHS_NAMED)
    if is_bridged:
        first_read = min(first_read, last - MAX_OVERLAP + 1)
    record = records.load(connection, stored_record, first_read)

    bridged = None
    warnings = []
    if fresher and is_bridged:
        try:
            bridged = bridge_record(record, fresher, model.ocean)
        except BadInput as error:
            warnings.append(f"No provisional forecast was made. {error}")

    evidence = Evidence(model.ocean, fresher)
    against = cache(lambda month: evidence.against(record, month))

    def suspicion(init: int) -> str | None:
        """Return what speaks against the first suspect month among the last of the record that a forecast reads."""
        recent_months = range(init - SUSPECT_MONTHS_NAMED + 1, min(init, last) + 1)
        return next(filter(None, map(against, recent_months)), None)

    for init in doubting:
        if init not in due and not suspicion(init):
            due[init] = Due(_inputs_digest(artifact, init, field_digests, issuer.heat_content), "revised SST")
    due = dict(sorted(due.items()))
    provisional_due = _provisional_forecasts_due(issuer, bridged, suspicion) if bridged else {}
    added = _issue(issuer, record, bridged, due | provisional_due, suspicion)
    settle_scores(connection, stored_record.id, field_digests)
    forecasts.publish(connection, added, Serving(artifact, last, bridged.months[-1] if bridged else None))
    return Issued(list(due), list(provisional_due), warnings)


def _issued_forecasts_due(issuer: Issuer) -> dict[int, Due]:
    """Find the record's months that need a forecast from the active artifact, ascending.

    Only inits from the artifact's last training month on count. From any earlier one it would know the future, so a
    forecast from before the last retraining is never revised.
    """
    connection = issuer.connection
    artifact = issuer.artifact
    last = max(issuer.field_digests)
    newest = forecasts.newest_by_init(connection, "issued", artifact.record_id, since=issuer.model.trained_until)
    artifacts = {each.id: each for each in catalog.all_artifacts(connection)}

    def digest_now(reader: StoredArtifact, init: int) -> str:
        return _inputs_digest(reader, init, issuer.field_digests, issuer.heat_content)

    # A forecast is outdated if the data that it read have changed. What it read depends on the artifact that made it.
    inits = {init for init, made in newest.items() if made.digest != digest_now(artifacts[made.artifact_id], init)}
    # The last month always has a forecast from the active artifact.
    if last not in newest or newest[last].artifact_id != artifact.id:
        inits.add(last)
    # Where several months have come at once, each gets a forecast. A new artifact, though, begins with the last.
    if forecasts.has_issued(connection, artifact.id):
        inits.update(range(max(newest) + 1, last))
    return {
        init: Due(digest_now(artifact, init), _reason(issuer, "issued", init, newest.get(init)))
        for init in sorted(inits)
    }


def _inits_that_doubt(issuer: Issuer, kind: Kind, since: int) -> list[int]:
    """Find the inits whose newest forecast warns of a suspect month."""
    newest = forecasts.newest_warnings(issuer.connection, kind, issuer.artifact.record_id, since)
    return [init for init, warnings in newest.items() if any(warning.endswith(_DOUBT_ENDS) for warning in warnings)]


def _provisional_forecasts_due(issuer: Issuer, bridged: BridgedRecord, suspicion: Suspicion) -> dict[int, Due]:
    """Find the bridged months whose provisional forecast is missing or outdated, ascending."""
    artifact = issuer.artifact
    estimated = bridged.record.between(bridged.months[0], bridged.months[-1])
    digests = issuer.field_digests | dict(zip(bridged.months, map(digest, estimated.fields), strict=True))
    newest = forecasts.newest_by_init(issuer.connection, "provisional", artifact.record_id, since=bridged.months[0])
    doubting = _inits_that_doubt(issuer, "provisional", since=bridged.months[0])
    due = {}
    for init in bridged.months:
        digest_now = _inputs_digest(artifact, init, digests, issuer.heat_content)
        if newest.get(init) != Provenance(artifact.id, digest_now):
            due[init] = Due(digest_now, _reason(issuer, "provisional", init, newest.get(init)))
        elif (init in doubting and not suspicion(init)) or _has_error_changed(issuer, bridged, init):
            due[init] = Due(digest_now, "revised SST")
    return due


def _has_error_changed(issuer: Issuer, bridged: BridgedRecord, init: int) -> bool:
    """Say whether a provisional month is more or less sure than its newest forecast took it to be.

    Its error is measured over years of both products, so one wrong month among those widens the forecast's ranges.
    """
    newest = forecasts.revisions(issuer.connection, "provisional", init, issuer.artifact.record_id)[-1]
    errors_then = (newest.bridge or {}).get("errors")  # releases up to 1.2.0 did not note them
    return errors_then is not None and bool(np.abs(bridged.errors[init] - errors_then).max() > NOTABLE_ERROR_CHANGE)


def _reason(issuer: Issuer, kind: Kind, init: int, previous: Provenance | None) -> Reason:
    """Say why a forecast is issued. `previous` is what the record's last revision from this init was made from."""
    if previous is None:  # It is this record's first, though another record may have forecast from the same month.
        return "another artifact" if forecasts.has_init(issuer.connection, kind, init) else "new month"
    # Another artifact renews the latest forecasts only. An earlier one waits until its data change.
    is_latest = kind == "provisional" or init == max(issuer.field_digests)
    if is_latest and previous.artifact_id != issuer.artifact.id:
        return "another artifact"

    # So its inputs have changed, and they are of two kinds only: SST and heat content.
    change = issuer.change
    maker = catalog.get(issuer.connection, previous.artifact_id)
    months_read = range(init - maker.summary.window + 1, init + 1)
    has_new_sst = change.sst and any(month in months_read for month in change.sst.ruling.revised)
    has_new_heat = maker.summary.reads_heat and any(
        month in months_read for month in change.heat.values | change.heat.removed
    )
    if kind == "provisional":
        if change.sst and change.sst.ruling.new:
            return "new month"
        # Its estimated months rest on years of both products, so SST is the cause unless the heat content alone is.
        has_new_bridge = change.bridge and (change.bridge.months.months <= init).any()
        return "heat content" if has_new_heat and not has_new_sst and not has_new_bridge else "revised SST"
    if has_new_sst or not maker.summary.reads_heat:
        return "revised SST"
    if has_new_heat:
        return "heat content"

    # This change touches neither. The data changed earlier, while another record was active, so ask the store.
    last_issued = forecasts.revisions(issuer.connection, kind, init, maker.record_id)[-1].issued_at
    was_sst_revised = history.was_sst_revised(issuer.connection, maker.record_id, months_read, after=last_issued)
    return "revised SST" if was_sst_revised else "heat content"


def _inputs_digest(
    artifact: StoredArtifact, init: int, field_digests: Mapping[int, str], heat_content: HeatContent
) -> str:
    """Return a digest of all that an artifact's forecast from `init` reads.

    It is stored, so the way to make it must stay.
    """
    months = range(init - artifact.summary.window + 1, init + 1)
    if artifact.summary.reads_heat:
        parts = [f"{field_digests[month]} {heat_content.get(month)}" for month in months]
    else:
        parts = [field_digests[month] for month in months]
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def _issue(
    issuer: Issuer, record: Record, bridged: BridgedRecord | None, due: dict[int, Due], suspicion: Suspicion
) -> list[Key]:
    """Forecast from each init that is due, and store the results. Those from bridged months are provisional."""
    inits = list(due)
    if not inits:
        return []
    log.info("Forecasting from %s", format_span(inits[0], inits[-1]))
    extracts.put_spreads(issuer.connection, issuer.artifact.id, issuer.model)
    added = []
    for draft in make_drafts(issuer.model, record, inits, issuer.heat_content, bridged):
        if doubt := suspicion(draft.init):
            for warnings in draft.warnings.values():
                warnings.append(f"{doubt} {_DOUBT_ENDS}")
        provenance = Provenance(issuer.artifact.id, due[draft.init].digest)
        added.append(forecasts.add(issuer.connection, draft, provenance, due[draft.init].reason, record.last))
    return added

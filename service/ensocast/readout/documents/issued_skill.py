"""This module gives the service's own track record: the forecasts that it really issued, and their scores."""

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MAX_LEAD, ModelName
from ensocast.readout import schemas
from ensocast.readout.documents import views
from ensocast.readout.documents.hindcasts import rows_of
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, issued_scores
from ensocast.store.catalog import StoredArtifact
from ensocast.store.inputs import records
from ensocast.verification.hindcasts import Cases, target_months
from ensocast.verification.tally import LATE_AFTER, Tally

_MAX_RUNS_NAMED = 3  # in the note, of late forecasts


def issued_table(
    connection: sa.Connection, model: ModelName, index: IndexName, first: int, last: int, lead: int | None
) -> schemas.IssuedTable:
    """Return the active record's first forecast from each init `first` to `last`, with what has been observed since."""
    artifact = catalog.require_active(connection)
    views.require_index(artifact, index)
    rows = []
    issued_by = []
    for batch in issued_scores.first_forecasts(connection, artifact.record_id, index, first, last):
        outlook = batch.outlooks[model]
        months = target_months(batch.inits)
        events = batch.observed.events_at(months) * (1 if INDICES[index].phases else np.nan)
        cases = Cases(batch.inits, outlook.values, batch.observed.at(months), events, outlook)
        rows += [row | {"used_later_years": False} for row in rows_of(cases, model, index, lead, with_unverified=True)]

        base_period = catalog.get(connection, batch.artifact_id).summary.base_period
        for run in np.split(batch.inits, np.flatnonzero(np.diff(batch.inits) > 1) + 1):
            span = {"from": format_month(int(run[0])), "to": format_month(int(run[-1]))}
            issued_by.append(
                schemas.IssuedBy.model_validate({"artifact": batch.artifact_id, "base_period": base_period} | span)
            )

    warnings = []
    if other_bases := {each.base_period for each in issued_by} - {artifact.summary.base_period}:
        warnings.append(
            f"Some forecasts have another base period ({', '.join(sorted(other_bases))}), which `issued_by` gives. "
            "Each is beside observations on its own."
        )
    return schemas.IssuedTable(
        model=model,
        index=index,
        base_period=artifact.summary.base_period,
        artifact=views.artifact_reference(artifact),
        data=views.describe_record(connection, artifact),
        method="as issued",
        hindcasts=sorted(rows, key=lambda row: row["init"]),
        issued_by=sorted(issued_by, key=lambda each: each.from_),
        warnings=warnings,
    )


def issued_skill(connection: sa.Connection, artifact: StoredArtifact, index: IndexName) -> schemas.Skill:
    """Score the first forecast from each init of an artifact's record, whichever artifact made it."""
    views.require_index(artifact, index)
    settled = issued_scores.settled(connection, artifact.record_id, index)
    tally = Tally.from_json(settled.tally) if settled else Tally()
    first_unsettled = settled.last_init + 1 if settled else 0
    tally.add(issued_scores.first_forecasts(connection, artifact.record_id, index, first_unsettled))
    assert tally.first_init is not None, "an artifact is activated together with its first forecast"

    sheets = tally.sheets()
    cases = sheets["blend"]["cases"]
    issued = schemas.IssuedCases(
        forecasts=cases[0],
        verified_months=cases[1],
        late_forecasts=sum(last - first + 1 for first, last in tally.late),
        late_inits=[{"from": format_month(first), "to": format_month(last)} for first, last in tally.late],
    )
    last_month = records.last_month(connection, artifact.record_id)
    return schemas.Skill(
        of="issued",
        artifact=views.artifact_reference(artifact),
        index=index,
        period={"from": format_month(tally.first_init), "to": format_month(last_month)},
        method="as issued",
        note=f"{_what_was_scored(artifact)} {_which_were_late(issued, tally.late)}",
        leads=list(range(MAX_LEAD + 1)),
        models=sheets,
        issued=issued,
    )


def _what_was_scored(artifact: StoredArtifact) -> str:
    return (
        f"These scores are of the first forecast that this service issued from each month of its present "
        f"{products.title(artifact.summary.product)} record, whichever artifact made it. Provisional forecasts are "
        "left out. Each is compared with the record as it is today, on the forecast's own base period. Neighbouring "
        "months share their errors, so a few years of cases say little."
    )


def _which_were_late(issued: schemas.IssuedCases, runs: list[list[int]]) -> str:
    """Say which forecasts were issued long after their init, given the first and last init of each run of them."""
    late = f"more than {LATE_AFTER} months after its init"
    if not runs:
        return f"None was issued {late}."
    named = ", ".join(format_span(first, last) for first, last in runs[:_MAX_RUNS_NAMED])
    if len(runs) > _MAX_RUNS_NAMED:
        named += " and others"
    return (
        f"{issued.late_forecasts} of the {issued.forecasts} came late (from {named}). A late forecast was issued "
        f"{late}, as when a backlog is ingested. It read no later month, but some of what it forecasts had already "
        "happened."
    )

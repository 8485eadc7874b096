"""This module gives the service's own track record: the scores of the forecasts that it really issued."""

import sqlalchemy as sa

from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MAX_LEAD
from ensocast.readout import schemas
from ensocast.readout.documents import views
from ensocast.sst import products
from ensocast.sst.indices import IndexName
from ensocast.store import issued_scores
from ensocast.store.catalog import StoredArtifact
from ensocast.store.inputs import records
from ensocast.verification.tally import LATE_AFTER, Tally

_MAX_RUNS_NAMED = 3  # in the note, of late forecasts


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

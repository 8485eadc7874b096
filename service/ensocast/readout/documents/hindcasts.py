"""This module serves the hindcasts that the active artifact made in training: as a table, or singly like a forecast."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MAX_LEAD, ModelName
from ensocast.errors import NotFound
from ensocast.methods.shared.distribution import Distribution
from ensocast.model.body import body_of
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.trained import Observed
from ensocast.readout import schemas
from ensocast.readout.documents import views
from ensocast.readout.sentences.headline import Background, put_into_words
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, extracts
from ensocast.store.catalog import StoredArtifact
from ensocast.verification.hindcasts import COLUMNS, Cases, target_months

_NOT_ISSUED = (
    "This is a hindcast. It was made in training, from data that may hold later revisions, and was never issued."
)
_LATER_YEARS = "Its models had not seen the months that it forecasts, but were fitted on later ones."


@dataclass(frozen=True)
class OneHindcast:
    """This is one model's hindcast of one index from one init."""

    init: int
    artifact: StoredArtifact
    origin: schemas.Origin
    distribution: Distribution  # of this init alone
    outcomes: Array  # [lead]: the observed anomalies in °C, or NaN after training ends
    previous: dict[int, float]  # the hindcast from the month before, in °C by target month
    method: str
    used_later_years: bool


def load(connection: sa.Connection, artifact: StoredArtifact, model: ModelName, index: IndexName) -> HindcastSet:
    """Return all of an artifact's hindcasts of one index by one model, or raise NotFound if it has none."""
    views.require_index(artifact, index)
    return extracts.hindcasts(connection, artifact.id, model, index)


def table(
    connection: sa.Connection,
    model: ModelName,
    index: IndexName,
    first: int,
    last: int,
    lead: int | None,
    with_unverified: bool = False,
) -> schemas.Hindcasts:
    """Return the hindcasts from the inits `first` to `last`, at one lead or, if `lead` is None, at all of them.

    There is a row for each init and lead whose outcome is known. These are the cases that `/v1/skill` scores.
    `with_unverified` adds the forecasts of months after the end of training, whose outcome is None.
    """
    artifact = catalog.require_active(connection)
    stored = load(connection, artifact, model, index)
    chosen = np.flatnonzero((first <= stored.inits) & (stored.inits <= last))
    cases = _beside_outcomes(stored, chosen, INDICES[index].phases)
    init_names = [format_month(init) for init in stored.inits.tolist()]
    used_later_years = dict(zip(init_names, stored.used_later_years.tolist(), strict=True))
    rows = rows_of(cases, model, index, lead, with_unverified)
    for row in rows:
        row["used_later_years"] = used_later_years[row["init"]]
    return schemas.Hindcasts(
        model=model,
        index=index,
        base_period=artifact.summary.base_period,
        artifact=views.artifact_reference(artifact),
        data=views.describe_record(connection, artifact),
        method=catalog.hindcast_method(connection, artifact.id),
        hindcasts=rows,
    )


def find(connection: sa.Connection, init: int | None, model: ModelName, index: IndexName) -> OneHindcast:
    """Return the active artifact's hindcast from one init, or from the last if `init` is None."""
    artifact = catalog.require_active(connection)
    stored = load(connection, artifact, model, index)
    if init is None:
        init = int(stored.inits[-1])
    row = _row_of(stored, init)
    used_later_years = bool(stored.used_later_years[row])
    origin = schemas.Origin(
        kind="hindcast",
        init=format_month(init),
        revision=1,
        issued_at=artifact.summary.created_at,
        model=model,
        index=index,
        base_period=artifact.summary.base_period,
        artifact=views.artifact_reference(artifact),
        data=views.describe_record(connection, artifact),
        warnings=[f"{_NOT_ISSUED} {_LATER_YEARS}" if used_later_years else _NOT_ISSUED],
        skill_horizon=catalog.skill_horizon(connection, artifact.id, model, index, init),
    )
    return OneHindcast(
        init=init,
        artifact=artifact,
        origin=origin,
        distribution=stored.held_out(np.array([row])),
        outcomes=stored.outcomes[row],
        previous=previous_hindcast(stored, init),
        method=catalog.hindcast_method(connection, artifact.id),
        used_later_years=used_later_years,
    )


def as_forecast(connection: sa.Connection, init: int | None, model: ModelName, index: IndexName) -> schemas.Hindcast:
    """Return the hindcast from one init, or from the last if `init` is None, in the shape of a forecast."""
    found = find(connection, init, model, index)
    body = body_of(found.distribution, INDICES[index].phases)
    outcomes = json_ready(found.outcomes, 3)
    for lead in body["leads"]:
        lead["observed"] = outcomes[lead["lead"]]
    hindcast = schemas.Hindcast(
        **found.origin.model_dump(),
        headline="",  # it is written below, from the other fields
        observed=body["observed"],
        leads=body["leads"],
        seasons=body["seasons"],
        method=found.method,
        used_later_years=found.used_later_years,
    )
    earlier = views.observed_anomalies(connection, found.artifact, index, last=found.init - 1)
    put_into_words(hindcast, Background(earlier, found.previous), found.distribution.recent[0, -3:].tolist())
    return hindcast


def previous_hindcast(stored: HindcastSet, init: int) -> dict[int, float]:
    """Return the hindcast from the month before `init`, in °C by target month. It is empty if there is none."""
    previous_init = init - 1
    if previous_init not in stored.inits:
        return {}
    means = stored.mean_paths[_row_of(stored, previous_init), : MAX_LEAD + 1]
    return {previous_init + lead: mean for lead, mean in enumerate(means.tolist())}


def _row_of(stored: HindcastSet, init: int) -> int:
    """Return the position of an init among the hindcasts, or raise NotFound."""
    rows = np.flatnonzero(stored.inits == init)
    if rows.size == 0:
        span = format_span(stored.inits[0], stored.inits[-1])
        raise NotFound(
            f"There is no hindcast from {format_month(init)}. The hindcasts start from the months {span}, "
            "and /v1/forecasts lists the issued forecasts."
        )
    return int(rows[0])


def rows_of(
    cases: Cases, model: ModelName, index: IndexName, lead: int | None, with_unverified: bool
) -> list[dict[str, Any]]:
    """Return a row of the COLUMNS for each init and lead, or for one lead."""
    assert cases.outlook
    is_listed = np.isfinite(cases.observed) | with_unverified  # [init, lead]
    if lead is not None:
        is_listed &= np.arange(MAX_LEAD + 1) == lead
    columns = [cases.values, cases.observed, cases.outlook.quantiles, cases.outlook.events, cases.observed_events]
    numbers = json_ready(np.dstack(columns)[is_listed])
    rows = []
    for (row, own_lead), values in zip(np.argwhere(is_listed).tolist(), numbers, strict=True):
        init = int(cases.inits[row])
        cells = (model, index, format_month(init), own_lead, format_month(init + own_lead), *values)
        rows.append(dict(zip(COLUMNS, cells, strict=True)))
    return rows


def _beside_outcomes(stored: HindcastSet, rows: Array, phases: bool) -> Cases:
    """Return some of the hindcasts with the anomalies and events that followed them."""
    outlook = stored.held_out(rows).outlook(phases)
    outcomes = stored.outcomes[rows, : MAX_LEAD + 1]
    events = _observed_in_training(stored).events_at(target_months(outlook.inits))
    if not phases:
        events = np.full(events.shape, np.nan)
    return Cases(outlook.inits, outlook.values, outcomes, events, outlook)


def _observed_in_training(stored: HindcastSet) -> Observed:
    """Return the index as training saw it, from some months before the first init to the last.

    The record may have been revised since, but the table must go on showing the cases that were scored.
    """
    before_first_init = stored.recent[0, :-1]
    at_each_init = stored.outcomes[:, 0]
    anomalies = np.append(before_first_init, at_each_init)
    last = stored.inits[-1]
    return Observed(np.arange(last - len(anomalies) + 1, last + 1), anomalies)

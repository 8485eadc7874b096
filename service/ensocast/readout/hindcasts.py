"""The active artifact's hindcasts: all of them as a table, or one in a forecast's shape."""

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MAX_LEAD, ModelName
from ensocast.errors import NotFound
from ensocast.model.body import body_of
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.trained import Observed
from ensocast.readout import schemas, views
from ensocast.readout.headline import Background, headline
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, extracts
from ensocast.store.catalog import StoredArtifact
from ensocast.verification.hindcasts import COLUMNS, Hindcast, table_rows, target_months

_NOT_ISSUED = "This is a hindcast. It was made in training, from today's edition of the data, and was never issued."
_LATER_YEARS = " Its models had not seen the months that it forecasts, but were fitted on later ones."


def stored(connection: sa.Connection, artifact: StoredArtifact, model: ModelName, index: IndexName) -> HindcastSet:
    return extracts.hindcasts(connection, views.with_index(artifact, index).id, model, index)


def table(
    connection: sa.Connection, model: ModelName, index: IndexName, first: int, last: int, lead: int | None
) -> schemas.Hindcasts:
    """Of the inits `first` to `last`, at one lead or all."""
    artifact = catalog.require_active(connection)
    every = stored(connection, artifact, model, index)
    rows = np.flatnonzero((first <= every.inits) & (every.inits <= last))
    phases = INDICES[index].phases
    outlook, outcomes = every.held_out(rows).outlook(phases), every.outcomes[rows, : MAX_LEAD + 1]
    if lead is not None:
        outcomes[:, np.arange(MAX_LEAD + 1) != lead] = np.nan
    # As training saw it, so that these stay the cases that were scored whatever has been revised since.
    history = np.append(every.recent[0, :-1], every.outcomes[:, 0])
    observed = Observed(every.inits[-1] + np.arange(1 - len(history), 1), history)
    happened = np.where(phases, observed.events_at(target_months(outlook.inits)), np.nan)
    later = dict(zip(map(format_month, every.inits.tolist()), every.used_later_years.tolist(), strict=True))
    return schemas.Hindcasts(
        model=model,
        index=index,
        base_period=artifact.summary["base_period"],
        artifact=views.reference(artifact),
        data=views.data(connection, artifact),
        method=catalog.skill(connection, artifact.id)["method"],
        hindcasts=[
            dict(zip(COLUMNS, (model, index, *row), strict=True), used_later_years=later[row[0]])
            for row in table_rows(Hindcast(outlook.inits, outlook.values, outcomes, happened, outlook))
        ],
    )


def one(connection: sa.Connection, init: int | None, model: ModelName, index: IndexName) -> schemas.Hindcast:
    """With no init, the last."""
    artifact = catalog.require_active(connection)
    every = stored(connection, artifact, model, index)
    init = int(every.inits[-1]) if init is None else init
    if not (rows := np.flatnonzero(every.inits == init)).size:
        raise NotFound(
            f"There is no hindcast from {format_month(init)}. They run from {format_span(*every.inits[[0, -1]])}; "
            "later months have issued forecasts."
        )
    body, later = body_of(every.held_out(rows), INDICES[index].phases), bool(every.used_later_years[rows[0]])
    for lead, outcome in zip(body["leads"], json_ready(every.outcomes[rows[0]], 3), strict=False):
        lead["observed"] = outcome
    hindcast = schemas.Hindcast(
        kind="hindcast",
        init=format_month(init),
        revision=1,
        issued_at=artifact.summary["created_at"],
        model=model,
        index=index,
        base_period=artifact.summary["base_period"],
        artifact=views.reference(artifact),
        data=views.data(connection, artifact),
        warnings=[_NOT_ISSUED + _LATER_YEARS * later],
        skill_horizon=catalog.skill_horizon(connection, artifact.id, model, index),
        headline="",
        method=catalog.skill(connection, artifact.id)["method"],
        used_later_years=later,
        **body,
    )
    earlier = views.observed(connection, artifact, index, last=init - 1)
    hindcast.headline = headline(hindcast, Background(earlier, previous(every, init)))
    return hindcast


def previous(every: HindcastSet, init: int) -> dict[int, float]:
    """The hindcast from the month before, in °C by month."""
    return {
        init - 1 + lead: value
        for path in every.mean_paths[every.inits == init - 1, : MAX_LEAD + 1].tolist()
        for lead, value in enumerate(path)
    }

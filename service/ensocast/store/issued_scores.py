"""This module reads what the issued forecasts are scored from: each init's first forecast, and sums of the older ones.

A forecast is settled once all its outcomes are known and `operations.settling` has added it to the sums. These are a
`verification.tally.Tally` as JSON, and only save time. Without them the same scores come from the forecasts.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import month_of
from ensocast.common.terms import MAX_INTEGER, MAX_LEAD, MODELS
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.model.issued import IssuedForecasts, outlook_of
from ensocast.sst.indices import IndexName
from ensocast.store import catalog, extracts, forecasts, tables
from ensocast.store.inputs import anomalies

MONTHS_TO_VERIFY = MAX_LEAD + EVENT_MARGIN  # after an init, until it is known whether its last lead was in an event

Row = sa.Row[*tuple[Any, ...]]


class Settled(NamedTuple):
    """The sums of a record's forecasts of one index up to some init. All their outcomes are known."""

    last_init: int
    digest: str  # of the SST that they were verified against
    tally: dict[str, Any]


def settled(connection: sa.Connection, record_id: int, index: IndexName) -> Settled | None:
    """Return the stored sums, if there are any yet."""
    sums = tables.issued_scores
    query = sa.select(sums.c.last_init, sums.c.digest, sums.c.tally).filter_by(record_id=record_id, index_name=index)
    row = connection.execute(query).first()
    return Settled(*row) if row else None


def put_settled(connection: sa.Connection, record_id: int, index: IndexName, sums: Settled) -> None:
    """Store sums in place of the earlier ones."""
    key = {"record_id": record_id, "index_name": index}
    connection.execute(tables.issued_scores.delete().filter_by(**key))
    connection.execute(tables.issued_scores.insert(), key | sums._asdict())


def first_forecasts(
    connection: sa.Connection, record_id: int, index: IndexName, first: int, last: int = MAX_INTEGER
) -> list[IssuedForecasts]:
    """Return a record's first forecast of an index from each init from `first` to `last`, in a batch by artifact."""
    issues = tables.issues
    bodies = tables.forecasts
    earliest = sa.select(issues.c.init, sa.func.min(issues.c.revision).label("revision")).join_from(issues, bodies)
    earliest = earliest.where(issues.c.init.between(first, last), forecasts.of_record(issues, record_id))
    earliest = earliest.where(bodies.c.model == "blend", bodies.c.index_name == index).group_by(issues.c.init)
    chosen = earliest.subquery()

    query = sa.select(
        issues.c.init,
        issues.c.artifact_id,
        issues.c.issued_at,
        bodies.c.model,
        bodies.c.body["observed"].label("start"),
        bodies.c.body["leads"].label("leads"),  # which leaves the seasons, most of a body, in the database
        bodies.c.body["paths", "spread"].label("spread"),
    )
    query = query.join_from(chosen, issues, (issues.c.init == chosen.c.init) & (issues.c.revision == chosen.c.revision))
    query = query.join(bodies, (bodies.c.init == chosen.c.init) & (bodies.c.revision == chosen.c.revision))
    query = query.where(bodies.c.model.in_(MODELS), bodies.c.index_name == index).order_by(chosen.c.init)
    by_artifact = defaultdict(list)
    for row in connection.execute(query):
        by_artifact[row.artifact_id].append(row)
    return [_batch(connection, artifact_id, index, rows) for artifact_id, rows in by_artifact.items()]


def _batch(connection: sa.Connection, artifact_id: str, index: IndexName, rows: list[Row]) -> IssuedForecasts:
    """Gather one artifact's rows, of which there is one for each init and model, with their outcomes."""
    by_model = {model: [row for row in rows if row.model == model] for model in MODELS}
    one_per_init = by_model["blend"]
    inits = np.array([row.init for row in one_per_init])
    outlooks = {}
    for model, own in by_model.items():
        spread = own[0].spread  # The forecasts of release 1.0.0 name none, and were Gaussian.
        skew = extracts.spread(connection, artifact_id, spread, index).shape.skew if spread else 0
        outlooks[model] = outlook_of(inits, [row.leads for row in own], skew)
    artifact = catalog.get(connection, artifact_id)
    first_needed = int(inits[0]) - EVENT_MARGIN
    last_needed = int(inits[-1]) + MONTHS_TO_VERIFY
    return IssuedForecasts(
        artifact_id=artifact_id,
        inits=inits,
        months_of_issue=np.array([month_of(row.issued_at.year, row.issued_at.month) for row in one_per_init]),
        starts=np.array([row.start for row in one_per_init]),
        outlooks=outlooks,
        observed=anomalies.observed(connection, artifact, index, first_needed, last_needed),
    )

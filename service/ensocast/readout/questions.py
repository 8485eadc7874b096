"""Probabilities and sample paths, drawn from the same distribution as a stored forecast's quantiles."""

from typing import Literal

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month, format_span, parse_month
from ensocast.common.terms import MAX_LEAD, ModelName
from ensocast.errors import BadInput
from ensocast.methods.shared.distribution import Distribution
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.readout import schemas, views
from ensocast.sst.indices import IndexName
from ensocast.store import extracts, forecasts
from ensocast.store.forecasts import Issue


def months_to_ask_about(init: int) -> range:
    return range(init - EVENT_MARGIN, init + MAX_LEAD + 1)


def question(
    init: int,
    above: float | None,
    below: float | None,
    start: str | None,
    end: str | None,
    of: Literal["mean", "any", "all"],
) -> schemas.Question:
    """Raises BadInput, which says what is allowed."""
    if above is None and below is None:
        raise BadInput("Give a threshold in °C: `above`, `below` or both.")
    if above is not None and below is not None and above >= below:
        raise BadInput("With both thresholds the value lies between them, so `above` must be less than `below`.")
    allowed = months_to_ask_about(init)
    first, last = (parse_month(month) if month else -1 for month in (start, end or start))
    if first not in allowed or last not in allowed or first > last:
        raise BadInput(
            f"Give `from`, and perhaps a later `to`, within {format_span(allowed[0], allowed[-1])}. This forecast's "
            f"months are {format_span(init, allowed[-1])}, and those up to {format_month(init)} count as observed."
        )
    return schemas.Question(above=above, below=below, to=format_month(last), of=of, **{"from": format_month(first)})


def answer(
    connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName, asked: schemas.Question
) -> schemas.Answer:
    origin, start = views.origin(connection, issue, model, index), months_to_ask_about(issue.init)[0]
    first, last = parse_month(asked.from_), parse_month(asked.to)
    values = _distribution(connection, issue, model, index).sample(0)[first - start : last - start + 1]
    values = values.mean(axis=0, keepdims=True) if asked.of == "mean" else values
    above, below = (sign * np.inf if limit is None else limit for sign, limit in ((-1, asked.above), (1, asked.below)))
    holds = (values > above) & (values < below)
    share = (holds.any(axis=0) if asked.of == "any" else holds.all(axis=0)).mean()
    if last - issue.init > (origin.skill_horizon or 0):
        origin.warnings.append(
            "The question reaches past the skill horizon, where the answer is little more than climatology."
        )
    return schemas.Answer(**vars(origin), probability=round(float(share), 4), question=asked)


def members(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName, count: int) -> schemas.Members:
    origin = views.origin(connection, issue, model, index)
    paths = _distribution(connection, issue, model, index).members(0, count)
    months = [format_month(issue.init + lead) for lead in range(MAX_LEAD + 1)]
    return schemas.Members(**vars(origin), months=months, members=json_ready(paths, 3))


def _distribution(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Distribution:
    if not (stored := forecasts.body(connection, issue, model, index).get("paths")):
        raise extracts.needs_retraining("probabilities and sample paths")
    spread, inits = extracts.spread(connection, issue.artifact_id, stored["spread"], index), np.array([issue.init])
    mean_paths, recent, init_error = (np.array([stored[name]]) for name in ("central", "recent", "doubt"))
    return Distribution(inits, mean_paths, recent, spread.of(inits, mean_paths), init_error, spread.shape)

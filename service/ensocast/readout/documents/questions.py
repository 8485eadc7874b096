"""This module answers users' own questions about a stored forecast or a hindcast, with probabilities and sample paths.

Both come from the distribution that the forecast's quantiles were read from, so all three agree.
"""

from typing import Literal

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month, format_span, parse_month
from ensocast.common.terms import MAX_LEAD, ModelName
from ensocast.errors import BadInput, NotFound
from ensocast.methods.shared.distribution import Distribution
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.methods.shared.scenarios import fit_links, joint_paths
from ensocast.model.hindcasts import HindcastSet
from ensocast.readout import schemas
from ensocast.readout.documents import hindcasts, views
from ensocast.sst.indices import INDICES, IndexName, plain_index
from ensocast.store import catalog, extracts, forecasts
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue
from ensocast.store.inputs import anomalies

_PAST_THE_HORIZON = "The question reaches past the skill horizon, so this model may have little skill there."

MAX_ANOMALY = 10  # °C: about twice the greatest on record in any index, and far below any tropical temperature


def months_to_ask_about(init: int) -> range:
    """Return the months that a question may name: from EVENT_MARGIN months before the init to the last lead."""
    return range(init - EVENT_MARGIN, init + MAX_LEAD + 1)


def parse_question(
    init: int,
    above: float | None,
    below: float | None,
    start: str | None,
    end: str | None,
    of: Literal["mean", "any", "all"],
) -> schemas.Question:
    """Return the question that a request's parameters ask, or raise BadInput to say what may be asked.

    The thresholds are in °C. With no `end`, the question is about the month `start` alone.
    """
    if above is None and below is None:
        raise BadInput("Give a threshold in °C: `above`, `below` or both.")
    if above is not None and below is not None and above >= below:
        raise BadInput(
            "Two thresholds ask for the chance of a value between them, so `above` must be less than `below`."
        )
    allowed = months_to_ask_about(init)
    advice = (
        f"Give a month as `from`, and a later `to` if you want several, within {format_span(allowed[0], allowed[-1])}. "
        f"This forecast covers {format_span(init, allowed[-1])}, and months up to {format_month(init)} count as "
        "observed."
    )
    if not start:
        raise BadInput(advice)
    first = parse_month(start)
    last = parse_month(end) if end else first
    if first not in allowed or last not in allowed or first > last:
        raise BadInput(advice)
    fields = {"above": above, "below": below, "from": format_month(first), "to": format_month(last), "of": of}
    return schemas.Question.model_validate(fields)


def answer(
    connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName, question: schemas.Question
) -> schemas.Answer:
    """Return the share of a forecast's sample paths for which the question's condition holds."""
    artifact = catalog.get(connection, issue.artifact_id)
    origin = views.origin(connection, issue, artifact, model, index)
    _require_anomalies(question, artifact, index)
    return _answer(origin, stored_distribution(connection, issue, model, index), question)


def members(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName, count: int) -> schemas.Members:
    """Return the first `count` of a forecast's sample paths."""
    artifact = catalog.get(connection, issue.artifact_id)
    origin = views.origin(connection, issue, artifact, model, index)
    return _members(origin, stored_distribution(connection, issue, model, index), count)


def hindcast_answer(hindcast: hindcasts.OneHindcast, question: schemas.Question) -> schemas.HindcastAnswer:
    """Return the share of a hindcast's sample paths for which the question's condition holds."""
    _require_anomalies(question, hindcast.artifact, hindcast.origin.index)
    body = _answer(hindcast.origin, hindcast.distribution, question)
    return schemas.HindcastAnswer(**dict(body), method=hindcast.method, used_later_years=hindcast.used_later_years)


def hindcast_members(hindcast: hindcasts.OneHindcast, count: int) -> schemas.HindcastMembers:
    """Return the first `count` of a hindcast's sample paths."""
    body = _members(hindcast.origin, hindcast.distribution, count)
    return schemas.HindcastMembers(**dict(body), method=hindcast.method, used_later_years=hindcast.used_later_years)


def scenarios(connection: sa.Connection, issue: Issue, model: ModelName, count: int) -> schemas.Scenarios:
    """Return the first `count` joint paths of all of a forecast's indices."""
    artifact = catalog.get(connection, issue.artifact_id)
    if artifact.pruned:
        raise NotFound(
            "Scenarios need the artifact's hindcasts, and this forecast's has been pruned. It still has `members`."
        )
    stored = [hindcasts.load(connection, artifact, model, index) for index in artifact.summary.indices]
    distributions = [stored_distribution(connection, issue, model, index) for index in artifact.summary.indices]
    return _scenarios(
        views.origin(connection, issue, artifact, model, "nino34"), artifact, stored, distributions, count
    )


def hindcast_scenarios(connection: sa.Connection, hindcast: hindcasts.OneHindcast, count: int) -> schemas.Scenarios:
    """Return the first `count` joint paths of all the indices from a hindcast's init."""
    artifact = hindcast.artifact
    stored = [hindcasts.load(connection, artifact, hindcast.origin.model, index) for index in artifact.summary.indices]
    distributions = [each.held_out(np.flatnonzero(each.inits == hindcast.init)) for each in stored]
    body = _scenarios(hindcast.origin, artifact, stored, distributions, count)
    body.warnings.append("The links between the indices come from all the hindcasts, later ones included.")
    return body


def _scenarios(
    origin: schemas.Origin,
    artifact: StoredArtifact,
    stored: list[HindcastSet],
    distributions: list[Distribution],
    count: int,
) -> schemas.Scenarios:
    links = fit_links(np.array([each.errors() for each in stored]), distributions[0].shape)
    init = int(distributions[0].inits[0])
    body = schemas.Scenarios(**origin.model_dump(), months=_months_of_paths(init), indices={})
    paths = json_ready(joint_paths(distributions, 0, links, count), 3)
    # The paths are set afterwards, so that their numbers are not checked one by one.
    body.indices = dict(zip(artifact.summary.indices, paths, strict=True))
    return body


def _months_of_paths(init: int) -> list[str]:
    return [format_month(init + lead) for lead in range(MAX_LEAD + 1)]


def _answer(origin: schemas.Origin, distribution: Distribution, question: schemas.Question) -> schemas.Answer:
    """Answer a question from the distribution of a single init."""
    init = int(distribution.inits[0])
    paths = distribution.sample(0)  # [month, draw]
    months = months_to_ask_about(init)  # the paths begin with the same month
    first = parse_month(question.from_)
    last = parse_month(question.to)
    probability = _share_that_passes(paths[months.index(first) : months.index(last) + 1], question)

    body = schemas.Answer(**origin.model_dump(), probability=round(probability, 4), question=question)
    if last - init > (origin.skill_horizon or 0):
        body.warnings.append(_PAST_THE_HORIZON)
    return body


def _members(origin: schemas.Origin, distribution: Distribution, count: int) -> schemas.Members:
    months = _months_of_paths(int(distribution.inits[0]))
    return schemas.Members(**origin.model_dump(), months=months, members=json_ready(distribution.members(0, count), 3))


def _require_anomalies(question: schemas.Question, artifact: StoredArtifact, index: IndexName) -> None:
    """Raise BadInput if a threshold cannot be an anomaly, and say which anomaly was probably meant."""
    given = {"above": question.above, "below": question.below}
    impossible = {name: value for name, value in given.items() if value is not None and abs(value) > MAX_ANOMALY}
    if not impossible:
        return
    named = " and ".join(f"`{name}={value:g}`" for name, value in impossible.items())
    problem = f"{named} cannot be an anomaly. A threshold is a departure from normal, within ±{MAX_ANOMALY} °C."
    box = plain_index(index)
    if INDICES[box].region.less:
        raise BadInput(f"{problem} The {INDICES[index].label} compares two regions, so it has no temperature.")

    months = np.arange(parse_month(question.from_), parse_month(question.to) + 1)
    normal = anomalies.baseline_of(artifact, box).mean[months % 12].mean()
    sentences = [
        problem,
        f"The normal temperature of {INDICES[box].label} for {format_span(months[0], months[-1])} is {normal:.2f} °C "
        f"(base period {artifact.summary.base_period}).",
    ]
    other_index = f" with `index={box}`" if box != index else ""
    for name, value in impossible.items():
        for unit, celsius in (("°C", value), ("°F", (value - 32) / 1.8), ("K", value - 273.15)):
            anomaly = celsius - normal
            if abs(anomaly) <= MAX_ANOMALY:
                sentences.append(f"For a temperature of {value:g} {unit}, ask `{name}={anomaly:.2f}`{other_index}.")
    if question.of != "mean" and len(months) > 1:
        sentences.append("That is for their mean, since each month has a normal of its own.")
    raise BadInput(" ".join(sentences))


def _share_that_passes(paths: Array, question: schemas.Question) -> float:
    """Return the share of the paths [month in question, draw], in °C, that lie within the question's thresholds."""
    lower = -np.inf if question.above is None else question.above
    upper = np.inf if question.below is None else question.below
    if question.of == "mean":
        paths = paths.mean(axis=0, keepdims=True)
    is_within = (paths > lower) & (paths < upper)
    passes = is_within.any(axis=0) if question.of == "any" else is_within.all(axis=0)
    return float(passes.mean())


def stored_distribution(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Distribution:
    """Rebuild a forecast's distribution, as one of a single init, from its stored mean and its artifact's spread."""
    stored = forecasts.body(connection, issue, model, index).get("paths")
    if not stored:
        raise extracts.needs_retraining("probabilities and sample paths")
    spread = extracts.spread(connection, issue.artifact_id, stored["spread"], index)
    inits = np.array([issue.init])
    mean_paths = np.array([stored["central"]])
    return Distribution(
        inits=inits,
        mean_paths=mean_paths,
        recent=np.array([stored["recent"]]),
        factors=spread.factors_for(inits, mean_paths),
        init_error=np.array([stored["doubt"]]),  # "doubt" is its name in the stored format
        shape=spread.shape,
    )

"""This module builds response bodies from the store, for the API's routes, the page and the command alike.

An `Issue` is one stored revision of the forecast from one init, and covers every model and index. Months are the
integers of `common.months`, and anomalies are in °C from the base period of the artifact concerned.
"""

import sqlalchemy as sa

from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month, format_span, month_of, parse_month, season_name, this_month
from ensocast.common.terms import MAX_INTEGER, MAX_LEAD, STALE_AFTER, ModelName
from ensocast.common.times import parse_time
from ensocast.errors import NotFound
from ensocast.heat import reading as heat_content
from ensocast.model.artifact.summary import description_of
from ensocast.readout import schemas
from ensocast.readout.sentences.headline import Background, put_into_words
from ensocast.readout.sentences.spells import season_mean
from ensocast.readout.sentences.wording import phase
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName, not_covered, plain_index
from ensocast.store import catalog, forecasts, history
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue, Viewpoint
from ensocast.store.inputs import anomalies, records

_INFERRED = (
    "This may not be the forecast that was served at that time. An earlier release ran the service then, and did not "
    "record when it was switched from one record of SST to another. The answer is inferred from the times of issue."
)
_HOW_HELD_OUT = (
    "Each fold's models are fitted without its months. With rolling origins, its blend weights and spread come from "
    "errors known before its first init, except that the first fold takes its spread from the later folds. With gapped "
    "blocks they come from the other folds, later years included. KAF's settings ε and L, the base period and the "
    "relative index's scale are chosen once for all folds, so they too can come from later years."
)
_HOW_HELD_OUT_BEFORE_FORMAT_3 = (
    "Each fold's models are fitted without its months; its blend weights and spreads come from the other folds, later "
    "years included. KAF's settings ε and L, the base period and the relative index's scale are chosen once for all "
    "folds, so they too can come from later years."
)

# Forecasts


def find_issue(
    connection: sa.Connection, init: str, revision: int | None, provisional: bool = False, as_of: str | None = None
) -> Issue:
    """Return the stored forecast that a user asks for, or the one that the same request gave at the time `as_of`.

    `init` is a month as people write it, or "latest".
    """
    month = None if init == "latest" else parse_month(init)
    time = None if as_of is None else parse_time(as_of)
    return history.find(connection, month, revision, provisional, time)


def inference_warnings(issue: Issue) -> list[str]:
    """Return the warning that an older home cannot be sure of an `as_of`, if that is so."""
    return [_INFERRED] if issue.viewpoint and issue.viewpoint.is_inferred else []


def forecast(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> schemas.Forecast:
    """Return one model's forecast of one index. Its numbers are as stored, and its words are written from them."""
    artifact = catalog.get(connection, issue.artifact_id)
    about = origin(connection, issue, artifact, model, index)
    stored = forecasts.body(connection, issue, model, index)
    body = schemas.Forecast(
        **about.model_dump(),
        headline="",  # it is written below, from the other fields
        observed=stored["observed"],
        leads=stored["leads"],
        seasons=stored["seasons"],
    )
    earlier = observed_anomalies(connection, artifact, index, last=issue.init - 1)
    earlier |= provisional_anomalies(issue, index, last=issue.init - 1)
    previous = previous_forecast(connection, issue, artifact, model, index)
    # A forecast of release 1.0.0 did not keep the months before its init.
    recent = stored["paths"]["recent"] if stored.get("paths") else [*earlier.values(), stored["observed"]]
    put_into_words(body, Background(earlier, previous), recent[-3:])
    return body


def season_table(forecast: schemas.Forecast) -> schemas.SeasonTable:
    """Return a forecast's or a hindcast's seasons alone."""
    return schemas.SeasonTable(**{name: getattr(forecast, name) for name in schemas.SeasonTable.model_fields})


def origin(
    connection: sa.Connection, issue: Issue, artifact: StoredArtifact, model: ModelName, index: IndexName
) -> schemas.Origin:
    """Return the fields that say which forecast this is and where it came from. `artifact` is the issue's own."""
    require_index(artifact, index)
    data = _describe_inputs(connection, issue, artifact, model)
    return schemas.Origin(
        kind=issue.kind,
        init=format_month(issue.init),
        revision=issue.revision,
        issued_at=issue.issued_at,
        model=model,
        index=index,
        base_period=artifact.summary.base_period,
        artifact=artifact_reference(artifact),
        data=data,
        warnings=_data_warnings(data) + issue.warnings[model] + inference_warnings(issue),
        skill_horizon=catalog.skill_horizon(connection, artifact.id, model, index, issue.init),
    )


def previous_forecast(
    connection: sa.Connection, issue: Issue, artifact: StoredArtifact, model: ModelName, index: IndexName
) -> dict[int, float]:
    """Return the forecast from the month before an issue, by target month. `artifact` is the issue's own.

    It is empty if there was no such forecast, or if it has another base period and so cannot be compared.
    """
    previous = forecasts.month_before(connection, issue, artifact.record_id)
    if previous is None:
        return {}
    if previous.artifact_id != artifact.id:
        other = catalog.get(connection, previous.artifact_id).summary
        if other.base_period != artifact.summary.base_period or index not in other.indices:
            return {}
    leads = forecasts.body(connection, previous, model, index)["leads"]
    return {previous.init + lead["lead"]: lead["value"] for lead in leads}


def forecast_list(connection: sa.Connection, limit: int, offset: int, route: str) -> schemas.ForecastList:
    """Return one page of the inits that have an issued forecast, latest first. Its links begin with `route`."""
    summaries = {artifact.id: artifact.summary for artifact in catalog.all_artifacts(connection)}
    listed = [
        schemas.ListedForecast(
            init=format_month(init),
            revision=revision,
            issued_at=issued_at,
            artifact=artifact_id,
            product=summaries[artifact_id].product,
            starter=summaries[artifact_id].is_starter,
            url=f"{route}/{format_month(init)}",
        )
        for init, revision, issued_at, artifact_id in forecasts.listing(connection, limit, offset)
    ]
    total = forecasts.count_inits(connection)
    next_offset = offset + limit
    next_page = f"{route}?limit={limit}&offset={next_offset}" if next_offset < total else None
    return schemas.ForecastList(total=total, limit=limit, offset=offset, next=next_page, forecasts=listed)


def analogs(connection: sa.Connection, issue: Issue, index: IndexName) -> schemas.Analogs:
    """Return the training months that are most like a forecast's init, and what the index did after each."""
    artifact = catalog.get(connection, issue.artifact_id)
    require_index(artifact, index)
    closest = []
    for stored in issue.analogs["analogs"]:
        month = parse_month(stored["month"])
        followed = [
            schemas.Followed(lead=lead, month=format_month(month + lead), value=value)
            for lead, value in enumerate(stored["followed"][index])
        ]
        closest.append(schemas.Analog(month=stored["month"], distance=stored["distance"], followed=followed))
    return schemas.Analogs(
        kind=issue.kind,
        init=format_month(issue.init),
        revision=issue.revision,
        index=index,
        base_period=artifact.summary.base_period,
        artifact=artifact_reference(artifact),
        warnings=inference_warnings(issue),
        familiar_distance=issue.analogs["familiar_distance"],
        analogs=closest,
    )


# Observations


def observations(
    connection: sa.Connection, artifact: StoredArtifact, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> schemas.Observations:
    """Return the observed index from `first` to `last`, as anomalies and as the SST of its box."""
    by_month = observed_anomalies(connection, artifact, index, first, last)
    box = plain_index(index)  # the relative index shows the plain SST of its box
    _, box_sst = records.load_means(connection, artifact.record_id, box, first, last)
    listed = [
        schemas.Observation(month=format_month(month), value=by_month[month], sst=round(sst, 3))
        for month, sst in zip(by_month, box_sst.tolist(), strict=True)
    ]
    return schemas.Observations(
        index=index,
        base_period=artifact.summary.base_period,
        data=describe_record(connection, artifact),
        observations=listed,
    )


def observed_seasons(
    connection: sa.Connection, artifact: StoredArtifact, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> schemas.ObservedSeasons:
    """Return the 3-month means that are centred on `first` to `last`, each with its category and its event."""
    require_index(artifact, index)
    observed = anomalies.observed(connection, artifact, index, 0, MAX_INTEGER)
    values = observed.values.tolist()
    events = observed.events_at(observed.months).tolist()
    listed = []
    for row, centre in list(enumerate(observed.months.tolist()))[1:-1]:
        if first <= centre <= last:
            value = season_mean(values[row - 1 : row + 2])
            fields = {"season": season_name(centre), "month": format_month(centre), "value": value}
            fields |= {"category": None, "event": None}
            if INDICES[index].phases:
                fields |= {"category": phase(value), "event": _event_of(*events[row])}
            listed.append(schemas.ObservedSeason.model_validate(fields))
    return schemas.ObservedSeasons(
        index=index,
        base_period=artifact.summary.base_period,
        data=describe_record(connection, artifact),
        seasons=listed,
    )


def _event_of(el_nino: float, la_nina: float) -> str | None:
    """Name a season's event, given the characteristic functions of the two, which are NaN while they are undecided."""
    return {(1.0, 0.0): "el_nino", (0.0, 1.0): "la_nina", (0.0, 0.0): "neutral"}.get((el_nino, la_nina))


def observed_anomalies(
    connection: sa.Connection, artifact: StoredArtifact, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> dict[int, float]:
    """Return the index by month, from `first` to `last`, as the artifact's record has it today."""
    require_index(artifact, index)
    observed = anomalies.observed(connection, artifact, index, first, last)
    return dict(zip(observed.months.tolist(), json_ready(observed.values, 3), strict=True))


def provisional_anomalies(issue: Issue, index: IndexName, last: int) -> dict[int, float]:
    """Return the index in the months, up to `last`, that a provisional forecast estimated from a fresher product."""
    if not issue.bridge:
        return {}
    months = [parse_month(month) for month in issue.bridge["months"]]
    values = issue.bridge["values"][index]
    return {month: value for month, value in zip(months, values, strict=True) if month <= last}


# Artifacts


def skill(connection: sa.Connection, artifact: StoredArtifact, index: IndexName) -> schemas.Skill:
    """Return the scores of an artifact's hindcasts of one index, for every model and baseline."""
    require_index(artifact, index)
    stored = catalog.skill(connection, artifact.id)
    return schemas.Skill(
        artifact=artifact_reference(artifact),
        index=index,
        period=stored["period"],
        method=stored["method"],
        note=_HOW_HELD_OUT_BEFORE_FORMAT_3 if artifact.summary.format < 3 else _HOW_HELD_OUT,
        leads=list(range(MAX_LEAD + 1)),
        models=stored["scores"][index],
    )


def artifacts(connection: sa.Connection) -> schemas.Artifacts:
    """Return the description of every artifact, newest first."""
    active = catalog.active(connection)
    active_id = active.id if active else None
    listed = []
    for artifact in catalog.all_artifacts(connection):
        # The description has the schema's own names. Keys that the schema does not list are dropped.
        fields = description_of(artifact.summary) | {
            "id": artifact.id,
            "active": artifact.id == active_id,
            "pruned": artifact.pruned,
            "starter": artifact.summary.is_starter,
        }
        listed.append(schemas.Artifact.model_validate(fields))
    return schemas.Artifacts(active=active_id, models=listed)


def artifact_reference(artifact: StoredArtifact) -> schemas.ArtifactReference:
    """Return an artifact's id and training months."""
    return schemas.ArtifactReference(
        id=artifact.id,
        trained_from=format_month(artifact.summary.trained_from),
        blend_trained_from=format_month(artifact.summary.blend_trained_from),
        trained_until=format_month(artifact.summary.trained_until),
    )


def require_index(artifact: StoredArtifact, index: IndexName) -> None:
    """Raise NotFound, with the reason, if the artifact does not forecast the index."""
    if index in artifact.summary.newer_indices:
        raise NotFound(
            f"The artifact {artifact.id} is older than the index {index}, so it cannot give it. "
            "Run `ensocast train` to make one that can."
        )
    if index not in artifact.summary.indices:
        raise NotFound(not_covered(index))


# The data behind a response


def describe_record(
    connection: sa.Connection, artifact: StoredArtifact, viewpoint: Viewpoint | None = None
) -> schemas.Data:
    """Return the product of an artifact's SST record, and how fresh that record is today, or was at a `viewpoint`."""
    product = artifact.summary.product
    last = viewpoint.last_month if viewpoint else records.last_month(connection, artifact.record_id)
    today = month_of(viewpoint.moment.time.year, viewpoint.moment.time.month) if viewpoint else this_month()
    return schemas.Data(
        product=product,
        starter=artifact.summary.is_starter,
        last_month=format_month(last),
        age_months=today - last,
        stale=today - last > STALE_AFTER,
        credit=products.credit(product),
    )


def _describe_inputs(
    connection: sa.Connection, issue: Issue, artifact: StoredArtifact, model: ModelName
) -> schemas.Data:
    """Return the record's description, with any provisional months and heat content that one model's forecast read."""
    data = describe_record(connection, artifact, issue.viewpoint)
    if issue.bridge:
        data.provisional = schemas.Provisional(product=issue.bridge["product"], months=issue.bridge["months"])
        data.credit += f" Provisional months: {products.credit(data.provisional.product)}"
    if issue.last_heat_month is not None and model == "blend":  # KAF and the LIM read SST alone
        data.heat = format_month(issue.last_heat_month)
        if data.product in products.OBSERVED:  # a climate model's heat content is not the publisher's
            data.credit += f" {heat_content.CREDIT}"
    return data


def stale_warning(data: schemas.Data) -> str:
    """Return the sentence for stale data, which are always several months old."""
    return f"The data are stale: the newest month is {data.last_month}, {data.age_months} months ago."


def _data_warnings(data: schemas.Data) -> list[str]:
    """Return the warnings about starter, provisional and stale data. They are not stored, since data grow stale."""
    warnings = []
    if data.starter:
        warnings.append(
            "This comes from the bundled starter record (HadISST at 5°, 1991–2021). It is a demonstration, not a "
            "current forecast. The service moves to a current record once it can download one."
        )
    has_fresh_estimate = False
    if data.provisional:
        first = parse_month(data.provisional.months[0])
        last = parse_month(data.provisional.months[-1])
        months_ahead = last - parse_month(data.last_month)
        has_fresh_estimate = data.age_months - months_ahead <= STALE_AFTER
        warnings.append(
            f"This forecast is provisional: the {products.title(data.product)} record did not yet have "
            f"{format_span(first, last)}, a gap that was estimated from {products.title(data.provisional.product)}."
        )
    if data.stale and not has_fresh_estimate:
        warnings.append(stale_warning(data))
    return warnings

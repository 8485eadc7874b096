"""Build response bodies from the store. The routes, the page and `ensocast forecast` all read through here."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month, format_span, is_stale, parse_month, this_month
from ensocast.common.terms import MAX_INTEGER, MAX_LEAD, ModelName
from ensocast.errors import NotFound
from ensocast.methods.shared.samples import Baseline
from ensocast.model.artifact.summary import blend_trained_from
from ensocast.readout import schemas
from ensocast.readout.headline import Background, headline
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName, not_covered
from ensocast.sst.tables import heat_content
from ensocast.store import catalog, forecasts, records
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue


def find_issue(connection: sa.Connection, init: str, revision: int | None, provisional: bool = False) -> Issue:
    """`init` is a month as people write it, or `latest`."""
    return forecasts.find(connection, None if init == "latest" else parse_month(init), revision, provisional)


def origin(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> schemas.Origin:
    artifact = with_index(catalog.get(connection, issue.artifact_id), index)
    source = _data_read(data(connection, artifact), issue, model)
    return schemas.Origin(
        kind=issue.kind,
        init=format_month(issue.init),
        revision=issue.revision,
        issued_at=issue.issued_at,
        model=model,
        index=index,
        base_period=artifact.summary["base_period"],
        artifact=reference(artifact),
        data=source,
        warnings=_data_warnings(source) + issue.warnings[model],
        skill_horizon=catalog.skill_horizon(connection, artifact.id, model, index),
    )


def forecast(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> schemas.Forecast:
    about = vars(origin(connection, issue, model, index))
    body = schemas.Forecast(**about, **forecasts.body(connection, issue, model, index), headline="")
    earlier = observed(connection, catalog.get(connection, issue.artifact_id), index, last=issue.init - 1)
    body.headline = headline(
        body, Background(earlier | bridged(issue, index, issue.init - 1), previous(connection, issue, model, index))
    )
    return body


def previous(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> dict[int, float]:
    """Last month's forecast in °C by month, if there is one on the same base period."""
    artifact = catalog.get(connection, issue.artifact_id)
    if not (before := forecasts.month_before(connection, issue, artifact.record_id)):
        return {}
    theirs = catalog.get(connection, before.artifact_id).summary
    if theirs["base_period"] != artifact.summary["base_period"] or index not in theirs["indices"]:
        return {}
    return {
        before.init + lead["lead"]: lead["value"] for lead in forecasts.body(connection, before, model, index)["leads"]
    }


def bridged(issue: Issue, index: IndexName, last: int) -> dict[int, float]:
    """The provisional months to `last` that a forecast read, in °C."""
    pairs = (
        zip(map(parse_month, issue.bridge["months"]), issue.bridge["values"][index], strict=True)
        if issue.bridge
        else ()
    )
    return {month: value for month, value in pairs if month <= last}


def forecast_list(connection: sa.Connection, limit: int, offset: int, route: str) -> schemas.ForecastList:
    total = forecasts.count_inits(connection)
    summaries = {artifact.id: artifact.summary for artifact in catalog.all_artifacts(connection)}
    listed = [
        schemas.ListedForecast(
            init=format_month(init),
            revision=revision,
            issued_at=time,
            artifact=name,
            product=summaries[name]["product"],
            starter=summaries[name]["starter"],
            url=f"{route}/{format_month(init)}",
        )
        for init, revision, time, name in forecasts.listing(connection, limit, offset)
    ]
    following = f"{route}?limit={limit}&offset={offset + limit}" if offset + limit < total else None
    return schemas.ForecastList(total=total, limit=limit, offset=offset, next=following, forecasts=listed)


def analogs(connection: sa.Connection, issue: Issue, index: IndexName) -> schemas.Analogs:
    artifact = with_index(catalog.get(connection, issue.artifact_id), index)
    episodes = [
        schemas.Analog(
            month=analog["month"],
            distance=analog["distance"],
            followed=[
                schemas.Followed(lead=lead, month=format_month(parse_month(analog["month"]) + lead), value=value)
                for lead, value in enumerate(analog["followed"][index])
            ],
        )
        for analog in issue.analogs["analogs"]
    ]
    return schemas.Analogs(
        init=format_month(issue.init),
        revision=issue.revision,
        index=index,
        base_period=artifact.summary["base_period"],
        artifact=reference(artifact),
        familiar_distance=issue.analogs["familiar_distance"],
        analogs=episodes,
    )


def observed(
    connection: sa.Connection, artifact: StoredArtifact, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> dict[int, float]:
    """The index in °C by month, on the artifact's base period."""
    months, sst = records.load_means(connection, with_index(artifact, index).record_id, index, first, last)
    column = artifact.summary["indices"].index(index)
    baseline = Baseline(**{name: np.array(values)[:, column] for name, values in artifact.baseline.items()})
    return dict(zip(months.tolist(), json_ready(baseline.anomalies(sst, months), 3), strict=True))


def observations(
    connection: sa.Connection, artifact: StoredArtifact, index: IndexName, first: int = 0, last: int = MAX_INTEGER
) -> schemas.Observations:
    values = observed(connection, artifact, index, first, last)
    _, sst = records.load_means(
        connection, artifact.record_id, "nino34" if INDICES[index].relative else index, first, last
    )
    listed = [
        schemas.Observation(month=format_month(month), value=value, sst=round(mean, 3))
        for (month, value), mean in zip(values.items(), sst.tolist(), strict=True)
    ]
    base = artifact.summary["base_period"]
    return schemas.Observations(index=index, base_period=base, data=data(connection, artifact), observations=listed)


def skill(connection: sa.Connection, artifact: StoredArtifact, index: IndexName) -> schemas.Skill:
    stored = catalog.skill(connection, with_index(artifact, index).id)
    return schemas.Skill(
        artifact=reference(artifact),
        index=index,
        period=stored["period"],
        method=stored["method"],
        leads=list(range(MAX_LEAD + 1)),
        models=stored["scores"][index],
    )


def artifacts(connection: sa.Connection) -> schemas.Artifacts:
    active = catalog.active(connection)
    listed = [
        schemas.Artifact(id=artifact.id, active=artifact == active, pruned=artifact.pruned, **_described(artifact))
        for artifact in catalog.all_artifacts(connection)
    ]
    return schemas.Artifacts(active=active.id if active else None, models=listed)


def data(connection: sa.Connection, artifact: StoredArtifact) -> schemas.Data:
    last, product = records.last_month(connection, artifact.record_id), artifact.summary["product"]
    return schemas.Data(
        product=product,
        starter=artifact.summary["starter"],
        last_month=format_month(last),
        age_months=this_month() - last,
        stale=is_stale(last),
        credit=products.credit(product),
    )


def _data_read(record: schemas.Data, issue: Issue, model: ModelName) -> schemas.Data:
    """The record's description, with what else one model's forecast read."""
    if issue.bridge:
        record.provisional = schemas.Provisional(**issue.bridge)
        record.credit += f" Provisional months: {products.credit(record.provisional.product)}"
    if issue.heat is not None and model == "blend":
        record.heat = format_month(issue.heat)
        record.credit += f" {heat_content.CREDIT}" * (record.product in products.OBSERVED)
    return record


def _data_warnings(source: schemas.Data) -> list[str]:
    warnings = []
    if source.starter:
        warnings.append(
            "This comes from the bundled starter record (HadISST at 5°, 1991–2021). It is a demonstration, not a "
            "current forecast; with a network, the service replaces it by itself."
        )
    if bridge := source.provisional:
        span = format_span(*(parse_month(bridge.months[end]) for end in (0, -1)))
        warnings.append(
            f"This forecast is provisional: {products.title(source.product)} had not yet published {span}, which was "
            f"estimated from {products.title(bridge.product)}."
        )
    if source.stale and (not bridge or is_stale(parse_month(bridge.months[-1]))):
        warnings.append(f"The data are stale: the newest month is {source.last_month}, {source.age_months} months ago.")
    return warnings


def reference(artifact: StoredArtifact) -> schemas.ArtifactReference:
    return schemas.ArtifactReference(id=artifact.id, **_described(artifact))


def _described(artifact: StoredArtifact) -> dict[str, Any]:
    return artifact.summary | {"blend_trained_from": blend_trained_from(artifact.summary)}


def with_index(artifact: StoredArtifact, index: IndexName) -> StoredArtifact:
    if index in artifact.newer_indices:
        raise NotFound(f"The artifact {artifact.id} is older than the index {index}. Run `ensocast train` to get it.")
    if index not in artifact.summary["indices"]:
        raise NotFound(not_covered(index))
    return artifact

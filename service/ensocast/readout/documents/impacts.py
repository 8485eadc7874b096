"""This module says what a stored forecast means on land: for the bundled regions, and for users' own series.

The outlooks are worked out when they are asked for, so every forecast covers every series with no further step.
"""

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.common.terms import ModelName
from ensocast.errors import BadInput, NotFound
from ensocast.impacts import regions
from ensocast.impacts.outlook import (
    MONTHS_AHEAD,
    ImpactOutlook,
    Nino34Forecast,
    Nino34History,
    past_cases,
    ranked_probability_skill,
)
from ensocast.impacts.regions import RainRegion
from ensocast.readout import schemas
from ensocast.readout.documents import hindcasts, questions, views
from ensocast.readout.sentences import impact_words as words
from ensocast.sst import products
from ensocast.store import catalog
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue
from ensocast.store.inputs import impact_series
from ensocast.store.inputs.impact_series import OwnSeries

_OWN_CREDIT = "The series was added by the operator of this service."
_MIN_SCORED_SEASONS = 10


def impacts_of_forecast(connection: sa.Connection, issue: Issue, model: ModelName) -> schemas.Impacts:
    """Return the outlook of every bundled region and stored series. Those with the strongest signal come first."""
    artifact = catalog.get(connection, issue.artifact_id)
    origin = views.origin(connection, issue, artifact, model, "nino34")
    forecast = _nino34_forecast(connection, issue, artifact, model)
    listed = [_region_impact(forecast, region, origin.skill_horizon) for region in regions.bundled_regions()]
    for series in impact_series.load(connection):
        try:
            listed.append(_own_impact(forecast, series, origin.skill_horizon))
        except BadInput as reason:  # An early init, or another record, may leave a series too few seasons.
            listed.append(_without_outlook(series, issue.init, str(reason)))
    listed.sort(key=_rank)
    origin.warnings += region_warnings(issue.init, artifact)
    return schemas.Impacts(**origin.model_dump(), note=words.ABOUT_REGIONS, impacts=listed)


def regions_of_hindcast(
    connection: sa.Connection, artifact: StoredArtifact, init: int, model: ModelName
) -> list[schemas.Impact]:
    """Return the outlook of every bundled region from one of an artifact's hindcasts, strongest signal first."""
    stored = hindcasts.load(connection, artifact, model, "nino34")
    distribution = stored.held_out(np.flatnonzero(stored.inits == init))
    observed = views.observed_anomalies(connection, artifact, "nino34")
    forecast = Nino34Forecast(distribution, 0, Nino34History(observed, artifact.summary.product))
    horizon = catalog.skill_horizon(connection, artifact.id, model, "nino34", init)
    return sorted((_region_impact(forecast, region, horizon) for region in regions.bundled_regions()), key=_rank)


def impact_of(connection: sa.Connection, issue: Issue, series: OwnSeries) -> schemas.Impact:
    """Return the blend's outlook for a series that need not be stored, or raise BadInput to say why it has none."""
    artifact = catalog.get(connection, issue.artifact_id)
    forecast = _nino34_forecast(connection, issue, artifact, "blend")
    horizon = catalog.skill_horizon(connection, artifact.id, "blend", "nino34", issue.init)
    return _own_impact(forecast, series, horizon)


def past_performance(connection: sa.Connection, series: OwnSeries) -> str:
    """Say how well the method would have done on a series' past seasons, given the active artifact's hindcasts."""
    artifact = catalog.require_active(connection)
    try:
        stored = hindcasts.load(connection, artifact, "blend", "nino34")
    except NotFound as reason:
        return f"Past skill cannot be measured. {reason}"
    history = Nino34History(views.observed_anomalies(connection, artifact, "nino34"), artifact.summary.product)
    cases = past_cases(series.values, series.season, stored.held_out(), history)
    if len(cases) < _MIN_SCORED_SEASONS:
        return (
            f"Past skill cannot be measured. That needs {_MIN_SCORED_SEASONS} seasons that each have a hindcast and 20 "
            f"earlier seasons to learn from, and this series has {len(cases)}."
        )
    skill = ranked_probability_skill(cases)
    return (
        f"The method was tried on {len(cases)} past seasons between {cases[0].year} and {cases[-1].year}, each from "
        f"{MONTHS_AHEAD} months before its middle. Its ranked probability skill is {skill:.2f}. "
        "1 is perfect, and 0 is no better than the usual chances. With a few dozen seasons, about 0.1 can be luck."
    )


def region_warnings(init: int, artifact: StoredArtifact) -> list[str]:
    """Return the reasons, if any, why the bundled regions' outlooks from one init are not true forecasts."""
    warnings = []
    with_hindsight = [region for region in regions.bundled_regions() if region.has_hindsight(init)]
    if with_hindsight:
        warnings.append(words.hindsight_note(with_hindsight[0]))
    if artifact.summary.product not in products.OBSERVED:
        warnings.append(
            "The regions' links to El Niño were fitted on the real world, but this forecast's SST is not from an "
            "observed product that the service knows."
        )
    return warnings


def _nino34_forecast(
    connection: sa.Connection, issue: Issue, artifact: StoredArtifact, model: ModelName
) -> Nino34Forecast:
    distribution = questions.stored_distribution(connection, issue, model, "nino34")
    observed = views.observed_anomalies(connection, artifact, "nino34", last=issue.init)
    observed |= views.provisional_anomalies(issue, "nino34", last=issue.init)
    return Nino34Forecast(distribution, 0, Nino34History(observed, artifact.summary.product))


# One impact


def _region_impact(forecast: Nino34Forecast, region: RainRegion, horizon: int | None) -> schemas.Impact:
    outlook = forecast.for_region(region)
    notes = [*_timing_notes(forecast, outlook, horizon), words.ABOUT_REGIONS]
    if region.has_hindsight(forecast.init):
        notes.append(words.hindsight_note(region))
    fields = _identity(region.name, outlook.months) | _numbers(outlook)
    fields["summary"] = words.summary(region.name, region.season, outlook, words.RAIN_SEASONS)
    return schemas.Impact.model_validate(fields | {"source": "bundled", "credit": regions.CREDIT, "notes": notes})


def _own_impact(forecast: Nino34Forecast, series: OwnSeries, horizon: int | None) -> schemas.Impact:
    outlook = forecast.for_series(series.values, series.season)
    assert outlook.fit is not None
    notes = [*_timing_notes(forecast, outlook, horizon), *words.series_notes(outlook, series.is_yearly)]
    fields = _identity(series.name, outlook.months) | _numbers(outlook)
    fields["summary"] = words.summary(series.name, series.season, outlook, words.OTHER_SEASONS)
    fields["thresholds"] = [float(f"{threshold:.13g}") for threshold in outlook.fit.thresholds]
    fields["units"] = series.units or None
    return schemas.Impact.model_validate(fields | {"source": "own", "credit": _OWN_CREDIT, "notes": notes})


def _timing_notes(forecast: Nino34Forecast, outlook: ImpactOutlook, horizon: int | None) -> list[str]:
    return words.timing_notes(outlook, forecast.init, last_skilful_month=forecast.init + (horizon or 0))


def _without_outlook(series: OwnSeries, init: int, reason: str) -> schemas.Impact:
    months = series.season.months_in(series.season.next_year(init))
    fields = _identity(series.name, months)
    fields["summary"] = f"{series.name}, {words.when(series.season, months)}: this forecast can give no outlook."
    fields["units"] = series.units or None
    return schemas.Impact.model_validate(fields | {"source": "own", "credit": _OWN_CREDIT, "notes": [reason]})


def _identity(name: str, months: range) -> dict[str, object]:
    return {"name": name, "from": format_month(months[0]), "to": format_month(months[-1])}


def _numbers(outlook: ImpactOutlook) -> dict[str, object]:
    return {
        "probabilities": _thirds(outlook.chances),
        "usual": _thirds(outlook.usual),
        "signal": words.has_signal(outlook),
        "correlation": round(outlook.relation.correlation, 3),
        "years": outlook.relation.seasons,
    }


def _thirds(chances: tuple[float, float, float]) -> schemas.Thirds:
    below, near, above = words.rounded(chances)
    return schemas.Thirds(below=below, near=near, above=above)


def _rank(impact: schemas.Impact) -> tuple[bool, float]:
    """Return a key that sorts the impacts with a signal first, and among those the surest."""
    if not impact.signal or impact.probabilities is None:
        return True, 0.0
    return False, -max(impact.probabilities.model_dump().values())

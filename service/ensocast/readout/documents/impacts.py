"""This module says what a forecast or a hindcast means on land: for the bundled regions, and for users' own series.

The outlooks are worked out when they are asked for, so every forecast covers every series with no further step.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.common.terms import ModelName
from ensocast.errors import NotFound, printable
from ensocast.impacts import regions
from ensocast.impacts.backtest import with_skill
from ensocast.impacts.outlook import AMOUNT_QUANTILES, Between, ImpactOutlook, Nino34Forecast, Nino34History, between
from ensocast.impacts.own_series import OwnSeries, as_stored
from ensocast.impacts.regions import RainRegion
from ensocast.readout import schemas
from ensocast.readout.documents import hindcasts, questions, views
from ensocast.readout.documents.hindcasts import OneHindcast
from ensocast.readout.sentences import impact_words as words
from ensocast.sst import products
from ensocast.store import catalog, forecasts, impact_scores
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue
from ensocast.store.inputs import impact_series

_OWN_CREDIT = "The series was added by the operator of this service."

Fields = dict[str, Any]


class Selection(NamedTuple):
    """A selection says which outlooks are wanted, and any amounts whose chance is."""

    name: str | None = None
    group: str | None = None
    above: float | None = None
    below: float | None = None


EVERYTHING = Selection()


class OutlookBasis(NamedTuple):
    """This is the forecast of Niño 3.4 that outlooks are made from."""

    origin: schemas.Origin
    artifact: StoredArtifact
    forecast: Nino34Forecast


def basis_of_forecast(connection: sa.Connection, issue: Issue, model: ModelName) -> OutlookBasis:
    artifact = catalog.get(connection, issue.artifact_id)
    distribution = questions.stored_distribution(connection, issue, model, "nino34")
    observed = views.observed_anomalies(connection, artifact, "nino34", last=issue.init)
    observed |= views.provisional_anomalies(issue, "nino34", last=issue.init)
    forecast = Nino34Forecast(distribution, 0, Nino34History(observed, artifact.summary.product))
    return OutlookBasis(views.origin(connection, issue, artifact, model, "nino34"), artifact, forecast)


def basis_of_hindcast(connection: sa.Connection, hindcast: OneHindcast) -> OutlookBasis:
    artifact = hindcast.artifact
    history = Nino34History(views.observed_anomalies(connection, artifact, "nino34"), artifact.summary.product)
    return OutlookBasis(hindcast.origin, artifact, Nino34Forecast(hindcast.distribution, 0, history))


def impacts_of_forecast(
    connection: sa.Connection, issue: Issue, model: ModelName, selection: Selection = EVERYTHING
) -> schemas.Impacts:
    """Return the outlooks from a stored forecast."""
    return impacts_from(connection, basis_of_forecast(connection, issue, model), selection)


def impacts_of_hindcast(
    connection: sa.Connection, hindcast: OneHindcast, selection: Selection = EVERYTHING
) -> schemas.HindcastImpacts:
    """Return the outlooks from a hindcast of Niño 3.4."""
    body = impacts_from(connection, basis_of_hindcast(connection, hindcast), selection)
    return schemas.HindcastImpacts(**dict(body), method=hindcast.method, used_later_years=hindcast.used_later_years)


def impacts_of_month(connection: sa.Connection, init: int | None) -> schemas.Impacts:
    """Return the blend's outlooks from the freshest forecast, or from a month's forecast or else its hindcast."""
    is_issued = init is None or forecasts.has_init(connection, "issued", init)
    if (
        init is not None
        and not is_issued
        and init in catalog.hindcast_inits(connection, catalog.require_active(connection))
    ):
        return impacts_of_hindcast(connection, hindcasts.find(connection, init, "blend", "nino34"))
    issue = forecasts.find(connection, init, provisional=init is None or not is_issued)
    return impacts_of_forecast(connection, issue, "blend")


def impacts_from(connection: sa.Connection, basis: OutlookBasis, selection: Selection = EVERYTHING) -> schemas.Impacts:
    """Return the outlooks of the bundled regions and stored series. Those with the strongest signal come first."""
    name, group = (None if text is None else printable(as_stored(text)) for text in (selection.name, selection.group))
    chosen_regions = [region for region in regions.bundled_regions() if group is None and name in (None, region.name)]
    network = impact_series.load(connection, name, group)
    if not chosen_regions and not network:
        conditions = {"is named": name, "was added under the name": group}
        asked_for = " and ".join(f"{words} {text!r}" for words, text in conditions.items() if text is not None)
        raise NotFound(f"No series {asked_for}. Leave `name` and `group` out to see them all.")

    scores = impact_scores.load(connection, catalog.require_active(connection), network)
    listed = [_region_impact(basis, region) for region in chosen_regions]
    listed += own_impacts(basis, network, scores, between(selection.above, selection.below))
    listed.sort(key=_rank)
    warnings = basis.origin.warnings + (region_warnings(basis.forecast.init, basis.artifact) if chosen_regions else [])
    return schemas.Impacts(**dict(basis.origin) | {"warnings": warnings}, note=words.ABOUT_REGIONS, impacts=listed)


def own_impacts(
    basis: OutlookBasis, network: Sequence[OwnSeries], scores: impact_scores.Scores, asked: Between | None = None
) -> list[schemas.Impact]:
    """Return the outlook of each of some series, which need not be stored. One that can have none says why."""
    impacts = []
    for series, outlook in zip(network, basis.forecast.for_series(network, asked), strict=True):
        fields = {"source": "own", "group": series.group, "units": series.units or None, "credit": _OWN_CREDIT}
        if isinstance(outlook, str):  # An early init, or another record, may leave a series too few seasons.
            fields |= _without_outlook(series, basis.forecast.init, outlook)
        else:
            fields |= _own_outlook(basis, series, with_skill(outlook, scores[series.name]))
        impacts.append(schemas.Impact.model_validate(fields))
    return impacts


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


# One impact


def _region_impact(basis: OutlookBasis, region: RainRegion) -> schemas.Impact:
    outlook = basis.forecast.for_region(region)
    notes = [*_timing_notes(basis, outlook), words.ABOUT_REGIONS]
    if region.has_hindsight(basis.forecast.init):
        notes.append(words.hindsight_note(region))
    fields = _identity(region.name, outlook.months) | _numbers(outlook)
    fields["summary"] = words.summary(region.name, region.season, outlook, words.RAIN_SEASONS)
    return schemas.Impact.model_validate(fields | {"source": "bundled", "credit": regions.CREDIT, "notes": notes})


def _own_outlook(basis: OutlookBasis, series: OwnSeries, outlook: ImpactOutlook) -> Fields:
    amounts = outlook.amounts
    assert amounts is not None
    return {
        **_identity(series.name, outlook.months),
        **_numbers(outlook),
        "thresholds": [without_noise(threshold) for threshold in amounts.thresholds],
        "quantiles": dict(zip(map(str, AMOUNT_QUANTILES), map(without_noise, amounts.quantiles), strict=True)),
        "chance": None if amounts.chance is None else round(amounts.chance, 4),
        "months_known": amounts.months_known,
        "summary": words.summary(series.name, series.season, outlook, words.OTHER_SEASONS),
        "notes": [*_timing_notes(basis, outlook), *words.series_notes(outlook, series)],
    }


def without_noise(amount: float) -> float:
    return float(f"{amount:.13g}")


def _timing_notes(basis: OutlookBasis, outlook: ImpactOutlook) -> list[str]:
    init = basis.forecast.init
    return words.timing_notes(outlook, init, last_skilful_month=init + (basis.origin.skill_horizon or 0))


def _without_outlook(series: OwnSeries, init: int, reason: str) -> Fields:
    months = series.season.months_in(series.season.next_year(init))
    summary = f"{series.name}, {words.when(series.season, months)}: this forecast can give no outlook."
    return _identity(series.name, months) | {"summary": summary, "notes": [reason]}


def _identity(name: str, months: range) -> Fields:
    return {"name": name, "from": format_month(months[0]), "to": format_month(months[-1])}


def _numbers(outlook: ImpactOutlook) -> Fields:
    return {
        "probabilities": _thirds(outlook.chances),
        "usual": _thirds(outlook.usual),
        "signal": words.has_signal(outlook),
        "correlation": round(outlook.relation.correlation, 3),
        "years": outlook.relation.seasons,
        "skill": outlook.skill.score,
        "skill_seasons": outlook.skill.seasons,
    }


def _thirds(chances: tuple[float, float, float]) -> dict[str, float]:
    return dict(zip(("below", "near", "above"), words.rounded(chances), strict=True))


def _rank(impact: schemas.Impact) -> tuple[bool, float]:
    """Return a key that sorts the impacts with a signal first, and among those the surest."""
    chances = impact.probabilities
    if not impact.signal or chances is None:
        return True, 0.0
    return False, -max(chances.below, chances.near, chances.above)

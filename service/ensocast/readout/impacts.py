"""This module says what a stored forecast means on land: for the bundled regions, and for users' own series.

The outlooks are worked out when they are asked for, so every forecast covers every series with no further step.
"""

import math

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.common.terms import ModelName
from ensocast.errors import BadInput, NotFound
from ensocast.impacts import regions
from ensocast.impacts.outlook import (
    MONTHS_AHEAD,
    Nino34Forecast,
    Nino34History,
    Outlook,
    past_cases,
    ranked_probability_skill,
)
from ensocast.impacts.regions import Region
from ensocast.impacts.seasons import Season
from ensocast.readout import hindcasts, questions, schemas, views
from ensocast.readout.wording import likelihood, percent
from ensocast.sst import products
from ensocast.store import catalog, impact_series
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue
from ensocast.store.impact_series import OwnSeries

ABOUT_REGIONS = (
    "Each region's rain is an average over the whole country, and any one place may differ. The chances reflect "
    "El Niño and La Niña alone, so the national weather service's outlook comes first."
)
_OWN_CREDIT = "The series was added by the operator of this service."
_RAIN_SEASONS = ("a dry season", "a near-normal season", "a wet season")
_OTHER_SEASONS = ("a season in the lowest third", "a season in the middle third", "a season in the highest third")

_NOTABLE_SHIFT = 0.07  # A third must be this much likelier than usual to be called a signal, as 40% is beside 33%.
_WANDERING = 0.5  # A series whose seasons correlate this much with the one before does not keep to a straight trend.
_OLD_SERIES = 10  # years from a series' last season to the coming one
_MIN_SCORED_SEASONS = 10


def impacts_of_forecast(connection: sa.Connection, issue: Issue, model: ModelName) -> schemas.Impacts:
    """Return the outlook of every bundled region and stored series. Those with the strongest signal come first."""
    artifact = catalog.get(connection, issue.artifact_id)
    origin = views.origin(connection, issue, artifact, model, "nino34")
    forecast = _nino34_forecast(connection, issue, artifact, model)
    listed = [_region_impact(forecast, region) for region in regions.bundled_regions()]
    for series in impact_series.load(connection):
        try:
            listed.append(_own_impact(series, forecast.for_series(series.values, series.season)))
        except BadInput as reason:  # An early init, or another record, may leave a series too few seasons.
            listed.append(_without_outlook(series, issue.init, str(reason)))
    listed.sort(key=_rank)
    origin.warnings += region_warnings(issue.init, artifact)
    return schemas.Impacts(**origin.model_dump(), note=ABOUT_REGIONS, impacts=listed)


def regions_of_hindcast(
    connection: sa.Connection, artifact: StoredArtifact, init: int, model: ModelName
) -> list[schemas.Impact]:
    """Return the outlook of every bundled region from one of an artifact's hindcasts, strongest signal first."""
    stored = hindcasts.load(connection, artifact, model, "nino34")
    distribution = stored.held_out(np.flatnonzero(stored.inits == init))
    observed = views.observed_anomalies(connection, artifact, "nino34")
    forecast = Nino34Forecast(distribution, 0, Nino34History(observed, artifact.summary["product"]))
    return sorted((_region_impact(forecast, region) for region in regions.bundled_regions()), key=_rank)


def impact_of(connection: sa.Connection, issue: Issue, series: OwnSeries) -> schemas.Impact:
    """Return the blend's outlook for a series that need not be stored, or raise BadInput to say why it has none."""
    artifact = catalog.get(connection, issue.artifact_id)
    forecast = _nino34_forecast(connection, issue, artifact, "blend")
    return _own_impact(series, forecast.for_series(series.values, series.season))


def past_performance(connection: sa.Connection, series: OwnSeries) -> str:
    """Say how well the method would have done on a series' past seasons, given the active artifact's hindcasts."""
    artifact = catalog.require_active(connection)
    try:
        stored = hindcasts.load(connection, artifact, "blend", "nino34")
    except NotFound as reason:
        return f"Past skill cannot be measured. {reason}"
    history = Nino34History(views.observed_anomalies(connection, artifact, "nino34"), artifact.summary["product"])
    cases = past_cases(series.values, series.season, stored.held_out(), history)
    if len(cases) < _MIN_SCORED_SEASONS:
        return (
            f"Past skill cannot be measured. That needs {_MIN_SCORED_SEASONS} seasons that each have a hindcast and 20 "
            f"earlier seasons to learn from, and this series has {len(cases)}."
        )
    return (
        f"Tried on {len(cases)} past seasons from {cases[0].year} to {cases[-1].year}, each from {MONTHS_AHEAD} months "
        f"before its middle, the method has a ranked probability skill of {ranked_probability_skill(cases):.2f}. "
        "1 is perfect, and 0 is no better than the usual chances. With a few dozen seasons, about 0.1 can be luck."
    )


def region_warnings(init: int, artifact: StoredArtifact) -> list[str]:
    """Return the reasons, if any, why the bundled regions' outlooks from one init are not true forecasts."""
    warnings = []
    with_hindsight = [region for region in regions.bundled_regions() if region.has_hindsight(init)]
    if with_hindsight:
        warnings.append(_hindsight(with_hindsight[0]))
    if artifact.summary["product"] not in products.OBSERVED:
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
    return Nino34Forecast(distribution, 0, Nino34History(observed, artifact.summary["product"]))


# One impact


def _region_impact(forecast: Nino34Forecast, region: Region) -> schemas.Impact:
    outlook = forecast.for_region(region)
    notes = [ABOUT_REGIONS]
    if region.has_hindsight(forecast.init):
        notes.append(_hindsight(region))
    fields = _identity(region.name, outlook.months) | _numbers(outlook)
    fields["summary"] = _summary(region.name, region.season, outlook, _RAIN_SEASONS)
    return schemas.Impact.model_validate(fields | {"source": "bundled", "credit": regions.CREDIT, "notes": notes})


def _own_impact(series: OwnSeries, outlook: Outlook) -> schemas.Impact:
    assert outlook.fit is not None
    notes = []
    if not series.is_yearly and len(outlook.months) > 1:
        notes.append("The thresholds are means over the season's months, not totals.")
    if outlook.fit.has_trend:
        notes.append("The series has a trend, so the thirds are measured about the level that it reaches this season.")
    last_year = outlook.fit.last_year
    if outlook.months[-1] // 12 - last_year > _OLD_SERIES:
        notes.append(f"The last season that was used is from {last_year}, so the thresholds may be out of date.")
    if outlook.fit.persistence >= _WANDERING:
        notes.append(
            "The series stays high or low for years on end. These chances ignore that, so its last few seasons may "
            "tell you more."
        )
    fields = _identity(series.name, outlook.months) | _numbers(outlook)
    fields["summary"] = _summary(series.name, series.season, outlook, _OTHER_SEASONS)
    fields["thresholds"] = [float(f"{threshold:.9g}") for threshold in outlook.fit.thresholds]
    fields["units"] = series.units or None
    return schemas.Impact.model_validate(fields | {"source": "own", "credit": _OWN_CREDIT, "notes": notes})


def _without_outlook(series: OwnSeries, init: int, reason: str) -> schemas.Impact:
    months = series.season.months_in(series.season.next_year(init))
    fields = _identity(series.name, months)
    fields["summary"] = f"{series.name}, {_when(series.season, months)}: this forecast can give no outlook."
    fields["units"] = series.units or None
    return schemas.Impact.model_validate(fields | {"source": "own", "credit": _OWN_CREDIT, "notes": [reason]})


def _identity(name: str, months: range) -> dict[str, object]:
    return {"name": name, "from": format_month(months[0]), "to": format_month(months[-1])}


def _numbers(outlook: Outlook) -> dict[str, object]:
    return {
        "probabilities": _thirds(outlook.chances),
        "usual": _thirds(outlook.usual),
        "signal": _favoured_third(outlook) is not None,
        "correlation": round(outlook.relation.correlation, 3),
        "years": outlook.relation.seasons,
    }


def _thirds(chances: tuple[float, float, float]) -> schemas.Thirds:
    below, near, above = _rounded(chances)
    return schemas.Thirds(below=below, near=near, above=above)


def _rounded(chances: tuple[float, float, float]) -> tuple[float, float, float]:
    """Round three chances to four decimals, so that they still add up to 1."""
    below = round(chances[0], 4)
    not_above = round(chances[0] + chances[1], 4)
    return below, round(not_above - below, 4), round(1 - not_above, 4)


def _rank(impact: schemas.Impact) -> tuple[bool, float]:
    """Return a key that sorts the impacts with a signal first, and among those the surest."""
    if not impact.signal or impact.probabilities is None:
        return True, 0.0
    return False, -max(impact.probabilities.model_dump().values())


# The words


def written_thresholds(thresholds: list[float]) -> tuple[str, str]:
    """Write the edges of the middle third for people, with just enough decimals to give its width to two figures."""
    lower, upper = thresholds
    if lower == upper:
        return f"{lower:g}", f"{upper:g}"
    decimals = max(0, 1 - math.floor(math.log10(upper - lower)))
    return f"{lower:.{decimals}f}", f"{upper:.{decimals}f}"


def _favoured_third(outlook: Outlook) -> int | None:
    """Return the position of the third that is notably likelier than usual, or None if there is no real signal."""
    shifts = [chance - usual for chance, usual in zip(outlook.chances, outlook.usual, strict=True)]
    if not outlook.relation.is_clear or max(shifts) < _NOTABLE_SHIFT:
        return None
    return shifts.index(max(shifts))


def _summary(name: str, season: Season, outlook: Outlook, names_of_thirds: tuple[str, str, str]) -> str:
    """Say an outlook in one sentence. Its word for the chance is the one that the headline would use."""
    subject = f"{name}, {_when(season, outlook.months)}"
    if not outlook.relation.is_clear:
        return f"{subject}: El Niño tells little here, as {outlook.relation.seasons} past seasons show no clear link."
    third = _favoured_third(outlook)
    if third is None:
        return f"{subject}: El Niño and La Niña matter here, but this forecast leaves the odds close to usual."
    chance = _rounded(outlook.chances)[third]
    word = likelihood(chance)
    if word not in ("likely", "very likely"):
        word = "more likely than usual"
    odds = f"{percent(chance)}, where {percent(outlook.usual[third])} is usual"
    return f"{subject}: {names_of_thirds[third]} is {word} ({odds})."


def _when(season: Season, months: range) -> str:
    """Write one season as "August to October 2015", or across the new year as "December to February 2015–16"."""
    first_year = months[0] // 12
    last_year = months[-1] // 12
    if first_year == last_year:
        return f"{season} {last_year}"
    return f"{season} {first_year}–{last_year % 100:02d}"


def _hindsight(region: Region) -> str:
    return (
        f"The regions' links to El Niño were fitted with hindsight, on seasons from {region.first_year} to "
        f"{region.last_year}, some of which had not ended when this forecast starts."
    )

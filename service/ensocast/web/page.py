"""This module gathers what the forecast page shows. The templates hold its words, and `chart` draws its plume."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import urlencode

import sqlalchemy as sa
from markupsafe import Markup

from ensocast.common.months import NAMES, format_month, parse_month, spell_month
from ensocast.common.terms import MAX_LEAD, MODELS
from ensocast.errors import BadInput, NotFound
from ensocast.readout import schemas
from ensocast.readout.documents import hindcasts, impacts, questions, views
from ensocast.readout.documents.issued_skill import issued_skill
from ensocast.readout.documents.status import retraining_adds
from ensocast.readout.sentences import headline, impact_words
from ensocast.readout.sentences.spells import season_mean, shown_seasons, skilful_seasons, stage_in_words
from ensocast.readout.sentences.wording import templates_of
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, forecasts
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue
from ensocast.web.chart import MONTHS_BEFORE, Chart
from ensocast.web.choice import Choice
from ensocast.web.land import Land, arrange
from ensocast.web.question import MAX_ENTRY, FormEntries, example_entries, in_the_forms_words, read_entries, restated

MIN_VERIFIED_MONTHS = 12  # The page shows the issued forecasts' scores once it has so many.

_TEMPLATES = templates_of("ensocast.web")
_TEMPLATES.globals.update(title_of=products.title, all_indices=INDICES, models=MODELS, max_entry=MAX_ENTRY)
_TEMPLATES.globals.update(under_way=impact_words.UNDER_WAY, past_the_horizon=impact_words.PAST_THE_HORIZON)

_TEMPLATES.globals.update(written_amounts=impact_words.written_amounts, skill_in_words=impact_words.skill_in_words)


@dataclass(frozen=True)
class Shown:
    """This is the forecast or hindcast that a page shows."""

    issue: Issue | None  # None for a hindcast
    artifact: StoredArtifact
    forecast: schemas.Forecast
    chart: Chart

    @property
    def pinned(self) -> dict[str, Any]:
        """The parameters with which a link gives this very forecast, whatever arrives after the page was made."""
        parameters: dict[str, Any] = {"model": self.forecast.model, "index": self.forecast.index}
        if self.issue:
            parameters["revision"] = self.issue.revision
            if self.issue.bridge:
                parameters["provisional"] = "true"
        return parameters


def render(template: str, **context: Any) -> str:
    """Return one of this package's templates, filled in."""
    return _TEMPLATES.get_template(template).render(context)


def _day(time: datetime) -> str:
    """Write a time's date as "5 March 2027"."""
    return f"{time.day} {NAMES[time.month - 1]} {time.year}"


def _short_span(season: schemas.Season) -> str:
    """Write a season's first and last month as "Jun–Aug"."""
    centre = parse_month(season.month)
    return f"{NAMES[(centre - 1) % 12][:3]}–{NAMES[(centre + 1) % 12][:3]}"


def _short_month(month: str) -> str:
    """Write a month as "Dec 2017"."""
    name, year = spell_month(parse_month(month)).split()
    return f"{name[:3]} {year}"


def _years_of(season: schemas.Season) -> str:
    """Write a season's year, or across the new year its two, as "2024–25"."""
    centre = parse_month(season.month)
    first, last = (centre - 1) // 12, (centre + 1) // 12
    return str(first) if first == last else f"{first}–{last % 100:02d}"


def _with_code(message: str) -> Markup:
    """Set the commands in a message, which stand between backticks, as code. All its text is escaped."""
    parts = [Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in enumerate(message.split("`"))]
    return Markup().join(parts)


_TEMPLATES.filters.update(
    day=_day,
    short_span=_short_span,
    short_month=_short_month,
    years=_years_of,
    with_code=_with_code,
    in_words=stage_in_words,
)


def forecast_page(connection: sa.Connection, choice: Choice, root: str, heat_is_off: bool = False) -> str:
    """Return the whole page, or the compact one if `choice.embed` is set. Its links begin with `root`."""
    active = catalog.require_active(connection)
    hindcast_inits = catalog.hindcast_inits(connection, active)
    shown = _choose(connection, choice, active, hindcast_inits)
    forecast = shown.forecast
    stale_warning = views.stale_warning(forecast.data)  # The page says this once, beside the data's date.
    is_latest = shown.issue == forecasts.find(connection, None, provisional=True)
    estimated_months = len(forecast.data.provisional.months) if forecast.data.provisional else 0
    last_month_read = shown.chart.init - estimated_months
    has_newest_data = is_latest or format_month(last_month_read) == forecast.data.last_month
    first_screen = {
        "root": root,
        "kept": choice.as_query(),
        "heading": headline.title(forecast),
        "forecast": forecast,
        "chart": shown.chart,
        "row": INDICES[forecast.index],
        "is_latest": is_latest,
        "last_month_read": last_month_read,
        "is_stale": has_newest_data and stale_warning in forecast.warnings,
        "warnings": [warning for warning in forecast.warnings if warning != stale_warning],
        "choice": choice,
        "artifact": shown.artifact,
    }
    if choice.embed:
        return render("embed.html", **first_screen)

    issued_inits = [row.init for row in forecasts.listing(connection, None)]
    return render(
        "forecast.html",
        **first_screen,
        pinned=shown.pinned,
        pinned_to_model={name: value for name, value in shown.pinned.items() if name != "index"},
        land=_land(connection, shown, choice.place) if INDICES[forecast.index].phases else None,
        asked=_asked(connection, shown, choice),
        track_record=_track_record(connection, active, forecast.index),
        seasons=shown_seasons(forecast),
        skilful_season_count=len(skilful_seasons(forecast)),
        observed_seasons=_observed_seasons(shown.chart),
        revisions=forecasts.revisions(connection, shown.issue.kind, shown.issue.init) if shown.issue else [],
        issued_inits=issued_inits,
        hindcast_inits=sorted(set(hindcast_inits) - set(issued_inits), reverse=True),
        skill=views.skill(connection, shown.artifact, forecast.index),
        retraining_adds=retraining_adds(connection, active, heat_is_off),
        analogs=views.analogs(connection, shown.issue, forecast.index).analogs if shown.issue else [],
    )


def _choose(connection: sa.Connection, choice: Choice, active: StoredArtifact, hindcast_inits: range) -> Shown:
    """Return the chosen forecast. A month from which nothing was issued shows its hindcast, if it has one."""
    if choice.hindcast:
        return _hindcast(connection, parse_month(choice.hindcast), active, choice)
    try:
        issue = _find_issue(connection, choice)
    except NotFound:
        wants_an_issued_one = choice.init == "latest" or choice.revision or choice.as_of
        if wants_an_issued_one or parse_month(choice.init) not in hindcast_inits:
            raise
        return _hindcast(connection, parse_month(choice.init), active, choice)
    return _issued(connection, issue, choice)


def _find_issue(connection: sa.Connection, choice: Choice) -> Issue:
    """Find a stored forecast. Unless it is told, the page shows the freshest, and for a past init the issued one."""
    find = partial(views.find_issue, connection, choice.init, choice.revision, as_of=choice.as_of)
    if choice.provisional is not None:
        return find(provisional=choice.provisional)
    wants_the_freshest = choice.init == "latest" and not choice.revision
    try:
        return find(provisional=wants_the_freshest)
    except NotFound:
        return find(provisional=True)


def _issued(connection: sa.Connection, issue: Issue, choice: Choice) -> Shown:
    artifact = catalog.get(connection, issue.artifact_id)
    index = _offered_index(artifact, choice.index)
    forecast = views.forecast(connection, issue, choice.model, index)
    observed = views.observed_anomalies(connection, artifact, index, issue.init - MONTHS_BEFORE, issue.init + MAX_LEAD)
    observed |= views.provisional_anomalies(issue, index, issue.init)
    previous = views.previous_forecast(connection, issue, artifact, choice.model, index)
    return Shown(issue, artifact, forecast, Chart(forecast, observed, previous))


def _hindcast(connection: sa.Connection, init: int, artifact: StoredArtifact, choice: Choice) -> Shown:
    index = _offered_index(artifact, choice.index)
    forecast = hindcasts.as_forecast(connection, init, choice.model, index)
    observed = views.observed_anomalies(connection, artifact, index, init - MONTHS_BEFORE, init + MAX_LEAD)
    previous = hindcasts.previous_hindcast(hindcasts.load(connection, artifact, choice.model, index), init)
    return Shown(None, artifact, forecast, Chart(forecast, observed, previous))


def _offered_index(artifact: StoredArtifact, index: IndexName) -> IndexName:
    """Return the chosen index, or Niño 3.4 if the artifact does not forecast it. The page then says why."""
    return index if index in artifact.summary.indices else "nino34"


def _observed_seasons(chart: Chart) -> dict[str, float]:
    """Return the means in °C, by their centre months, of the forecast's seasons that have been observed since."""
    observed = chart.observed
    centres = [month for month in observed if month > chart.init and {month - 1, month + 1} <= observed.keys()]
    return {format_month(centre): season_mean([observed[centre + step] for step in (-1, 0, 1)]) for centre in centres}


def _land(connection: sa.Connection, shown: Shown, sought: str) -> Land:
    """Return the outlooks on land with what must be said about them, or the reason why there are none."""
    init = shown.chart.init
    model = shown.forecast.model
    try:
        if shown.issue:
            body = impacts.impacts_of_forecast(connection, shown.issue, model)
        else:
            body = impacts.impacts_of_hindcast(connection, hindcasts.find(connection, init, model, "nino34"))
    except NotFound as reason:
        return Land(note=in_the_forms_words(reason))
    return arrange(body.impacts, sought, body.note, impacts.region_warnings(init, shown.artifact))


def _asked(connection: sa.Connection, shown: Shown, choice: Choice) -> dict[str, Any]:
    """Return what the question form shows: its entries, and the answer or the problem if something was asked."""
    init = shown.chart.init
    entries = FormEntries(choice.above, choice.below, choice.start, choice.to, choice.of)
    asked = {"months": questions.months_to_ask_about(init), "entries": entries, "answer": None, "problem": None}
    if entries.is_blank:
        return asked | {"entries": example_entries(init)}
    try:
        question = read_entries(entries, init)
        answer = _answer(connection, shown, question)
    except (BadInput, NotFound) as problem:
        return asked | {"problem": in_the_forms_words(problem)}
    return asked | {
        "answer": answer,
        "restated": restated(question, INDICES[shown.forecast.index].label),
        "warnings": [warning for warning in answer.warnings if warning not in shown.forecast.warnings],
        "query": urlencode(question.model_dump(by_alias=True, exclude_none=True) | shown.pinned),
    }


def _answer(connection: sa.Connection, shown: Shown, question: schemas.Question) -> schemas.Answer:
    model = shown.forecast.model
    index = shown.forecast.index
    if shown.issue:
        return questions.answer(connection, shown.issue, model, index, question)
    return questions.hindcast_answer(hindcasts.find(connection, shown.chart.init, model, index), question)


def _track_record(connection: sa.Connection, active: StoredArtifact, index: IndexName) -> schemas.Skill | None:
    """Return the scores of the issued forecasts, or None while too few of them have been verified."""
    if index not in active.summary.indices or forecasts.count_inits(connection) <= MIN_VERIFIED_MONTHS:
        return None
    skill = issued_skill(connection, active, index)
    assert skill.issued is not None
    return skill if skill.issued.verified_months >= MIN_VERIFIED_MONTHS else None

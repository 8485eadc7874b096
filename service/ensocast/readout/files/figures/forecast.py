"""This module has the three line figures of a forecast: its plume, its skill by lead, and its track record.

Each function reads what it needs from the store, and returns a drawing for `canvas.render`.
"""

from typing import Any

import numpy as np
import sqlalchemy as sa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, MODELS, THRESHOLD, USEFUL_CORRELATION, ModelName
from ensocast.readout import schemas
from ensocast.readout.documents import views
from ensocast.readout.files.figures import canvas
from ensocast.readout.files.figures.canvas import COLD, INK, MUTED, WARM, Drawing
from ensocast.readout.sentences.headline import title
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, forecasts
from ensocast.store.catalog import StoredArtifact
from ensocast.store.forecasts import Issue
from ensocast.store.inputs import records

PLUME_PAST_MONTHS = 18  # shown before the init; a narrow plume shows half as many
TRACK_RECORD_MONTHS = 15 * 12
_NOTE_SIZE = 8.5  # points, for text inside the axes

Leads = list[dict[str, Any]]  # one model's forecast as it is stored, in the form of `schemas.Lead`


def plume(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName, alone: bool = False) -> Drawing:
    """Return a drawing of the observed index and every model's forecast, with the ranges of the chosen model."""
    artifact = catalog.get(connection, issue.artifact_id)
    forecast = views.forecast(connection, issue, model, index)
    leads_by_model = {
        name: forecasts.body(connection, issue, name, index)["leads"] for name in ([model] if alone else MODELS)
    }
    init = issue.init
    targets = init + np.arange(MAX_LEAD + 1)
    observed = views.observed_anomalies(connection, artifact, index, init - PLUME_PAST_MONTHS, init + MAX_LEAD)
    estimated = views.provisional_anomalies(issue, index, init)

    def draw(figure: Figure) -> None:
        narrow = canvas.is_narrow(figure)
        axes = figure.subplots()
        _plot_observations(axes, observed, estimated, init)
        _plot_means(axes, targets, leads_by_model, model)
        _plot_ranges(axes, targets, leads_by_model[model], canvas.colour_of(model))

        limit = 1.08 * max(2.0, *np.abs(axes.get_ylim()))  # °C, so that zero is in the middle
        axes.set(ylim=(-limit, limit), ylabel=None if narrow else "Anomaly (°C)")
        first = init - (PLUME_PAST_MONTHS // 2 if narrow else PLUME_PAST_MONTHS)
        canvas.set_month_axis(axes, first, targets[-1], max_ticks=6 if narrow else 14)

        note_height = 0.97 * limit
        if INDICES[index].phases:
            _mark_thresholds(axes, first, note_height)
        _shade_past_horizon(axes, init, forecast.skill_horizon or 0, note_height)
        heading = axes.set_title(_plume_title(forecast, narrow))
        if narrow:
            heading.set_fontsize(_NOTE_SIZE)
        canvas.add_legend(figure, axes)

    return draw


def skill(connection: sa.Connection, issue: Issue, index: IndexName) -> Drawing:
    """Return a drawing of each model's correlation by lead, in the hindcasts that give a forecast its skill horizon."""
    views.require_index(catalog.get(connection, issue.artifact_id), index)
    skill_by_model = {
        name: catalog.start_month_skill(connection, issue.artifact_id, name, index, issue.init)
        for name in (*MODELS, "persistence")
    }
    start_month = skill_by_model["blend"].start_month or "any month"

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for name, of_model in skill_by_model.items():
            axes.plot(canvas.as_array(of_model.correlation), **canvas.line_style(name))
        axes.axhline(USEFUL_CORRELATION, color=MUTED, linewidth=0.8)
        note = f"useful above {USEFUL_CORRELATION}"
        axes.text(23.8, USEFUL_CORRELATION + 0.01, note, color=MUTED, ha="right", va="bottom", size=_NOTE_SIZE)
        axes.set(ylim=(0, 1.02), ylabel="Correlation", title=f"Hindcasts that start in {start_month}")
        canvas.set_lead_axis(axes)
        canvas.add_legend(figure, axes)

    return draw


def track_record(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Drawing:
    """Return a drawing of forecasts made half a year ahead, against what happened.

    In the training months they are hindcasts. After those, they are the forecasts as they were first issued.
    """
    artifact = catalog.get(connection, issue.artifact_id)
    last = records.last_month(connection, artifact.record_id)
    observed = views.observed_anomalies(connection, artifact, index, last - TRACK_RECORD_MONTHS, last)
    first = min(observed)
    track = catalog.skill(connection, artifact.id)["track"]
    lead = track["lead"]
    hindcasts = track["values"][index][model]
    last_target = track["last_init"] + lead
    targets = np.arange(last_target - len(hindcasts) + 1, last_target + 1)
    issued = _first_issued(connection, artifact, model, index, lead, since=first)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        colour = canvas.colour_of(model)
        axes.plot(list(observed), list(observed.values()), color=INK, linewidth=1.5, label="Observed")
        if last_target > first:
            axes.plot(targets, hindcasts, color=colour, linewidth=1.3, linestyle=(0, (3, 1)), label="Hindcast")
        axes.plot(list(issued), list(issued.values()), "o", color=colour, markersize=3.5, label="Issued")
        if INDICES[index].phases:
            canvas.add_threshold_lines(axes)
        canvas.set_month_axis(axes, first, last + lead + 3, max_ticks=6)
        axes.set_ylabel("Anomaly (°C)")
        canvas.add_legend(figure, axes)

    return draw


def _first_issued(
    connection: sa.Connection, artifact: StoredArtifact, model: ModelName, index: IndexName, lead: int, since: int
) -> dict[int, float]:
    """Return the first forecast that was issued from each init from `since` on, at one lead, in °C by target month.

    Forecasts on another base period than the artifact's are left out, since they cannot be compared.
    """
    base_periods = {other.id: other.summary.base_period for other in catalog.all_artifacts(connection)}
    by_init = forecasts.first_issued(connection, artifact.record_id, model, index, since)
    by_target = {}
    for init, (artifact_id, body) in by_init.items():
        if base_periods[artifact_id] == artifact.summary.base_period:
            by_target[init + lead] = body["leads"][lead]["value"]
    return by_target


def _plot_observations(axes: Axes, observed: dict[int, float], estimated: dict[int, float], init: int) -> None:
    """Plot the index as a line up to the init, and as dots for any months that have been observed since.

    Both mappings are in °C by month. The months that a provisional forecast `estimated` are drawn apart, as rings.
    """
    earlier = {month: value for month, value in observed.items() if month <= init and month not in estimated}
    later = {month: value for month, value in observed.items() if month > init}
    kinds: list[tuple[dict[int, float], dict[str, Any]]] = [
        (earlier, {"label": "Observed", "linewidth": 2.2}),
        (estimated, {"label": "Estimated", "linestyle": "", "marker": "o", "markersize": 5, "fillstyle": "none"}),
        (later, {"label": "Since then", "linestyle": "", "marker": "o", "markersize": 3}),
    ]
    for by_month, style in kinds:
        if by_month:
            axes.plot(list(by_month), list(by_month.values()), color=INK, zorder=5, **style)


def _plot_means(axes: Axes, targets: Array, leads_by_model: dict[ModelName, Leads], chosen: ModelName) -> None:
    """Plot each model's mean forecast, with the chosen model's thicker and on top."""
    for model, leads in leads_by_model.items():
        if model == chosen:
            style = canvas.line_style(model, linewidth=2.6, zorder=4)
        else:
            style = canvas.line_style(model, linewidth=1.3)
        axes.plot(targets, [lead["value"] for lead in leads], **style)


def _plot_ranges(axes: Axes, targets: Array, leads: Leads, colour: str) -> None:
    """Shade a forecast's 50% and 90% ranges."""
    for low, high, opacity in ((25, 75, 0.24), (5, 95, 0.12)):
        lower = [lead["quantiles"][str(low)] for lead in leads]
        upper = [lead["quantiles"][str(high)] for lead in leads]
        axes.fill_between(targets, lower, upper, color=colour, alpha=opacity, linewidth=0, label=f"{high - low}% range")


def _mark_thresholds(axes: Axes, first: int, note_height: float) -> None:
    """Draw the thresholds of El Niño and La Niña, and name them in the left corners."""
    canvas.add_threshold_lines(axes)
    left = first + 0.3
    axes.text(left, note_height, f"El Niño: above +{THRESHOLD} °C", color=WARM, va="top", size=_NOTE_SIZE)
    axes.text(left, -note_height, f"La Niña: below −{THRESHOLD} °C", color=COLD, va="bottom", size=_NOTE_SIZE)


def _shade_past_horizon(axes: Axes, init: int, horizon: int, note_height: float) -> None:
    """Shade the leads past the skill horizon, if there are any."""
    if horizon >= MAX_LEAD:
        return
    left = init + horizon
    right = init + MAX_LEAD
    axes.axvspan(left, right, color="#8a94a0", alpha=0.13, linewidth=0)
    axes.axvline(left, color=MUTED, linestyle=(0, (2, 2)), linewidth=1)
    note = f"Little skill\npast lead {horizon}"
    axes.text(right - 0.3, note_height, note, color=MUTED, va="top", ha="right", size=_NOTE_SIZE)


def _plume_title(forecast: schemas.Forecast, narrow: bool) -> str:
    """Return the forecast's title, and then its index, if the title does not name that, and its data."""
    index = INDICES[forecast.index]
    source = products.title(forecast.data.product)
    if forecast.data.starter:
        source += " starter"
    details = [index.label] if index.phases else []
    details.append(source)
    if forecast.kind == "provisional":
        details.append("provisional")
    details.append(f"base {forecast.base_period}")
    separator = "\n" if narrow else " · "
    return f"{title(forecast)}{separator}{', '.join(details)}"

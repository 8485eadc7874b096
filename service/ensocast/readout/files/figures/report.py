"""This module writes the report of `ensocast verify`: one HTML file that holds its own figures and needs nothing else.

The figures are all of Niño 3.4. They are the kinds that Wang, Slawinska and Giannakis (2020) show, and some more for
the probabilities.
"""

import base64
from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ensocast.common.months import NAMES, month_of, spell_month
from ensocast.common.terms import EVENTS, LABELS, MODELS
from ensocast.methods.shared.distribution import SEASON_LEADS
from ensocast.model.trained import Observed
from ensocast.readout.files.figures import canvas
from ensocast.readout.files.figures.canvas import INK, MUTED, as_array, line_style
from ensocast.readout.sentences.wording import templates_of
from ensocast.sst.products import OBSERVED
from ensocast.verification.experiment import Verification
from ensocast.verification.hindcasts import Cases

ScoresByModel = dict[str, Any]  # one index's part of scores.json, which has the baselines too
HindcastsByModel = dict[str, Cases]

TABLE_LEADS = (1, 3, 6, 9, 12, 18, 24)
CASE_2015_INITS = (month_of(2015, 5), month_of(2015, 6), month_of(2015, 7))
_FIGURE_WIDTH = 10  # inches
_OBSERVED_STYLE: dict[str, Any] = {"color": INK, "linewidth": 1.4, "label": "Observed"}


def verification_report(result: Verification) -> str:
    """Return the HTML of the report on a hindcast experiment."""
    scores = result.scores["scores"]["nino34"]
    hindcasts = result.hindcasts["nino34"]
    pictures = {
        "accuracy": _data_url(_draw_accuracy, scores, height=3.8),
        "decades": _data_url(_draw_decades, scores, height=3.3),
        "spring_barrier": _data_url(_draw_spring_barrier, scores, height=5.5),
        "running": _data_url(_draw_running_forecasts, hindcasts, height=7),
        "event_scores": _data_url(_draw_event_scores, scores, height=5.8),
        "running_events": _data_url(_draw_running_probabilities, hindcasts, height=5.8),
        "calibration": _data_url(_draw_calibration, scores, height=6.5),
    }
    if np.isin(CASE_2015_INITS, hindcasts["blend"].inits).all():
        pictures["case_2015"] = _data_url(_draw_case_2015, hindcasts, result.observed["nino34"], height=3.5)
    template = templates_of("ensocast.readout").get_template("report.html")
    return template.render(
        {"peers": {}} | result.scores,
        pictures=pictures,
        shown=TABLE_LEADS,
        models=MODELS,
        is_observed=result.scores["experiment"]["product"] in OBSERVED,  # A climate model's 2015 is not the real one.
    )


def _data_url(draw: Callable[..., None], *arguments: Any, height: float) -> str:
    """Render `draw(figure, *arguments)`, `height` inches high, as an SVG that can be the `src` of an image."""
    svg = canvas.render(lambda figure: draw(figure, *arguments), (_FIGURE_WIDTH, height))
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


# Figures of the scores


def _draw_accuracy(figure: Figure, scores: ScoresByModel) -> None:
    """Draw the correlation and the RMSE by lead, with the models' 90% confidence bands."""
    correlation_axes, rmse_axes = figure.subplots(1, 2)
    for axes, measure, title in ((correlation_axes, "correlation", "Correlation"), (rmse_axes, "rmse", "RMSE (°C)")):
        for model in scores:
            if model == "climatology" and measure == "correlation":
                continue  # it forecasts almost no anomaly, so its correlation means nothing
            axes.plot(as_array(scores[model][measure]), **line_style(model))
            if model in MODELS:
                band = scores[model]["confidence_90"][measure]
                low = as_array(band["low"])
                high = as_array(band["high"])
                axes.fill_between(range(len(low)), low, high, color=canvas.colour_of(model), alpha=0.1, linewidth=0)
        axes.set_title(title)
        canvas.set_lead_axis(axes)
    for level in (0.5, 0.6):
        correlation_axes.axhline(level, color=MUTED, linewidth=0.6)
    canvas.add_legend(figure, rmse_axes)


def _draw_decades(figure: Figure, scores: ScoresByModel) -> None:
    """Draw each model's correlation by lead, with a line for each decade of inits."""
    panels = figure.subplots(1, 3, sharey=True)
    for axes, model in zip(panels, MODELS, strict=True):
        markers = cycle("osv^D")
        for years, decade in scores[model]["by_decade"].items():
            axes.plot(as_array(decade["correlation"]), marker=next(markers), markersize=3, linewidth=1, label=years)
        axes.set(title=LABELS[model], ylim=(-0.3, 1.02))
        canvas.set_lead_axis(axes)
    if len(scores["blend"]["by_decade"]) <= 8:  # more would not fit on the legend's one line
        canvas.add_legend(figure, panels[-1], columns=8)


def _draw_spring_barrier(figure: Figure, scores: ScoresByModel) -> None:
    """Draw each model's correlation by lead and calendar month: above by start month, and below by target month."""
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for row, start_or_target in zip(panels, ("start", "target"), strict=True):
        for axes, model in zip(row, MODELS, strict=True):
            by_month = scores[model][f"by_{start_or_target}_month"]
            correlations = [as_array(month["correlation"]) for month in by_month.values()]
            image = axes.imshow(correlations, "cividis", vmin=0, vmax=1, aspect="auto")
            axes.set_yticks(range(12), [name[:3] for name in NAMES], size=8)
            axes.set_title(f"{LABELS[model]}, by {start_or_target} month")
            axes.grid(False)
    figure.supxlabel("Months ahead", size=10, color=MUTED)
    figure.colorbar(image, ax=panels, label="Correlation", aspect=40, extend="min")


def _draw_event_scores(figure: Figure, scores: ScoresByModel) -> None:
    """Draw the Brier skill and the paper's two entropy scores by lead, with a row for El Niño and one for La Niña."""
    panels = figure.subplots(2, 3)
    for row, event in zip(panels, EVENTS, strict=True):
        brier_axes, ignorance_axes, precision_axes = row
        for model in MODELS:
            brier_axes.plot(as_array(scores[model]["brier_skill"][event]), **line_style(model))
        _plot_entropy_score(ignorance_axes, scores, event, "ignorance")
        _plot_entropy_score(precision_axes, scores, event, "precision")
        for axes, title in zip(row, ("Brier skill", "ignorance E (bits)", "precision D (bits)"), strict=True):
            axes.set_title(f"{LABELS[event]}: {title}")
            canvas.set_lead_axis(axes)
    canvas.add_legend(figure, panels[-1, -1])


def _plot_entropy_score(axes: Axes, scores: ScoresByModel, event: str, score: str) -> None:
    """Plot each model's "ignorance" or "precision", and that score's threshold, which all models share."""
    for model in MODELS:
        axes.plot(as_array(scores[model]["entropy"][event][score]), **line_style(model))
    threshold = scores[MODELS[-1]]["entropy"][event][f"{score}_threshold"]
    axes.plot(as_array(threshold), color=MUTED, linewidth=0.8, label="Threshold")


def _draw_calibration(figure: Figure, scores: ScoresByModel) -> None:
    """Draw the CRPS and the intervals' coverage by lead, above a reliability diagram for each event."""
    top_row, bottom_row = figure.subplots(2, 2)
    crps_axes, coverage_axes = top_row
    for model in MODELS:
        crps_axes.plot(as_array(scores[model]["crps"]), **line_style(model))
        for coverage in scores[model]["coverage"].values():  # from lead 1, since lead 0 is observed
            coverage_axes.plot(range(1, len(coverage)), as_array(coverage[1:]), **line_style(model))
    crps_axes.set_title("CRPS (°C)")
    coverage_axes.set(title="Coverage of the 50% and 90% intervals", ylim=(0, 1.02), yticks=(0, 0.5, 0.9))
    canvas.set_lead_axis(crps_axes)
    canvas.set_lead_axis(coverage_axes)
    for axes, event in zip(bottom_row, EVENTS, strict=True):
        _plot_reliability(axes, scores, event)
    canvas.add_legend(figure, crps_axes)


def _plot_reliability(axes: Axes, scores: ScoresByModel, event: str) -> None:
    """Plot how often an event happened against the chance that each model gave it."""
    for model in MODELS:
        bins = scores[model]["reliability_leads_1_12"][event]
        style = line_style(model, marker="o", markersize=3)
        axes.plot(as_array(bins["forecast"]), as_array(bins["observed"]), **style)
    axes.axline((0, 0), (1, 1), color=MUTED, linewidth=0.8)
    axes.set(title=f"Reliability for {LABELS[event]}, leads 1–12", xlabel="Forecast chance", ylabel="Observed rate")


# Figures of the hindcasts themselves


def _draw_running_forecasts(figure: Figure, hindcasts: HindcastsByModel) -> None:
    """Draw the hindcasts at four fixed leads against the observed index, each at its target month."""
    blend = hindcasts["blend"]  # every model has the same months and observations
    panels = figure.subplots(4, 1, sharex=True, sharey=True)
    for axes, lead in zip(panels, (0, 3, 6, 9), strict=True):
        targets = blend.months[:, lead]
        axes.plot(targets, blend.observed[:, lead], **_OBSERVED_STYLE)
        for model in MODELS:
            axes.plot(targets, hindcasts[model].values[:, lead], **line_style(model, linewidth=1.2))
        axes.set(title=f"Lead {lead}", ylabel="°C")
    canvas.set_month_axis(panels[-1], blend.inits[0], blend.inits[-1], max_ticks=12)
    canvas.add_legend(figure, panels[-1])


def _draw_running_probabilities(figure: Figure, hindcasts: HindcastsByModel) -> None:
    """Draw the probability of each event at three fixed leads, over the months in which the event happened."""
    blend = hindcasts["blend"]
    panels = figure.subplots(3, 2, sharex=True, sharey=True)
    for row, lead in zip(panels, (3, 6, 9), strict=True):
        targets = blend.months[:, lead]
        for column, event in enumerate(EVENTS):
            axes = row[column]
            happened = blend.observed_events[:, lead, column]
            axes.fill_between(targets, happened, step="mid", color=INK, alpha=0.15, linewidth=0, label="Event")
            for model in MODELS:
                if outlook := hindcasts[model].outlook:
                    axes.plot(targets, outlook.events[:, lead, column], **line_style(model, linewidth=1.1))
            axes.set_title(f"{LABELS[event]}, lead {lead}")
    canvas.set_month_axis(panels[-1, -1], blend.inits[0], blend.inits[-1], max_ticks=6)
    canvas.add_legend(figure, panels[-1, -1])


def _draw_case_2015(figure: Figure, hindcasts: HindcastsByModel, observed: Observed) -> None:
    """Draw the 3-month means that were hindcast from three inits as the real El Niño of 2015/16 grew."""
    months = np.arange(month_of(2015, 1), month_of(2017, 6))
    panels = figure.subplots(1, 3, sharey=True)
    for axes, init in zip(panels, CASE_2015_INITS, strict=True):
        axes.plot(months, observed.seasons_at(months), **_OBSERVED_STYLE)
        for model in MODELS:
            if outlook := hindcasts[model].outlook:
                row = init - outlook.inits[0]
                axes.plot(init + SEASON_LEADS, outlook.season_values[row], **line_style(model))
        canvas.add_threshold_lines(axes)
        canvas.set_month_axis(axes, months[0], months[-1], max_ticks=5)
        axes.set_title(f"From {spell_month(init)}")
    canvas.add_legend(figure, panels[-1])

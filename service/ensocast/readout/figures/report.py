"""The figures of the verification report: the paper's kinds, and those for the probabilities.

The verification report: one HTML file that needs nothing else.
"""

import base64
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ensocast.common.months import NAMES, month_of, spell_month
from ensocast.common.terms import EVENTS, LABELS, MODELS
from ensocast.methods.shared.distribution import SEASON_LEADS
from ensocast.model.trained import Observed
from ensocast.readout.figures import canvas
from ensocast.readout.figures.canvas import INK, MUTED, line, numbers
from ensocast.readout.wording import templates_of
from ensocast.verification.experiment import Verification
from ensocast.verification.hindcasts import Hindcast

Sheets = dict[str, Any]  # by model
Hindcasts = dict[str, Hindcast]
CASE_INITS = tuple(month_of(2015, month) for month in (5, 6, 7))
_OBSERVED: dict[str, Any] = {"color": INK, "linewidth": 1.4, "label": "Observed"}


def accuracy(figure: Figure, sheets: Sheets) -> None:
    panels = figure.subplots(1, 2)
    for axes, measure, title in zip(panels, ("correlation", "rmse"), ("Correlation", "RMSE (°C)"), strict=True):
        for name, sheet in sheets.items():
            if (name, measure) != ("climatology", "correlation"):
                axes.plot(numbers(sheet[measure]), **line(name))
            if name in MODELS:
                low, high = map(numbers, sheet["confidence_90"][measure].values())
                axes.fill_between(range(len(low)), low, high, color=line(name)["color"], alpha=0.1, linewidth=0)
        axes.set_title(title)
        canvas.lead_axis(axes)
    for level in (0.5, 0.6):
        panels[0].axhline(level, color=MUTED, linewidth=0.6)
    canvas.legend(figure, panels[1])


def decades(figure: Figure, sheets: Sheets) -> None:
    for axes, name in zip(figure.subplots(1, 3, sharey=True), MODELS, strict=True):
        by_decade = sheets[name]["by_decade"]
        for (years, sheet), marker in zip(by_decade.items(), "osv^D" * len(by_decade), strict=False):
            axes.plot(numbers(sheet["correlation"]), marker=marker, markersize=3, linewidth=1, label=years)
        axes.set(title=LABELS[name], ylim=(-0.3, 1.02))
        canvas.lead_axis(axes)
    if len(by_decade) <= 8:
        canvas.legend(figure, axes, 8)


def spring_barrier(figure: Figure, sheets: Sheets) -> None:
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for row, kind in zip(panels, ("start", "target"), strict=True):
        for axes, name in zip(row, MODELS, strict=True):
            table = [numbers(sheet["correlation"]) for sheet in sheets[name][f"by_{kind}_month"].values()]
            image = axes.imshow(table, "cividis", vmin=0, vmax=1, aspect="auto")
            axes.set_yticks(range(12), [month[:3] for month in NAMES], size=8)
            axes.set_title(f"{LABELS[name]}, by {kind} month")
            axes.grid(False)
    figure.supxlabel("Months ahead", size=10, color=MUTED)
    figure.colorbar(image, ax=panels, label="Correlation", aspect=40)


def running(figure: Figure, hindcasts: Hindcasts) -> None:
    for axes, lead in zip(figure.subplots(4, 1, sharex=True, sharey=True), (0, 3, 6, 9), strict=True):
        months, observed = hindcasts["blend"].months[:, lead], hindcasts["blend"].observed[:, lead]
        axes.plot(months, observed, **_OBSERVED)
        for name in MODELS:
            axes.plot(months, hindcasts[name].values[:, lead], **line(name) | {"linewidth": 1.2})
        axes.set(title=f"Lead {lead}", ylabel="°C")
    canvas.month_axis(axes, months[0] - lead, months[-1] - lead, 12)
    canvas.legend(figure, axes)


def running_events(figure: Figure, hindcasts: Hindcasts) -> None:
    panels = figure.subplots(3, 2, sharex=True, sharey=True)
    for (row, n), axes in np.ndenumerate(panels):
        lead, blend = 3 * row + 3, hindcasts["blend"]
        months, happened = blend.months[:, lead], blend.observed_events[:, lead, n]
        axes.fill_between(months, happened, step="mid", color=INK, alpha=0.15, linewidth=0, label="Event")
        for name in MODELS:
            if outlook := hindcasts[name].outlook:
                axes.plot(months, outlook.events[:, lead, n], **line(name) | {"linewidth": 1.1})
        axes.set_title(f"{LABELS[EVENTS[n]]}, lead {lead}")
    canvas.month_axis(axes, months[0] - lead, months[-1] - lead, 6)
    canvas.legend(figure, axes)


def case_2015(figure: Figure, hindcasts: Hindcasts, observed: Observed) -> None:
    months = np.arange(month_of(2015, 1), month_of(2017, 6))
    for axes, init in zip(figure.subplots(1, 3, sharey=True), CASE_INITS, strict=True):
        axes.plot(months, observed.seasons_at(months), **_OBSERVED)
        for name in MODELS:
            if outlook := hindcasts[name].outlook:
                axes.plot(init + SEASON_LEADS, outlook.season_values[init - outlook.inits[0]], **line(name))
        canvas.threshold_lines(axes)
        canvas.month_axis(axes, months[0], months[-1], 5)
        axes.set_title(f"From {spell_month(init)}")
    canvas.legend(figure, axes)


def event_scores(figure: Figure, sheets: Sheets) -> None:
    for row, event in zip(figure.subplots(2, 3), EVENTS, strict=True):
        for name in MODELS:
            row[0].plot(numbers(sheets[name]["brier_skill"][event]), **line(name))
            for axes, score in zip(row[1:], ("ignorance", "precision"), strict=True):
                entropy = sheets[name]["entropy"][event]
                axes.plot(numbers(entropy[score]), **line(name))
                if name == MODELS[-1]:
                    axes.plot(numbers(entropy[f"{score}_threshold"]), color=MUTED, linewidth=0.8, label="Threshold")
        for axes, title in zip(row, ("Brier skill", "ignorance E (bits)", "precision D (bits)"), strict=True):
            axes.set_title(f"{LABELS[event]}: {title}")
            canvas.lead_axis(axes)
    canvas.legend(figure, axes)


def calibration(figure: Figure, sheets: Sheets) -> None:
    (crps, coverage), diagrams = figure.subplots(2, 2)
    for name in MODELS:
        crps.plot(numbers(sheets[name]["crps"]), **line(name))
        for share in sheets[name]["coverage"].values():
            coverage.plot(range(1, len(share)), numbers(share[1:]), **line(name))
        for axes, event in zip(diagrams, EVENTS, strict=True):
            table = sheets[name]["reliability_leads_1_12"][event]
            axes.plot(numbers(table["forecast"]), numbers(table["observed"]), marker="o", markersize=3, **line(name))
    for axes, event in zip(diagrams, EVENTS, strict=True):
        axes.axline((0, 0), (1, 1), color=MUTED, linewidth=0.8)
        axes.set(title=f"Reliability for {LABELS[event]}, leads 1–12", xlabel="Forecast chance", ylabel="Observed rate")
    crps.set_title("CRPS (°C)")
    coverage.set(title="Coverage of the 50% and 90% intervals", ylim=(0, 1.02), yticks=(0, 0.5, 0.9))
    canvas.lead_axis(crps)
    canvas.lead_axis(coverage)
    canvas.legend(figure, crps)


LEADS = (1, 3, 6, 9, 12, 18, 24)


def verification_report(result: Verification) -> str:
    sheets, hindcasts = result.scores["scores"]["nino34"], result.hindcasts["nino34"]
    pictures = {
        "accuracy": _picture(accuracy, 3.8, sheets),
        "decades": _picture(decades, 3.3, sheets),
        "spring_barrier": _picture(spring_barrier, 5.5, sheets),
        "running": _picture(running, 7, hindcasts),
        "event_scores": _picture(event_scores, 5.8, sheets),
        "running_events": _picture(running_events, 5.8, hindcasts),
        "calibration": _picture(calibration, 6.5, sheets),
    }
    if set(CASE_INITS) <= set(hindcasts["blend"].inits.tolist()):
        pictures["case_2015"] = _picture(case_2015, 3.5, hindcasts, result.observed["nino34"])
    template = templates_of("ensocast.readout").get_template("report.html")
    return template.render({"peers": {}} | result.scores, pictures=pictures, shown=LEADS, models=MODELS)


def _picture(draw: Callable[..., None], height: float, *arguments: Any) -> str:
    svg = canvas.render(lambda figure: draw(figure, *arguments), (10, height))
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()

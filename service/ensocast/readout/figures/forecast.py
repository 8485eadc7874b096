"""The line figures of a forecast. Each reads what it needs from the store, and returns a function that draws it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sqlalchemy as sa
from matplotlib.figure import Figure

from ensocast.common.arrays import Array
from ensocast.common.months import spell_month
from ensocast.common.terms import MAX_LEAD, MODELS, THRESHOLD, ModelName
from ensocast.readout import views
from ensocast.readout.figures import canvas
from ensocast.readout.figures.canvas import COLD, INK, MUTED, WARM, Drawing
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, forecasts, records
from ensocast.store.forecasts import Issue


def plume(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Drawing:
    chosen, ahead = views.origin(connection, issue, model, index), issue.init + np.arange(MAX_LEAD + 1)
    leads = {name: forecasts.body(connection, issue, name, index)["leads"] for name in MODELS}
    months, observed = _observed(connection, issue, index, issue.init - 18, issue.init + MAX_LEAD)
    source = products.title(chosen.data.product) + " starter" * chosen.data.starter

    def draw(figure: Figure) -> None:
        axes, style, narrow = figure.subplots(), canvas.line(model), canvas.is_narrow(figure)
        past = months <= issue.init
        axes.plot(months[past], observed[past], color=INK, linewidth=2.2, label="Observed", zorder=5)
        if not past.all():
            axes.plot(months[~past], observed[~past], "o", color=INK, markersize=3, label="Since then", zorder=5)
        for name in MODELS:
            emphasis: dict[str, Any] = {"linewidth": 2.6, "zorder": 4} if name == model else {"linewidth": 1.3}
            axes.plot(ahead, [lead["value"] for lead in leads[name]], **canvas.line(name) | emphasis)
        for low, high, alpha in ((25, 75, 0.24), (5, 95, 0.12)):
            lower, upper = ([lead["quantiles"][str(level)] for lead in leads[model]] for level in (low, high))
            axes.fill_between(
                ahead, lower, upper, color=style["color"], alpha=alpha, linewidth=0, label=f"{high - low}% range"
            )
        reach = max(2.0, *np.abs(axes.get_ylim())) * 1.08
        axes.set(ylim=(-reach, reach), ylabel=None if narrow else "Anomaly (°C)")
        first = issue.init - (9 if narrow else 18)
        canvas.month_axis(axes, first, ahead[-1], 6 if narrow else 14)
        if INDICES[index].phases:
            canvas.threshold_lines(axes)
            axes.text(first + 0.3, reach * 0.97, f"El Niño: above +{THRESHOLD} °C", color=WARM, va="top", size=8.5)
            axes.text(first + 0.3, -reach * 0.97, f"La Niña: below −{THRESHOLD} °C", color=COLD, va="bottom", size=8.5)
        if (horizon := chosen.skill_horizon or 0) < MAX_LEAD:
            edge = issue.init + horizon
            axes.axvspan(edge, ahead[-1], color="#8a94a0", alpha=0.13, linewidth=0)
            axes.axvline(edge, color=MUTED, linestyle=(0, (2, 2)), linewidth=1)
            axes.text(
                ahead[-1] - 0.3,
                reach * 0.97,
                f"Little skill\npast lead {horizon}",
                color=MUTED,
                va="top",
                ha="right",
                size=8.5,
            )
        title = f"{INDICES[index].label} from {spell_month(issue.init)}"
        axes.set_title(title + ("\n" if narrow else " · ") + f"{source}, base {chosen.base_period}")
        canvas.legend(figure, axes)

    return draw


def skill(connection: sa.Connection, issue: Issue, _model: ModelName, index: IndexName) -> Drawing:
    scores = views.skill(connection, catalog.get(connection, issue.artifact_id), index).models

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for name in (*MODELS, "persistence"):
            axes.plot(canvas.numbers(scores[name].correlation), **canvas.line(name))
        axes.axhline(0.5, color=MUTED, linewidth=0.8)
        axes.text(23.8, 0.51, "useful above 0.5", color=MUTED, ha="right", va="bottom", size=8.5)
        axes.set(ylim=(0, 1.02), ylabel="Correlation")
        canvas.lead_axis(axes)
        canvas.legend(figure, axes)

    return draw


def track_record(connection: sa.Connection, issue: Issue, model: ModelName, index: IndexName) -> Drawing:
    """Forecasts half a year ahead against what happened: hindcasts in the training months, issued ones since."""
    artifact = catalog.get(connection, issue.artifact_id)
    last = records.last_month(connection, artifact.record_id)
    months, observed = _observed(connection, issue, index, last - 15 * 12, last)
    track = catalog.skill(connection, artifact.id)["track"]
    lead, hindcasts = track["lead"], track["values"][index][model]
    targets = track["last_init"] + lead + np.arange(1 - len(hindcasts), 1)
    bases = {other.id: other.summary["base_period"] for other in catalog.all_artifacts(connection)}
    earliest = forecasts.first_issued(connection, artifact.record_id, model, index, int(months[0]))
    issued = {
        init + lead: body["leads"][lead]["value"]
        for init, (name, body) in earliest.items()
        if bases[name] == bases[artifact.id]
    }

    def draw(figure: Figure) -> None:
        axes, colour = figure.subplots(), canvas.line(model)["color"]
        axes.plot(months, observed, color=INK, linewidth=1.5, label="Observed")
        if targets[-1] > months[0]:
            axes.plot(targets, hindcasts, color=colour, linewidth=1.3, linestyle=(0, (3, 1)), label="Hindcast")
        axes.plot(list(issued), list(issued.values()), "o", color=colour, markersize=3.5, label="Issued")
        if INDICES[index].phases:
            canvas.threshold_lines(axes)
        canvas.month_axis(axes, months[0], last + lead + 3, 6)
        axes.set_ylabel("Anomaly (°C)")
        canvas.legend(figure, axes)

    return draw


FIGURES: dict[str, Callable[[sa.Connection, Issue, ModelName, IndexName], Drawing]] = {
    "plume": plume,
    "skill": skill,
    "track": track_record,
}


def _observed(connection: sa.Connection, issue: Issue, index: IndexName, first: int, last: int) -> tuple[Array, Array]:
    values = views.observed(connection, catalog.get(connection, issue.artifact_id), index, first, last)
    values |= views.bridged(issue, index, issue.init)
    return np.array(sorted(values)), np.array([values[month] for month in sorted(values)])

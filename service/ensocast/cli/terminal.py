"""This module prints for the commands: progress, warnings, reports and tables.

Results go to standard output. Progress and the warnings of a job go to standard error, so that they stay out of a pipe.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from ensocast.common.terms import MAX_LEAD, USEFUL_CORRELATION
from ensocast.errors import printable
from ensocast.sst.indices import INDICES

if TYPE_CHECKING:
    from ensocast.operations.intake import WorkDone
    from ensocast.readout.schemas import ArtifactReference, Artifacts, Data, Forecast, Lead, Phases, Season, Status

SCORE_LEADS = (1, 3, 6, 9, 12)
LEADS_SHOWN = (0, 1, 2, 3, 6, 9, 12, 18, 24)  # in the table of months. CSV and JSON have them all.
_EVENT_HEADINGS = ("In La Niña event", "In El Niño event")
_MISSING = "–"
_PHASE_HEADINGS = ("La Niña", "Neutral", "El Niño")


# Progress, and the report of a job


class _SpinnerHandler(logging.Handler):
    """This log handler shows each message beside a spinner, in place of the one before."""

    def __init__(self, display: Progress) -> None:
        super().__init__()
        self._display = display
        self._task = display.add_task("Starting")

    def emit(self, record: logging.LogRecord) -> None:
        self._display.update(self._task, description=printable(record.getMessage()), refresh=True)


@contextmanager
def progress() -> Iterator[None]:
    """Show a spinner with the package's latest log message while the block runs, if standard error is a terminal."""
    console = Console(stderr=True)
    if not console.file.isatty():
        yield
        return
    log = logging.getLogger("ensocast")
    log.setLevel(logging.INFO)
    message_column = TextColumn("{task.description}", markup=False)
    with Progress(SpinnerColumn(), TimeElapsedColumn(), message_column, console=console, transient=True) as display:
        handler = _SpinnerHandler(display)
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)


def print_warnings(warnings: list[str]) -> None:
    """Print each warning on standard error, on one line."""
    for warning in warnings:
        plain_console(stderr=True).print(f"Warning: {printable(warning)}", soft_wrap=True)


def print_report(report: WorkDone) -> None:
    """Print the warnings of a training or an ingest, and then what it did."""
    print_warnings(report.warnings)
    print(report.describe())


# A forecast


def print_forecast(forecast: Forecast, only_seasons: bool = False) -> None:
    """Print on one screen a forecast's summary, its seasons, some of its months, and where it came from."""
    from ensocast.readout.sentences.spells import shown_seasons, stage_in_words

    console = plain_console()
    console.print(forecast.summary, style="bold", soft_wrap=not console.is_terminal)
    if forecast.stage:
        console.print(f"Stage: {stage_in_words(forecast.stage)}. The stages are ours, and not NOAA's.")
    console.print(_season_table(forecast, forecast.seasons if only_seasons else shown_seasons(forecast)))
    if not only_seasons:
        console.print(_month_table(forecast))
        if forecast.stage:
            console.print("A season's chances are of its mean passing ±0.5 °C. An event is five such seasons in a row.")
    console.print(f"* Little skill. {_describe_horizon(forecast.skill_horizon)}")
    console.print(_describe_origin(forecast))
    for warning in forecast.warnings:
        console.print(f"Warning: {warning}", style="yellow")


def _season_table(forecast: Forecast, seasons: list[Season]) -> Table:
    # These are imported here, so that the other commands need not load Jinja.
    from ensocast.readout.sentences.spells import skilful_seasons
    from ensocast.readout.sentences.wording import season_span, signed

    table = new_table("Season", "°C", *(_PHASE_HEADINGS if forecast.stage else ()))
    table.show_edge = False
    for place, season in enumerate(seasons):
        mark = "" if place < len(skilful_seasons(forecast)) else " *"
        cells = [signed(season.value, 2), *_chance_cells(season.categories)]
        table.add_row(season_span(season) + mark, *cells, style="dim" if mark else None)
    return table


def _month_table(forecast: Forecast) -> Table:
    table = new_table("Month", "Lead", "°C", "90% range", *(_EVENT_HEADINGS if forecast.stage else ()))
    for lead in (forecast.leads[each] for each in LEADS_SHOWN):
        month, *cells = _lead_cells(lead)
        mark = "" if lead.lead <= (forecast.skill_horizon or 0) else " *"
        table.add_row(month + mark, *cells, style="dim" if mark else None)
    return table


def _lead_cells(lead: Lead) -> list[str]:
    from ensocast.readout.sentences.wording import signed

    cells = [lead.month, str(lead.lead), signed(lead.value, 2)]
    cells.append(f"{signed(lead.quantiles['5'])} to {signed(lead.quantiles['95'])}")
    return cells + _chance_cells(lead.events)[::2]


def _chance_cells(chances: Phases | None) -> list[str]:
    from ensocast.readout.sentences.wording import percent

    return [percent(chances.la_nina), percent(chances.neutral), percent(chances.el_nino)] if chances else []


def _describe_horizon(horizon: int | None) -> str:
    if horizon is None:
        return f"There is no skill horizon: hindcasts do not reach a correlation of {USEFUL_CORRELATION} at lead 0."
    if horizon == MAX_LEAD:
        return f"Hindcasts keep a correlation of {USEFUL_CORRELATION} at every lead."
    return f"The skill horizon is lead {horizon}: hindcasts keep a correlation of {USEFUL_CORRELATION} only that far."


def _describe_origin(forecast: Forecast) -> str:
    revision = "provisional revision" if forecast.kind == "provisional" else "revision"
    return (
        f"{INDICES[forecast.index].label} against {forecast.base_period}; model {forecast.model}, "
        f"init {forecast.init}, {revision} {forecast.revision}; {forecast.data.product} data, "
        f"artifact {forecast.artifact.id}."
    )


# The status


def print_status(status: Status) -> None:
    """Print what needs doing, the age of the data, the active artifact, and how the last check of each source went."""
    console = plain_console()
    for item in status.attention:
        console.print(f"{item.problem}\n  {item.action}", style="bold", soft_wrap=True)
    if not status.attention:
        console.print("Nothing needs doing.", style="bold")
    if status.artifact and status.data:
        console.print(f"\n{_describe_data(status.data)}\n{_describe_artifact(status.artifact)}")

    table = new_table("Source", "State", "Newest month", "Last checked", "Last success")
    for name, source in status.sources.items():
        last_month = source.last_month or _MISSING
        table.add_row(name, source.state, last_month, _utc(source.checked_at), _utc(source.last_success))
    console.print(table)
    console.print("\n".join(_status_notes(status)), soft_wrap=True)


def _describe_data(data: Data) -> str:
    text = f"Data: {data.product} to {data.last_month}"
    if data.age_months > 0:  # A climate model's run may end in the future.
        text += ", last month" if data.age_months == 1 else f", {data.age_months} months ago"
    if data.starter:
        text += " (the starter)"
    if data.stale:
        text += " (stale)"
    return f"{text}."


def _describe_artifact(artifact: ArtifactReference) -> str:
    period = f"{artifact.trained_from} to {artifact.trained_until}"
    if artifact.blend_trained_from != artifact.trained_from:
        period += f" (the blend from {artifact.blend_trained_from})"
    return f"Artifact: {artifact.id}, trained on {period}."


def _status_notes(status: Status) -> list[str]:
    """Return the lines that go under the table of sources."""
    notes = [f"{name}: {source.message}" for name, source in status.sources.items() if source.state != "unchecked"]
    notes += [f"{name} was last served by {source.place}" for name, source in status.sources.items() if source.place]
    if status.checking:
        notes.append("A check is running.")
    if status.next_check:
        notes.append(f"Next check: {_utc(status.next_check)}.")
    return notes


def _utc(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC" if time else _MISSING


# Other tables


def print_artifacts(artifacts: Artifacts) -> None:
    """Print a row for each artifact."""
    table = new_table("Artifact", "Product", "Trained on", "Base", "State")
    for artifact in artifacts.models:
        product = "starter" if artifact.starter else artifact.product
        period = f"{artifact.trained_from} to {artifact.trained_until}"
        if artifact.active:
            state = "active"
        elif artifact.pruned:
            state = "pruned"
        else:
            state = ""
        table.add_row(artifact.id, product, period, artifact.base_period, state)
    plain_console().print(table)


def print_scores(scores_by_model: dict[str, Any]) -> None:
    """Print each model's correlation and RMSE at a few leads, from the Niño 3.4 part of scores.json."""
    headings = [f"Lead {lead}" for lead in SCORE_LEADS]
    table = new_table("Niño 3.4: corr. / RMSE", *headings)
    for model, scores in scores_by_model.items():
        cells = [f"{_score(scores['correlation'][lead])} / {_score(scores['rmse'][lead])}" for lead in SCORE_LEADS]
        table.add_row(model, *cells)
    plain_console().print(table)


def _score(value: float | None) -> str:
    return _MISSING if value is None else f"{value:z.2f}"


def plain_console(stderr: bool = False) -> Console:
    """Return a console that prints text as it is, since a message may hold brackets or colons from a user's files."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120  # so that a pipe never gets a shortened artifact name
    return console


def new_table(first_heading: str, *other_headings: str) -> Table:
    """Return an empty table whose first column names the rows, and whose others are aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(first_heading, no_wrap=True)
    for heading in other_headings:
        table.add_column(heading, justify="right")
    return table

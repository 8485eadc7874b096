"""This module prints for the commands: progress, warnings, reports and tables.

Results go to standard output. Progress and the warnings of a job go to standard error, so that they stay out of a pipe.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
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


def print_forecast(forecast: Forecast) -> None:
    """Print a forecast's headline, the seasons that it tells of, a row for each lead, and where it came from."""
    console = plain_console()
    console.print(forecast.headline, style="bold", soft_wrap=not console.is_terminal)
    horizon = forecast.skill_horizon or 0
    has_phases = INDICES[forecast.index].phases
    if has_phases and horizon > 1:
        console.print(_season_table(forecast.seasons[: horizon - 1]))
        console.print("A season's chances are that its own mean is at or beyond ±0.5 °C, as in the text above.")
    table = new_table("Month", "Lead", "°C", "50% range", "90% range", *(_PHASE_HEADINGS if has_phases else ()))
    for lead in forecast.leads:
        table.add_row(*_lead_cells(lead), style=None if lead.lead <= horizon else "dim")
    console.print(table)
    if has_phases:
        console.print("A month's chances are that it is part of an event: five seasons in a row beyond ±0.5 °C.")
    console.print(_describe_horizon(forecast.skill_horizon))
    console.print(_describe_origin(forecast))
    for warning in forecast.warnings:
        console.print(f"Warning: {warning}", style="yellow")


def _season_table(seasons: list[Season]) -> Table:
    from ensocast.readout.sentences.wording import (  # here, so that the other commands need not load Jinja
        season_span,
        signed,
    )

    table = new_table("Season", "°C", *_PHASE_HEADINGS)
    for season in seasons:
        table.add_row(season_span(season), signed(season.value, 2), *_chance_cells(season.categories))
    return table


def _lead_cells(lead: Lead) -> list[str]:
    from ensocast.readout.sentences.wording import signed

    cells = [lead.month, str(lead.lead), signed(lead.value, 2)]
    for low, high in (("25", "75"), ("5", "95")):
        cells.append(f"{signed(lead.quantiles[low])} to {signed(lead.quantiles[high])}")
    return cells + _chance_cells(lead.events)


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
    """Print the age of the data, the active artifact, and how the last check of each source went."""
    console = plain_console()
    if status.artifact and status.data:
        console.print(_describe_data(status.data))
        console.print(_describe_artifact(status.artifact))
    else:
        console.print(
            "There is no forecast to serve. Run `ensocast serve`, `ensocast update` or `ensocast train FILES`."
        )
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
        notes.append("A check has begun and has not ended. It is running, unless its process was stopped.")
    if status.next_check and status.next_check >= datetime.now(UTC):
        notes.append(f"Next check: {_utc(status.next_check)}.")
    elif status.next_check and not status.checking:
        notes.append(f"The next check was due at {_utc(status.next_check)}. Is `ensocast serve` running?")
    if status.retraining_adds:
        notes.append(f"Retraining with `ensocast train --like active` would add {'; '.join(status.retraining_adds)}.")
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

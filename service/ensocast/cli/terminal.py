"""What the commands print: progress, tables and reports."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from ensocast.sst.indices import INDICES

if TYPE_CHECKING:
    from ensocast.operations.intake import WorkDone
    from ensocast.readout.schemas import Artifacts, Forecast, Status


@contextmanager
def progress() -> Iterator[None]:
    """Show the package's log messages as a spinner's text on a terminal, and nothing in a pipe."""
    console, log = Console(stderr=True), logging.getLogger("ensocast")
    if not console.file.isatty():
        yield
        return
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True) as display:
        task = display.add_task("Starting")

        class Steps(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                display.update(task, description=record.getMessage(), refresh=True)

        log.setLevel(logging.INFO)
        log.addHandler(handler := Steps())
        try:
            yield
        finally:
            log.removeHandler(handler)


def print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        _console(stderr=True).print(f"Warning: {warning}", soft_wrap=True)


def print_report(report: "WorkDone") -> None:
    print_warnings(report.warnings)
    print(report.describe())


def print_forecast(forecast: "Forecast") -> None:
    from ensocast.readout.wording import percent, signed

    console, horizon = _console(), forecast.skill_horizon or 0
    console.print(forecast.headline, style="bold", soft_wrap=not console.is_terminal)
    phases = ("La Niña", "Neutral", "El Niño") if INDICES[forecast.index].phases else ()
    table = _table("Month", "Lead", "°C", "50% range", "90% range", *phases)
    for lead in forecast.leads:
        quantiles, events = lead.quantiles, lead.events
        ranges = (f"{signed(quantiles[low])} to {signed(quantiles[high])}" for low, high in (("25", "75"), ("5", "95")))
        odds = map(percent, (events.la_nina, events.neutral, events.el_nino) if events else ())
        style = "dim" if lead.lead > horizon else None
        table.add_row(lead.month, str(lead.lead), signed(lead.value, 2), *ranges, *odds, style=style)
    console.print(table)
    console.print(
        f"{INDICES[forecast.index].label} against {forecast.base_period}; model {forecast.model}, "
        f"init {forecast.init}, revision {forecast.revision}; {forecast.data.product} data, "
        f"artifact {forecast.artifact.id}. Hindcasts hold a correlation of 0.5 to lead {horizon}."
        + " Chances are of an event: five seasons in a row beyond ±0.5 °C."
        * bool(phases)
    )
    for warning in forecast.warnings:
        console.print(f"Warning: {warning}", style="yellow")


def print_status(status: "Status") -> None:
    console = _console()
    if not (status.artifact and status.data):
        console.print(
            "There is no forecast to serve. Run `ensocast serve`, `ensocast update` or `ensocast train FILES`."
        )
    else:
        data, artifact = status.data, status.artifact
        marks = " (the starter)" * data.starter + " (stale)" * data.stale
        console.print(f"Data: {data.product} to {data.last_month}, {data.age_months} months ago{marks}.")
        period = f"{artifact.trained_from} to {artifact.trained_until}"
        if artifact.blend_trained_from != artifact.trained_from:
            period += f" (the blend from {artifact.blend_trained_from})"
        console.print(f"Artifact: {artifact.id}, trained on {period}.")
    table = _table("Source", "State", "Newest month", "Last checked", "Last success")
    for name, source in status.sources.items():
        times = (f"{time:%Y-%m-%d %H:%M} UTC" if time else "–" for time in (source.checked_at, source.last_success))
        table.add_row(name, source.state, source.last_month or "–", *times)
    console.print(table)
    notes = [f"{name}: {source.message}" for name, source in status.sources.items() if source.state != "unchecked"]
    notes += ["A check is running."] * status.checking
    if status.next_check:
        notes.append(f"Next check: {status.next_check:%Y-%m-%d %H:%M} UTC.")
    if status.retraining_adds:
        notes.append(f"Retraining with `ensocast train --like active` would add {'; '.join(status.retraining_adds)}.")
    console.print("\n".join(notes), soft_wrap=True)


def print_artifacts(artifacts: "Artifacts") -> None:
    table = _table("Artifact", "Product", "Trained on", "Base", "State")
    for item in artifacts.models:
        product = "starter" if item.starter else item.product
        span = f"{item.trained_from} to {item.trained_until}"
        table.add_row(item.id, product, span, item.base_period, "active" if item.active else "pruned" * item.pruned)
    _console().print(table)


def print_scores(sheets: dict[str, Any]) -> None:
    leads = (1, 3, 6, 9, 12)
    table = _table("Corr. / RMSE", *(f"Lead {lead}" for lead in leads))
    for name, sheet in sheets.items():
        pairs = ((sheet["correlation"][lead], sheet["rmse"][lead]) for lead in leads)
        table.add_row(name, *(" / ".join("–" if x is None else f"{x:.2f}" for x in pair) for pair in pairs))
    _console().print(table)


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120  # so that a pipe never gets a shortened artifact name
    return console


def _table(first: str, *others: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(first, no_wrap=True)
    for heading in others:
        table.add_column(heading, justify="right")
    return table

"""These commands look after a home: `status`, `backup`, `restore`, `models` and `heat`.

A command's docstring is its help. Each imports its work when it runs, so that the help comes at once.
"""

import signal
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ensocast.cli import flags
from ensocast.cli.application import app, open_home, settings_with
from ensocast.common.months import parse_month

models = typer.Typer(help="List the trained artifacts, switch between them, or prune them.", no_args_is_help=True)
app.add_typer(models, name="models", epilog="Example: ensocast models list")
heat = typer.Typer(help="Correct the stored heat content.", no_args_is_help=True)
app.add_typer(heat, name="heat", epilog="Example: ensocast heat remove 2026-09")


@app.command(epilog="Example: ensocast status --format json")
def status(
    format: Annotated[Literal["table", "json"], Option(help="json prints what /v1/status serves.")] = "table",
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Show what needs doing, how fresh the data are, and how the checks went.

    The exit status is 0 if there is a forecast to serve, and 1 if there is none.
    """
    from ensocast.cli import terminal
    from ensocast.readout.documents.status import status_of

    with open_home(home, database_url, create=False) as store:
        body = status_of(store)
    if format == "json":
        print(body.model_dump_json())
    else:
        terminal.print_status(body)
    raise typer.Exit(0 if body.ready else 1)


@app.command(epilog="Example: ensocast backup ensocast.tar.gz")
def backup(
    file: Annotated[Path, Argument(help="The archive to write.")],
    salvage: Annotated[
        bool, Option("--salvage", help="Save what is left of a damaged home. The file must be a new one.")
    ] = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Save the database and its artifacts as one file. The service may be running.

    If the home is damaged, the command fails, and an earlier archive of that name is kept.
    """
    from ensocast.cli import terminal
    from ensocast.operations.backup import backup

    _clean_up_when_stopped()
    with terminal.progress(), open_home(home, database_url, create=False) as store:
        warnings = backup(store, file, salvage)
    terminal.print_warnings(warnings)
    print(f"Wrote {file} ({_megabytes(file.stat().st_size)}).")


@app.command(epilog="Example: ensocast restore ensocast.tar.gz --home /srv/ensocast")
def restore(
    file: Annotated[Path, Argument(help="An archive that `ensocast backup` wrote.")],
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Fill an empty home from a backup, on SQLite or PostgreSQL."""
    from ensocast.cli import terminal
    from ensocast.operations.backup import restore

    settings = settings_with(home=home, database_url=database_url)
    _clean_up_when_stopped()
    with terminal.progress():
        restore(settings, file)
    print(f"Restored {file} into {settings.home}.")


def _clean_up_when_stopped() -> None:
    """Make a request to stop unwind the command as Ctrl-C does, so that its temporary files are removed."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _frame: sys.exit(128 + received))


@heat.command("remove", epilog="Example: ensocast heat remove 2026-09")
def remove_heat(
    months: Annotated[list[str], Argument(metavar="YYYY-MM...", help="The months to remove.")],
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Remove months of heat content that were ingested by mistake.

    Forecasts that read them are revised. If the publisher has a value for such a month, the next check takes it.
    """
    from ensocast.cli import terminal
    from ensocast.operations.intake import remove_heat

    wanted = [parse_month(month) for month in months]
    with terminal.progress(), open_home(home, database_url, create=False) as store:
        done = remove_heat(store, wanted)
    terminal.print_report(done)


@models.command("list", epilog="Example: ensocast models list")
def list_models(home: flags.Home = None, database_url: flags.DatabaseUrl = None) -> None:
    """Show the artifacts, newest first."""
    from ensocast.cli import terminal
    from ensocast.readout.documents import views

    with open_home(home, database_url, create=False) as store, store.read() as connection:
        terminal.print_artifacts(views.artifacts(connection))


@models.command(epilog="Example: ensocast models activate 20261220-060000-a1b2c3")
def activate(
    artifact: Annotated[str, Argument(metavar="ID", help="The artifact, as `ensocast models list` names it.")],
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Serve from another artifact. A running service follows at once."""
    from ensocast.cli import terminal
    from ensocast.operations.models import activate

    with terminal.progress(), open_home(home, database_url, create=False) as store:
        report = activate(store, artifact)
    terminal.print_warnings(report.warnings)
    print(f"Artifact {artifact} is active. {report.describe()}")


@models.command(epilog="Example: ensocast models prune --keep 1 --dry-run")
def prune(
    keep: Annotated[int, Option(min=0, metavar="N", help="Keep this many of the newest inactive artifacts.")] = 2,
    dry_run: Annotated[bool, Option("--dry-run", help="List what would be removed, and remove nothing.")] = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Remove the folders of old artifacts. Their forecasts are still served."""
    from ensocast.cli import terminal
    from ensocast.operations.models import prune

    with terminal.progress(), open_home(home, database_url, create=False) as store:
        sizes = prune(store, keep, dry_run)
    if not sizes:
        print("Nothing to prune.")
    verb = "Would remove" if dry_run else "Removed"
    for artifact, size in sizes.items():
        print(f"{verb} {artifact} ({_megabytes(size)}).")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"

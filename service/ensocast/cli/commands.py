"""The commands. Each imports its work when it runs, so that help comes at once."""

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from ensocast import __version__
from ensocast.cli import flags
from ensocast.common.months import parse_month, parse_years
from ensocast.common.terms import MAX_INTEGER, Hints, ModelName, Recipe
from ensocast.errors import EnsocastError
from ensocast.sst.indices import IndexName

if TYPE_CHECKING:
    from ensocast.settings import Settings
    from ensocast.store.home import Home

app = typer.Typer(
    help="El Niño forecasts from monthly sea-surface temperature.",
    epilog="Example: ensocast serve",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
models = typer.Typer(help="List the trained artifacts, or switch between them.", no_args_is_help=True)
app.add_typer(models, name="models", epilog="Example: ensocast models list")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ensocast {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command(epilog="Example: ensocast serve --port 8080")
def serve(
    host: flags.Host = None,
    port: flags.Port = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    root_path: flags.RootPath = None,
    source: flags.Source = None,
    source_url: flags.SourceUrl = None,
    offline: flags.Offline = None,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Run the API, the page and the scheduler.

    An empty home is first trained on the bundled starter record.
    """
    settings = _settings(**locals())  # every flag here is a setting
    from ensocast.cli.serve import serve

    serve(settings)


@app.command(epilog="Example: ensocast update --source ersst-v6")
def update(
    switch: Annotated[bool, Option("--switch", help="Download the full record and train, whatever is active.")] = False,
    replace: flags.Replace = False,
    source: flags.Source = None,
    source_url: flags.SourceUrl = None,
    offline: flags.Offline = None,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Check the publisher once, and forecast from any new month.

    On an empty or starter home, download the full record and train.
    """
    from ensocast.cli import terminal
    from ensocast.operations.updating.update import update

    with terminal.progress(), _open(home, database_url, source=source, source_url=source_url, offline=offline) as store:
        _, message = update(store, switch, replace)
    print(message)


@app.command(epilog="Example: ensocast train HadISST_sst.nc.gz --until 1997-12 --base 1981-2010")
def train(
    files: Annotated[list[Path] | None, Argument(help="SST files or folders; by default the stored months.")] = None,
    until: Annotated[str | None, flags.month("The last training month; by default the record's last.")] = None,
    since: flags.Since = None,
    base: flags.Base = None,
    activate: Annotated[bool, Option(help="Serve from the new artifact.")] = True,
    starter: Annotated[bool, Option("--starter", help="Train on the bundled starter record.")] = False,
    delays: flags.Delays = Recipe.delays,
    bandwidth: flags.Bandwidth = None,
    basis_size: flags.BasisSize = None,
    eofs: flags.Eofs = Recipe.eofs,
    lim_lag: flags.LimLag = Recipe.lim_lag,
    heat: flags.Heat = None,
    variable: flags.Variable = None,
    units: flags.UnitsFlag = None,
    product: flags.Product = None,
    time_stamp: flags.TimeStampFlag = None,
    prefer: flags.Prefer = None,
    replace: flags.Replace = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Fit every model, and forecast from the last month.

    The files' months are stored, and the new artifact is activated.
    """
    from ensocast.cli import terminal
    from ensocast.operations.train import Plan, train

    recipe = Recipe(_month(since), _month(until), _years(base), delays, bandwidth, basis_size, eofs, lim_lag)
    plan = Plan(recipe, activate, starter, replace)
    with terminal.progress(), _open(home, database_url) as store:
        report = train(store, files or [], Hints(variable, units, product, time_stamp, prefer), plan, heat)
    terminal.print_report(report)


@app.command(epilog="Example: ensocast ingest HadISST1_SST_update.nc.gz")
def ingest(
    files: Annotated[list[Path] | None, Argument(help="SST files or folders; none with --heat alone.")] = None,
    provisional: Annotated[bool, Option("--provisional", help="They are a fresher product, to bridge with.")] = False,
    heat: flags.Heat = None,
    variable: flags.Variable = None,
    units: flags.UnitsFlag = None,
    product: flags.Product = None,
    time_stamp: flags.TimeStampFlag = None,
    prefer: flags.Prefer = None,
    replace: flags.Replace = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Add months from files, and forecast from each.

    Nothing is retrained.
    """
    from ensocast.cli import terminal
    from ensocast.operations.ingest import ingest

    with terminal.progress(), _open(home, database_url, create=False) as store:
        report = ingest(
            store, files or [], Hints(variable, units, product, time_stamp, prefer), heat, replace, provisional
        )
    terminal.print_report(report)


@app.command(epilog="Example: ensocast forecast --model kaf --format csv")
def forecast(
    init: Annotated[str | None, flags.month("The last observed month; by default the latest.")] = None,
    model: Annotated[ModelName, Option(help="The blend is the most skilful.")] = "blend",
    index: Annotated[IndexName, Option(help="The relative index needs a global record.")] = "nino34",
    format: Annotated[Literal["table", "json", "csv"], Option(help="json and csv are the API's bodies.")] = "table",
    revision: Annotated[int | None, Option(min=1, max=MAX_INTEGER, help="By default the newest.")] = None,
    provisional: Annotated[bool, Option("--provisional", help="The provisional forecast, if there is one.")] = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Print a stored forecast."""
    from ensocast.cli import terminal
    from ensocast.readout import exports, views

    with _open(home, database_url, create=False) as store, store.read() as connection:
        body = views.forecast(
            connection,
            views.find_issue(connection, "latest" if init is None else init, revision, provisional),
            model,
            index,
        )
    if format == "table":
        terminal.print_forecast(body)
    else:
        print(body.model_dump_json(by_alias=True) if format == "json" else exports.forecast_csv(body).rstrip())


@app.command(epilog="Example: ensocast verify sst.mnmean.nc --train-until 1997-12 --base 1981-2010 --out results")
def verify(
    files: flags.Files,
    train_until: Annotated[str, flags.month("The last training month.")],
    out: Annotated[Path, Option(help="The folder for scores.json, hindcasts.csv and report.html.")],
    first: Annotated[str | None, flags.month("The first init; by default the month after training.", "--from")] = None,
    last: Annotated[str | None, flags.month("The last target; by default the record's last month.", "--to")] = None,
    since: flags.Since = None,
    base: flags.Base = None,
    peers: Annotated[
        Path | None, Option(help="Other systems' 3-month means: a CSV of system, init, lead, value.")
    ] = None,
    truth: Annotated[
        Path | None, Option(help="The index to score --peers on: month and value, or a file of NOAA's.")
    ] = None,
    delays: flags.Delays = Recipe.delays,
    bandwidth: flags.Bandwidth = None,
    basis_size: flags.BasisSize = None,
    eofs: flags.Eofs = Recipe.eofs,
    lim_lag: flags.LimLag = Recipe.lim_lag,
    heat: flags.Heat = None,
    variable: flags.Variable = None,
    units: flags.UnitsFlag = None,
    product: flags.Product = None,
    time_stamp: flags.TimeStampFlag = None,
    prefer: flags.Prefer = None,
) -> None:
    """Run and score a hindcast experiment. The home is not touched."""
    from ensocast.cli import terminal
    from ensocast.readout.report import verification_report
    from ensocast.verification.experiment import Experiment, verify

    recipe = Recipe(_month(since), _month(train_until), _years(base), delays, bandwidth, basis_size, eofs, lim_lag)
    experiment = Experiment(recipe, _month(first), _month(last), peers, truth, heat)
    with terminal.progress():
        result = verify(files, Hints(variable, units, product, time_stamp, prefer), experiment, out)
        (out / "report.html").write_text(verification_report(result), encoding="utf-8")
    terminal.print_warnings(result.scores["experiment"]["warnings"])
    terminal.print_scores(result.scores["scores"]["nino34"])
    print(f"Wrote report.html, scores.json and hindcasts.csv to {out}.")


@models.command("list", epilog="Example: ensocast models list")
def list_models(home: flags.Home = None, database_url: flags.DatabaseUrl = None) -> None:
    """Show the artifacts, newest first."""
    from ensocast.cli import terminal
    from ensocast.readout import views

    with _open(home, database_url, create=False) as store, store.read() as connection:
        terminal.print_artifacts(views.artifacts(connection))


@models.command(epilog="Example: ensocast models activate 20261220-060000-a1b2c3")
def activate(
    artifact: Annotated[str, Argument(metavar="ID", help="From `ensocast models list`.")],
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Serve from another artifact. A running service follows at once."""
    from ensocast.cli import terminal
    from ensocast.operations.issuing import activate

    with terminal.progress(), _open(home, database_url, create=False) as store:
        report = activate(store, artifact)
    print(f"Artifact {artifact} is active. {report.describe()}")


def main() -> None:
    # NumPy and SciPy each have a pool of BLAS threads, and an idle pool that spins for long starves the other.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal that lacks ñ should not stop a command
    try:
        app()
    except EnsocastError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the free disk space.")
    except MemoryError:
        sys.exit("Error: out of memory. Use fewer years, a coarser grid or a larger machine.")


def _settings(**given: object) -> "Settings":
    """Flags go into the environment, where they override it, and where workers and jobs find them."""
    from ensocast.settings import load_settings

    os.environ.update({f"ENSOCAST_{name.upper()}": str(value) for name, value in given.items() if value is not None})
    return load_settings()


def _open(home: Path | None, database_url: str | None, create: bool = True, **others: object) -> "Home":
    from ensocast.store.home import Home

    return Home(_settings(home=home, database_url=database_url, **others), create)


def _month(text: str | None) -> int | None:
    return None if text is None else parse_month(text)


def _years(text: str | None) -> tuple[int, int] | None:
    return None if text is None else parse_years(text)

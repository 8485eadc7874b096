"""The commands that forecast. Each imports its work when it runs, so that help comes at once."""

import dataclasses
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ensocast.cli import flags
from ensocast.cli.application import app, open_home, settings_with
from ensocast.common.months import parse_month, parse_years
from ensocast.common.terms import MAX_INTEGER, Hints, ModelName, Recipe
from ensocast.sst.indices import IndexName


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
    settings = settings_with(**locals())  # every flag here is a setting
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

    with (
        terminal.progress(),
        open_home(home, database_url, source=source, source_url=source_url, offline=offline) as store,
    ):
        _, message = update(store, switch, replace)
    print(message)


@app.command(epilog="Example: ensocast train HadISST_sst.nc.gz --until 1997-12 --base 1981-2010")
def train(
    context: typer.Context,
    files: Annotated[list[Path] | None, Argument(help="SST files or folders; by default the stored months.")] = None,
    until: Annotated[str | None, flags.month("The last training month; by default the record's last.")] = None,
    since: flags.Since = None,
    blend_since: flags.BlendSince = None,
    base: flags.Base = None,
    activate: Annotated[bool, Option(help="Serve from the new artifact.")] = True,
    starter: Annotated[bool, Option("--starter", help="Train on the bundled starter record.")] = False,
    like: Annotated[str | None, Option(metavar="ID|active", help="Start from that artifact's flags.")] = None,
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
    from ensocast.operations.models import recipe_like
    from ensocast.operations.train import Plan, train

    recipe = Recipe(
        _month(since), _month(until), _years(base), delays, bandwidth, basis_size, eofs, lim_lag, _month(blend_since)
    )
    with terminal.progress(), open_home(home, database_url) as store:
        if like:
            given = {name: value for name, value in vars(recipe).items() if _was_typed(context, name)}
            recipe = dataclasses.replace(recipe_like(store, like), **given)
        plan = Plan(recipe, activate, starter, replace)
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
    from ensocast.operations.intake import ingest

    with terminal.progress(), open_home(home, database_url, create=False) as store:
        report = ingest(
            store, files or [], Hints(variable, units, product, time_stamp, prefer), heat, replace, provisional
        )
    terminal.print_report(report)


@app.command(epilog="Example: ensocast forecast --model kaf --format csv")
def forecast(
    init: Annotated[str | None, flags.month("The last observed month; by default the latest.")] = None,
    model: Annotated[ModelName, Option(help="The blend is the most skilful.")] = "blend",
    index: Annotated[IndexName, Option(help="relative_nino34 needs a global record; dmi is the dipole.")] = "nino34",
    format: Annotated[Literal["table", "json", "csv"], Option(help="json and csv are the API's bodies.")] = "table",
    revision: Annotated[int | None, Option(min=1, max=MAX_INTEGER, help="By default the newest.")] = None,
    provisional: Annotated[bool, Option("--provisional", help="The provisional forecast, if there is one.")] = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Print a stored forecast."""
    from ensocast.cli import terminal
    from ensocast.readout import exports, views

    with open_home(home, database_url, create=False) as store, store.read() as connection:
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
    blend_since: flags.BlendSince = None,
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
    from ensocast.readout.figures.report import verification_report
    from ensocast.verification.experiment import Experiment, verify

    recipe = Recipe(
        _month(since),
        _month(train_until),
        _years(base),
        delays,
        bandwidth,
        basis_size,
        eofs,
        lim_lag,
        _month(blend_since),
    )
    experiment = Experiment(recipe, _month(first), _month(last), peers, truth, heat)
    with terminal.progress():
        result = verify(files, Hints(variable, units, product, time_stamp, prefer), experiment, out)
        (out / "report.html").write_text(verification_report(result), encoding="utf-8")
    terminal.print_warnings(result.scores["experiment"]["warnings"])
    terminal.print_scores(result.scores["scores"]["nino34"])
    print(f"Wrote report.html, scores.json and hindcasts.csv to {out}.")


def _was_typed(context: typer.Context, name: str) -> bool:
    return getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"


def _month(text: str | None) -> int | None:
    return None if text is None else parse_month(text)


def _years(text: str | None) -> tuple[int, int] | None:
    return None if text is None else parse_years(text)

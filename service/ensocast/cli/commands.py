"""These commands make and show forecasts: `serve`, `update`, `train`, `ingest`, `forecast` and `verify`.

A command's docstring is its help. Each imports its work when it runs, so that the help comes at once.
"""

import dataclasses
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ensocast.cli import flags
from ensocast.cli.application import app, open_home, settings_with
from ensocast.cli.flags import month_number, month_option
from ensocast.common.terms import MAX_INTEGER, ModelName, Recipe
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

    If nothing has been trained yet, it first trains on the bundled starter record.
    """
    settings = settings_with(
        host=host,
        port=port,
        workers=workers,
        scheduler=scheduler,
        root_path=root_path,
        source=source,
        source_url=source_url,
        offline=offline,
        home=home,
        database_url=database_url,
    )
    from ensocast.cli.serve import run_service

    run_service(settings)


@app.command(epilog="Example: ensocast update --source ersst-v6")
def update(
    switch: Annotated[
        bool, Option("--switch", help="Download the full record and train on it, whatever is active now.")
    ] = False,
    replace: flags.Replace = False,
    source: flags.Source = None,
    source_url: flags.SourceUrl = None,
    offline: flags.Offline = None,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Check the publisher once, and forecast from any new month.

    If nothing but the starter has been trained yet, it downloads the full record and trains on that.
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
@flags.with_groups
def train(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, Argument(help="SST files or folders. With none, it trains on the stored months.")
    ] = None,
    *,
    until: Annotated[str | None, month_option("The last training month; by default the record's last.")] = None,
    training: flags.TrainingFlags,
    activate: Annotated[bool, Option(help="Serve from the new artifact once it is trained.")] = True,
    starter: Annotated[bool, Option("--starter", help="Train on the bundled starter record.")] = False,
    like: Annotated[
        str | None,
        Option(metavar="ID|active", help="Train on that artifact's record, with its flags but for any given here."),
    ] = None,
    heat: flags.Heat = None,
    reading: flags.FileFlags,
    replace: flags.Replace = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Fit every model, and forecast from the last month.

    The files' months are stored. The fitted models are saved as a new artifact, which becomes the active one.
    """
    from ensocast.cli import terminal
    from ensocast.operations.models import plan_like
    from ensocast.operations.train import Plan, train

    recipe = training.recipe(until)
    with terminal.progress(), open_home(home, database_url) as store:
        plan = Plan(recipe, activate, starter, replace)
        if like:
            inherited = plan_like(store, like)
            recipe = _with_typed_flags(inherited.recipe, recipe, context)
            plan = dataclasses.replace(plan, recipe=recipe, like=inherited.like)
        report = train(store, files or [], reading.hints(), plan, heat)
    terminal.print_report(report)


def _with_typed_flags(inherited: Recipe, from_flags: Recipe, context: typer.Context) -> Recipe:
    """Return the inherited recipe, overridden by the flags that the user typed, even where they equal the default."""
    typed = {}
    for field in dataclasses.fields(Recipe):
        source = context.get_parameter_source(field.name)
        if source is not None and source.name == "COMMANDLINE":
            typed[field.name] = getattr(from_flags, field.name)
    return dataclasses.replace(inherited, **typed)


@app.command(epilog="Example: ensocast ingest HadISST1_SST_update.nc.gz")
@flags.with_groups
def ingest(
    files: Annotated[
        list[Path] | None, Argument(help="SST files or folders. Give none to ingest --heat alone.")
    ] = None,
    *,
    provisional: Annotated[
        bool,
        Option("--provisional", help="The files are a fresher product, from which to estimate the newest months."),
    ] = False,
    heat: flags.Heat = None,
    reading: flags.FileFlags,
    replace: flags.Replace = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Add months from files, and forecast from each.

    The active artifact makes the forecasts. Nothing is retrained.
    """
    from ensocast.cli import terminal
    from ensocast.operations.intake import ingest

    with terminal.progress(), open_home(home, database_url, create=False) as store:
        report = ingest(store, files or [], reading.hints(), heat, replace, provisional)
    terminal.print_report(report)


@app.command(epilog="Example: ensocast forecast --model kaf --format csv")
def forecast(
    init: Annotated[str | None, month_option("The forecast's last observed month; by default the latest.")] = None,
    model: Annotated[ModelName, Option(help="The model to show. The blend is the most skilful.")] = "blend",
    index: Annotated[
        IndexName,
        Option(help="The index to show. relative_nino34 needs a global record; dmi is the Indian Ocean Dipole."),
    ] = "nino34",
    format: Annotated[
        Literal["table", "json", "csv"], Option(help="json and csv print what the API serves.")
    ] = "table",
    revision: Annotated[
        int | None, Option(min=1, max=MAX_INTEGER, help="The revision to show; by default the newest.")
    ] = None,
    as_of: Annotated[
        str | None,
        Option(metavar="TIME", help="Show what this command gave at an ISO time, or at the end of a date in UTC."),
    ] = None,
    provisional: Annotated[
        bool, Option("--provisional", help="Show the provisional forecast, if there is one.")
    ] = False,
    seasons: Annotated[bool, Option("--seasons", help="Show all the 3-month seasons, and no months.")] = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Print a stored forecast: its summary, its seasons and some of its months. CSV and JSON have every month."""
    from ensocast.cli import terminal
    from ensocast.readout.documents import views
    from ensocast.readout.files import exports
    from ensocast.store import history

    if init is None:
        init = "latest"
    with open_home(home, database_url, create=False) as store, store.read() as connection:
        issue = views.find_issue(connection, init, revision, provisional, as_of)
        if format == "csv" and revision:  # as in the API, so that its bytes never change
            issue = history.as_issued(issue)
        body = views.forecast(connection, issue, model, index)
    if format == "json":
        print((views.season_table(body) if seasons else body).model_dump_json(by_alias=True))
    elif format == "csv":
        terminal.print_warnings(views.inference_warnings(issue))  # for which a table of numbers has no room
        print(exports.seasons_csv(views.season_table(body)) if seasons else exports.forecast_csv(body), end="")
    else:
        terminal.print_forecast(body, only_seasons=seasons)


@app.command(epilog="Example: ensocast verify sst.mnmean.nc --train-until 1997-12 --base 1981-2010 --out results")
@flags.with_groups
def verify(
    files: Annotated[list[Path], Argument(help="SST files or folders.", show_default=False)],
    *,
    train_until: Annotated[str, month_option("The last training month.")],
    out: Annotated[Path, Option(help="The folder for scores.json, hindcasts.csv and report.html.")],
    first: Annotated[
        str | None, month_option("The first init to score; by default the month after training ends.", "--from")
    ] = None,
    last: Annotated[
        str | None, month_option("The last target month to score; by default the record's last month.", "--to")
    ] = None,
    training: flags.TrainingFlags,
    peers: Annotated[
        Path | None, Option(help="Other systems' 3-month means to compare with: a CSV of system, init, lead, value.")
    ] = None,
    truth: Annotated[
        Path | None,
        Option(help="The observed index to score --peers on: a table of month and value, or a file of NOAA's."),
    ] = None,
    heat: flags.Heat = None,
    reading: flags.FileFlags,
) -> None:
    """Run and score a hindcast experiment.

    It trains on the months up to --train-until, and forecasts from each later month. The home is not touched.
    """
    from ensocast.cli import terminal
    from ensocast.readout.files.figures.report import verification_report
    from ensocast.verification.experiment import Experiment, verify

    recipe = training.recipe(train_until)
    experiment = Experiment(recipe, month_number(first), month_number(last), peers, truth, heat)
    with terminal.progress():
        result = verify(files, reading.hints(), experiment, out)
        (out / "report.html").write_text(verification_report(result), encoding="utf-8")
    terminal.print_warnings(result.scores["experiment"]["warnings"])
    terminal.print_scores(result.scores["scores"]["nino34"])
    print(f"Wrote report.html, scores.json and hindcasts.csv to {out}.")
    if peers:
        print("The comparison with the other systems is in report.html, and under `peers` in scores.json.")

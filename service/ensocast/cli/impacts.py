"""These commands keep users' own series, and show what the freshest forecast means for them and for the regions.

A command's docstring is its help. Each imports its work when it runs, so that the help comes at once.
"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ensocast.cli import flags
from ensocast.cli.application import app, open_home
from ensocast.common.months import parse_month, spell_month
from ensocast.errors import BadInput, printable

_EXAMPLE = 'Example: ensocast impacts add "Farm rain" rain.csv --season Oct-Dec --units mm'

impacts = typer.Typer(
    help="Get the odds of a low or high season: for known regions' rain, and for series of your own.",
    no_args_is_help=True,
)
app.add_typer(impacts, name="impacts", epilog=_EXAMPLE)

Name = Annotated[str, Argument(metavar="NAME", help="The series' name, of at most 80 characters.")]


@impacts.command("add", epilog=_EXAMPLE)
def add_impact(
    name: Name,
    file: Annotated[Path, Argument(help="A table of text, a workbook or a NetCDF file, of days, months or years.")],
    season: Annotated[
        list[str],
        Option(
            metavar="MONTHS",
            help="1 to 12 months, such as Jan-Mar, 12-2, DJF or Aug. It may be repeated. For a yearly series these are "
            "the months that decide it, and its year is the one in which they end.",
        ),
    ],
    units: Annotated[str, Option(help="The units to show, such as mm, of at most 30 characters.")] = "",
    total: Annotated[bool, Option("--total", help="Give amounts as totals over the season, and not as means.")] = False,
    normal: Annotated[
        str | None, Option(metavar="YEARS", help="Take the thirds from these years, such as 1991-2020.")
    ] = None,
    each: Annotated[str | None, Option(metavar="COLUMN", help="Add a series for each value in this column.")] = None,
    each_column: Annotated[bool, Option("--each-column", help="Add a series for each column of values.")] = False,
    column: Annotated[
        str | None, Option(metavar="NAME", help="The column or variable to read, if there are several.")
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Read only the rows that have this value. It may be repeated."),
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet of a workbook, if several hold a series.")
    ] = None,
    daily: Annotated[Literal["sum", "mean"] | None, Option(help="How daily values become months.")] = None,
    missing: Annotated[
        list[str] | None,
        Option(metavar="VALUE", help="A mark for missing values. It may be repeated. With none, no number is one."),
    ] = None,
    year_starts: Annotated[
        str | None,
        Option(metavar="MONTH", help="The table's years begin in this month, and are named for the year of their end."),
    ] = None,
    time: Annotated[
        str | None,
        Option(metavar="COLUMN[,COLUMN]", help="The column of dates, or those of the year, the month and any day."),
    ] = None,
    time_stamp: Annotated[
        Literal["within", "end"] | None, Option(help="For NetCDF: end if January's mean is stamped 1 February.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show what was read and its outlook, and store nothing.")
    ] = False,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Store a series, such as rain, river flow, yield or claims, and print what was read and its outlook.

    It needs at least 20 past seasons. Every forecast then covers it, and adding the same name again updates it. A home
    holds at most 2,000 series.

    A stored series' outlook is as public as the service: anyone who can reach the page or the API sees its name, its
    chances and its amounts.
    """
    from ensocast.cli import impact_tables, terminal
    from ensocast.operations.impacts import Order, add, read
    from ensocast.readout.documents import views
    from ensocast.readout.documents.impacts import basis_of_forecast, own_impacts
    from ensocast.series.entries import request_of
    from ensocast.store import catalog, impact_scores

    request = request_of(
        column=column,
        where=_conditions(where or []),
        sheet=sheet,
        daily=daily,
        missing=missing,
        year_starts=year_starts,
        time=time,
        time_stamp=time_stamp,
    )
    reading = read(Order(name, file, season, request, each, each_column, units, total, normal))
    print(printable("\n".join(reading.report)), end="\n\n", flush=True)
    terminal.print_warnings(reading.warnings)

    with open_home(home, database_url, create=False) as store:
        with store.read() as connection:
            basis = basis_of_forecast(connection, views.find_issue(connection, "latest", None, True), "blend")
            active = catalog.require_active(connection)
            scores = impact_scores.work_out(connection, active, reading.network)
        outlooks = own_impacts(basis, reading.network, scores)

        refusals = reading.refusals | {each.name: each.notes[0] for each in outlooks if not each.probabilities}
        network = [series for series in reading.network if series.name not in refusals]
        if not network:
            first_name, reason = next(iter(refusals.items()))
            raise BadInput(
                reason if len(refusals) == 1 else f"None of the series can have an outlook. {first_name}: {reason}"
            )
        before = {} if dry_run else add(store, network, active.id, scores)

    names = {series.name for series in network}
    subject = network[0].name if len(network) == 1 else f"{len(network):,} series under {network[0].group}"
    verb = "Would add" if dry_run else "Updated" if names <= before.keys() else "Added"
    these_are = "This is its outlook" if len(network) == 1 else "These are their outlooks"
    print(f"{verb} {subject}. {these_are} from {spell_month(basis.forecast.init)}.\n")
    impact_tables.print_own([outlook for outlook in outlooks if outlook.probabilities])

    warnings = [f"{refused} was left out. {reason}" for refused, reason in refusals.items()]
    if kept := [own for own, group in before.items() if group == network[0].group and own not in names]:
        warnings.append(f"{len(kept):,} earlier series of this name, such as {kept[0]}, stay as they were.")
    terminal.print_warnings(warnings + basis.origin.warnings)


@impacts.command("list", epilog="Example: ensocast impacts list --format csv")
def list_impacts(
    format: Annotated[
        Literal["table", "csv", "json"], Option(help="csv and json print what the API serves.")
    ] = "table",
    init: Annotated[
        str | None,
        Option(metavar="YYYY-MM", help="The forecast or else the hindcast from this month, in place of the freshest."),
    ] = None,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Show the outlook for each of your own series, and for each bundled region."""
    from ensocast.cli import impact_tables, terminal
    from ensocast.readout.documents.impacts import impacts_of_month
    from ensocast.readout.files.exports import impacts_csv

    with open_home(home, database_url, create=False) as store, store.read() as connection:
        body = impacts_of_month(connection, None if init in (None, "latest") else parse_month(str(init)))

    if format == "json":
        print(body.model_dump_json(by_alias=True))
    elif format == "csv":
        print(impacts_csv(body), end="")
    else:
        impact_tables.print_all(body)
    terminal.print_warnings(body.warnings)


@impacts.command("backtest", epilog='Example: ensocast impacts backtest "Farm rain" --months-ahead 4')
def backtest_impact(
    name: Name,
    months_ahead: Annotated[
        int, Option(metavar="N", help="Try the outlooks from this many months before each season's middle.")
    ] = 3,
    format: Annotated[
        Literal["table", "csv"], Option(help="csv prints the rows alone, with their quantiles.")
    ] = "table",
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Show the outlook that each past season of your series would have had, what came, and the hits and false alarms.

    Each outlook comes from a hindcast, and learns only from earlier seasons.
    """
    from ensocast.cli import impact_tables
    from ensocast.readout.documents.backtests import backtest
    from ensocast.readout.files.exports import backtest_csv

    with open_home(home, database_url, create=False) as store, store.read() as connection:
        tried = backtest(connection, name, months_ahead)
    if format == "csv":
        print(backtest_csv(tried.rows), end="")
    else:
        impact_tables.print_backtest(tried)


@impacts.command("remove", epilog='Example: ensocast impacts remove "Farm rain"')
def remove_impact(name: Name, home: flags.Home = None, database_url: flags.DatabaseUrl = None) -> None:
    """Remove one of your own series, or all that were added under a name."""
    from ensocast.operations.impacts import remove

    with open_home(home, database_url, create=False) as store:
        count = remove(store, name)
    print(f"Removed {name}." if count == 1 else f"Removed the {count:,} series of {name}.")


def _conditions(flags_given: list[str]) -> dict[str, str]:
    """Read the `--where` flags into the value that each column must have."""
    conditions: dict[str, str] = {}
    for text in flags_given:
        column, equals_sign, value = (part.strip() for part in text.partition("="))
        if not column or not equals_sign:
            raise BadInput(f"--where is {text!r}. Write it as COLUMN=VALUE, such as SUBDIVISION=Kerala.")
        if conditions.setdefault(column, value) != value:
            raise BadInput(f"--where gives two values for the column {column!r}. Add each as a series of its own.")
    return conditions

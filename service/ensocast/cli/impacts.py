"""These commands keep users' own series, and show what the freshest forecast means for them and for the regions.

A command's docstring is its help. Each imports its work when it runs, so that the help comes at once.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from ensocast.cli import flags
from ensocast.cli.application import app, open_home
from ensocast.common.months import spell_month
from ensocast.errors import BadInput

if TYPE_CHECKING:
    from ensocast.readout.schemas import Impact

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
    file: Annotated[Path, Argument(help="A table of text or a NetCDF file, with a value for each month or year.")],
    season: Annotated[
        str,
        Option(
            metavar="MONTHS",
            help="1 to 12 months, such as Jan-Mar, 12-2, DJF or Aug. For a yearly series these are the months that "
            "decide it, and its year is the one in which they end.",
        ),
    ],
    units: Annotated[str, Option(help="The units to show, such as mm, of at most 30 characters.")] = "",
    column: Annotated[
        str | None, Option(metavar="NAME", help="The column or variable to read, if there are several.")
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Read only the rows that have this value. It may be repeated."),
    ] = None,
    home: flags.Home = None,
    database_url: flags.DatabaseUrl = None,
) -> None:
    """Store a series, such as rain, river flow, yield or claims, and print its outlook.

    It needs at least 20 past seasons. Every forecast then covers it, and adding the same name again updates it. A home
    holds at most 200 series.

    A stored series' outlook is as public as the service: anyone who can reach the page or the API sees its name, its
    chances and its thresholds.
    """
    from ensocast.cli import terminal
    from ensocast.operations.impacts import add, read_series
    from ensocast.readout.documents import views
    from ensocast.readout.documents.impacts import impact_of, past_performance
    from ensocast.store import catalog

    series, warnings = read_series(name, file, season, units, column, _conditions(where or []))
    terminal.print_warnings(warnings)
    with open_home(home, database_url, create=False) as store:
        with store.read() as connection:
            issue = views.find_issue(connection, "latest", None, provisional=True)
            origin = views.origin(connection, issue, catalog.get(connection, issue.artifact_id), "blend", "nino34")
            impact = impact_of(connection, issue, series)  # A series that can have no outlook is not stored.
            performance = past_performance(connection, series)
        was_there = add(store, series)
    print(f"{'Updated' if was_there else 'Added'} {series.name}. This is its outlook from {spell_month(issue.init)}.\n")
    _print_in_full(impact)
    print(f"  {performance}")
    terminal.print_warnings(origin.warnings)


@impacts.command("list", epilog="Example: ensocast impacts list")
def list_impacts(home: flags.Home = None, database_url: flags.DatabaseUrl = None) -> None:
    """Show the freshest outlook for each of your own series, and for each bundled region."""
    from ensocast.cli import terminal
    from ensocast.readout.documents import views
    from ensocast.readout.documents.impacts import impacts_of_forecast

    with open_home(home, database_url, create=False) as store, store.read() as connection:
        issue = views.find_issue(connection, "latest", None, provisional=True)
        body = impacts_of_forecast(connection, issue, "blend")
    print(f"These are the outlooks from {spell_month(issue.init)}.\n")
    for impact in body.impacts:
        if impact.source == "own":
            _print_in_full(impact)
            print()
    for impact in body.impacts:
        if impact.source == "bundled":
            print(impact.summary)
    print(f"\n{body.note}")
    terminal.print_warnings(body.warnings)


@impacts.command("remove", epilog='Example: ensocast impacts remove "Farm rain"')
def remove_impact(name: Name, home: flags.Home = None, database_url: flags.DatabaseUrl = None) -> None:
    """Remove one of your own series."""
    from ensocast.operations.impacts import remove

    with open_home(home, database_url, create=False) as store:
        remove(store, name)
    print(f"Removed {name}.")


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


def _print_in_full(impact: Impact) -> None:
    """Print an own series' summary, and under it the chance and the bounds of each third."""
    from ensocast.readout.sentences.impact_words import written_thresholds
    from ensocast.readout.sentences.wording import percent

    print(impact.summary)
    if impact.probabilities and impact.thresholds:
        lower, upper = written_thresholds(impact.thresholds)
        units = f" {impact.units}" if impact.units else ""
        print(f"  {percent(impact.probabilities.below):>4}  under {lower}{units}")
        print(f"  {percent(impact.probabilities.near):>4}  from {lower} to {upper}{units}")
        print(f"  {percent(impact.probabilities.above):>4}  over {upper}{units}")
        print(f"  Its correlation with Niño 3.4 is {impact.correlation:+.2f}, over {impact.years} seasons.")
    for note in impact.notes:
        print(f"  {note}")

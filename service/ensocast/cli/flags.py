"""This module declares the flags that several commands share, singly and in two groups."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ensocast.common.months import parse_month, parse_years
from ensocast.common.terms import Hints, Preference, Recipe, SourceName, TimeStamp, Units


def month_option(text: str, *spellings: str) -> Any:
    """Declare a flag that takes a month, with `text` as its help."""
    return Option(*spellings, help=text, metavar="YYYY-MM", show_default=False)


def month_number(text: str | None) -> int | None:
    """Return the month that was typed for a flag, or None if the flag was not given."""
    return None if text is None else parse_month(text)


def _setting(variable: str, text: str, *spellings: str, **options: Any) -> Any:
    """Declare a flag that overrides the environment variable ENSOCAST_`variable`, with `text` as its help."""
    return Option(*spellings, help=f"{text} Overrides ENSOCAST_{variable}.", show_default=False, **options)


# Flags that override a setting

Home = Annotated[
    Path | None, _setting("HOME", "The folder that holds models_store/ and data/; by default the current folder.")
]
DatabaseUrl = Annotated[str | None, _setting("DATABASE_URL", "A SQLite or PostgreSQL URL.", metavar="URL")]
Source = Annotated[SourceName | None, _setting("SOURCE", "The product to download; by default the active model's.")]
SourceUrl = Annotated[str | None, _setting("SOURCE_URL", "A mirror of the publisher's folder.", metavar="URL")]
Offline = Annotated[bool | None, _setting("OFFLINE", "Never download.", "--offline")]
Host = Annotated[str | None, _setting("HOST", "The address to listen on; by default 127.0.0.1.")]
Port = Annotated[int | None, _setting("PORT", "The port to listen on; by default 8000.")]
Workers = Annotated[int | None, _setting("WORKERS", "The number of processes that answer requests; by default 1.")]
Scheduler = Annotated[
    bool | None, _setting("SCHEDULER", "Check for new data regularly. Turn it off for a replica that only reads.")
]
RootPath = Annotated[str | None, _setting("ROOT_PATH", "The path prefix of a proxy, such as /enso.")]


# Flags about the data that come in

Heat = Annotated[
    Path | None, Option(metavar="FILE", help="A file of heat content: CPC's own, or a table of month and value.")
]
Replace = Annotated[bool, Option("--replace", help="Let a different data set take the place of the stored one.")]


@dataclass(frozen=True)
class FileFlags:
    """These flags of `train`, `ingest` and `verify` settle what an SST file leaves ambiguous."""

    variable: Annotated[str | None, Option(help="The name of the SST variable, if it is not evident.")] = None
    units: Annotated[
        Units | None, Option(help="The true units, if the files' label is wrong; 'auto' judges by the values.")
    ] = None
    product: Annotated[
        str | None, Option(help="The SST product, if the files do not name it; or a name of your own.")
    ] = None
    time_stamp: Annotated[
        TimeStamp | None,
        Option(help="Where in its month a mean is stamped: 'end' if January's is stamped 1 February."),
    ] = None
    prefer: Annotated[Preference | None, Option(help="Which file wins where two disagree about a month.")] = None

    def hints(self) -> Hints:
        """Return the flags in the form that the file readers take."""
        return Hints(
            variable=self.variable,
            units=self.units,
            product=self.product,
            time_stamp=self.time_stamp,
            prefer=self.prefer,
        )


@dataclass(frozen=True)
class TrainingFlags:
    """These flags of `train` and `verify` say how the models are fitted. Each is named as its field of `Recipe` is."""

    since: Annotated[str | None, month_option("The first training month; by default the record's first.")] = None
    blend_since: Annotated[
        str | None,
        month_option("The blend's first training month; by default 1950-01 for an observed product, else --since."),
    ] = None
    base: Annotated[
        str | None,
        Option(
            metavar="YYYY-YYYY",
            help="The base period of the anomalies; by default 1991-2020, or else the last 30 whole years.",
        ),
    ] = None
    delays: Annotated[
        int | None,
        Option("--delays", "-Q", help="Give KAF one window of Q months; the paper's has 12. By default it has three."),
    ] = None
    bandwidth: Annotated[
        float | None,
        Option("--bandwidth", "--epsilon", help="KAF's ε, the kernel's bandwidth; by default chosen by hindcasts."),
    ] = None
    basis_size: Annotated[
        int | None,
        Option("--basis-size", "-L", help="KAF's L, the number of eigenfunctions; by default chosen by hindcasts."),
    ] = None
    eofs: Annotated[int, Option(help="The LIM's number of EOFs.")] = Recipe.eofs
    lim_lag: Annotated[int, Option("--lim-lag", "--tau0", help="The LIM's lag τ₀, in months.")] = Recipe.lim_lag

    def recipe(self, until: str | None) -> Recipe:
        """Return the recipe for training up to the month `until`, whose flag each command spells in its own way."""
        return Recipe(
            since=month_number(self.since),
            until=month_number(until),
            base=None if self.base is None else parse_years(self.base),
            delays=self.delays,
            bandwidth=self.bandwidth,
            basis_size=self.basis_size,
            eofs=self.eofs,
            lim_lag=self.lim_lag,
            blend_since=month_number(self.blend_since),
        )


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a group of flags, such as `FileFlags`, as one keyword-only parameter.

    Typer makes one flag of each parameter, and knows nothing of groups. So it is shown a signature that has the group's
    fields in place of the group, and their values are gathered up again when the command is called.
    """
    groups = {}
    shown = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flags = inspect.signature(parameter.annotation).parameters.values()
            shown += [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags]
        else:
            shown.append(parameter)

    @functools.wraps(command)
    def gather_and_run(**arguments: Any) -> None:
        for name, group in groups.items():
            values = {field.name: arguments.pop(field.name) for field in fields(group)}
            arguments[name] = group(**values)
        command(**arguments)

    gather_and_run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    return gather_and_run

"""The command-line arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ensocast.common.terms import Preference, SourceName, TimeStamp, Units


def _setting(variable: str, text: str, *names: str, **extra: Any) -> Any:
    return Option(*names, help=f"{text} Also ENSOCAST_{variable}.", show_default=False, **extra)


def month(text: str, *names: str) -> Any:
    return Option(*names, help=text, metavar="YYYY-MM", show_default=False)


Home = Annotated[Path | None, _setting("HOME", "Holds models_store/ and data/; by default the current folder.")]
DatabaseUrl = Annotated[str | None, _setting("DATABASE_URL", "A SQLite or PostgreSQL URL.", metavar="URL")]
Source = Annotated[SourceName | None, _setting("SOURCE", "The product to download; by default the active model's.")]
SourceUrl = Annotated[str | None, _setting("SOURCE_URL", "A mirror of the source's folder.", metavar="URL")]
Offline = Annotated[bool | None, _setting("OFFLINE", "Never download.", "--offline")]
Host = Annotated[str | None, _setting("HOST", "The address to listen on; by default 127.0.0.1.")]
Port = Annotated[int | None, _setting("PORT", "By default 8000.")]
Workers = Annotated[int | None, _setting("WORKERS", "Processes that answer requests; by default 1.")]
Scheduler = Annotated[bool | None, _setting("SCHEDULER", "Turn it off for a replica that only reads.")]
RootPath = Annotated[str | None, _setting("ROOT_PATH", "The path prefix of a proxy, such as /enso.")]

Files = Annotated[list[Path], Argument(help="SST files or folders.", show_default=False)]
Heat = Annotated[Path | None, Option(metavar="FILE", help="Heat content: CPC's file, or a table of month and value.")]
Variable = Annotated[str | None, Option(help="The name of the SST variable, if it is not evident.")]
UnitsFlag = Annotated[Units | None, Option(help="The true units, if the label is wrong; 'auto' goes by the values.")]
Product = Annotated[str | None, Option(help="The product, if the files do not name it; or a name of your own.")]
TimeStampFlag = Annotated[TimeStamp | None, Option(help="'end' if January's mean is stamped 1 February.")]
Prefer = Annotated[Preference | None, Option(help="Which file wins where two disagree about a month.")]
Replace = Annotated[bool, Option("--replace", help="Let a different data set take the place of the stored one.")]

Since = Annotated[str | None, month("The first training month; by default the record's first.")]
BlendSince = Annotated[
    str | None, month("The blend's first training month; by default 1950-01 for an observed product, else --since.")
]
Base = Annotated[str | None, Option(metavar="YYYY-YYYY", help="By default 1991-2020, or the last 30 whole years.")]
Delays = Annotated[int, Option("--delays", "-Q", help="KAF: months in a window, Q.")]
Bandwidth = Annotated[float | None, Option("--bandwidth", "--epsilon", help="KAF: ε; by default chosen by hindcasts.")]
BasisSize = Annotated[int | None, Option("--basis-size", "-L", help="KAF: L; by default chosen by hindcasts.")]
Eofs = Annotated[int, Option(help="LIM: the number of EOFs.")]
LimLag = Annotated[int, Option("--lim-lag", "--tau0", help="LIM: τ₀ in months.")]

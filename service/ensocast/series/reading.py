"""This module reads monthly or yearly series from a table of text, a workbook, a NetCDF file, or a labelled array.

A source that can be read in two ways is refused, or else read with a warning that says which way was taken.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ensocast.common.months import format_month
from ensocast.errors import BadInput
from ensocast.series import columns, workbooks
from ensocast.series.columns import SEASONS, Picks
from ensocast.series.dates import fold, read_times
from ensocast.series.entries import BadEntry, Entries, Request, listing
from ensocast.series.marks import find_marks
from ensocast.series.rows import find_table
from ensocast.series.steps import Steps, settle_steps
from ensocast.series.table import Table
from ensocast.series.text import MAX_ANOMALY, lines_of, read_bytes

MAX_VALUES = 24_000  # months or years in one series
MAX_SIZE = 1e100  # of a value, so that its square is a number too
MAX_SERIES = 2_000  # in one file
_MIN_ROWS_OF_A_SHEET = 3  # A sheet with fewer holds notes, and no series.

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_OTHER_INDEX = re.compile(r"ni[nñ][oa][\W_]*(?!3[\W_]?4)\d|\b(soi|pdo|dmi|mei|nao)\b")


@dataclass(frozen=True)
class Series:
    """A series holds one value for each of its months or years. Missing ones are left out."""

    values: dict[int, float]  # ascending, by month as in `common.months`, or by calendar year
    is_yearly: bool
    warnings: list[str]

    # Where it was found
    heading: str = field(default="", compare=False)  # the name of its column or variable
    notes: str = field(default="", compare=False)  # its source's title, comments or attributes
    sheet: str | None = field(default=None, compare=False)
    time_columns: tuple[str, ...] = field(default=(), compare=False)

    # What became of the entries that gave no value
    marked: Counter[float] = field(default_factory=Counter, compare=False)  # how often each mark came
    empty: int = field(default=0, compare=False)  # cells that were empty, or held a word such as NA
    short_months: int | None = field(default=None, compare=False)  # with too few days; None unless it was daily


def read_table(path: Path, request: Request | None = None) -> Series:
    """Read one series in any units from a file."""
    request = request or Request()
    with _opened(Path(path), request) as source:
        return source.series(source.pick(request), request)


def read_network(path: Path, request: Request, each: str | None) -> dict[str, Series | BadInput]:
    """Read a series for each value in the column `each`, or with None for each column of values.

    A series that cannot be read has its error in its place.
    """
    network: dict[str, Series | BadInput] = {}
    with _opened(Path(path), request) as source:
        picks = source.pick_each(request, each)
        if not picks:
            raise BadInput("it has no column of values. Check the file.")
        if len(picks) > MAX_SERIES:
            raise BadInput(f"it has {len(picks):,} series, and the limit is {MAX_SERIES:,}. Choose some with --where.")
        for label, pick in picks.items():
            try:
                network[label] = source.series(pick(), request)
            except BadInput as error:
                network[label] = error
        errors = [each for each in network.values() if isinstance(each, BadInput)]
        if len(errors) == len(network):
            raise errors[0]
    return network


def read_columns(path: Path, names: Sequence[str]) -> tuple[list[int], dict[str, list[str]]]:
    """Return the line of each row of data in a table of text or a workbook, and the cells of the named columns."""
    request = Request(column=names[-1], heading="")
    with _opened(path, request) as source:
        if source.table is None:
            raise BadInput(f"it is a NetCDF file. Save it as a table with the columns {', '.join(names)}.")
        if any(len(source.table.columns_named(name)) != 1 for name in names):
            raise BadInput(f"it has no header with the columns {', '.join(names)}, once each. Add that line.")
        table = columns.selected_rows(source.table, replace(request, time=names[0]))
        if table.warnings:
            raise BadInput(f"{table.warnings[0]} Mend or remove that line.")
        return [row.line for row in table.rows], {name: table.cells(table.columns_named(name)[0]) for name in names}


def series_from_object(source: Any, request: Request | None = None, name: str = "The series") -> Series:
    """Read a pandas Series or an xarray DataArray that is indexed by times, periods, text or years."""
    from ensocast.series.arrays import read_object  # which imports xarray

    request = request or Request()
    is_data_array = hasattr(source, "to_series") and hasattr(source, "dims")
    if not is_data_array and not (hasattr(source, "to_numpy") and hasattr(source, "index") and source.ndim == 1):
        raise BadInput(f"{name} must be a path, or a Series or DataArray along time, not {type(source).__name__}.")
    if request.column or request.where or request.sheet or request.time:
        raise BadInput(
            "`column`, `where`, `sheet` and `time` choose from a file. "
            "Select from a Series or DataArray before you pass it."
        )
    try:
        series = _checked(read_object(source, request), request)
        return series if request.is_anomaly else _require_values(series)
    except BadInput as error:
        if isinstance(error.__cause__, BadEntry):
            times = "months" if request.is_anomaly else "years or months"
            raise BadInput(f"{name} must have {times} as its index: {error}") from error
        raise BadInput(f"{name} cannot be used: {error}") from error


def read_anomalies(source: Any, heading: str, name: str = "The series") -> Series:
    """Read monthly anomalies in °C from a Path, or from an object that messages call `name`, which may be empty.

    In a source of several series, `heading` is a pattern for the name of the one that is wanted, in lower case.
    """
    request = Request(heading=heading)
    return read_table(source, request) if isinstance(source, Path) else series_from_object(source, request, name)


def read_nino34(path: Path, heading: str) -> dict[int, float]:
    """Return the monthly anomalies of Niño 3.4 in a file, in °C by month. `heading` is as for `read_anomalies`."""
    series = read_anomalies(path, heading)
    if _OTHER_INDEX.search(series.heading.lower()):
        raise BadInput(f"{path.name} holds {series.heading}, which is another index. Pass a file of Niño 3.4.")
    return series.values


# Files


@dataclass(frozen=True)
class _OpenFile:
    """A file's two ways to give entries: those of one series, or those of each of its series."""

    pick: Callable[[Request], Entries]
    pick_each: Callable[[Request, str | None], Picks]
    table: Table | None = None
    sheet: str | None = None

    def series(self, entries: Entries, request: Request) -> Series:
        return replace(_require_values(_checked(entries, request)), sheet=self.sheet)


@contextmanager
def _opened(path: Path, request: Request) -> Iterator[_OpenFile]:
    """Open a file of any kind. Errors from within the block are given its name."""
    raw = read_bytes(path)
    is_netcdf = raw.startswith(_NETCDF)
    is_workbook = workbooks.is_workbook(raw)
    lines = [] if is_netcdf or is_workbook else lines_of(raw, path.name)
    name = path.name
    try:
        if request.sheet is not None and not is_workbook:
            raise BadInput("it is no workbook, so it has no sheets. Leave --sheet out.")
        if is_netcdf:
            from ensocast.series import arrays  # which imports xarray

            with arrays.open_netcdf(path) as dataset:
                yield _OpenFile(partial(arrays.pick_series, dataset), partial(arrays.pick_each, dataset))
            return

        sheet = None
        if is_workbook:
            sheet, table = _choose_sheet(workbooks.read_sheets(raw), request)
            name += f", sheet {sheet}"
        else:
            _require_whole(lines)
            table = find_table(lines)
        yield _OpenFile(partial(columns.pick_series, table), partial(columns.pick_each, table), table, sheet)
    except BadInput as error:
        separator = "," if str(error).startswith("line ") else ":"
        raise BadInput(f"{name}{separator} {error}") from error


def _choose_sheet(sheets: list[workbooks.Sheet], request: Request) -> tuple[str, Table]:
    """Return the sheet that is named, or else the only one that holds a series with the columns that are named."""
    if request.sheet is not None:
        named = [sheet for sheet in sheets if fold(sheet.name) == fold(request.sheet)]
        if not named:
            raise BadInput(
                f"it has no sheet {request.sheet!r}. Its sheets are {listing(each.name for each in sheets)}."
            )
        return named[0].name, find_table(named[0].lines)

    visible = [sheet for sheet in sheets if sheet.is_visible and sheet.lines]
    if len(visible) == 1:
        return visible[0].name, find_table(visible[0].lines)
    tables = {}
    for sheet in visible:
        with suppress(BadInput):
            table = find_table(sheet.lines)
            if columns.count_times(table) >= _MIN_ROWS_OF_A_SHEET:
                tables[sheet.name] = table
    if not tables:
        names = listing(sheet.name for sheet in sheets)
        raise BadInput(
            f"none of its sheets ({names}) has rows that hold a year or a month, and a number. Check the file."
        )

    wanted = [*request.where, *filter(None, [request.column])]
    fitting = [name for name, table in tables.items() if all(map(table.columns_named, wanted))] or list(tables)
    if len(fitting) > 1:
        advice = request.advice("Choose one", "--sheet", fitting[0], otherwise="Keep only the one that is needed.")
        raise BadInput(f"several of its sheets hold a series: {listing(fitting)}. {advice}")
    return fitting[0], tables[fitting[0]]


def _require_whole(lines: list[str]) -> None:
    """Refuse a file of fixed columns that was cut off inside its last number, since it would read well but wrongly."""
    if len(lines) <= 3 or lines[-1].endswith("\n"):
        return
    *before, last = lines[-3:]
    lengths = {len(line.rstrip()) for line in before}
    are_lined_up = "  " in last and len(lengths) == 1 and before[-1].rfind(".") == last.rfind(".") >= 0
    if are_lined_up and len(last) < min(lengths):
        raise BadInput(f"line {len(lines)}: it is cut off inside a number. Fetch the file again.")


# From entries to a series


def _require_values(series: Series) -> Series:
    if not series.values and series.short_months:
        raise BadInput(f"each of its {series.short_months:,} months has too many days missing. Check the data.")
    if not series.values:
        raise BadInput("it holds no values: they are all empty or marked as missing. Check the data.")
    return series


def _checked(entries: Entries, request: Request) -> Series:
    """Read the entries' times, find the marks among their values, and leave out what is missing."""
    if not entries.times:
        return Series({}, False, [])
    try:
        times = read_times(entries.times)
    except BadEntry as error:
        raise error.on_line(entries.lines) from error

    marks: set[float] = set()
    doubts: list[str] = []
    if not request.is_anomaly:
        marks, doubts = find_marks(entries.values, request.missing, f"{entries.heading}\n{entries.notes}")
    unmarked = replace(entries, values=[math.nan if value in marks else value for value in entries.values])
    steps = settle_steps(unmarked, times, request)
    if len(steps.values) > MAX_VALUES:
        raise BadInput(f"it has {len(steps.values):,} values, and the limit is {MAX_VALUES:,}. Pass a shorter series.")
    if request.is_anomaly:
        _require_monthly_anomalies(entries, steps)

    known = {key: value for key, value in sorted(steps.values.items()) if not math.isnan(value)}
    if any(abs(value) > MAX_SIZE for value in known.values()):
        raise BadInput(f"it has values beyond the limit of {MAX_SIZE:g}. Check them, or use larger units.")
    return Series(
        known,
        steps.is_yearly,
        entries.warnings + times.warnings + steps.warnings + doubts,
        heading=entries.heading,
        notes=entries.notes,
        time_columns=entries.time_columns,
        marked=Counter(value for value in entries.values if value in marks),
        empty=sum(map(math.isnan, entries.values)),
        short_months=len(steps.values) - len(known) if steps.is_from_days else None,
    )


def _require_monthly_anomalies(entries: Entries, steps: Steps) -> None:
    if re.match(r"r?oni\b", entries.heading.lower()) or (
        not entries.heading and re.search(r"\br?oni\b", entries.notes.lower())
    ):
        raise BadInput(SEASONS)
    if entries.warnings:  # A known series has no reason to hold lines that must be passed over.
        raise BadInput(f"{entries.warnings[0]} Mend or remove that line.")
    if steps.is_yearly:
        raise BadInput("it has one value a year. Pass monthly anomalies.")
    for month, value in steps.values.items():
        if abs(value) >= MAX_ANOMALY:
            raise BadInput(f"it is {value:g} in {format_month(month)}, which is not an anomaly in °C.")

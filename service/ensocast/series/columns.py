"""This module picks series out of a table: the rows that a request keeps, and the column of their values."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NoReturn

from ensocast.common.seasons import parse_season
from ensocast.errors import BadInput
from ensocast.series import dating, numbers
from ensocast.series.dates import fold, is_time, read_times, year_in
from ensocast.series.dating import DatedTable, headed
from ensocast.series.entries import BadEntry, Entries, Request, listing, matches
from ensocast.series.headings import DATE, DAY, MONTH, UNNAMED, YEAR, plain_name, time_headings
from ensocast.series.marks import declared_mark
from ensocast.series.table import Row, Table
from ensocast.series.text import parse_anomaly

# Headings, as `plain_name` gives them
_LABEL = re.compile(r"index|row|(.* )?(id|code|cd|flag)|station|lat(itude)?|lon(gitude)?|elevation")
_ANOMALY = re.compile(r"anom(aly)?|r?oni\b.*")
_MAX_OTHER_COLUMNS = 60

SEASONS = "it holds 3-month seasons, as the ONI does, and not months. Pass a file of monthly anomalies."

Picks = dict[str, Callable[[], Entries]]  # by label. Each may fail by itself, so none is read until it is called.


def pick_series(table: Table, request: Request) -> Entries:
    """Return the entries of the series that is requested, or of the only one that the table has."""
    return _pick_from_rows(selected_rows(table, request), request)


def pick_each(table: Table, request: Request, name: str | None) -> Picks:
    """Return a series for each value in the column of this name, or with None for each column of values."""
    if name is None:
        return _pick_each_column(table, request)
    table = selected_rows(table, request)
    column = table.column_named(name, "--each")
    rows_by_label: dict[str, list[Row]] = {}
    for row in table.rows:
        rows_by_label.setdefault(row.cell(column), []).append(row)
    return {
        label: partial(
            _pick_from_rows, replace(table, rows=rows), replace(request, where={**request.where, name: label})
        )
        for label, rows in rows_by_label.items()
    }


def _pick_each_column(table: Table, request: Request) -> Picks:
    dated = _dated(selected_rows(table, request), request, may_be_wide=True)
    if dated.value_column is not None:
        raise BadInput(
            "its columns are times, and not series. Name the column that tells its series apart with --each."
        )
    candidates = _candidates(dated, request)
    columns = [
        n for n, cells in candidates.items() if _has_numbers(cells) or _is_named_but_empty(dated.table, n, cells)
    ]
    picks: Picks = {dated.table.unique_name(column): partial(_entries, dated, column, request) for column in columns}

    for column in sorted(_headed_as_labels(dated.table) - set(dated.time_columns)):
        cells = set(dated.table.cells(column))
        if len(cells) > 1 and _has_numbers(cells) and not _are_dates(cells):
            picks[dated.table.unique_name(column)] = _refuse_label
    return picks


def _refuse_label() -> NoReturn:
    raise BadInput("Its heading is that of a label or a time. If it holds a series, give it another heading.")


def count_times(table: Table) -> int:
    """Count the distinct times in a table's headings, or else in its column of times."""
    if across := time_headings(table.names):
        return len(across)
    return sum(map(is_time, set(table.cells(dating.time_column(table, Request()))))) if table.rows else 0


def _pick_from_rows(table: Table, request: Request) -> Entries:
    dated = _dated(table, request, may_be_wide=request.column is None)
    column, doubts = _value_column(dated, request)
    entries = _entries(dated, column, request)
    entries.warnings += doubts
    if not request.is_anomaly:
        entries.warnings += _doubts_of_dates(dated, request)
    if not dated.are_months and year_in(dated.times[0]):
        entries.warnings += _doubts_of_season(entries, request)
    return entries


def _doubts_of_dates(dated: DatedTable, request: Request) -> list[str]:
    """Warn if another column's dates come a little earlier, as a period's start does beside its end."""
    table = dated.table
    if request.time or len(dated.time_columns) > 1 or dated.value_column is not None:
        return []
    ends = (table.rows[0], table.rows[-1])
    for column, name in enumerate(table.names[:_MAX_OTHER_COLUMNS]):
        if _are_dates({row.cell(column) for row in ends}):
            with suppress(BadEntry):
                own, other = (read_times([row.cell(n) for row in ends]) for n in (dated.time_columns[0], column))
                months_earlier = {later - earlier for later, earlier in zip(own.keys, other.keys, strict=True)}
                if len(months_earlier) == 1 and 0 < months_earlier.pop() <= 12:
                    return [f"The column {name} has earlier dates. If the values are of those, name it with --time."]
    return []


def _doubts_of_season(entries: Entries, request: Request) -> list[str]:
    """Warn if the column or the rows that were read are named for other months than the season that is wanted."""
    for name in (entries.heading, *request.where.values()):
        with suppress(BadInput):
            if request.season and name[:1].isalpha() and (named := parse_season(name)) != request.season:
                return [f"{name} seems to be {named}, and the season is {request.season}. Check that this is meant."]
    return []


def _dated(table: Table, request: Request, may_be_wide: bool) -> DatedTable:
    if across := time_headings(table.names):
        return dating.with_times_across(table, across, request)
    return dating.with_times_down(table, dating.time_column(table, request), request, may_be_wide)


def _entries(dated: DatedTable, column: int, request: Request) -> Entries:
    table = dated.table
    heading = "" if dated.value_column is not None else table.names[column]
    lines = [row.line for row in table.rows]
    try:
        if request.is_anomaly:
            values = _anomalies(table.cells(column), declared_mark(f"{heading}\n{table.notes}"))
            doubts: list[str] = []
        else:
            values, doubts = numbers.read_numbers(table.cells(column), table.separator, request.missing)
    except BadEntry as error:
        raise error.on_line(lines) from error

    def other_columns() -> dict[str, list[str]]:
        others = [n for n in range(len(table.names)) if n not in (*dated.time_columns, column)]
        return {table.unique_name(n): table.cells(n) for n in others[:_MAX_OTHER_COLUMNS]}

    return Entries(
        dated.times,
        values,
        lines,
        other_columns,
        time_columns=tuple(table.names[n] for n in dated.time_columns),
        are_months=dated.are_months,
        heading=heading,
        notes=table.notes,
        warnings=[*table.warnings, *doubts],
    )


def _anomalies(cells: list[str], mark: float | None) -> list[float]:
    values = []
    for position, cell in enumerate(cells):
        try:
            values.append(parse_anomaly(cell, mark))
        except BadInput as error:
            raise BadEntry(position, str(error)) from error
    return values


# The rows


def selected_rows(table: Table, request: Request) -> Table:
    """Return a table with only its rows of data, and of those only the ones that --where keeps."""
    if request.is_anomaly and "seas" in map(plain_name, table.names):
        raise BadInput(SEASONS)
    if not table.rows:
        raise BadInput("it has no rows under its header. Check the file.")
    if not time_headings(table.names):
        table = dating.only_data(table, dating.time_column(table, request))
    table = _with_even_rows(table)

    for name, wanted in request.where.items():
        column = table.column_named(name, "--where")
        labels = dict.fromkeys(table.cells(column))
        chosen = {wanted} if wanted in labels else {label for label in labels if matches(label, wanted)}
        if not chosen:
            similar_first = sorted(labels, key=lambda label: fold(wanted)[:4] not in fold(label))
            raise BadInput(f"no row has {name}={wanted} for --where. That column holds {listing(similar_first)}.")
        table = replace(table, rows=[row for row in table.rows if row.cell(column) in chosen])
    return table


def _with_even_rows(table: Table) -> Table:
    """Refuse rows whose cells may not stand under their headings, and warn of what stands under none."""
    width = len(table.names)
    warnings = []
    longer = [row for row in table.rows if len(row.cells) > width and any(row.cells[width:])]
    if longer:
        # A word after a row's last value is a flag, such as "Provisional". Anything else means that a cell has split.
        last_cells = {row.cells[-1] for row in table.rows if len(row.cells) == width}
        has_words_last = any(cell.isalpha() and not numbers.is_missing(cell) for cell in last_cells)
        for row in longer:
            if has_words_last or not _ends_in_a_flag(row.cells, width, table.separator):
                raise BadInput(
                    f"line {row.line}: it has more cells than the header. Quote any value that holds the separator."
                )
        remark = " ".join(longer[0].cells[width:]).strip()[:40]
        warnings.append(
            f"Words after the last column, such as {remark!r}, were passed over in {len(longer):,} of the rows."
        )

    lengths = {len(row.cells) for row in table.rows}
    if table.separator.startswith(" ") and min(lengths) < width:  # there is no telling which is the missing one
        line = next(row.line for row in table.rows if len(row.cells) < width)
        raise BadInput(f"line {line}: it has fewer cells than the header. Write NA for a missing value.")
    unfilled = [name for name in table.names[max(lengths) :] if not UNNAMED.fullmatch(plain_name(name))]
    if unfilled and len(table.rows) > 1:
        problem = f"header has more names than any row has cells, so nothing stands under {listing(unfilled)}"
        if len(set(table.names)) < width:
            raise BadInput(f"its {problem}. Remove the name that it repeats.")
        warnings.append(f"The {problem}. Check that the other names stand over the right columns.")
    return replace(table, warnings=(*table.warnings, *warnings))


def _ends_in_a_flag(cells: list[str], width: int, separator: str) -> bool:
    last, extra = cells[width - 1 : width + 1]
    has_split_thousands = separator == "," and re.search(r",-?[1-9]\d{0,2},\d{3}(,|\.|$)", ",".join(cells))
    follows_a_value = numbers.begins_like_number(last) or numbers.is_missing(last)
    is_a_word = not re.search(r"\d", extra) and not numbers.is_missing(extra)
    return follows_a_value and is_a_word and not has_split_thousands


# The values


def _value_column(dated: DatedTable, request: Request) -> tuple[int, list[str]]:
    """Return the column of values, and a warning if another that could have been meant was passed over."""
    table = dated.table
    if request.column is not None:
        column = table.column_named(request.column, "--column")
        if column in dated.time_columns:
            raise BadInput(f"{request.column!r} is its column of times. Name the values with --column.")
        return column, []
    if dated.value_column is not None:
        return dated.value_column, []
    if (known := _column_by_heading(table, request)) is not None and known not in dated.time_columns:
        return known, []

    candidates = _candidates(dated, request)
    numeric = [n for n, cells in candidates.items() if _has_numbers(cells)]
    if len(numeric) == 1 or (not numeric and len(candidates) == 1):
        return (numeric or list(candidates))[0], []
    if not numeric:
        raise BadInput(f"it has no column of values among {listing(table.names)}. Head the values with the word value.")

    varying = [n for n in numeric if len(candidates[n]) > 1 or UNNAMED.fullmatch(plain_name(table.names[n]))]
    if len(varying) == 1 and len(table.rows) >= 12 and not request.is_anomaly:
        return varying[0], [f"The column {table.names[varying[0]]} was read, since the other numbers never change."]
    could_be_months = len(numeric) in (12, 13) and len(dated.time_columns) == 1 and len(dated.times[0]) == 4
    remark = "If they are the months, head them Jan to Dec, or 1 to 12. Or are they series? " if could_be_months else ""
    likeliest_first = sorted(numeric, key=lambda n: len(candidates[n]) <= 31 < len(table.rows) or n not in varying)
    names = [table.unique_name(n) if place < 20 else table.names[n] for place, n in enumerate(likeliest_first)]
    raise request.several_series(names, "columns", remark)


def _candidates(dated: DatedTable, request: Request) -> dict[int, set[str]]:
    """Return the distinct cells of each column that holds neither times nor labels."""
    table = dated.table
    ruled_out = {*dated.time_columns, *(table.column_named(name, "--where") for name in request.where)}
    ruled_out |= _headed_as_labels(table)
    if (
        dated.time_columns[0] > 0
        and UNNAMED.fullmatch(plain_name(table.names[0]))
        and all(map(str.isdigit, table.cells(0)))
    ):
        ruled_out.add(0)  # the numbers that R and pandas give to rows
    cells = {n: set(table.cells(n)) for n in range(len(table.names)) if n not in ruled_out}
    return {n: own for n, own in cells.items() if not _are_dates(own)}


def _headed_as_labels(table: Table) -> set[int]:
    return {column for pattern in (YEAR, MONTH, DATE, DAY, _LABEL) for column in headed(table, pattern)}


def _are_dates(cells: set[str]) -> bool:
    return all(is_time(cell) and (len(cell) >= 8 or not numbers.is_number(cell)) for cell in cells)


def _has_numbers(cells: set[str]) -> bool:
    return any(map(numbers.begins_like_number, cells))


def _is_named_but_empty(table: Table, column: int, cells: set[str]) -> bool:
    """Say whether a column is that of a station without values, which is to be reported and not passed over."""
    return table.names[column] != f"V{column + 1}" and all(map(numbers.is_missing, cells))


def _column_by_heading(table: Table, request: Request) -> int | None:
    """Return the one column that is headed `value`, or for a known series of anomalies the one headed as it is."""
    names = [name.lower() for name in table.names]

    def only(pattern: str | re.Pattern[str]) -> int | None:
        found = [n for n, name in enumerate(names) if re.fullmatch(pattern, name)]
        found = found or [
            n
            for row in table.other_headings
            for n, name in enumerate(row.cells[: len(names)])
            if re.fullmatch(pattern, name.lower())
        ]
        return found[0] if len(found) == 1 else None

    if (column := only("value")) is not None or request.heading is None:
        return column
    if (column := only(request.heading)) is not None:  # CPC's tables follow each region's SST with its anomaly
        return column + 1 if names[column + 1 : column + 2] == ["anom"] else column
    names_a_region = any(re.search(r"\d", name) and not UNNAMED.fullmatch(name) for name in names[:-1])
    return None if names_a_region else only(_ANOMALY)

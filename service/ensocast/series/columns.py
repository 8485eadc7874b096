"""This module picks one series out of a table: the rows that are asked for, their times and their values.

A long table has a row for each month or year. A wide one has a row a year and a column a month, or a column a year.
"""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from ensocast.errors import BadInput
from ensocast.series import numbers
from ensocast.series.dates import calendar_month, fold, is_time, named_month, year_in
from ensocast.series.entries import MAX_ENTRIES, BadEntry, Entries, Request, listing, matches
from ensocast.series.rows import DATE, MONTH, YEAR, Row, Table, plain_name, year_headings
from ensocast.series.text import parse_anomaly

# Headings, as `plain_name` gives them
_DAY = re.compile(r"days?|dd|dy|dia|jour|tag|doy|week|dekad|pentad")
_UNNAMED = re.compile(r"(v|x|var|col|column|unnamed)? ?\d*")  # what programs call a column that has no name
_LABEL = re.compile(r"index|row|(.* )?(id|code|flag)|station|lat(itude)?|lon(gitude)?|elevation")
_ANOMALY = re.compile(r"anom(aly)?|r?oni\b.*")

SEASONS = "it holds 3-month seasons, as the ONI does, and not months. Pass a file of monthly anomalies."


class _Cell(NamedTuple):
    """A cell of the series, with its row and its time."""

    row: Row
    time: str
    text: str


def pick_series(table: Table, request: Request) -> Entries:
    """Return the entries of the series that is requested, or of the only one that the table has."""
    if request.is_anomaly and "seas" in map(plain_name, table.names):
        raise BadInput(SEASONS)
    if not table.rows:
        raise BadInput("it has no rows under its header. Check the file.")
    if years := year_headings(table.names):
        table = _with_a_row_a_year(_select_rows(table, request), years)
        request = replace(request, where={})
    time = _time_column(table)
    table, warnings = _without_footer(table, time)
    _require_even_rows(table)
    table = _select_rows(table, request)

    month = _month_column(table, time)
    wide = _month_headings(table, time) if month is None and request.column is None else {}
    if wide:
        heading = ""
        used = {time, *wide}
        cells = _wide_cells(table, time, wide)
    else:
        column, doubts = _value_column(table, request, time, month)
        warnings += doubts
        heading = table.names[column]
        used = {time, column} if month is None else {time, month, column}
        cells = [_Cell(row, _time_of(row, time, month), row.cell(column)) for row in table.rows]
        _require_no_days(table, cells, used)

    lines = [cell.row.line for cell in cells]
    declared = numbers.declared_mark(f"{heading}\n{table.notes}")
    try:
        values, doubts = _read_values([cell.text for cell in cells], table.separator, declared, request)
    except BadEntry as error:
        raise error.on_line(lines) from error
    others = {name: [cell.row.cell(n) for cell in cells] for n, name in enumerate(table.names) if n not in used}
    return Entries([cell.time for cell in cells], values, lines, others, heading, table.notes, warnings + doubts)


def _read_values(
    cells: list[str], separator: str, declared: float | None, request: Request
) -> tuple[list[float], list[str]]:
    if not request.is_anomaly:
        values, warnings = numbers.read_numbers(cells, separator)
        return [math.nan if value == declared else value for value in values], warnings
    values = []
    for position, cell in enumerate(cells):
        try:
            values.append(parse_anomaly(cell, declared))
        except BadInput as error:
            raise BadEntry(position, str(error)) from error
    return values, []


def _cells_of(table: Table, column: int) -> list[str]:
    return [row.cell(column) for row in table.rows]


def _headed(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [n for n, name in enumerate(table.names) if pattern.fullmatch(plain_name(name))]


def _column_named(table: Table, wanted: str, flag: str) -> int:
    found = [n for n, name in enumerate(table.names) if name == wanted]
    found = found or [n for n, name in enumerate(table.names) if fold(name) == fold(wanted)]
    if len(found) > 1:
        raise BadInput(f"it has {len(found)} columns named {wanted!r}. Rename all but one.")
    if not found:
        raise BadInput(f"it has no column {wanted!r} for {flag}. Its columns are {listing(table.names)}.")
    return found[0]


# The rows


def _select_rows(table: Table, request: Request) -> Table:
    for name, wanted in request.where.items():
        column = _column_named(table, name, "--where")
        labels = dict.fromkeys(_cells_of(table, column))
        chosen = {wanted} if wanted in labels else {label for label in labels if matches(label, wanted)}
        if not chosen:
            similar_first = sorted(labels, key=lambda label: fold(wanted)[:4] not in fold(label))
            raise BadInput(f"no row has {name}={wanted} for --where. That column holds {listing(similar_first)}.")
        table = replace(table, rows=[row for row in table.rows if row.cell(column) in chosen])
    return table


def _without_footer(table: Table, time: int) -> tuple[Table, list[str]]:
    """Take off the last rows if they are notes, such as a source, or summaries, such as a mean."""
    rows = list(table.rows)
    notes = []
    warnings = list(table.warnings)
    while len(rows) > 1:
        row = rows[-1]
        first_text = next(cell for cell in row.cells if cell)
        if is_time(row.cell(time)) or not re.match(r"[(*]* ?[^\W\d]", first_text):
            break
        if any(numbers.is_number(cell) for cell in row.cells):
            if re.search(r"\d", row.cell(time)):
                break
            warnings.append(f"Line {row.line} ({first_text[:40]}) has no date, and was left out.")
        notes.append(" ".join(rows.pop().cells))
    return replace(table, rows=rows, notes="\n".join([table.notes, *reversed(notes)])), warnings


def _require_even_rows(table: Table) -> None:
    width = len(table.names)
    for row in table.rows:
        if any(row.cells[width:]):
            raise BadInput(
                f"line {row.line}: it has more cells than the header. Quote any value that holds the separator."
            )
        if table.separator.startswith(" ") and len(row.cells) < width:  # there is no telling which is the missing one
            raise BadInput(f"line {row.line}: it has fewer cells than the header. Write NA for a missing value.")


def _with_a_row_a_year(table: Table, years: dict[int, int]) -> Table:
    """Turn a table with a column a year into a long one, which keeps the other columns as labels."""
    _require_even_rows(table)
    if len(table.rows) * len(years) > MAX_ENTRIES:
        raise BadInput(f"it has over {MAX_ENTRIES:,} values. Choose one row with --where COLUMN=VALUE.")
    labels = [n for n in range(len(table.names)) if n not in years]
    rows = []
    for row in table.rows:
        if len(row.cells) > min(years):  # a shorter row is a note
            kept = [row.cell(n) for n in labels]
            rows += [Row(row.line, [str(year), row.cell(n), *kept]) for n, year in years.items()]
    if not rows:
        raise BadInput("it has no rows under its header. Check the file.")
    return replace(table, names=["year", "value", *(table.names[n] for n in labels)], rows=rows)


# The times


def _time_column(table: Table) -> int:
    """Return the column of dates, or else that of years. Headings count first, and then what the cells hold."""
    top = table.rows[:10]
    holds_times = [n for n in range(len(table.names)) if 2 * sum(is_time(row.cell(n)) for row in top) >= len(top)]
    holds_times = holds_times or [n for n in range(len(table.names)) if any(is_time(row.cell(n)) for row in top)]
    years = [n for n in _headed(table, YEAR) if n in holds_times]
    dates = [n for n in _headed(table, MONTH) + _headed(table, DATE) if n in holds_times]
    spelt_dates = [n for n in holds_times if not any(numbers.is_number(row.cell(n)) for row in top)]
    unreadable = _headed(table, DATE) + _headed(table, YEAR)  # to be refused, before any values are taken for years
    if candidates := dates + years + spelt_dates + unreadable + holds_times:
        return candidates[0]
    raise BadInput(f"line {top[0].line}: it holds no year or month. Write months as YYYY-MM, such as 2017-12.")


def _month_column(table: Table, time: int) -> int | None:
    """Return the column of calendar months, if the `time` column holds years and there is one."""
    years = [year_in(cell) for cell in _cells_of(table, time)]
    if 2 * years.count(None) > len(years):
        return None
    if headed := [n for n in _headed(table, MONTH) if n != time]:
        return headed[0]
    for column in range(len(table.names)):
        if all(named_month(row.cell(column)) for row in table.rows[:3]):
            return column
    # Numbers up to 12 under any other heading could be stations or millimetres.
    for column in (time + 1, time - 1):
        if 0 <= column < len(table.names) and len(set(years)) < len(years):
            name = plain_name(table.names[column])
            if (name in ("m", "mm") or _UNNAMED.fullmatch(name)) and all(map(calendar_month, _cells_of(table, column))):
                return column
    return None


def _time_of(row: Row, time: int, month: int | None) -> str:
    if month is None:
        return row.cell(time)
    number = calendar_month(row.cell(month))
    if number is None:
        raise BadInput(f"line {row.line}: {row.cell(month)[:40]!r} is not a month. Write 1 to 12, or Jan to Dec.")
    return _month_of_row(row, time, number)


def _month_of_row(row: Row, time: int, number: int) -> str:
    year = year_in(row.cell(time))
    if year is None:
        raise BadInput(f"line {row.line}: {row.cell(time)[:40]!r} is not a calendar year. Write one like 2017.")
    return f"{year:04d}-{number:02d}"


def _require_no_days(table: Table, cells: list[_Cell], used: set[int]) -> None:
    """Refuse a table that has a column of days or weeks, and several of them for one time."""
    for column in set(_headed(table, _DAY)) - used:
        day_of_time: dict[str, str] = {}
        for row, time, _ in cells:
            if day_of_time.setdefault(time, row.cell(column)) != row.cell(column):
                raise BadInput(
                    f"line {row.line}: {time} has several values, by {table.names[column]}, as daily data do. "
                    "Sum or average them to one value a month."
                )


def _month_headings(table: Table, time: int) -> dict[int, int]:
    """Return the calendar month of each column in a table that has a row a year, or else nothing."""
    names = {n: plain_name(name) for n, name in enumerate(table.names) if n != time}
    spelt = {n: [month for word in name.split() if (month := named_month(word))] for n, name in names.items()}
    months = {n: found[0] for n, found in spelt.items() if len(found) == 1}  # Jan-Feb is a season
    if len(months) >= 3:
        in_order = sorted(set(months.values()))
        is_ordered = list(months.values()) in (in_order, in_order[::-1])
        if not is_ordered and not _is_alphabetical([names[n] for n in months]):
            raise BadInput(
                f"its months ({listing(table.names[n] for n in months)}) do not run in order within one calendar "
                "year, so their years are in doubt. Give it a row for each calendar year, from January on."
            )
        return months

    after = [n for n in names if n > time]
    numbered = [re.sub(r"^(x|m|month) ?0?|^0", "", names[n]) for n in after[:12]]
    are_unnamed = len(after) == 12 and all(_UNNAMED.fullmatch(names[n]) for n in after)
    are_years = year_in(table.rows[0].cell(time)) is not None
    if are_years and (are_unnamed or numbered in ([str(n) for n in range(1, 13)], list("jfmamjjasond"))):
        return dict(zip(after, range(1, 13), strict=False))
    return {}


def _is_alphabetical(names: list[str]) -> bool:
    """Say whether twelve headings are sorted, as a pivot table sorts the names of the months."""
    return len(names) == 12 and names == sorted(set(names))


def _wide_cells(table: Table, time: int, months: dict[int, int]) -> list[_Cell]:
    for row in table.rows[:-1]:  # the last year may not be over
        if len(row.cells) <= max(months):
            raise BadInput(f"line {row.line}: it has fewer cells than the header. Write NA for a missing value.")
    if len(table.rows) * len(months) > MAX_ENTRIES:
        raise BadInput(f"it has over {MAX_ENTRIES:,} values. Keep only one series.")
    return [
        _Cell(row, _month_of_row(row, time, number), row.cell(column))
        for row in table.rows
        for column, number in months.items()
    ]


# The values


def _value_column(table: Table, request: Request, time: int, month: int | None) -> tuple[int, list[str]]:
    """Return the column of values, and a warning if another that could have been meant was passed over."""
    if request.column is not None:
        column = _column_named(table, request.column, "--column")
        if column in (time, month):
            raise BadInput(f"{request.column!r} is its column of times. Name the values with --column.")
        return column, []
    if (headed := _column_by_heading(table, request)) is not None and headed not in (time, month):
        return headed, []

    of_time = {time, month, *_headed(table, YEAR), *_headed(table, MONTH), *_headed(table, DATE), *_headed(table, _DAY)}
    of_labels = {*_headed(table, _LABEL), *(_column_named(table, name, "--where") for name in request.where)}
    if time > 0 and _UNNAMED.fullmatch(plain_name(table.names[0])) and all(map(str.isdigit, _cells_of(table, 0))):
        of_labels.add(0)  # the numbers that R and pandas give to rows
    left = {n: set(_cells_of(table, n)) for n in range(len(table.names)) if n not in of_time | of_labels}
    numeric = [n for n, cells in left.items() if any(map(numbers.begins_like_number, cells))]
    if len(numeric) == 1 or (not numeric and len(left) == 1):
        return (numeric or list(left))[0], []
    if not numeric:
        raise BadInput(f"it has no column of values among {listing(table.names)}. Head the values with the word value.")

    varying = [n for n in numeric if len(left[n]) > 1 or _UNNAMED.fullmatch(plain_name(table.names[n]))]
    if len(varying) == 1 and len(table.rows) >= 12 and not request.is_anomaly:
        return varying[0], [f"The column {table.names[varying[0]]} was read, since the other numbers never change."]
    raise request.several_series([table.names[n] for n in numeric], "columns")


def _column_by_heading(table: Table, request: Request) -> int | None:
    """Return the one column that is headed `value`, or for a known series of anomalies the one headed as it is."""
    names = [name.lower() for name in table.names]

    def only(pattern: str | re.Pattern[str]) -> int | None:
        found = [n for n, name in enumerate(names) if re.fullmatch(pattern, name)]
        return found[0] if len(found) == 1 else None

    if (column := only("value")) is not None or request.heading is None:
        return column
    if (column := only(request.heading)) is not None:  # CPC's tables follow each region's SST with its anomaly
        return column + 1 if names[column + 1 : column + 2] == ["anom"] else column
    names_a_region = any(re.search(r"\d", name) and not _UNNAMED.fullmatch(name) for name in names[:-1])
    return None if names_a_region else only(_ANOMALY)

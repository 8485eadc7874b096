"""This module finds the time of each value in a table.

A table may have its times down its rows, across its headings, or both, as one with a row a year and a column a month
does. Whatever lies across is turned into rows, so that all later steps meet one kind of table: a long one.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

from ensocast.common.months import NAMES
from ensocast.errors import BadInput
from ensocast.series import numbers
from ensocast.series.dates import (
    calendar_month,
    end_of_split_year,
    is_time,
    month_among_words,
    named_month,
    read_times,
    year_in,
)
from ensocast.series.entries import MAX_ENTRIES, BadEntry, Request, listing
from ensocast.series.headings import (
    DATE,
    DAY,
    MONTH,
    UNNAMED,
    YEAR,
    has_word,
    month_headings,
    numbered,
    plain_name,
)
from ensocast.series.table import Row, Table

_OTHER_YEAR = re.compile(r"water|hydro\w*|hidro\w*|fiscal|financial|wy|fy")  # words for a year that is no calendar year
_ROWS_SAMPLED = 30
_MAX_LABELS = 30  # columns that are kept beside the values when a table is made long
_MAX_SUBHEADINGS = 30
_COLUMNS_SEARCHED = 60


@dataclass(frozen=True)
class DatedTable:
    """A long table, with the time of each of its rows."""

    table: Table
    times: list[str]  # as `dates.read_times` takes them
    time_columns: tuple[int, ...]
    are_months: bool  # a column or a heading names each row's month
    value_column: int | None = None  # known if the table was made long


def headed(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [n for n, name in enumerate(table.names) if pattern.fullmatch(plain_name(name))]


def time_column(table: Table, request: Request) -> int:
    """Return the column of dates, or else that of years. Headings count first, and then what the cells hold."""
    if request.time:
        return _named_time_columns(table, request)[0]
    top = table.rows[:_ROWS_SAMPLED]
    counts = {n: sum(is_time(row.cell(n)) for row in top) for n in range(min(len(table.names), _COLUMNS_SEARCHED))}
    holds_times = [n for n, count in counts.items() if 2 * count >= len(top)]
    holds_times = holds_times or [n for n, count in counts.items() if count]
    dates = [n for n in headed(table, MONTH) + headed(table, DATE) if n in holds_times]
    years = [n for n in headed(table, YEAR) if n in holds_times]
    spelt_dates = [n for n in holds_times if not any(numbers.is_number(row.cell(n)) for row in top[-10:])]
    unreadable = headed(table, DATE) + headed(table, YEAR)  # to be refused, before any values are taken for years
    worded = [n for n in holds_times if has_word(table.names[n], YEAR) or has_word(table.names[n], DATE)]
    # A date that is the same in every row, such as that of the download, dates nothing. Nor does a station's number.
    candidates = dates + years + spelt_dates + unreadable + worded + holds_times
    varying = [n for n in candidates if len({row.cell(n) for row in table.rows[:: 1 + len(table.rows) // 97]}) > 1]
    if varying or candidates:
        return (varying if len(table.rows) > 12 and set(varying) & set(holds_times) else candidates)[0]
    otherwise = "Write months as YYYY-MM, such as 2017-12."
    raise BadInput(f"line {top[0].line}: it holds no year or month. {otherwise}")


def _named_time_columns(table: Table, request: Request) -> list[int]:
    assert request.time
    names = [request.time] if table.columns_named(request.time) else request.time.split(",")
    if len(names) > 3:
        raise BadInput("--time names over three columns. Name that of the dates, or those of the year, month and day.")
    return [table.column_named(name.strip(), "--time") for name in names]


def only_data(table: Table, time: int) -> Table:
    """Take off the first rows if they are more headings, and the last if they are notes or summaries."""
    rows = table.rows
    warnings = list(table.warnings)

    first = 0
    while first < min(len(rows) - 1, _MAX_SUBHEADINGS) and not is_time(rows[first].cell(time)):
        label = rows[first].cell(time)
        has_numbers = any(numbers.is_number(cell) for cell in rows[first].cells)
        if has_numbers and re.search(r"\d", label):
            break  # it is a row of data with a garbled time
        if has_numbers and numbers.is_missing(label):
            warnings.append(f"Line {rows[first].line} has no date, and was taken for a heading.")
        first += 1

    end = len(rows)
    notes = []
    while end > first + 1:
        row = rows[end - 1]
        first_text = next(cell for cell in row.cells if cell)
        if is_time(row.cell(time)) or not re.match(r"[(*]* ?[^\W\d]", first_text):
            break
        if any(numbers.is_number(cell) for cell in row.cells):
            if re.search(r"\d", row.cell(time)):
                break
            warnings.append(f"Line {row.line} ({first_text[:40]}) has no date, and was left out.")
        notes.append(" ".join(row.cells))
        end -= 1

    are_lined_up = not table.separator.startswith(" ")
    subheadings = [row for row in rows[:first] if are_lined_up or len(row.cells) == len(table.names)]
    return replace(
        table,
        rows=rows[first:end],
        other_headings=(*table.other_headings, *subheadings),
        notes="\n".join([table.notes, *reversed(notes)]),
        warnings=tuple(warnings),
    )


def lengthened(table: Table, across: Mapping[int, str], heading: str) -> Table:
    """Give each cell of the columns `across` a row of its own. The last two columns are then its heading and itself."""
    if len(table.rows) * len(across) > MAX_ENTRIES:
        raise BadInput(f"it has over {MAX_ENTRIES:,} values. Keep only the rows that are needed.")
    labels = [n for n in range(len(table.names)) if n not in across][:_MAX_LABELS]
    rows = []
    for row in table.rows:
        kept = [row.cell(n) for n in labels]
        rows += [Row(row.line, [*kept, label, row.cell(n)]) for n, label in across.items()]
    return replace(table, names=[*(table.names[n] for n in labels), heading, "value"], rows=rows, other_headings=())


def with_times_across(table: Table, across: Mapping[int, str], request: Request) -> DatedTable:
    """Date a table that has a column for each year or month."""
    table = replace(table, rows=[row for row in table.rows if len(row.cells) > min(across)])  # a shorter row is a note
    if not table.rows:
        raise BadInput("it has no rows under its header. Check the file.")
    long = lengthened(table, across, "the headings")
    return _dated(long, len(long.names) - 2, replace(request, time=None), value_column=len(long.names) - 1)


def with_times_down(table: Table, time: int, request: Request, may_be_wide: bool) -> DatedTable:
    """Date a table that has a column of times. If it `may_be_wide`, its headings may be months or days."""
    if not may_be_wide:
        return _dated(table, time, request)
    month = _month_column(table, time, request)
    names = {n: name for n, name in enumerate(table.names) if n not in (time, month) and not _holds_words(table, n)}
    warnings: list[str] = []
    if month is None and _are_years(table.cells(time)):
        heading = "the months across"
        across, warnings = month_headings(names)
        if not across:  # Columns without headings are months only if they follow the year.
            across, _ = month_headings({n: name for n, name in names.items() if n > time})
    else:
        heading = "the days across"
        across = numbered(names, 31)
        if across and not request.daily and not has_word(names[min(across)].rstrip("0123456789"), DAY):
            across = {} if names[min(across)].strip("0123456789") else across
    if not across:
        return _dated(table, time, request)

    for row in table.rows[:-1]:  # the last year may not be over
        if len(row.cells) <= max(across) and len(across) <= 12:
            raise BadInput(f"line {row.line}: it has fewer cells than the header. Write NA for a missing value.")
    long = lengthened(table, {n: str(number) for n, number in across.items()}, heading)
    long = replace(long, warnings=(*long.warnings, *warnings))
    new = len(long.names) - 2

    def moved(column: int) -> int:
        return column - sum(n < column for n in across)

    if len(across) == 31:
        return _dated_by(long, moved(time), None if month is None else moved(month), new, request, new + 1)
    return _dated_by(long, moved(time), new, _day_column(long, moved(time), new), request, new + 1)


def _holds_words(table: Table, column: int) -> bool:
    cells = [cell for row in table.rows[:_ROWS_SAMPLED] if not numbers.is_missing(cell := row.cell(column))]
    return bool(cells) and not any(numbers.begins_like_number(cell) or cell.lower() == "t" for cell in cells)


def _are_years(cells: list[str]) -> bool:
    counts = Counter(cells)
    years = sum(count for cell, count in counts.items() if year_in(cell) or end_of_split_year(cell))
    return 2 * years > len(cells)


# The columns of the month and the day


def _dated(table: Table, time: int, request: Request, value_column: int | None = None) -> DatedTable:
    month = _month_column(table, time, request)
    named = _named_time_columns(table, request) if request.time else []
    day = named[2] if len(named) == 3 else _day_column(table, time, month)
    return _dated_by(table, time, month, day, request, value_column)


def _month_column(table: Table, time: int, request: Request) -> int | None:
    """Return the column of calendar months, if the `time` column holds years and there is one."""
    if request.time and len(named := _named_time_columns(table, request)) > 1:
        return named[1]
    years = table.cells(time)
    if not _are_years(years):
        return None
    others = [n for n in range(min(len(table.names), _COLUMNS_SEARCHED)) if n != time]
    for column in set(headed(table, MONTH)) - {time}:
        cells = set(table.cells(column))
        if len(cells) > 1 or _month_in(next(iter(cells))):  # --where may have left only a season, or the whole year
            return column

    has_repeated_years = len(set(years)) < len(years)
    for column in others:
        top = [row.cell(column) for row in table.rows[:_ROWS_SAMPLED]]
        months = [month for cell in top if (month := month_among_words(cell))]
        if 2 * len(months) > len(top) and (len(set(months)) >= 3 or all(map(named_month, top))):
            return column
        # Numbers up to 12 under any other heading could be stations or millimetres.
        name = plain_name(table.names[column])
        is_beside = abs(column - time) == 1 and (name in ("m", "mm") or UNNAMED.fullmatch(name))
        if (
            has_repeated_years
            and (is_beside or has_word(name, MONTH))
            and all(map(calendar_month, table.cells(column)))
        ):
            if column == time - 1 and time + 1 in others and all(map(calendar_month, table.cells(time + 1))):
                continue  # of two such columns, the one after the year is the month's
            return column
    return None


def _month_in(cell: str) -> int | None:
    return calendar_month(cell) or month_among_words(cell)


def _day_column(table: Table, time: int, month: int | None) -> int | None:
    """Return a column that is headed as the day, or has no heading and follows the month, and that counts up."""
    candidates = headed(table, DAY)
    if month is not None and month + 2 < len(table.names) and UNNAMED.fullmatch(plain_name(table.names[month + 1])):
        candidates.append(month + 1)
    for column in candidates:
        if column in (time, month) or not all(map(str.isdecimal, cells := [cell[:4] for cell in table.cells(column)])):
            continue
        steps = [abs(int(later) - int(earlier)) for earlier, later in pairwise(cells) if later != earlier]
        counts_up = 2 * steps.count(1) > len(steps)
        is_of_year = month is None and max(map(int, cells)) > 53 and _are_years(table.cells(time))
        has_no_day = month is None and not _are_years(table.cells(time)) and len(table.rows[0].cell(time)) <= 7
        if counts_up and (month is not None or is_of_year or has_no_day):
            return column
    return None


# The time of each row


def _dated_by(
    table: Table, time: int, month: int | None, day: int | None, request: Request, value_column: int | None
) -> DatedTable:
    if month is not None:
        table = _without_summaries(table, month)
        times = _months_of_rows(table, time, month, request)
    else:
        times = table.cells(time)
    if day is not None:
        times = _with_days(table, times, day)
    columns = tuple(column for column in (time, month, day) if column is not None)
    return DatedTable(table, times, columns, table.are_months or month is not None, value_column)


def _without_summaries(table: Table, month: int) -> Table:
    """Leave out the rows that sum up a year or a season. Such a row is known by coming beside all twelve months."""
    counts = Counter(table.cells(month))
    unknown = [label for label in counts if not _month_in(label)]
    if not unknown:
        return table
    has_all_months = len({_month_in(label) for label in counts} - {None}) == 12
    for row in table.rows:
        label = row.cell(month)
        if label in unknown[:100] and not (has_all_months and label and counts[label] > 1 and len(unknown) < 100):
            raise BadInput(f"line {row.line}: {label[:40]!r} is not a month. Write 1 to 12, or Jan to Dec.")
    rows = [row for row in table.rows if _month_in(row.cell(month))]
    left_out = len(table.rows) - len(rows)
    warning = f"{left_out:,} rows are not of one month, and were left out: {listing(unknown)}."
    return replace(table, rows=rows, warnings=(*table.warnings, warning))


def _months_of_rows(table: Table, time: int, month: int, request: Request) -> list[str]:
    labels = table.cells(time)
    months = [_month_in(cell) or 0 for cell in table.cells(month)]
    year_of = {label: year_in(label) or end_of_split_year(label) for label in dict.fromkeys(labels)}
    for label, year in year_of.items():
        if year is None:
            line = table.rows[labels.index(label)].line
            raise BadInput(f"line {line}: {label[:40]!r} is not a calendar year. Write one like 2017.")

    first = _first_month_of_year(table.names[time], labels, months, request)
    text_of = {}
    for label, number in set(zip(labels, months, strict=True)):
        is_in_year_before = 1 < first <= number
        text_of[label, number] = f"{(year_of[label] or 0) - is_in_year_before:04d}-{number:02d}"
    return [text_of[pair] for pair in zip(labels, months, strict=True)]


def _first_month_of_year(heading: str, labels: list[str], months: list[int], request: Request) -> int:
    """Return the month, from 1, in which the table's years begin. Ask for it if that may not be January."""
    if request.year_starts is not None:
        return request.year_starts + 1

    order_by_year: dict[str, dict[int, None]] = {}
    for label, month in zip(labels, months, strict=True):
        order_by_year.setdefault(label, {})[month] = None
    firsts = Counter(_first_if_across_new_year(list(order)) for order in order_by_year.values())
    first, _ = firsts.most_common(1)[0]
    is_split = all(map(end_of_split_year, order_by_year))
    if is_split and first:
        return first  # 1981/82 names both years, so nothing is in doubt
    if not first and not is_split and not has_word(heading, _OTHER_YEAR):
        return 1

    evidence = f"its months run from {NAMES[first - 1]}" if first else f"its years are headed {heading!r}"
    advice = request.advice(
        "If they are calendar years all the same, pass --year-starts Jan. If each is named for the year in which it "
        "ends, as water years are, say when it begins",
        "--year-starts",
        NAMES[(first or 10) - 1][:3],
        otherwise="Give it a row for each calendar year, from January on.",
    )
    raise BadInput(f"{evidence}, so they may not keep within one calendar year. {advice}")


def _first_if_across_new_year(months: list[int]) -> int | None:
    """Return the first of some months that run on, forwards or backwards, from one calendar year into the next."""
    for order in (months, months[::-1]):
        if order == sorted(order):
            return None
    for order in (months, months[::-1]):
        since_first = [(month - order[0]) % 12 for month in order]
        if since_first == sorted(since_first):
            return order[0]
    return None


def _with_days(table: Table, times: list[str], day: int) -> list[str]:
    """Join each row's month and its day, or its year and its day of the year."""
    try:
        read = read_times(times)
    except BadEntry as error:
        raise error.on_line([row.line for row in table.rows]) from error
    dates = []
    for row, key in zip(table.rows, read.keys, strict=True):
        cell = row.cell(day).removesuffix(".0")
        if not re.fullmatch(r"\d{1,3}", cell, re.ASCII) or not 1 <= int(cell) <= (366 if read.is_yearly else 31):
            raise BadInput(f"line {row.line}: {cell[:40]!r} is not a day. Write its number.")
        if read.is_yearly:
            dates.append(str(date(max(key, 1), 1, 1) + timedelta(days=int(cell) - 1)))
        else:
            dates.append(f"{key // 12:04d}-{key % 12 + 1:02d}-{int(cell):02d}")
    return dates

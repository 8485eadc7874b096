"""This module finds the table in a file of text: its separator, its header if it has one, its rows and its notes."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ensocast.errors import BadInput
from ensocast.series.dates import LAST_YEAR, fold, is_time, named_month, year_in
from ensocast.series.entries import MAX_ENTRIES
from ensocast.series.numbers import begins_like_number, is_missing, is_number
from ensocast.series.text import split_cells, tidy

# Headings of time, as `plain_name` gives them
YEAR = re.compile(r"(calendar |crop |harvest |water )?(years?|yrs?)|yyyy|yy|ano|anio|annee|anno|jahr|jaar|tahun")
MONTH = re.compile(r"months?|mon|mth|mnth|mo|mes|mois|mese|monat|maand|bulan")
DATE = re.compile(r"(valid |obs |observation )?(date|time)|date ?time|timestamp|period|year ?mon(th)?|fecha|datum")

# A space comes before a comma, which may be a decimal mark. Two spaces stand for columns that are lined up.
_SEPARATORS = ("\t", ";", "|", " ", ",", "  ")
_LINES_SEARCHED = 300  # for the start of the table
_COMMENT = re.compile(r"^\s*(#(?!N/A)|%|//|```)+")
_RULE = re.compile(r"[-=+|:_ \t]{3,}")  # a line drawn under a header


class Row(NamedTuple):
    """A row holds the cells of one line, without the space around them."""

    line: int  # counted from 1
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return a cell, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """A table holds the rows under a header. The last ones may prove to be a footer."""

    names: list[str]  # A column without a heading is named as R would name it: V1, V2 and so on.
    rows: list[Row]
    separator: str
    notes: str  # the lines above the header, and any comments
    warnings: tuple[str, ...] = ()


class _Start(NamedTuple):
    """A start is one way to read the top of a file."""

    evidence: int  # 2 for a header that names the time, 1 for another header, and 0 for none
    separator: str
    names: list[str]
    title_lines: int
    first_row: int  # the number of lines before it


def plain_name(name: str) -> str:
    """Return a heading in lower case, without accents, punctuation or anything in brackets."""
    return " ".join(re.sub(r"[(\[].*|[\W_]", " ", fold(name)).split())


def year_headings(names: list[str]) -> dict[int, int]:
    """Return the year of each column in a table that has a column a year, as the World Bank's do, or else nothing."""
    headings = {n: year_in(re.sub(r"^[XY]| \[.*", "", name)) for n, name in enumerate(names)}
    years = {n: year for n, year in headings.items() if year is not None and year <= LAST_YEAR}
    runs_on = sum(years.get(n + 1) in (year + 1, year - 1) for n, year in years.items())
    return years if runs_on >= 4 and runs_on >= 0.8 * (len(years) - 1) else {}


def find_table(lines: list[str]) -> Table:
    """Split the lines of a file into a table. The separator that gives the most convincing header is taken."""
    if len(lines) > MAX_ENTRIES:
        raise BadInput(f"it has {len(lines):,} lines, and the limit is {MAX_ENTRIES:,}. Keep only one monthly series.")
    if _is_from_psl(lines):
        return _psl_table(lines)
    starts = [start for separator in _SEPARATORS if (start := _find_start(lines, separator))]
    if not starts:
        raise BadInput(
            "it has no rows that hold a year or a month, and a number. "
            "Save it as CSV, with a header such as month,value and rows such as 2017-12,0.5."
        )
    start = max(starts, key=lambda start: (start.evidence, _share_of_plain_cells(lines, start)))
    names = [name or f"V{number}" for number, name in enumerate(start.names, 1)]
    comments = [line for line in lines[start.first_row :] if _COMMENT.match(line)]
    notes = "".join(lines[: start.title_lines] + comments)
    return Table(names, list(_read_rows(lines, start)), start.separator, notes, _doubts_about(lines, start))


def _share_of_plain_cells(lines: list[str], start: _Start) -> float:
    """Return the share of cells in the first rows that are a whole time, number or missing value."""
    cells = [cell for line in lines[start.first_row :][:5] for cell in _cells(line, start.separator)]
    return sum(is_time(cell) or is_number(cell) or is_missing(cell) for cell in cells) / max(len(cells), 1)


def _doubts_about(lines: list[str], start: _Start) -> tuple[str, ...]:
    """Warn if no header names the time, and a line that was taken for a title or header may be a garbled row."""
    for number, line in enumerate(lines[: start.first_row], 1):
        is_mostly_digits = len(re.findall(r"\d", line)) > max(3, len(re.findall("[A-Za-z]", line)) / 2)
        is_counted = re.match(r"\W*0\W+1\b", line)  # as pandas heads columns that have no names
        if start.evidence < 2 and is_mostly_digits and not is_counted and not _COMMENT.match(line):
            return (f"Line {number} ({line.strip()[:40]}) was taken for a heading, and not for data.",)
    return ()


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [tidy(cell) for cell in next(split_cells([line[:20_000]], separator), [])]
    except csv.Error:
        return []


def _is_blank(line: str) -> bool:
    return not tidy(line).strip(',;|"\t ') or bool(_RULE.fullmatch(line.strip()))


def _time_columns_of_data(cells: list[str]) -> set[int]:
    """Return the columns that could hold a row's time, or none unless it also has a number or a missing value."""
    values = {n for n, cell in enumerate(cells) if begins_like_number(cell) or is_missing(cell)}
    return {n for n, cell in enumerate(cells[:40]) if values - {n} and is_time(cell)}


def _find_start(lines: list[str], separator: str) -> _Start | None:
    """Find the first row of data under this separator, and then the header above it."""
    top = {n: line for n, line in enumerate(lines[:_LINES_SEARCHED]) if not _is_blank(line)}
    uncommented = [n for n, line in top.items() if not _COMMENT.match(line)]
    for place, number in enumerate(uncommented):
        cells = _cells(lines[number], separator)
        if year_headings(cells):
            return _Start(2, separator, cells, number, number + 1)
        times = _time_columns_of_data(cells)
        if not times:
            continue
        above = {n: _cells(_COMMENT.sub("", line), separator) for n, line in top.items() if n < number}
        if start := _under_named_header(above, cells, separator):
            return start
        # A title can hold a year and a number too, so one of the next rows must bear this one out.
        following = [_cells(lines[n], separator) for n in uncommented[place + 1 : place + 6]]
        alike = following[:1] + [row for row in following if len(row) == len(cells)]
        if not following or any(times & _time_columns_of_data(row) for row in alike):
            return _without_named_header(above, number, cells, separator)
    return None


def _under_named_header(above: dict[int, list[str]], cells: list[str], separator: str) -> _Start | None:
    """Find the nearest line that has a heading of time over a time in `cells`, or the months over a year's values."""
    for distance, (number, names) in enumerate(reversed(above.items())):
        is_sentence = separator == " " and len(names) > len(cells) and distance > 0
        if len(names) < 2 or is_sentence:
            continue
        # R writes no heading over the names of its rows.
        for shifted in [names, ["", *names]] if len(names) == len(cells) - 1 else [names]:
            if _heads_the_time(shifted, cells):
                return _Start(2, separator, shifted, number, number + 1)
    return None


def _heads_the_time(names: list[str], cells: list[str]) -> bool:
    over_time = [plain_name(name) for name, cell in zip(names, cells, strict=False) if is_time(cell)]
    names_years = any(YEAR.fullmatch(plain_name(name)) for name in names)
    patterns = (YEAR, DATE) if names_years else (MONTH, DATE)
    if any(pattern.fullmatch(name) for name in over_time for pattern in patterns):
        return True
    names_months = sum(bool(named_month(name)) for name in names) >= 3
    return bool(names_months and over_time and not named_month(names[0]))


def _without_named_header(above: dict[int, list[str]], first_row: int, cells: list[str], separator: str) -> _Start:
    """Take the line above the first row for the header if it is as wide, and otherwise go without one."""
    for number, names in list(above.items())[-1:]:
        is_counted = [name for name in names if name] == [str(n) for n in range(sum(map(bool, names)))]  # by pandas
        if not is_counted and names and (is_time(names[0]) or is_number(names[0]) or names[0][:2].isdigit()):
            return _Start(-1, separator, [""] * len(cells), number, number)  # a garbled row, which will be refused
        if len(names) == len(cells) or (len(names) == len(cells) - 1 and len(names) > 1):
            return _Start(1, separator, [""] * (len(cells) - len(names)) + names, number, first_row)
    return _Start(0, separator, [""] * len(cells), first_row, first_row)


def _read_rows(lines: list[str], start: _Start) -> Iterator[Row]:
    """Yield the rows, without comments, empty rows, repeats of the header, and a row of units under it."""
    body = ["\n" if _COMMENT.match(line) or _is_blank(line) else line for line in lines[start.first_row :]]
    reader = split_cells(body, start.separator)
    lines_read = 0
    is_first = True
    try:
        for raw in reader:
            line = start.first_row + lines_read + 1
            is_one_line = reader.line_num == lines_read + 1
            continued = [] if is_one_line else [text for cell in raw for text in cell.splitlines()[1:]]
            lines_read = reader.line_num
            runs_together = not is_one_line and start.separator.startswith(" ")  # which has lost the ends of its lines
            if runs_together or any(_time_columns_of_data(_cells(text, start.separator)) for text in continued):
                raise BadInput(f"line {line}: a quotation mark is not closed. Remove it.")
            cells = [tidy(cell) for cell in raw]
            if not any(cells) or [cell.lower() for cell in cells] == [name.lower() for name in start.names]:
                continue
            is_units = is_first and not any(begins_like_number(cell) or re.search(r"\d\d", cell) for cell in cells)
            is_first = False
            if not is_units:
                yield Row(line, cells)
    except csv.Error as error:
        raise BadInput(f"line {start.first_row + lines_read + 1}: {error}. Check its quotation marks.") from error


# PSL's own layout: the first and last year, a row for each year, the mark for a missing value, and then notes


def _is_from_psl(lines: list[str]) -> bool:
    filled = [line.split() for line in lines[:_LINES_SEARCHED] if line.strip()]
    has_span = bool(filled and re.fullmatch(r"\d{4} \d{4}", " ".join(filled[0]), re.ASCII))
    return has_span and (len(filled) == 1 or len(filled[1]) > 2)


def _psl_table(lines: list[str]) -> Table:
    span, *filled = [Row(number, line.split()) for number, line in enumerate(lines, 1) if line.strip()]
    first, last = span.cells
    years = range(int(first), int(last) + 1)
    if len(filled) < len(years):
        raise BadInput(f"it is cut off: it should hold the years {first} to {last}. Fetch it again.")
    rows = filled[: len(years)]
    for year, row in zip(years, rows, strict=True):
        if row.cells[0] != str(year) or len(row.cells) != 13:
            raise BadInput(f"line {row.line}: expected {year} and twelve values. Fetch the file again.")
    footer = filled[len(years) :]
    if footer and len(footer[0].cells) == 13 and year_in(footer[0].cells[0]):
        raise BadInput(f"line {footer[0].line}: it goes on after {last}. Correct the years in its first line.")
    notes = "\n".join(" ".join(row.cells) for row in footer)
    if footer and is_number(footer[0].cells[0]):
        notes = f"missing value {notes}"
    return Table(["year", *map(str, range(1, 13))], rows, " ", notes)

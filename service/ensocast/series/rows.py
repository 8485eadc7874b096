"""This module finds the table in lines of text: its separator, its rows of headings, its rows of data and its notes.

Under each separator it looks for the first row of data, which has a time and a number, and then for the headings above
that. The separator that gives the most convincing headings is taken.
"""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from ensocast.errors import BadInput
from ensocast.series import formats
from ensocast.series.dates import SPREADSHEET_DAY, is_time, named_month, why_no_month
from ensocast.series.entries import MAX_CELLS
from ensocast.series.headings import DATE, MONTH, YEAR, has_word, plain_name, time_headings
from ensocast.series.numbers import begins_like_number, is_missing, is_number
from ensocast.series.table import Row, Table
from ensocast.series.text import split_cells, tidy

MAX_COLUMNS = 25_000

# A space comes before a comma, which may be a decimal mark. Two spaces stand for columns that are lined up.
_SEPARATORS = ("\t", ";", "|", " ", ",", "  ")
# The start of the table is looked for within these limits.
_LINES_SEARCHED = 300
_CHARACTERS_SEARCHED = 1_500_000
_COLUMNS_SEARCHED = 60
_ROWS_SAMPLED = 20

_COMMENT = re.compile(r"^\s*(#(?!N/A)|%|//|```)+")
_RULE = re.compile(r"[-=+|:_ \t]{3,}")  # a line drawn under a header

Cells = list[str]


class _Start(NamedTuple):
    """A start is one way to read the top of a file."""

    evidence: int  # 2 for a header that names the time, 1 for another header, 0 for none, and -1 for a garbled row
    separator: str
    names: Cells
    title_lines: int
    first_row: int  # the number of lines before it
    upper_headings: tuple[Row, ...] = ()  # other rows of headings among those lines
    doubt: str | None = None


def find_table(lines: list[str]) -> Table:
    """Split the lines of a file into a table."""
    if formats.is_from_psl(lines):
        return formats.psl_table(lines)
    top = _top_lines(lines)
    if formats.is_from_cpt(lines):
        separator = next((each for each in "\t;," if each in list(top.values())[-1]), " ")
        rows = list(_read_rows(lines, _Start(2, separator, [], 0, 0)))
        return _within_limits(formats.cpt_table(lines, separator, rows))

    starts = [start for separator in _SEPARATORS if (start := _find_start(top, separator))]
    if not starts:
        _refuse_counts_of_days(top)
        raise BadInput(
            "it has no rows that hold a year or a month, and a number. "
            "Save it as CSV, with a header such as month,value and rows such as 2017-12,0.5."
        )
    start = max(starts, key=lambda start: (start.evidence, _share_of_plain_cells(top, start)))
    names = [name or f"V{number}" for number, name in enumerate(start.names, 1)]
    comments = [line for line in lines[start.first_row :] if _COMMENT.match(line)]
    notes = "".join(lines[: start.title_lines] + comments)
    rows = list(_read_rows(lines, start))
    return _within_limits(Table(names, rows, start.separator, notes, _doubts_about(lines, start), start.upper_headings))


def _refuse_counts_of_days(top: dict[int, str]) -> None:
    """Say so if the rows begin with dates that have lost their format in a spreadsheet."""
    firsts = {number: re.split(r"[\s,;|]", line.strip())[0].strip('"') for number, line in top.items()}
    counts = [number for number, cell in firsts.items() if SPREADSHEET_DAY.fullmatch(cell)]
    if 2 * len(counts) > len(top):
        raise BadInput(f"line {counts[0] + 1}: {why_no_month(firsts[counts[0]])}")


def _top_lines(lines: list[str]) -> dict[int, str]:
    """Return the first lines that are not blank, by their numbers from 0."""
    top = {}
    characters = 0
    for number, line in enumerate(lines[:_LINES_SEARCHED]):
        if len(line) > _CHARACTERS_SEARCHED / 2:
            raise BadInput(
                f"line {number + 1}: it is over the limit of {_CHARACTERS_SEARCHED // 2:,} characters. Shorten it."
            )
        characters += len(line)
        if characters > _CHARACTERS_SEARCHED:
            break
        if not _is_blank(line):
            top[number] = line
    return top


def _within_limits(table: Table) -> Table:
    if len(table.names) > MAX_COLUMNS or len(table.names) * len(table.rows) > MAX_CELLS:
        raise BadInput(
            f"it has {len(table.rows):,} rows of {len(table.names):,} columns, and the limits are {MAX_COLUMNS:,} "
            f"columns and {MAX_CELLS:,} cells. Keep only what is needed."
        )
    return table


def _share_of_plain_cells(top: dict[int, str], start: _Start) -> float:
    """Return the share of cells in the first rows that are a whole time, number or missing value."""
    lines = [line for number, line in top.items() if number >= start.first_row][:5]
    cells = [cell for line in lines for cell in _cells(line, start.separator)[:_COLUMNS_SEARCHED]]
    return sum(is_time(cell) or is_number(cell) or is_missing(cell) for cell in cells) / max(len(cells), 1)


def _doubts_about(lines: list[str], start: _Start) -> tuple[str, ...]:
    """Warn if no header names the time, and a line that was taken for a title or header may be a garbled row."""
    doubts = [start.doubt] if start.doubt else []
    for number in reversed(range(start.first_row) if start.evidence < 2 else ()):
        line = lines[number]
        if _is_blank(line) and number < start.title_lines:
            break
        is_mostly_digits = len(re.findall(r"\d", line)) > max(3, len(re.findall("[A-Za-z]", line)) / 2)
        is_counted = re.match(r"\W*0\W+1\b", line)  # as pandas heads columns that have no names
        if is_mostly_digits and not is_counted and not _COMMENT.match(line):
            doubts.append(f"Line {number + 1} ({line.strip()[:40]}) was taken for a heading, and not for data.")
            break
    return tuple(doubts)


def _cells(line: str, separator: str) -> Cells:
    try:
        return [tidy(cell) for cell in next(split_cells([line], separator), [])]
    except csv.Error:
        return []


def _is_blank(line: str) -> bool:
    text = line if line.isascii() and "\0" not in line and "\x1a" not in line else tidy(line)
    return not text.strip(',;|"\t \r\n') or bool(_RULE.fullmatch(line.strip()))


def _filled_width(cells: Cells) -> int:
    """Count the cells up to the last that is not empty, so that a separator at the end of a line makes no column."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


def _time_columns_of_data(cells: Cells) -> set[int]:
    """Return the columns that could hold a row's time, or none unless it also has a number or a missing value."""
    cells = cells[:_COLUMNS_SEARCHED]
    values = {n for n, cell in enumerate(cells) if begins_like_number(cell) or is_missing(cell)}
    return {n for n, cell in enumerate(cells[:40]) if values - {n} and is_time(cell)}


# The headings


def _find_start(top: dict[int, str], separator: str) -> _Start | None:
    """Find the first row of data under this separator, and then the headings above it."""
    split = {n: _cells(_COMMENT.sub("", line), separator) for n, line in top.items()}
    uncommented = [n for n, line in top.items() if not _COMMENT.match(line)]
    for place, number in enumerate(uncommented):
        cells = split[number]
        if time_headings(cells):
            return _Start(2, separator, cells, number, number + 1)
        times = _time_columns_of_data(cells)
        if not times:
            continue
        above = {n: each for n, each in split.items() if n < number}
        following = [split[n] for n in uncommented[place + 1 : place + _ROWS_SAMPLED]]
        sample = [cells, *(row for row in following if times & _time_columns_of_data(row))]
        if start := _under_named_header(above, sample, separator):
            return start
        # A title can hold a year and a number too, so one of the next rows must bear this one out.
        alike = following[:1] + [row for row in following[:5] if len(row) == len(cells)]
        if not following or any(times & _time_columns_of_data(row) for row in alike):
            return _without_named_header(above, number, sample, separator)
    return None


def _under_named_header(above: dict[int, Cells], sample: list[Cells], separator: str) -> _Start | None:
    """Find the nearest line that has a heading of time over a time, or the months over a year's values."""
    first = sample[0]
    for distance, (number, names) in enumerate(reversed(above.items())):
        is_sentence = separator == " " and len(names) > len(first) and distance > 0
        if len(names) < 2 or is_sentence:
            continue
        alignments = [names]
        if len(names) == len(first) - 1:  # R writes no heading over the names of its rows.
            alignments.append(["", *names])
        if not names[0] and _filled_width(names) == max(map(_filled_width, sample)) + 1:  # it begins with a separator
            alignments.append(names[1:])
        for aligned in alignments:
            if _heads_the_time(aligned, first):
                upper = _rows_of_headings(above, number - 1, sample, separator)
                return _Start(2, separator, aligned, number, number + 1, tuple(upper))
    return None


def _heads_the_time(names: Cells, cells: Cells) -> bool:
    names = names[:_COLUMNS_SEARCHED]
    over_time = [name for name, cell in zip(names, cells, strict=False) if is_time(cell)]
    names_years = any(YEAR.fullmatch(plain_name(name)) for name in names)
    patterns = (YEAR, DATE) if names_years else (MONTH, DATE)
    if any(pattern.fullmatch(plain_name(name)) for name in over_time for pattern in patterns):
        return True
    if any(has_word(name, YEAR) and len(plain_name(name).split()) == 2 for name in over_time):  # such as year_nu
        return _filled_width(names) >= _filled_width(cells[:_COLUMNS_SEARCHED])
    names_months = sum(bool(named_month(name)) for name in names) >= 3
    return bool(names_months and over_time and not named_month(names[0]))


def _without_named_header(above: dict[int, Cells], first_row: int, sample: list[Cells], separator: str) -> _Start:
    """Take the lines above the first row for headings if they fit its columns, and otherwise go without any."""
    unnamed = [""] * len(sample[0])
    if not above:
        return _Start(0, separator, unnamed, first_row, first_row)
    number, names = list(above.items())[-1]
    is_counted = [name for name in names if name] == [str(n) for n in range(sum(map(bool, names)))]  # by pandas
    if not is_counted and names and (is_time(names[0]) or is_number(names[0]) or names[0][:2].isdigit()):
        return _Start(-1, separator, unnamed, number, number)  # a garbled row, which will be refused

    if len(names) > 1 and _lacks_first_heading(names, sample):
        doubt = "The header is one cell short of the rows, so the first column was taken to have no heading."
        is_sure = sample[0][0] in ("", "0", "1")  # as R and pandas number rows
        return _Start(1, separator, ["", *names], number, first_row, doubt=None if is_sure else doubt)

    block = _rows_of_headings(above, number, sample, separator)
    if not block:
        return _Start(0, separator, unnamed, first_row, first_row)
    header = _row_of_names(block)
    others = tuple(row for row in block if row is not header)
    return _Start(1, separator, header.cells + unnamed[len(header.cells) :], number, first_row, others)


def _lacks_first_heading(names: Cells, sample: list[Cells]) -> bool:
    """Say whether the rows have one value more than the header has names, and begin with a name of their own."""
    width = len(names) + 1
    ends_in_a_value = all(
        len(row) >= width and (re.search(r"\d", row[width - 1]) or is_missing(row[width - 1])) for row in sample
    )
    first_cells = [row[0] for row in sample]
    are_row_names = len(set(first_cells)) == len(first_cells) or not any(first_cells)
    return max(map(_filled_width, sample)) == width and ends_in_a_value and are_row_names


def _rows_of_headings(above: dict[int, Cells], last: int, sample: list[Cells], separator: str) -> list[Row]:
    """Return the unbroken lines that end at the line `last`, as far up as their cells stand over the columns."""
    widths = [len(row) for row in sample]
    block: list[Row] = []
    while last in above:
        cells = above[last]
        if separator.startswith(" "):  # which leaves no trace of an empty cell
            fits = len(cells) == min(widths)
        else:
            fits = len(cells) in widths or 2 <= _filled_width(cells) <= max(widths) + 1
        if not fits or (block and _filled_width(cells) < 2):
            break
        block.insert(0, Row(last + 1, cells))
        last -= 1
    return block


def _row_of_names(block: list[Row]) -> Row:
    """Choose among rows of headings the topmost that names every column apart, as units and titles do not."""
    nearest = block[-1]
    named = [n for n, cell in enumerate(nearest.cells) if cell and n > 0]
    could_be_labelled_values = len(named) < 2 and nearest.cell(0) != ""  # such as "Station,Kisumu"
    for row in [] if could_be_labelled_values else block:
        names = {row.cell(n) for n in named}
        if "" not in names and len(names) == len(named):
            return row
    return nearest


# The rows


def _read_rows(lines: list[str], start: _Start) -> Iterator[Row]:
    """Yield the rows, without comments, empty rows and repeats of the header."""
    body = ["\n" if _COMMENT.match(line) or _is_blank(line) else line for line in lines[start.first_row :]]
    header = [name.lower() for name in start.names]
    reader = split_cells(body, start.separator)
    lines_read = 0
    try:
        for raw in reader:
            line = start.first_row + lines_read + 1
            if reader.line_num != lines_read + 1:
                _require_quotes_closed(raw, line, start.separator)
            lines_read = reader.line_num
            cells = list(map(tidy, raw))
            if any(cells) and ([cells[0].lower()] != header[:1] or [cell.lower() for cell in cells] != header):
                yield Row(line, cells)
    except csv.Error as error:
        raise BadInput(f"line {start.first_row + lines_read + 1}: {error}. Check its quotation marks.") from error


def _require_quotes_closed(cells: Cells, line: int, separator: str) -> None:
    """Refuse a row of several lines if it has swallowed other rows."""
    continued = [text for cell in cells for text in cell.splitlines()[1:]]
    has_lost_line_ends = separator.startswith(" ")
    if has_lost_line_ends or any(_time_columns_of_data(_cells(text, separator)) for text in continued):
        raise BadInput(f"line {line}: a quotation mark is not closed. Remove it.")

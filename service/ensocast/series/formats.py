"""Two formats say where their table is, so nothing need be inferred: NOAA PSL's, and that of IRI's CPT."""

import re

from ensocast.errors import BadInput
from ensocast.series.dates import year_in
from ensocast.series.numbers import is_number
from ensocast.series.table import Row, Table
from ensocast.series.text import tidy

# PSL: the first and last year, a row for each year, the mark for a missing value, and then notes


def is_from_psl(lines: list[str]) -> bool:
    filled = [line.split() for line in lines[:300] if line.strip()]
    has_span = bool(filled and re.fullmatch(r"\d{4} \d{4}", " ".join(filled[0]), re.ASCII))
    return has_span and (len(filled) == 1 or len(filled[1]) > 2)


def psl_table(lines: list[str]) -> Table:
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


# CPT, the Climate Predictability Tool: lines of tags, the stations' ids, rows such as cpt:X, and a row for each time

_CPT_FIELD = re.compile(r"cpt:(field|nrow|row)=")


def is_from_cpt(lines: list[str]) -> bool:
    return any(tidy(line[:100]).lstrip('"').startswith(("xmlns:cpt", "cpt:")) for line in lines[:5])


def cpt_table(lines: list[str], separator: str, rows: list[Row]) -> Table:
    """Return the table of a file of stations or indices, given all its `rows`."""
    fields = [line for line in lines if _CPT_FIELD.search(line[:1000])]
    if len(fields) > 1 or any("cpt:row=Y" in line for line in fields):
        raise BadInput("it is a CPT file of a grid, or of several fields. Save one field of stations or indices.")

    def is_tagged(row: Row) -> bool:
        return row.cells[0].startswith(("cpt:", "xmlns:"))

    untagged = [row for row in rows if not is_tagged(row)]
    if len(untagged) < 2:
        raise BadInput("it has no rows under its CPT tags. Fetch it again.")
    header, *data = untagged
    ids = [cell for cell in header.cells if cell]
    width = max(len(row.cells) for row in data[:50])
    names = ["time", *(ids[1:] if len(ids) >= width else ids)]
    about_stations = [row for row in rows if is_tagged(row) and row.line > header.line][:20]
    notes = "".join(lines[: header.line - 1])
    return Table(names, data, separator, notes, other_headings=tuple(about_stations), are_months=True)

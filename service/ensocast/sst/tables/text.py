"""Read a small table as people save it: any common encoding and separator, a title above it, either decimal mark."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ensocast.errors import BadInput

T = TypeVar("T")

MAX_BYTES = 50_000_000
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
_MISSING_NUMBERS = (-9, -9.9, -9.99, -9.999, -99, -99.9, -99.99, -999, -999.9, -9999)
MAX_ANOMALY = 9  # °C; anything as large is a mark of some kind, or not an anomaly
_BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


class Header(NamedTuple):
    line: int  # counted from 0
    separator: str
    names: list[str]  # in lower case


def read_table(path: Path, columns: Mapping[str, Callable[[str], Any]]) -> list[tuple[int, list[Any]]]:
    """Each data row's line number and its `columns`, each passed through its parser."""
    lines = read_lines(path)
    fitting = (header for header in possible_headers(lines) if all(header.names.count(name) == 1 for name in columns))
    if (header := next(fitting, None)) is None:
        raise BadInput(f"{path.name} has no header with the columns {', '.join(columns)}, once each. Add that line.")
    places = {header.names.index(name): parse for name, parse in columns.items()}
    return parse_rows(path, lines, header, lambda cells: [parse(cells[n]) for n, parse in places.items()])


def read_lines(path: Path) -> list[str]:
    if not (text := _text(path)).strip():
        raise BadInput(f"{path.name} is empty. Fetch it again.")
    return io.StringIO(text, newline=None).readlines()


def possible_headers(lines: list[str]) -> Iterator[Header]:
    """Each of the first lines, split at each separator."""
    for number, line in enumerate(lines[:50]):
        for separator in ",;\t| ":
            cells: list[str] = next(_reader([line[:2000]], separator), [])
            yield Header(number, separator, [_tidy(cell).lower() for cell in cells])


def parse_rows(path: Path, lines: list[str], header: Header, parse: Callable[[list[str]], T]) -> list[tuple[int, T]]:
    """The line number of each data row under the header, and what `parse` makes of its cells."""
    width = max(n for n, name in enumerate(header.names) if name) + 1
    reader, rows = _reader(lines[header.line + 1 :], header.separator), []
    try:
        for raw in reader:
            cells = [_tidy(cell) for cell in raw]
            if not any(cells) or cells[0].startswith(("#", "```")) or [cell.lower() for cell in cells] == header.names:
                continue
            if any(cells[width:]):
                raise BadInput("it has more cells than the header. Quote any value that holds the separator.")
            if header.separator == " " and len(cells) < width:  # there is no telling which is the missing one
                raise BadInput("it has fewer cells than the header. Fill them in, with -99.99 for a missing value.")
            rows.append((header.line + 1 + reader.line_num, parse(cells + [""] * width)))
    except (BadInput, csv.Error) as error:
        raise BadInput(f"{path.name}, line {header.line + 1 + reader.line_num}: {error}") from error
    if not rows:
        raise BadInput(f"{path.name} has no rows under its header. Check the file.")
    return rows


def _reader(lines: list[str], separator: str) -> Any:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")


def parse_anomaly(text: str, missing_mark: float | None = None) -> float:
    """°C, or NaN where it is marked as missing. No anomaly reaches 1000, so a comma can only be the decimal mark."""
    if text.lower() in _MISSING:
        return math.nan
    value = _number(re.sub(r"^\((.*)\)$", r"-\1", text))
    if value in (*_MISSING_NUMBERS, missing_mark):
        return math.nan
    if abs(value) >= MAX_ANOMALY:
        raise BadInput(f"{text!r} is not an anomaly in °C. Subtract the climatology, and check the decimal mark.")
    return value


def parse_lead(text: str) -> int:
    lead = _number(text)
    if lead < 0 or lead != int(lead):
        raise BadInput(f"{text!r} is not a lead. Write a whole number of months, from 0.")
    return int(lead)


def _number(text: str) -> float:
    plain = re.sub("[\u2212\u2013]", "-", text).replace(",", ".")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", plain, re.IGNORECASE):
        raise BadInput(f"{text!r} is not a number. Write one like -0.25.")
    return float(plain)


def _tidy(cell: str) -> str:
    return re.sub("[\ufeff\u200b\x00\x1a]", "", unicodedata.normalize("NFKC", cell)).strip().removeprefix("'")


def _text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise BadInput(f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB. Check the path.")
        raw = path.read_bytes()
    except OSError as error:
        raise BadInput(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf")):
        raise BadInput(f"{path.name} is a spreadsheet or an archive. Save it as CSV.")
    marked = next((name for mark, name in _BOMS.items() if raw.startswith(mark)), None)
    unmarked = ("utf-16-be" if raw[0] == 0 else "utf-16-le") if 0 in raw[:2] else "utf-8-sig"
    # Bytes that are not UTF-8 are read as Windows Western. A wrong guess can misspell a name, but alters no number.
    return raw.decode(marked or unmarked, "ensocast-cp1252")


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ensocast-cp1252", _as_cp1252)

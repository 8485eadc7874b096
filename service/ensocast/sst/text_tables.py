"""Read a small table as people save it: any common encoding and separator, a title above it, either decimal mark."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ensocast.errors import BadInput

MAX_BYTES = 50_000_000
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
_MISSING_NUMBERS = (-99.9, -99.99, -999, -9999)
_BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def read_table(path: Path, columns: Mapping[str, Callable[[str], Any]]) -> list[tuple[int, list[Any]]]:
    """Each data row's line number and its `columns`, each passed through its parser."""
    lines = io.StringIO(_text(path), newline=None).readlines()
    start, separator, header = _find_header(path, lines, list(columns))
    width = max(n for n, name in enumerate(header) if name) + 1
    reader = csv.reader(lines[start + 1 :], delimiter=separator, skipinitialspace=separator != "\t")
    rows = []
    try:
        for raw in reader:
            cells = [_tidy(cell) for cell in raw]
            if not any(cells) or cells[0].startswith(("#", "```")) or [cell.lower() for cell in cells] == header:
                continue
            if any(cells[width:]):
                raise BadInput("it has more cells than the header. Quote any value that holds the separator.")
            named = dict(zip(header, cells, strict=False))
            rows.append((start + 1 + reader.line_num, [parse(named.get(name, "")) for name, parse in columns.items()]))
    except (BadInput, csv.Error) as error:
        raise BadInput(f"{path.name}, line {start + 1 + reader.line_num}: {error}") from error
    if not rows:
        raise BadInput(f"{path.name} has no rows under its header. Check the file.")
    return rows


def parse_anomaly(text: str) -> float:
    """°C, or NaN where it is marked as missing. No anomaly reaches 1000, so a comma can only be the decimal mark."""
    if text.lower() in _MISSING:
        return math.nan
    value = _number(re.sub(r"^\((.*)\)$", r"-\1", text))
    if value in _MISSING_NUMBERS:
        return math.nan
    if abs(value) > 10:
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


def _find_header(path: Path, lines: list[str], columns: list[str]) -> tuple[int, str, list[str]]:
    for start, line in enumerate(lines[:50]):
        for separator in ",;\t| ":
            cells = next(csv.reader([line[:2000]], delimiter=separator, skipinitialspace=separator != "\t"), [])
            header = [_tidy(cell).lower() for cell in cells]
            if all(header.count(name) == 1 for name in columns):
                return start, separator, header
    raise BadInput(f"{path.name} has no header with the columns {', '.join(columns)}, once each. Add that line.")

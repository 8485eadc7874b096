"""This module decodes a file of text as people save it, and reads its cells."""

import codecs
import csv
import io
import math
import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Any

from ensocast.errors import BadInput
from ensocast.series.entries import MAX_ENTRIES
from ensocast.series.numbers import is_missing

MAX_BYTES = 50_000_000
_MISSING_NUMBERS = (-9, -9.9, -9.99, -9.999, -99, -99.9, -99.99, -999, -999.9, -9999)
MAX_ANOMALY = 9  # °C; anything as large is a mark of some kind, or not an anomaly
_BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def split_cells(lines: list[str], separator: str) -> Any:
    """Return a CSV reader of the lines. One space stands for any white space, and two for a run of at least two."""
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    elif separator == "  ":
        lines = [re.sub(r"\s{2,}", "\t", line.strip()) for line in lines]
        separator = "\t"
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")


def parse_anomaly(text: str, missing_mark: float | None = None) -> float:
    """Read an anomaly in °C, or NaN if it is marked as missing. None reaches 1000, so a comma is a decimal mark."""
    if is_missing(text):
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


@lru_cache(50_000)  # which also lets equal cells share their memory
def tidy(cell: str) -> str:
    """Return a cell without space around it, invisible characters, or what spreadsheets write to keep it as text."""
    if not (cell.isascii() and cell.isprintable()):
        cell = re.sub("[\ufeff\u200b\u200e\u200f\x00\x1a]", "", unicodedata.normalize("NFKC", cell))
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def read_bytes(path: Path) -> bytes:
    """Return the content of a file that is within the limit of size."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise BadInput(f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB. Keep only what is needed.")
    return raw


def lines_of(raw: bytes, filename: str) -> list[str]:
    """Decode the content of a file of text into lines, or say what the file is instead."""
    if raw.startswith(b"\x1f\x8b"):
        raise BadInput(f"{filename} is gzipped. Unpack it first.")
    marked = next((name for mark, name in _BOMS.items() if raw.startswith(mark)), None)
    unmarked = ("utf-16-be" if raw[0] == 0 else "utf-16-le") if 0 in raw[:2] else "utf-8-sig"
    # Bytes that are not UTF-8 are read as Windows Western. A wrong guess can misspell a name, but alters no number.
    text = raw.decode(marked or unmarked, "ensocast-cp1252")
    if not text.strip():
        raise BadInput(f"{filename} is empty. Fetch it again.")
    if re.match(r"\s*<(!doctype|html|head|body|\?xml)", text, re.IGNORECASE):
        raise BadInput(f"{filename} is a web page, and not a table. Check the address that it came from.")
    line_count = max(text.count("\n"), text.count("\r"))
    if line_count > MAX_ENTRIES:
        raise BadInput(
            f"{filename} has {line_count:,} lines, and the limit is {MAX_ENTRIES:,}. Keep only what is needed."
        )
    return io.StringIO(text, newline=None).readlines()


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ensocast-cp1252", _as_cp1252)

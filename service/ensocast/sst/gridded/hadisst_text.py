"""This module reads HadISST's text format.

Each month has a header line, and then 180 rows of 360 integers, each six characters wide and in hundredths of a °C. The
rows run from north to south, and the columns eastward from 180°W.
"""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, month_of
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst import products
from ensocast.sst.gridded.coordinates import tropical_band
from ensocast.sst.record import Record, check_size

# A header gives the day, month and year, as in "1  12  2017  180 rows  360 columns". A byte order mark may precede it.
HEADER = re.compile(rb"(?:\xef\xbb\xbf)?\s*\d+\s+(?P<month>\d+)\s+(?P<year>\d{4})\s+180\s+rows\s+360\s+columns")

_ROWS = 180
_COLUMNS = 360
_CHARACTERS_PER_VALUE = 6
_MAX_LINE_BYTES = 10_000
_LAND = -32768
_SEA_ICE = -1000


def read_text(path: Path, hints: Hints) -> Record:
    """Read a file of HadISST text into a record, with land and sea ice as missing values."""
    band = tropical_band(lat=89.5 - np.arange(_ROWS), lon=np.arange(_COLUMNS) - 179.5)
    field_of_month: dict[int, Array] = {}
    with path.open("rb") as file:
        bounded_lines = iter(lambda: file.readline(_MAX_LINE_BYTES), b"")
        lines = (line.rstrip() for line in bounded_lines if line.strip())
        for header in lines:
            month = _parse_header(header)
            if month in field_of_month:
                raise BadInput(f"it holds {format_month(month)} twice. Pass one mean per month.")
            rows = list(islice(lines, _ROWS))  # which leaves `lines` at the next header
            field_of_month[month] = _parse_field(rows, band.positions, month)
            check_size(len(field_of_month), band.grid)

    months = sorted(field_of_month)
    fields = np.stack([field_of_month[month] for month in months])
    product = products.identify({"source": "HadISST"}, filename="", claimed=hints.product)
    return Record(product, band.grid, np.array(months), fields)


def _parse_header(line: bytes) -> int:
    """Return the month that a header line names."""
    header = HEADER.match(line)
    if not header or not 1 <= int(header["month"]) <= 12:
        raise BadInput(f"it has {line[:40]!r} where a month's header should be. Fetch it again.")
    return month_of(int(header["year"]), int(header["month"]))


def _parse_field(rows: list[bytes], positions: Array, month: int) -> Array:
    """Return one month's field [cell] in °C. `positions` says where each cell is among the values of its rows."""
    if len(rows) < _ROWS or any(len(row) != _COLUMNS * _CHARACTERS_PER_VALUE for row in rows):
        raise BadInput(f"{format_month(month)} is cut off: it does not have 180 rows of 360 values. Fetch it again.")
    try:
        texts = np.frombuffer(b"".join(rows), f"S{_CHARACTERS_PER_VALUE}")
        hundredths = texts[positions].astype(int)
    except ValueError as error:
        raise BadInput(f"{format_month(month)} holds text that is not a number. Fetch it again.") from error
    is_missing = np.isin(hundredths, (_LAND, _SEA_ICE))
    return np.where(is_missing, np.nan, hundredths / 100).astype(np.float32)

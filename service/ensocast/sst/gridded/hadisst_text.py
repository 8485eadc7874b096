"""HadISST's text edition: per month a header, then rows of six-character integers in hundredths of a degree."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, month_of
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst import limits, products, wild_cells
from ensocast.sst.gridded.coordinates import tropical_band
from ensocast.sst.record import Record

HEADER = re.compile(rb"(?:\xef\xbb\xbf)?\s*\d+\s+(\d+)\s+(\d{4})\s+180\s+rows\s+360\s+columns")
_ROWS, _COLUMNS, _WIDTH = 180, 360, 6
_LAND, _ICE = -32768, -1000


def read_text(path: Path, hints: Hints) -> Record:
    grid, cells, _ = tropical_band(89.5 - np.arange(_ROWS), np.arange(_COLUMNS) - 179.5)
    fields: dict[int, Array] = {}
    with path.open("rb") as file:
        lines = (line.rstrip() for line in file if line.strip())
        for line in lines:
            header = HEADER.match(line)
            if not header or not 1 <= int(header[1]) <= 12:
                raise BadInput(f"expected a month's header, but found {line[:40]!r}. Fetch it again.")
            month = month_of(int(header[2]), int(header[1]))
            if month in fields:
                raise BadInput(f"it holds {format_month(month)} twice. Pass one mean per month.")
            fields[month] = _field(list(islice(lines, _ROWS)), cells, month)
            limits.check_size(len(fields), grid.size)
    months = sorted(fields)
    product = products.identify({"source": "HadISST"}, "", hints.product)
    return wild_cells.blank(Record(product, grid, np.array(months), np.stack([fields[month] for month in months])))


def _field(rows: list[bytes], cells: Array, month: int) -> Array:
    if len(rows) < _ROWS or any(len(row) != _COLUMNS * _WIDTH for row in rows):
        raise BadInput(f"{format_month(month)} is cut off: it lacks 180 rows of 360 values. Fetch it again.")
    try:
        hundredths = np.frombuffer(b"".join(rows), f"S{_WIDTH}")[cells].astype(int)
    except ValueError as error:
        raise BadInput(f"{format_month(month)} holds text that is not a number. Fetch it again.") from error
    return np.where(np.isin(hundredths, (_LAND, _ICE)), np.nan, hundredths / 100).astype(np.float32)

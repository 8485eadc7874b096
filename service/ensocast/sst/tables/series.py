"""Monthly anomalies from a table of `month` and `value`, or from a file of NOAA's PSL or CPC as it is published."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from ensocast.common.months import format_month, parse_month
from ensocast.errors import BadInput
from ensocast.sst.tables.text import parse_anomaly, parse_rows, possible_headers, read_lines

Rows = list[tuple[int, tuple[int, float]]]  # line number, then month and value
_SEASONS = "{} holds 3-month seasons, as the ONI does, and not months. Pass a file of monthly anomalies."


def read_series(path: Path, heading: str) -> dict[int, float]:
    """°C by month, without the missing ones. In a file of several series, `heading` is a pattern for the one wanted."""
    lines, values = read_lines(path), {}
    _require_whole(path, lines)
    for line, (month, value) in _headed_rows(path, lines, heading) or _year_rows(path, lines):
        if month in values:
            raise BadInput(f"{path.name}, line {line}: {format_month(month)} comes twice. Keep one.")
        values[month] = value
    if not (known := {month: value for month, value in sorted(values.items()) if not math.isnan(value)}):
        raise BadInput(f"{path.name} holds no values: they are all empty or marked as missing. Check the file.")
    return known


def _require_whole(path: Path, lines: list[str]) -> None:
    """A file of fixed columns that was cut off inside its last number would read well, but wrongly."""
    before, last = lines[-2:] if len(lines) > 3 else ("", "")
    if (
        "  " in last
        and not last.endswith("\n")
        and before.rfind(".") == last.rfind(".")
        and len(last) < len(before.rstrip())
    ):
        raise BadInput(f"{path.name}, line {len(lines)}: it is cut off inside a number. Fetch the file again.")


def _headed_rows(path: Path, lines: list[str], heading: str) -> Rows | None:
    for header in possible_headers(lines):
        if "seas" in header.names:
            raise BadInput(_SEASONS.format(path.name))
        month_in, column = _month_reader(header.names), _value_column(header.names, heading)
        if month_in and column is not None:
            if re.match(r"r?oni\b", header.names[column]):
                raise BadInput(_SEASONS.format(path.name))
            break
    else:
        return None
    declared = re.search(r"missing(?: value)?:? *(-?[\d.]*\d)", lines[header.line].lower())  # as PSL's header does
    mark = float(declared[1]) if declared else None
    return parse_rows(path, lines, header, lambda cells: (month_in(cells), parse_anomaly(cells[column], mark)))


def _month_reader(names: list[str]) -> Callable[[list[str]], int] | None:
    year, month, date = (_only(names, pattern) for pattern in ("yr|year", "mon|mth|month", "month|date|time"))
    if year is not None and month is not None:
        return lambda cells: parse_month(f"{cells[year].removesuffix('.0')}-{cells[month].removesuffix('.0')}")
    return None if date is None else lambda cells: parse_month(cells[date])


def _value_column(names: list[str], heading: str) -> int | None:
    if (column := _only(names, "value")) is not None:
        return column
    if (column := _only(names, heading)) is not None:  # CPC's tables follow each region's SST with its anomaly
        return column + 1 if names[column + 1 : column + 2] == ["anom"] else column
    return _only(names, r"anom(aly)?|r?oni\b.*") if not any(re.search(r"\d", name) for name in names[:-1]) else None


def _only(names: list[str], pattern: str) -> int | None:
    found = [n for n, name in enumerate(names) if re.fullmatch(pattern, name)]
    return found[0] if len(found) == 1 else None


def _year_rows(path: Path, lines: list[str]) -> Rows:
    """PSL's own layout: the first and last year, a row for each year, the mark for a missing value, then notes."""
    filled = [(number, line.split()) for number, line in enumerate(lines, 1) if line.strip()]
    span = re.fullmatch(r"(\d{4}) (\d{4})", " ".join(filled[0][1])) if filled else None
    if not span:
        raise BadInput(
            f"{path.name} has no header with the columns month and value, once each, and is not a file of this series "
            "from NOAA's PSL or CPC. Add that line."
        )
    years = range(int(span[1]), int(span[2]) + 1)
    body, notes = filled[1 : len(years) + 1], " ".join(" ".join(words) for _, words in filled[len(years) + 1 :]).lower()
    if re.search(r"\br?oni\b", notes):
        raise BadInput(_SEASONS.format(path.name))
    if len(body) < len(years):
        raise BadInput(f"{path.name} is cut off: it should hold the years {span[1]} to {span[2]}. Fetch it again.")
    declared = re.match(r"-?\d+\.?\d*(?= |$)", notes)
    rows = []
    for year, (line, cells) in zip(years, body, strict=True):
        try:
            if cells[0] != str(year) or len(cells) != 13:
                raise BadInput(f"expected {year} and twelve values. Fetch the file again.")
            values = [parse_anomaly(cell, float(declared[0]) if declared else None) for cell in cells[1:]]
        except BadInput as error:
            raise BadInput(f"{path.name}, line {line}: {error}") from error
        rows += [(line, (12 * year + n, value)) for n, value in enumerate(values)]
    return rows

"""This module reads a column of numbers, and finds the marks that stand in it for a missing value."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from ensocast.errors import BadInput
from ensocast.series.entries import BadEntry

_MISSING_WORD = re.compile(
    r"[-–—−.*?_/]*|<?n[./]?[ad]\.?>?|[-+]?nan|nat|null|none|m|missing|no ?data|s/d|\\n|#(n/a|nv|div/0!|value!|num!)",
    re.IGNORECASE,
)
_TRACE_OF_RAIN = ("t", "tr", "trace")
# A number may have a currency before it or a unit after it. Accountants put a negative one in brackets.
_CELL = re.compile(
    r"""
    (?P<sign>[-+]?) [ ]? (?P<currency>(?:[a-z]{0,2}[$€£¥₹])?) [ ]? (?P<late_sign>-?)
    (?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?) (?P<exponent>(?:e[-+]?\d{1,3})?)
    [ ]? (?P<unit>(?:[$€£¥₹%]|°[cf]?|[a-z]{1,6}(?:3?/[a-z]{1,3})?)?)
    """,
    re.VERBOSE | re.ASCII,
)
# The digits of a number, by its decimal mark. Thousands may be grouped in threes, or as in India's 1,23,456.
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?"),
}


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or holds a word or sign for a missing value, such as NA."""
    return bool(_MISSING_WORD.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Say whether a cell is a number with either decimal mark, and with no unit."""
    parts = _parts(cell)
    return bool(parts and not parts["unit"] and _possible_marks(parts["digits"]))


def begins_like_number(cell: str) -> bool:
    """Say whether a cell is probably meant as a number, even if it cannot be read as one."""
    return bool(_CELL.match(_plain(cell)))


def read_numbers(cells: Sequence[str], separator: str) -> tuple[list[float], list[str]]:
    """Return the number in each cell, with NaN for a missing one, and any warnings.

    All the cells must have one decimal mark and one unit. `separator` is the table's, which hints at the decimal mark
    where the cells leave it open.
    """
    values = [math.nan] * len(cells)
    warnings = []
    found: dict[int, re.Match[str]] = {}
    for position, cell in enumerate(cells):
        if cell.lower() in _TRACE_OF_RAIN:
            values[position] = 0.0
            warnings = [f"{cell!r} was taken for a trace of rain, and read as 0."]
        elif not is_missing(cell):
            parts = _parts(cell)
            if not parts or not _possible_marks(parts["digits"]):
                raise BadEntry(position, f"{cell[:40]!r} is not a number. Write one like -0.25, or leave it empty.")
            found[position] = parts
    _require_one_unit(found)

    mark, doubts = _decimal_mark({position: parts["digits"] for position, parts in found.items()}, separator)
    for position, parts in found.items():
        digits = re.sub(rf"[^\d{mark}]", "", parts["digits"]).replace(",", ".")
        values[position] = float((parts["late_sign"] or parts["sign"]) + digits + parts["exponent"])
    return values, warnings + doubts


def _plain(cell: str) -> str:
    plain = cell.lower().replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    return f"-{plain[1:-1]}" if plain.startswith("(") and plain.endswith(")") else plain


def _parts(cell: str) -> re.Match[str] | None:
    return _CELL.fullmatch(_plain(cell)) if len(cell) < 100 else None


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]


def _require_one_unit(found: dict[int, re.Match[str]]) -> None:
    units = {position: parts["currency"] + parts["unit"] for position, parts in found.items()}
    for usual, _ in Counter(units.values()).most_common(1):
        for position, unit in units.items():
            if unit != usual:
                cell = found[position].string
                raise BadEntry(position, f"{cell!r} has another unit or flag than the rest. Write plain numbers.")


def _decimal_mark(numbers: dict[int, str], separator: str) -> tuple[str, list[str]]:
    """Settle the decimal mark from the digits of all the numbers, keyed by position. Warn if it is a guess."""
    settled = None
    open_cases = {}  # numbers such as 1,234 and 1.234
    for position, digits in numbers.items():
        marks = _possible_marks(digits)
        if len(marks) == 1:
            if settled not in (None, marks[0]):
                raise BadEntry(position, f"{digits!r} has another decimal mark than the numbers above. Use one mark.")
            settled = marks[0]
        elif re.search("[.,]", digits):
            open_cases[position] = digits
    if settled or not open_cases:
        return settled or ".", []

    position, example = next(iter(open_cases.items()))
    signs = set(re.findall("[.,]", "".join(open_cases.values())))
    has_whole_hundreds = any(len(digits) >= 3 and digits.isdigit() for digits in numbers.values())
    if signs == {"."} and not has_whole_hundreds and separator != ";":
        return ".", []
    if signs == {","} and (has_whole_hundreds or separator == ","):
        mark = "."
    elif len(signs) == 1 and separator == ";":
        mark = "," if has_whole_hundreds else signs.pop()
    else:
        raise BadEntry(
            position,
            f"{example!r} could have a decimal mark or a separator of thousands. "
            "Save the numbers without separators of thousands, and with a decimal point in each.",
        )
    meaning = "a decimal mark" if mark in example else "a separator of thousands"
    return mark, [f"Numbers such as {example} were read as having {meaning}. Check that they have."]


# Numbers that stand for a missing value

_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32767)
_USUAL_MARKS = {*_NINES, *(-mark for mark in _NINES), -9, -9.9, -9.99, -9.999, -32768}
_HUGE = 1e19  # NetCDF's fill values, such as 1e20 and 9.97e36, lie beyond this
_DECLARED_MARK = re.compile(
    r"(?:missing|no_?data|fill)[ _]?(?:values?|data)? *(?:is|are|as|=|:)? *(-\d+(?:\.\d+)?|99+(?:\.\d+)?)(?!\d)",
    re.IGNORECASE,
)


def declared_mark(notes: str) -> float | None:
    """Return the number that a title or heading declares to stand for a missing value, as PSL's do."""
    found = _DECLARED_MARK.search(notes)
    return float(found[1]) if found else None


def without_marks(values: Sequence[float]) -> tuple[list[float], list[str]]:
    """Put NaN in place of numbers that stand for a missing value, such as −99.9 or 9999, and return any warnings.

    Any of those could be real, as 999 mm of rain is. So each is judged against the other values,
    and none is left out without a warning.
    """
    if any(math.isinf(value) for value in values):
        raise BadInput("it holds an infinite value. Correct it, or leave it empty.")
    counts = Counter(value for value in values if not math.isnan(value))
    suspects = [value for value in counts if value in _USUAL_MARKS or abs(value) >= _HUGE]
    others = [value for value in counts if value not in suspects]
    lowest = min(others, default=0)
    highest = max(others, default=math.inf)
    usual_count = max((counts[value] for value in others if value), default=0)

    marks = set()
    warnings = []
    for value in suspects:
        is_outside = not lowest <= value <= highest and (value < 0 or value > highest)
        is_frequent = counts[value] >= 3 and counts[value] > usual_count
        is_far = value < 2 * min(lowest, 0) or value > 10 * max(highest, -lowest, 0) or abs(value) >= _HUGE
        times = "once" if counts[value] == 1 else f"{counts[value]} times"
        if is_far or (is_outside and is_frequent):
            marks.add(value)
            warnings.append(f"{value:g} comes {times}, and was left out as a mark for a missing value.")
        elif is_outside or is_frequent:
            warnings.append(f"{value:g} comes {times}, and was kept. If it marks a missing value, leave those empty.")
    negatives = [value for value in others if value < 0]
    if len(negatives) == 1 and negatives[0].is_integer() and len(others) > 20:
        warnings.append(f"{negatives[0]:g} is the only negative value, and was kept. If it is a mark, leave it empty.")
    return [math.nan if value in marks else value for value in values], warnings

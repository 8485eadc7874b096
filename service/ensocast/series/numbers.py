"""This module reads a column of numbers, and settles their decimal mark and their flags from the whole column."""

import math
import re
import shlex
from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache

from ensocast.series.entries import BadEntry

_MISSING_WORD = re.compile(
    r"[-–—−.…:*?_/]*|<?n[./]?[ad]\.?>?|[-+]?nan|nat|null|none|m|missing|no ?data|s/d|\\n|#(n/a|nv|div/0!|value!|num!)",
    re.IGNORECASE,
)
_CELLS_REMEMBERED = 20_000  # the stations of a network have many values in common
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
# Agencies flag an estimate with a sign, with a word in brackets, or with letters that are no unit or multiple.
_FLAG = re.compile(
    r"""
    ^[*~] | (?<=[\d.]) [ ]? (?: [*#†‡^!?@&+]{1,3} | [(\[] [^\W\d]{1,12} \.? [)\]] ) $
    """,
    re.VERBOSE,
)
_LETTER_FLAG = re.compile(r"[adeijnpqrsuvwxyz]|[bdepu]{2,3}|est|prov")
# The digits of a number, by its decimal mark. Thousands may be grouped in threes, or as in India's 1,23,456.
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?"),
}


@lru_cache(_CELLS_REMEMBERED)
def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or holds a word or sign for a missing value, such as NA."""
    return bool(_MISSING_WORD.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Say whether a cell is a number with either decimal mark, and with no unit."""
    parts = _parts(cell)
    return bool(parts and not parts["unit"] and _possible_marks(parts["digits"]))


@lru_cache(_CELLS_REMEMBERED)
def begins_like_number(cell: str) -> bool:
    """Say whether a cell is probably meant as a number, even if it cannot be read as one."""
    return bool(_CELL.match(_plain(cell[:100])))


def read_numbers(cells: Sequence[str], separator: str, marks: Collection[str] = ()) -> tuple[list[float], list[str]]:
    """Return the number in each cell, with NaN for a missing one, and any warnings.

    All the cells must have one decimal mark and one unit. `separator` is the table's, which hints at the decimal mark
    where the cells leave it open. `marks` are the user's own words for a missing value.
    """
    first_positions: dict[str, int] = {}
    for position, cell in enumerate(cells):
        first_positions.setdefault(cell, position)

    own_words = {mark.casefold() for mark in marks if not is_number(mark)}
    value_of: dict[str, float] = {}
    found: dict[int, re.Match[str]] = {}
    warnings = []
    for cell, position in first_positions.items():
        if cell.casefold() in own_words or is_missing(cell):
            value_of[cell] = math.nan
        elif cell.lower() in _TRACE_OF_RAIN:
            value_of[cell] = 0.0
            warnings = [f"{cell!r} was taken for a trace of rain, and read as 0."]
        elif (parts := _parts(cell)) and _possible_marks(parts["digits"]):
            found[position] = parts
        else:
            advice = f"Correct it, or if it marks a missing value, say so, as in --missing {shlex.quote(cell[:40])}."
            raise BadEntry(position, f"{cell[:40]!r} is not a number. {advice}")

    if flagged := _flagged_cells(cells, found):
        count = sum(cell in flagged for cell in cells)
        warnings.append(f"A flag, as in {next(iter(flagged))!r}, was passed over in {count:,} of the values.")
    if bracketed := [cells[position] for position in found if cells[position].startswith("(")]:
        warnings.append(
            f"Values in brackets, such as {bracketed[0]}, were read as negative, as accountants write them. If the "
            "brackets mark an estimate, take them out."
        )
    mark, doubts = _decimal_mark({position: parts["digits"] for position, parts in found.items()}, separator)
    not_a_digit = re.compile(rf"[^\d{mark}]")
    for position, parts in found.items():
        digits = not_a_digit.sub("", parts["digits"]).replace(",", ".")
        value_of[cells[position]] = float((parts["late_sign"] or parts["sign"]) + digits + parts["exponent"])
    return [value_of[cell] for cell in cells], warnings + doubts


def _plain(cell: str) -> str:
    plain = _FLAG.sub("", cell).lower().replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    return f"-{plain[1:-1]}" if plain.startswith("(") and plain.endswith(")") else plain


@lru_cache(_CELLS_REMEMBERED)
def _parts(cell: str) -> re.Match[str] | None:
    return _CELL.fullmatch(_plain(cell)) if len(cell) < 100 else None


@lru_cache(_CELLS_REMEMBERED)
def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]


def _flagged_cells(cells: Sequence[str], found: dict[int, re.Match[str]]) -> dict[str, None]:
    """Return the cells that have a flag, in order, and refuse any whose unit is not that of the rest."""
    units = {position: parts["currency"] + parts["unit"] for position, parts in found.items()}
    has_bare_numbers = "" in units.values()
    lettered = {n for n, unit in units.items() if unit and has_bare_numbers and _LETTER_FLAG.fullmatch(unit)}
    for usual, _ in Counter(unit for n, unit in units.items() if n not in lettered).most_common(1):
        for position, unit in units.items():
            if unit != usual and position not in lettered:
                raise BadEntry(position, f"{cells[position]!r} has another unit than the rest. Write plain numbers.")
    return {cells[position]: None for position in found if position in lettered or _FLAG.search(cells[position])}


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

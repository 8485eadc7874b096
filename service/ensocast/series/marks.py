"""This module finds the numbers that stand for a missing value, such as −99.9 or 8888.

Any of those could be real, as 999 mm of rain is. So unless the source or the user names a mark, each is judged against
the other values, and none is left out, or kept in doubt, without a warning.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress

from ensocast.errors import BadInput

NO_MARKS = "none"  # as a value of --missing, this keeps every number

_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32767)
_USUAL_MARKS = {*_NINES, *(-mark for mark in _NINES), -9, -9.9, -9.99, -9.999, -32768}
_HUGE = 1e19  # NetCDF's fill values, such as 1e20 and 9.97e36, lie beyond this
_FAR = 2  # A repeated value is a mark if it lies this many times the range of the others beyond them.
_MAX_MARKS = 3  # that one source has at either end of its values
_MIN_OTHERS = 10  # distinct values, without which there is no telling what is far
_DECLARED_MARK = re.compile(
    r"(?:missing|no_?data|fill)[ _]?(?:values?|data)? *(?:is|are|as|=|:)? *(-\d+(?:\.\d+)?|99+(?:\.\d+)?)(?!\d)"
    r"|cpt:missing=(\d+\.?\d*)",
    re.IGNORECASE,
)


def declared_mark(notes: str) -> float | None:
    """Return the number that a title or heading declares to stand for a missing value, as PSL's and CPT's do."""
    found = _DECLARED_MARK.search(notes)
    return float(found[1] or found[2]) if found else None


def find_marks(values: Sequence[float], named: Collection[str], notes: str) -> tuple[set[float], list[str]]:
    """Return the numbers that stand for a missing value, and any warnings. `named` are the user's --missing."""
    if any(math.isinf(value) for value in values):
        raise BadInput("it holds an infinite value. Correct it, or leave it empty.")
    marks = set()
    for text in named:
        with suppress(ValueError):
            marks.add(float(text.replace(",", ".").replace("\u2212", "-")))
    if NO_MARKS in map(str.lower, named):
        return marks, []
    if (declared := declared_mark(notes)) is not None:
        marks.add(declared)

    counts = Counter(value for value in values if not math.isnan(value) and value not in marks)
    guessed, doubtful = _judge(counts)

    def how_often(value: float) -> str:
        return f"{value:.10g} comes {'once' if counts[value] == 1 else f'{counts[value]} times'}"

    warnings = [
        f"{how_often(value)}, and was left out as a mark for a missing value. If it is real, pass --missing {NO_MARKS}."
        for value in guessed
    ]
    warnings += [
        f"{how_often(value)}, and was kept. If it marks a missing value, pass --missing {value:.10g}."
        for value in doubtful
    ]
    return marks | set(guessed), warnings


def _judge(counts: Counter[float]) -> tuple[list[float], list[float]]:
    """Return the values that are surely marks, and those that may be."""
    usual_marks = [value for value in counts if value in _USUAL_MARKS or abs(value) >= _HUGE]
    others = sorted(counts.keys() - usual_marks)
    marks = _far_and_repeated(others, counts)
    others = [value for value in others if value not in marks]
    marks += _far_and_repeated(others[::-1], counts)
    others = [value for value in others if value not in marks]

    lowest = min(others, default=0)
    highest = max(others, default=math.inf)
    usual_count = max((counts[value] for value in others if value), default=0)
    doubtful = []
    for value in usual_marks:
        is_outside = not lowest <= value <= highest and (value < 0 or value > highest)
        is_frequent = counts[value] >= 3 and counts[value] > usual_count
        is_far = value < 2 * min(lowest, 0) or value > 10 * max(highest, -lowest, 0) or abs(value) >= _HUGE
        is_far_and_repeated = len(others) >= _MIN_OTHERS and _far_and_repeated([*others, value], counts) == [value]
        if is_far or is_far_and_repeated or (is_outside and is_frequent):
            marks.append(value)
        elif is_outside or is_frequent:
            doubtful.append(value)

    if len(others) > 2 * _MIN_OTHERS:
        is_only_negative = others[0] < 0 <= others[1] and others[0].is_integer()
        doubtful += [others[0]] * (is_only_negative or _stands_apart(others[::-1], counts))
        doubtful += [others[-1]] * _stands_apart(others, counts)
    return marks, doubtful


def _far_and_repeated(ordered: list[float], counts: Counter[float]) -> list[float]:
    """Return the last few of some ordered values, if they lie far beyond the rest and the nearest is repeated."""
    for count in range(_MAX_MARKS, 0, -1):
        rest, last = ordered[:-count], ordered[-count:]
        if len(rest) >= _MIN_OTHERS and counts[last[0]] > 1:
            is_beyond = (last[0] - rest[-1]) / (rest[-1] - rest[0]) > _FAR
            if is_beyond:
                return last
    return []


def _stands_apart(ordered: list[float], counts: Counter[float]) -> bool:
    """Say whether the last of some ordered values is very far from the rest, or is well clear of them and repeated."""
    gap = (ordered[-1] - ordered[-2]) / (ordered[-2] - ordered[0])
    return gap > 2 * _FAR or (gap > 0.25 and counts[ordered[-1]] >= 3)

"""This module says what a table's headings mean: which name a time, and which are themselves months, days or years."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

from ensocast.errors import BadInput
from ensocast.series.dates import calendar_month, fold, is_time, month_among_words, read_times, resembles_month

# These patterns are matched against headings as `plain_name` gives them.
YEAR = re.compile(r"(calendar |crop |harvest |water )?(years?|yrs?)|yyyy|yy|ano|anio|annee|anno|jahr|jaar|tahun")
MONTH = re.compile(r"months?|mon|mth|mnth|mo|mes|mois|mese|monat|maand|bulan")
DAY = re.compile(r"days?|dd?|dy|dia|jour|tag|doy|week|dekad|pentad")
DATE = re.compile(r"(valid |obs |observation )?(date|time)|date ?time|timestamp|period|year ?mon(th)?|fecha|datum|data")
UNNAMED = re.compile(r"(v|x|var|col|column|unnamed)? ?\d*")  # what programs call a column that has no name

_SUMMARY = re.compile(r"(.* )?(ann?u\w*|an+|tot\w*|sum\w*|mean|av\w*|years?|q[1-4]|djf|mam|jja|son)( .*)?")
_MIN_RUN = 4  # steps from one time to the next that make a row of cells a row of headings
_MAX_LABELS = 60  # columns that may come before those


@lru_cache(4096)
def plain_name(name: str) -> str:
    """Return a heading in lower case, without accents, punctuation or anything in brackets."""
    return " ".join(re.sub(r"[(\[].*|[\W_]", " ", fold(name[:200])).split())


def has_word(name: str, pattern: re.Pattern[str]) -> bool:
    """Say whether any word of a heading fits a pattern, as in month_num."""
    return any(pattern.fullmatch(word) for word in plain_name(name).split())


def time_headings(names: list[str]) -> dict[int, str]:
    """Return the time of each column in a table that has a column for each year or month, or else nothing."""
    if len(_times_among(names[:_MAX_LABELS])) <= _MIN_RUN:
        return {}
    times = _times_among(names)
    usual_length, _ = Counter(map(len, times.values())).most_common(1)[0]
    times = {n: time for n, time in times.items() if (len(time) == 4) == (usual_length == 4)}
    times = {n: time for n, time in times.items() if len(time) != 4 or time <= "2500"}
    try:
        read = read_times(list(times.values()))
    except BadInput:
        return {}
    usual_steps = (1,) if read.is_yearly else (0, 1, 3, 12) if read.days else (1, 3, 12)
    runs_on = sum(abs(later - earlier) in usual_steps for earlier, later in pairwise(read.keys))
    are_distinct = len(set(times.values())) >= 0.8 * len(times)
    return times if are_distinct and runs_on >= _MIN_RUN and runs_on >= 0.8 * (len(times) - 1) else {}


def _times_among(names: list[str]) -> dict[int, str]:
    """R writes X1981 for a heading of 1981, FAOSTAT Y1981, and the World Bank 1981 [YR1981]."""
    bare = {n: re.sub(r"^[XY](?=\d)| \[.*|(?<=^\d{4})\.0$", "", name) for n, name in enumerate(names)}
    return {n: name for n, name in bare.items() if is_time(name) and not re.fullmatch(r"\d+[.,](\d|\d{3,})", name)}


def numbered(names: Mapping[int, str], count: int) -> dict[int, int]:
    """Return the number of each column whose headings are one word and the numbers 1 to `count`, as Day1 to Day31."""
    by_word: dict[str, dict[int, int]] = {}
    for column, name in names.items():
        if found := re.fullmatch(r"(\D*)(\d\d?)(\.0|\D*)", name):
            by_word.setdefault(found[1] + found[3], {})[column] = int(found[2])
    for numbers in by_word.values():
        if sorted(numbers.values()) == list(range(1, count + 1)):
            return numbers
    return {}


def month_headings(names: Mapping[int, str]) -> tuple[dict[int, int], list[str]]:
    """Return the calendar month, from 1, of each column in a table with a column a month, and any warnings.

    `names` are the headings of the columns that hold numbers, but for that of the year.
    """
    months = {n: month for n, name in names.items() if (month := month_among_words(plain_name(name)))}
    if len(set(months.values())) >= 3:
        return _with_unknown_headings_settled(months, names)
    return _months_by_number(names), []


def _months_by_number(names: Mapping[int, str]) -> dict[int, int]:
    plain = {n: plain_name(name) for n, name in names.items()}
    months = {n: month for n, name in names.items() if (month := calendar_month(name.removesuffix(".0")))}
    has_more_numbers = any(name == "14" for name in plain.values())  # 13 may be the year's total
    if sorted(months.values()) == list(range(1, 13)) and not has_more_numbers:
        return months

    months = numbered(names, 12) or {n: number for n, number in numbered(names, 13).items() if number <= 12}
    for column, number in months.items():
        word = plain[column].rstrip("0123456789 ")
        # Station1 to Station12 are no months. A leading zero, as in P01, is rare in anything else.
        if number == 1 and (word in ("x", "m") or has_word(word, MONTH) or "01" in names[column]):
            return months

    are_unnamed = len(names) == 12 and all(UNNAMED.fullmatch(name) for name in plain.values())
    counts = [int(re.sub(r"\D", "", name) or 0) for name in plain.values()] if are_unnamed else []
    if (are_unnamed and counts == sorted(counts)) or "".join(list(plain.values())[:12]) == "jfmamjjasond":
        return dict(zip(names, range(1, 13), strict=False))
    return {}


def _with_unknown_headings_settled(
    months: dict[int, int], names: Mapping[int, str]
) -> tuple[dict[int, int], list[str]]:
    """Judge the columns among and beside the months whose headings name no month."""
    for month, count in Counter(months.values()).items():
        if count > 1:
            twins = [names[n] for n in months if months[n] == month]
            raise BadInput(f"its columns {twins[0]!r} and {twins[1]!r} are of one month. Keep only one series.")

    months = dict(months)
    for _ in range(12):  # A heading that resembles the month that belongs in its place is that month.
        for column in names.keys() - months.keys():
            expected = {(months[column - step] + step - 1) % 12 + 1 for step in (1, -1) if column - step in months}
            for month in expected - set(months.values()):
                if resembles_month(plain_name(names[column]), month):
                    months[column] = month
    months = dict(sorted(months.items()))

    among = [n for n in names if min(months) < n < max(months) and n not in months]
    if len(months) == 12:
        return months, [f"The column {names[n]!r} among the months was not read." for n in among]
    beside = [n for n in (min(months) - 1, max(months) + 1) if n in names and len(months) > 6]
    for column in among + beside:
        if column in among or not _SUMMARY.fullmatch(plain_name(names[column])):
            raise BadInput(
                f"the heading {names[column]!r} stands among its months, and is not understood. "
                "Write the month's name in English there, or remove the column if it is no month."
            )
    return months, []

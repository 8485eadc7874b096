"""This module reads a column of times as years, spans of months, months or days, and settles their spelling from the
whole column.
"""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from ensocast.common.months import (
    NAMES,
    format_month,
    format_span,
    month_of,
    parse_month_and_day,
    this_month,
)
from ensocast.errors import BadInput
from ensocast.series.entries import BadEntry

LAST_YEAR = 2500  # a bare number beyond this is not taken for a year

_MONTH_NAMES = (
    " ".join(NAMES).lower(),
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "januari februari maret april mei juni juli agustus september oktober november desember",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
)
_NUMBER_OF_NAME = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # which begins both juin and juillet
} | {"setiembre": 9}
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_CELLS_REMEMBERED = 40_000  # a table of many stations repeats its times, and this many hold a century of days

_TIME_OF_DAY = re.compile(
    r"(?<=\d)[t _]\d{1,2}:\d\d[\d:.+\- ]*(z|utc|gmt|[ap]m|[a-z]{2,3}t)?$|(?<=^\d{8})[t ]\d{4,6}z?$"
)
# Midnight to the east of Greenwich, in UTC. Noon is left out, since it usually stands for the middle of a day.
_LATE_IN_UTC = re.compile(r"[T ](?!12:00)(1\d|2[0-3]):(00|15|30)(:00[.0]*)? ?(Z|UTC|GMT|\+00:?0*)$", re.IGNORECASE)
_NUMBER = re.compile(r"\d{4,8}[.,]\d*|\d[.,]\d+e\+?0?\d", re.ASCII)  # as 1950.0, or NumPy's 1.95e+03
_DECIMAL_YEAR = re.compile(r"\d{4}\.\d+", re.ASCII)
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/] ?(\d\d|\d{4})", re.ASCII)  # a crop year, as 1950-51 or 1950/1951
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)", re.ASCII)  # 01/02/1950, 1/2/50
_NAME_AND_SHORT_YEAR = re.compile(r"(?:(\d\d?)[- ])?([a-z]+)[-/ ](\d\d)", re.ASCII)  # Jan-50 and 1-Jan-50, from Excel
_ISO_DATE = re.compile(r"(\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])", re.ASCII)
_SPAN = re.compile(r"(\d{4})-(\d\d)(?:-\d\d)?/(?:(\d{4})-)?(\d\d)(?:-\d\d)?", re.ASCII)  # 1981-10/12, 1980-12/1981-02
_QUARTER = re.compile(r"(?P<year>\d{4})[- /]?[qt](?P<n>[1-4])|[qt](?P<m>[1-4])[- /](?P<late_year>\d{4})", re.ASCII)
SPREADSHEET_DAY = re.compile(r"[1-6]\d{4}(\.\d*)?", re.ASCII)  # days since 1900


class Times(NamedTuple):
    """The times of a column, one for each cell."""

    keys: list[int]  # months as in `common.months`, or years
    is_yearly: bool
    warnings: list[str]
    days: list[int | None] | None = None  # of the month, unless no cell gives one
    lengths: list[int] | None = None  # in months, if the cells are spans that begin in the months `keys`


def fold(text: str) -> str:
    """Return text in lower case, without accents and with single spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


@lru_cache(_CELLS_REMEMBERED)
def named_month(cell: str) -> int | None:
    """Return the number, from 1, of the month that a cell names in one of seven languages."""
    return _NUMBER_OF_NAME.get(fold(cell).removesuffix("."))


@lru_cache(_CELLS_REMEMBERED)
def calendar_month(cell: str) -> int | None:
    """Return the number, from 1, of the month that a cell gives by name or by number, as in Mar, 3, M03, III or 3月."""
    if cell.lower() in _ROMAN:
        return _ROMAN.index(cell.lower()) + 1
    number = _plain_number(cell.lower().removeprefix("m").rstrip("月월"))
    return int(number) if re.fullmatch("0?[1-9]|1[0-2]", number) else named_month(cell)


@lru_cache(_CELLS_REMEMBERED)
def month_among_words(cell: str) -> int | None:
    """Return the month that a text such as "Jan Average" names, unless it names several, as a season does."""
    months = [month for word in re.findall(r"[^\W\d_]+", fold(cell[:200])) if (month := named_month(word))]
    return months[0] if len(months) == 1 else None


def resembles_month(cell: str, number: int) -> bool:
    """Say whether a word is much like a name of this month, as Mrz, maj and Setembre are."""
    names = [name for name, month in _NUMBER_OF_NAME.items() if month == number]
    return bool(difflib.get_close_matches(fold(cell[:40]), names, n=1, cutoff=0.65))


def end_of_split_year(cell: str) -> int | None:
    """Return the second year of a crop year or water year that is written as 1950-51 or 1950/1951."""
    found = _SPLIT_YEAR.fullmatch(_normalise(cell[:60]))
    return int(found[1]) + 1 if found and str(int(found[1]) + 1).endswith(found[2]) else None


@lru_cache(_CELLS_REMEMBERED)
def year_in(cell: str) -> int | None:
    """Return the year that a cell holds, if it holds nothing else."""
    if "-" in cell:
        return None
    number = _plain_number(cell)
    return int(number) if re.fullmatch(r"\d{4}", number, re.ASCII) else None


@lru_cache(_CELLS_REMEMBERED)
def is_time(cell: str) -> bool:
    """Say whether a cell could be a year, a month or a date."""
    if len(cell) > 50 or not re.search(r"\d\d", cell):
        return False
    time = _normalise(cell)
    if year_in(time) is not None or _DECIMAL_YEAR.fullmatch(time) or _SPLIT_YEAR.fullmatch(time):
        return True
    return bool(_EITHER_ORDER.fullmatch(time) or _span_in(time) or _with_short_year(time) or _date_in(time))


def read_times(cells: Sequence[str]) -> Times:
    """Read cells that are all years, or all months or dates. The same time may come more than once."""
    times = [_normalise(cell[:60]) for cell in cells]
    years = [year_in(time) for time in times]
    if all(year is not None and year <= LAST_YEAR for year in years):
        return Times([int(time) for time in times], is_yearly=True, warnings=[])
    if len(set(times)) > 1 and all(end_of_split_year(time) for time in times):
        ends = [int(time[:4]) + 1 for time in times]
        return Times(ends, True, [f"Years such as {cells[0]} were counted as the year in which they end, {ends[0]}."])

    if any(spans := [_span_in(time) for time in times]):
        if None in spans:
            position = spans.index(None)
            raise BadEntry(
                position, f"{cells[position][:40]!r} is not a span of months, as the other times are. Mend it."
            )
        return Times([span.start for span in spans if span], False, [], lengths=[len(span) for span in spans if span])

    is_bare = [year is not None for year in years]
    is_decimal = [bool(_DECIMAL_YEAR.fullmatch(time)) for time in times]
    if any(is_decimal) and sum(is_decimal) + sum(is_bare) == len(times):
        months, warnings = _from_decimal_years(times)
        are_mid_year = all(time.endswith(".5") for time in times)
        return Times(months, False, warnings, days=[2] * len(times) if are_mid_year else None)
    if sum(is_bare) > len(times) / 2:
        position = next(n for n, year in enumerate(years) if year is None or year > LAST_YEAR)
        raise BadEntry(position, f"{cells[position][:40]!r} is not a year. Write one like 2017, or months as YYYY-MM.")
    dates = _from_dates(times, cells)
    if all(_LATE_IN_UTC.search(cell[:60]) for cell in cells):
        dates.warnings.append(
            f"Times such as {cells[0]} were read as of that date. If they are local midnights that were turned into "
            "UTC, each belongs to the next day, and so perhaps to the next month: save the local dates."
        )
    return dates


def _plain_number(cell: str) -> str:
    """Write 1950.0, 1,950 and 1.95e+03 as 1950, and 1950,5 as 1950.5. Any other text is returned as it is."""
    if re.fullmatch(r"(1,[89]|2,[01])\d\d", cell, re.ASCII):
        return cell.replace(",", "")
    if re.fullmatch(r"\d+[.,]0*", cell, re.ASCII):
        return re.sub("[.,]0*", "", cell)
    if "e" in cell.lower() and _NUMBER.fullmatch(cell.lower()):
        return f"{float(cell.replace(',', '.')):.6f}".rstrip("0").removesuffix(".")
    return cell.replace(",", ".") if _NUMBER.fullmatch(cell) else cell


@lru_cache(_CELLS_REMEMBERED)
def _normalise(cell: str) -> str:
    """Return a time in lower case, with months' names in English, plain numbers and hyphens, and no time of day."""
    if _ISO_DATE.fullmatch(cell):
        return cell
    time = re.sub("[\u2010-\u2015\u2212]", "-", cell.strip().lower() if cell.isascii() else fold(cell))
    time = _TIME_OF_DAY.sub("", time)
    time = re.sub("[年月년월] ?", "-", time).rstrip("-日일") if not time.isascii() else time
    time = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? (?=.*\d\d? .*\d{4})", "", time)
    time = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", time)
    return re.sub(r"([a-z]{3,})\.?", _in_english, _plain_number(time))


def _in_english(word: re.Match[str]) -> str:
    number = _NUMBER_OF_NAME.get(word[1])
    return NAMES[number - 1].lower() if number else word[0]


@lru_cache(_CELLS_REMEMBERED)
def _date_in(time: str) -> tuple[int, int | None] | None:
    """Return the month and any day that a time gives, or None if it is no date."""
    if found := _ISO_DATE.fullmatch(time):  # which is the usual spelling, and is worth a quick way
        return month_of(int(found[1]), int(found[2])), int(found[3])
    if ":" in time:  # what is left of a time of day that runs on into something else
        return None
    try:
        return parse_month_and_day(re.sub(r"(?<=^\d{4}-\d\d)-00$", "", time))  # some write day 0 for a whole month
    except BadInput:
        return None


@lru_cache(_CELLS_REMEMBERED)
def _span_in(time: str) -> range | None:
    """Return the months of a quarter, or of a span as CPT and ISO 8601 write one."""
    if found := _QUARTER.fullmatch(time):
        first = month_of(int(found["year"] or found["late_year"]), 3 * int(found["n"] or found["m"]) - 2)
        return range(first, first + 3)
    if (found := _SPAN.fullmatch(time)) and 1 <= int(found[2]) <= 12 and 1 <= int(found[4]) <= 12:
        first = month_of(int(found[1]), int(found[2]))
        last = month_of(int(found[3] or found[1]), int(found[4]))
        if last < first and not found[3]:
            last += 12
        return range(first, last + 1) or None
    return None


def _from_decimal_years(times: Sequence[str]) -> tuple[list[int], list[str]]:
    """Read 1950.083 as R's `time` writes February, 1950.125 as its middle, or 1950.02 as its year and month."""
    if all(re.fullmatch(r"\d{4}\.(0[1-9]|1[0-2]?)", time) for time in times):
        has_october_twice = any(time.endswith(".1") for time in times) and any(time.endswith(".10") for time in times)
        if not has_october_twice:
            return [month_of(int(time[:4]), int(time[5:].ljust(2, "0"))) for time in times], []
    exact = [12 * float(time) for time in times]
    if all(abs(month % 1 - 0.5) < 0.15 for month in exact):
        return [int(month) for month in exact], []
    for position, month in enumerate(exact):
        if abs(month - round(month)) > 0.11:
            raise BadEntry(position, f"{times[position]!r} is not the start of a month. Write months as YYYY-MM.")
    months = [round(month) for month in exact]
    if months[0] % 12 == 0:
        return months, []
    # Some people write January as the year plus 1/12.
    return months, [f"The decimal year {times[0]} was read as {format_month(months[0])}. Check that it means that."]


def _from_dates(times: Sequence[str], cells: Sequence[str]) -> Times:
    """Read months and dates. The `cells` are the `times` as the user wrote them."""
    open_dates = {n: found for n, time in enumerate(times) if (found := _EITHER_ORDER.fullmatch(time))}
    month_group = _group_of_month(open_dates) if open_dates else 0
    months = []
    days = []
    short_years = []
    for position, time in enumerate(times):
        date: tuple[int, int | None] | None
        if found := open_dates.get(position):
            number = int(found[month_group])
            day = int(found[3 - month_group])
            date = (month_of(int(found[3]), number), day) if 1 <= number <= 12 and 1 <= day <= 31 else None
            short_years += [position] * (len(found[3]) == 2)
        elif (date := _date_in(time)) is None:
            date = _with_short_year(time)
            short_years.append(position)
        if date is None:
            raise BadEntry(position, why_no_month(cells[position]))
        months.append(date[0])
        days.append(date[1])

    if not short_years:
        return Times(months, False, [], days if any(days) else None)
    dated = _with_centuries(months) if len(short_years) == len(months) else None
    if dated is None:
        position = short_years[0]
        raise BadEntry(position, f"{cells[position]!r} does not say its century. Write the years with four digits.")
    span = format_span(min(dated), max(dated))
    warning = f"The years have two digits, and were read as {span}. If that is wrong, write them with four."
    return Times(dated, False, [warning], days if any(days) else None)


def why_no_month(cell: str) -> str:
    advice = "Write it as YYYY-MM, such as 2017-12."
    if SPREADSHEET_DAY.fullmatch(cell):
        advice = "It looks like a spreadsheet's count of days. Format that column as dates there, and save it again."
    return f"{cell[:40]!r} is not a month. {advice}"


def _group_of_month(dates: dict[int, re.Match[str]]) -> int:
    """Say whether the month is the first or the second number, 1 or 2, in dates such as 01/02/1950."""
    numbers = {group: [int(date[group]) for date in dates.values()] for group in (1, 2)}
    possible = [group for group in (1, 2) if max(numbers[group]) <= 12]
    if not possible:
        position = max(next(n for n, date in dates.items() if int(date[group]) > 12) for group in (1, 2))
        raise BadEntry(position, "the dates are neither all day first nor all month first. Write them as YYYY-MM.")
    if len(possible) == 1 or numbers[1] == numbers[2]:
        return possible[0]

    # No number is over 12. A monthly series has each month once, and usually keeps to one day of the month.
    years = [date[3] for date in dates.values()]
    months_given = {group: len(set(zip(years, numbers[group], strict=True))) for group in (1, 2)}
    if months_given[1] != months_given[2]:
        return max(possible, key=lambda group: months_given[group])
    is_one_date_a_year = len(set(zip(numbers[1], numbers[2], strict=True))) == 1 and len(set(years)) >= 3
    if is_one_date_a_year:  # which is most often the first of a month
        return 2 if numbers[1][0] == 1 else 1
    position, date = next((n, date) for n, date in dates.items() if int(date[1]) != int(date[2]))
    raise BadEntry(position, f"{date[0]!r} could be day first or month first. Write the months as YYYY-MM.")


def _with_short_year(time: str) -> tuple[int, int | None] | None:
    """Read Jan-50 or 1-Jan-50 as a month of the year 50, and any day of it."""
    found = _NAME_AND_SHORT_YEAR.fullmatch(time)
    number = named_month(found[2]) if found else None
    if not found or not number:
        return None
    return month_of(int(found[3]), number), int(found[1]) if found[1] else None


def _with_centuries(months: Sequence[int]) -> list[int] | None:
    """Date months of two-digit years as late as they can be without lying in the future. They must be in order."""
    steps = [(later - earlier + 600) % 1200 - 600 for earlier, later in pairwise(months)]
    if not steps or min(steps) < 0 < max(steps):
        return None
    unwrapped = list(accumulate(steps, initial=months[0]))
    this_december = this_month() // 12 * 12 + 11  # a table often has rows for the rest of the year
    centuries = (this_december - max(unwrapped)) // 1200
    return [month + 1200 * centuries for month in unwrapped]

"""Layouts of the kinds that agencies publish, with made-up numbers. Each is read rightly, at once or by the advice."""

import calendar
import random
import re
import shlex
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import ensocast
from ensocast.errors import BadInput
from ensocast.heat.reading import read_heat
from ensocast.series import workbooks
from ensocast.verification.peers import read_peers, read_truth

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MONTHS = pd.period_range("1991-01", "1996-12", freq="M")
RAIN = pd.Series(np.random.default_rng(0).gamma(4, 30, len(MONTHS)).round(1), MONTHS)
YEARLY = pd.Series([2510.5, 2380.1, 2740.2, 2222.4, 2600.9], range(1991, 1996))
DAYS = pd.date_range("1991", "1992-12-31")
DAILY = pd.Series(np.random.default_rng(1).gamma(1, 4, len(DAYS)).round(1), DAYS)
TOTALS = DAILY.groupby(DAYS.to_period("M")).sum()
ABBREVIATIONS = list(calendar.month_abbr)[1:]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "series.csv").write_text(text, encoding="utf-8")
        return ensocast.read_series(tmp_path / "series.csv", **options)

    return read


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected)


def table(header, pattern, series=RAIN, **more):
    """Write a row for each value `v` at each time `t`. Further fields are functions of the time."""
    rows = [pattern.format(t=t, v=v, **{name: make(t) for name, make in more.items()}) for t, v in series.items()]
    return "\n".join([header, *rows]) + "\n"


def wide(headings, order=range(1, 13), year=lambda month: month.year, series=RAIN):
    by_year = {}
    for month, value in series.items():
        by_year.setdefault(year(month), {})[month.month] = value
    rows = [",".join([str(label), *(str(row.get(n, "")) for n in order)]) for label, row in by_year.items()]
    return "\n".join([",".join(["Year", *map(str, headings)]), *rows]) + "\n"


def water_year(month):
    return month.year + (month.month >= 10)


def name(month):
    return ABBREVIATIONS[month.month - 1]


FROM_OCTOBER = [10, 11, 12, *range(1, 10)]
AS_TEXT_SORTS = sorted(range(1, 13), key=str)
READ_AT_ONCE = {
    "a separator after each row": (
        table("Posto;Quando;Max;Total;Dia", "7;01/{t.month}/{t.year};1;{v};3;"),
        {"column": "Total"},
    ),
    "a separator before each row": (table("when;other;rain", ";{t};{v}1;{v}"), {"column": "rain"}),
    "a flag in a column without a heading": (table("when,other,rain", "{t},3.5,{v},A"), {"column": "rain"}),
    "a row of widths": (
        table("site_no\tyear_nu\tmonth_nu\tmean_va\n5s\t4s\t2s\t12n", "7\t{t.year}\t{t.month}\t{v}"),
        {},
    ),
    "names above units and codes": (
        table("Prices,,\n,Oil,Beans\n,($),($)\n,O_1,B_1", "{t},1{v},{v}"),
        {"column": "beans"},
    ),
    "the code under a name": (table("date,Oil,Beans\n,($),($)\n,O_1,B_1", "{t},1{v},{v}"), {"column": "B_1"}),
    "two rows that name a column together": (table("date,A,A,B,B\n,t,p,t,p", "{t},1,2,3,{v}"), {"column": "B p"}),
    "rows about the stations": (
        table("code,101,102\nheight,1200,1500\nlat,-33.1,-34", "{t},1300,{v}"),
        {"column": "102"},
    ),
    "flags": (
        table(
            " yyyy mm rain\n      mm",
            " {t.year} {t.month} {v}{flag}",
            flag=lambda t: ["", "*", "", "# Provisional"][t.month % 4],
        ),
        {},
    ),
    "letters as flags": (table("month,rain", "{t},{v}{flag}", flag=lambda t: ["", "E", " p", "(e)"][t.month % 4]), {}),
    "a month among words": (table("Rain,Year,Statistics", "{v},{t.year},{m} Average", m=name), {}),
    "rows for the whole year": (table("Year,Period,Value\n1991,YEAR,5\n1992,YEAR,6", "{t.year},{m},{v}", m=name), {}),
    "a column a month": (f"code,{','.join(map(str, MONTHS))}\nEXA,{','.join(map(str, RAIN))}\n", {}),
    "numbers from the right": (wide(range(12, 0, -1), range(12, 0, -1)), {}),
    "numbers sorted as text": (wide(AS_TEXT_SORTS, AS_TEXT_SORTS), {}),
    "Roman numerals": (wide(["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]), {}),
    "Swedish": (wide(["jan", "feb", "mar", "apr", "maj", "jun", "jul", "aug", "sep", "okt", "nov", "dec"]), {}),
    "Japanese": (table("年月,降水量", "{t.year}年{t.month}月,{v}"), {}),
    "split years": (
        wide(
            [ABBREVIATIONS[n - 1] for n in FROM_OCTOBER], FROM_OCTOBER, lambda m: f"{water_year(m) - 1}/{water_year(m)}"
        ),
        {},
    ),
    "CPT": (
        table(
            "cpt:field=p, cpt:missing=-1\n\t300112\t300201\ncpt:elev\t1200\t1500\ncpt:Name\tA\tB\n1990-12\t1\t-1",
            "{t}\t1300\t{v}",
        ),
        {"column": "B"},
    ),
    "a word of the user's": (table("month,rain\n1990-12,sin dato", "{t},{v}"), {"missing": "sin dato"}),
    "a number of the user's": (table("month,rain\n1990-12,0", "{t},{v}"), {"missing": 0}),
}


@pytest.mark.parametrize("layout", READ_AT_ONCE)
def test_a_layout_is_read(layout, read):
    text, options = READ_AT_ONCE[layout]
    assert_same(read(text, **options), RAIN)


def by_following_advice(path, **options):
    """Read a file, adding whichever flag each error gives as its example. Return the series and the flags."""
    for _ in range(4):
        try:
            return ensocast.read_series(path, **options), set(options)
        except BadInput as error:
            if not (advice := re.search(r"as in (--.*)\.$", str(error))):
                raise
            flag, value = shlex.split(advice[1])
            options[flag[2:].replace("-", "_")] = dict([value.split("=")]) if flag == "--where" else value
    raise AssertionError(f"The advice led nowhere: {options}")


def day_columns():
    rows = [",".join(map(str, [m.year, m.month, *DAILY[str(m)], *[""] * (31 - m.days_in_month)])) for m in TOTALS.index]
    return "\n".join([",".join(["year", "month", *(f"D{n}" for n in range(1, 32))]), *rows])


def month_columns_of_days():
    days = DAILY.set_axis([DAYS.year.rename("year"), DAYS.day.rename("day"), DAYS.month]).unstack()
    return days.set_axis(ABBREVIATIONS, axis=1).to_csv()


NEED_A_FLAG = {
    "water years": (table("Water Year,Month,Flow", "{y},{t.month},{v}", y=water_year), {"year_starts"}, RAIN),
    "years that show it by their order": (
        table("Year,Month,Flow", "{y},{t.month},{v}", y=water_year),
        {"year_starts"},
        RAIN,
    ),
    "numbers from October": (wide(FROM_OCTOBER, FROM_OCTOBER, water_year), {"year_starts"}, RAIN),
    "months under an unknown word": (table("rok,kk,sade", "{t.year},{t.month},{v}"), {"column", "time"}, RAIN),
    "an unknown word for missing": (table("month,rain\n1990-12,k.A.", "{t},{v}"), {"missing"}, RAIN),
    "days": (table("date,rain", "{t:%d/%m/%Y},{v}", DAILY), {"daily"}, TOTALS),
    "days with the time of day": (table("DATE TIME,VALUE", "{t:%Y%m%d} 0000,{v}", DAILY), {"daily"}, TOTALS),
    "year, month and day": (table("Year,Month,Day,mm", "{t.year},{t.month},{t.day},{v}", DAILY), {"daily"}, TOTALS),
    "days of the year": (table("YEAR,DOY,mm", "{t.year},{t.day_of_year},{v}", DAILY), {"daily"}, TOTALS),
    "a column a day": (day_columns(), {"daily"}, TOTALS),
    "a row a day and a column a month": (month_columns_of_days(), {"daily"}, TOTALS),
}


@pytest.mark.parametrize("layout", NEED_A_FLAG)
def test_the_advice_leads_to_the_right_series(layout, tmp_path):
    text, flags, expected = NEED_A_FLAG[layout]
    (tmp_path / "series.csv").write_text(text, encoding="utf-8")
    found, used = by_following_advice(tmp_path / "series.csv")
    assert_same(found, expected)
    assert used == flags


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (wide([*ABBREVIATIONS[:8], "Xyz", *ABBREVIATIONS[9:]]), "'Xyz' stands among its months"),
        (wide([*ABBREVIATIONS[:11], "Aralik"]), "'Aralik' stands among its months"),
        (wide([f"Station{n}" for n in range(1, 13)]), "several columns"),
        (table("DATE,PRICE", "{t}-01,{v}", RAIN[::3]), "every quarter"),
        (table("DATE,PRICE", "{t},{v}", RAIN.where(MONTHS.month % 3 == 0)), "every quarter"),
        (table("DATE,PRICE", "{t.year}Q{t.quarter},{v}", RAIN[::3]), "each quarter"),
        (table("date,rain", "{t:%F},{v}", DAILY[::7]), "not daily"),
        (table("Entity,Year,Year,Yield", "A,{t},{v}", YEARLY), "header has more names"),
        (table("year,rain,flag", "{t},1,234,A", YEARLY), "more cells"),
        ("date,rain\n36161,1.5\n36192,2.5\n36220,3.5\n", "spreadsheet"),
        ("cpt:field=p, cpt:T=1991-01, cpt:row=Y\n\t1\t2\n3\t4\t5\n", "CPT file of a grid"),
    ],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_a_monthly_series_is_refused(text, cause, read):
    with pytest.raises(BadInput, match=cause):
        read(text, daily="sum")


@pytest.mark.parametrize(
    ("stamp", "options"),
    [
        ("{before}-12-01", {"season": "Dec-Feb"}),
        ("01/12/{before}", {"season": "Dec-Feb"}),
        ("{before}-11", {"season": "Nov-Mar"}),
        ("{t}02", {"season": "Dec-Feb"}),
        ("{t}12", {"season": "Oct-Mar"}),
        ("{t}-12-31", {"season": "Dec-Feb"}),
        ("{t}03", {}),
        ("{before}-12/{t}-02", {}),
        ("{t}-10/12", {"season": "Oct-Dec"}),
        ("{before}-10-01", {"season": "Jan-Mar", "year_starts": "Oct"}),
        ("{after}", {"season": "Oct-Dec", "year_starts": "Oct"}),
    ],
)
def test_a_seasons_value_belongs_to_the_year_in_which_it_ends(stamp, options, read):
    text = table("date,rain", stamp + ",{v}", YEARLY, before=lambda year: year - 1, after=lambda year: year + 1)
    assert_same(read(text, **options), YEARLY)


def test_of_quarters_only_the_seasons_is_read(read):
    found = read(table("date,price", "{t.year}-Q{t.quarter},{v}", RAIN[::3]), season="Apr-Jun")
    assert_same(found, RAIN[3::12].set_axis(range(1991, 1997)))


def test_a_month_with_too_many_days_missing_has_no_value_and_is_counted(read):
    days = DAILY[:"1991-05"].copy()
    days["1991-01-03":"1991-01-06"] = np.nan  # four in a row
    days["1991-02-03":"1991-02-07"] = -99.9  # five
    days["1991-03-01":"1991-03-19":2] = np.nan  # ten in all
    days["1991-04-01":"1991-04-21":2] = np.nan  # eleven
    means = read(days.dropna().to_csv(), daily="mean")
    assert_same(means, days.groupby(days.index.to_period("M")).mean().iloc[[0, 2, 4]])
    assert "Missing days: 5 marked as -99.9. 2 months have too many days missing" in means.attrs["report"]
    assert_same(read(days.to_csv(), daily="sum"), TOTALS["1991-05":"1991-05"])


@pytest.mark.parametrize("marks", [[8888] * 2, [8888, 8888, 7777, 7777, 9999], [-5555] * 3])
def test_a_repeated_far_value_is_a_mark_unless_the_user_says_that_it_is_real(marks, read):
    marked = pd.Series([*marks, *RAIN[len(marks) :]], MONTHS)
    with pytest.warns(UserWarning, match=f"{marks[0]} comes . times, and was left out"):
        assert_same(read(marked.to_csv()), RAIN[len(marks) :])
    assert_same(read(marked.to_csv(), missing="none"), marked)


def test_the_report_says_what_was_read(read):
    text = "place,date,rain\nA,1991-01,3.5\nA,1991-02,\nA,1991-03,-999\nA,1991-05,20\nA,1991-06,7\nB,1991-01,1\n"
    assert read(text, where={"place": "A"}).attrs["report"].splitlines() == [
        "Read series.csv: the column rain where place is A, dated by date.",
        "It has 3 monthly values, from 1991-01 to 1991-06. The first is 3.5 and the last 7, "
        "and they range from 3.5 to 20.",
        "Missing values: 1 empty or marked by a word or sign, and 1 marked as -999. "
        "In all, 3 months have no value within that span.",
    ]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def dated_rows(heading, series):
    return [["A title"], [], [None, "date", heading], *([None, t.to_timestamp(), v] for t, v in series.items())]


def test_a_workbook_gives_the_one_sheet_that_fits_or_asks_for_it(tmp_path):
    thousandths = pd.Series([1.234, 987] * 36, MONTHS)  # which in text could be thousands
    notes = [["Updated", "2020"], ["Version", 3]]
    one = workbook(tmp_path / "one.xlsx", Notes=notes, Rain=dated_rows("rain", thousandths))
    assert_same(found := ensocast.read_series(one), thousandths)
    assert "sheet Rain" in found.attrs["report"]

    two = workbook(tmp_path / "two.xlsx", Rain=dated_rows("rain", RAIN), Flow=dated_rows("flow", 2 * RAIN))
    assert by_following_advice(two)[1] == {"sheet"}
    for options in ({"sheet": "flow"}, {"column": "flow"}):
        assert_same(ensocast.read_series(two, **options), 2 * RAIN)


def test_a_formula_is_never_evaluated_and_an_error_names_the_sheets_own_row(tmp_path):
    rows = dated_rows("rain", RAIN)
    rows[3][2] = "=1+1"
    assert_same(ensocast.read_series(workbook(tmp_path / "a.xlsx", Rain=rows)), RAIN[1:])
    rows[4][2] = "much"
    with pytest.raises(BadInput, match="sheet Rain, line 6: 'much'"):
        ensocast.read_series(workbook(tmp_path / "a.xlsx", Rain=[[], *rows]))


def test_a_workbook_beyond_the_limits_or_damaged_is_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(far := tmp_path / "far.xlsx")
    (cut := tmp_path / "cut.xlsx").write_bytes(far.read_bytes()[:2000])
    with zipfile.ZipFile(other := tmp_path / "other.zip", "w") as archive:
        archive.writestr("a.csv", "1")
    for path, cause in ((far, "limit of 5,000,000 cells"), (cut, "cut-off"), (other, "unpack it")):
        with pytest.raises(BadInput, match=cause):
            ensocast.read_series(path)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(BadInput, match="it unpacks to"):
        ensocast.read_series(far)


def test_heat_truth_and_peers_come_from_workbooks_too(tmp_path):
    anomalies = (RAIN / 200).round(2)
    by_month = dict(enumerate(anomalies, 12 * 1991))
    assert read_heat(workbook(tmp_path / "heat.xlsx", Heat=dated_rows("180W-100W", anomalies))) == by_month
    assert read_truth(workbook(tmp_path / "truth.xlsx", A=dated_rows("value", anomalies))).values.tolist() == list(
        anomalies
    )
    rows = [["Lead", "System", "Init", "Value"], ["months", "", "", "°C"]]
    rows += [[3, "Ours", month.to_timestamp(), value] for month, value in anomalies.items()]
    assert read_peers(workbook(tmp_path / "peers.xlsx", A=rows)) == {"Ours": {(m, 3): v for m, v in by_month.items()}}


def test_netcdf_decides_its_months_as_gridded_sst_does(tmp_path):
    ends = (MONTHS + 1).to_timestamp()
    dataset = xr.Dataset({"rain": ("time", RAIN.values)}, {"time": ends}, {"source": "CESM2"})
    dataset.to_netcdf(tmp_path / "model.nc")
    with pytest.raises(BadInput, match="--time-stamp end"):
        ensocast.read_series(tmp_path / "model.nc")
    assert_same(ensocast.read_series(tmp_path / "model.nc", time_stamp="end"), RAIN)

    dataset["time_bnds"] = (("time", "side"), np.column_stack([MONTHS.to_timestamp(), ends]))
    dataset.to_netcdf(tmp_path / "bounded.nc")
    assert_same(ensocast.read_series(tmp_path / "bounded.nc"), RAIN)

    DAILY.rename("rain").rename_axis("time").to_xarray().to_netcdf(tmp_path / "daily.nc")
    assert_same(ensocast.read_series(tmp_path / "daily.nc", daily="sum"), TOTALS)


def test_a_real_cpt_file_is_read_as_pandas_reads_it(data):
    path = data / "series" / "GHCN_Jun_cptv10.tsv"
    frame = pd.read_csv(path, sep="\t", skiprows=[0, 1, 2, 3, 5, 6, 7, 8], index_col=0, na_values="-99.99")
    expected = frame["300085"].dropna()
    for column in ("300085", "Alfred"):
        assert_same(
            ensocast.read_series(path, column=column), expected.set_axis(pd.PeriodIndex(expected.index, freq="M"))
        )


def random_layout(draw):
    """Return a random series as rows of cells in a random layout, with the flags that its owner would give."""
    first_month = draw.choice([1, 1, 7, 10])
    months = pd.period_range(f"{draw.randint(1950, 2000)}-{first_month}", periods=12 * draw.randint(3, 7), freq="M")
    series = pd.Series([round(draw.gammavariate(2, draw.choice([3, 60])), 1) + 100 for _ in months], months)
    mark = draw.choice(["", "NA", "-999", "---", "88888"])
    missing = draw.sample(list(months), 2)
    cells = {m: mark if m in missing else f"{v:.1f}" + "*" * (draw.random() < 0.05) for m, v in series.items()}
    years = {m: m.year + (1 < first_month <= m.month) for m in months}
    spell = draw.choice([lambda m: str(m.month), name, lambda m: m.strftime("%B").upper()])

    options = {"year_starts": first_month} if first_month > 1 else {}
    shape = draw.choice(["dates", "columns", "wide", "across"])
    if shape == "wide":
        headings = [["Year", *map(spell, months[:12])]]
        rows = [[years[months[n]], *(cells[m] for m in months[n : n + 12])] for n in range(0, len(months), 12)]
    elif shape == "across":
        headings, rows = [["name", *map(str, months)]], [["rain", *cells.values()]]
    else:
        options["column"] = "rain"
        pattern = draw.choice(["%Y-%m", "%d/%m/%Y", "%b %Y"])
        times = draw.choice([["date"], ["quando"]]) if shape == "dates" else ["year", "month"]
        headings = [[*times, "tmax", "rain"], *[[*[""] * len(times), "degC", "mm"]] * draw.randint(0, 1)]
        rows = [
            [*([m.strftime(pattern)] if shape == "dates" else [years[m], spell(m)]), m.month + 0.5, cells[m]]
            for m in months
        ]
    if draw.random() < 0.3:
        headings = [["station" if n == 0 else "", *row] for n, row in enumerate(headings)]
        rows = [["A7", *row] for row in rows]
    ending = [""] * draw.randint(0, 1)
    rows = [[*row, *ending] for row in rows[:: draw.choice([1, -1])]]
    title = [["Rain at a place"], []] * draw.randint(0, 1)
    return title + headings + rows, options, series.drop(missing)


def test_a_random_layout_gives_its_numbers_and_a_shaken_one_never_crashes(read):
    draw = random.Random(0)
    for _ in range(200):
        rows, options, expected = random_layout(draw)
        separator = draw.choice(",;\t|")
        text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
        assert_same(read(text, **options), expected)
        with suppress(BadInput):  # Without the flags, it is right or refused.
            assert_same(read(text), expected)

        for _ in range(draw.randint(1, 6)):
            row = draw.choice([row for row in rows if row])
            row[draw.randrange(len(row))] = draw.choice(
                ["", "²", "١٩٩١", "1e999", "0000", "Q1", "1991-13/02", "cpt:", "\x1b", "9" * 400, "Jan", "31"]
            )
            del rows[draw.randrange(len(rows))][draw.randint(1, 40) :]
        with suppress(BadInput):
            read("".join(separator.join(map(str, row)) + "\n" for row in rows[: draw.randint(1, 40)]), **options)


@pytest.mark.parametrize(
    ("header", "row", "keywords", "doubt"),
    [
        ("date,rain", "{month},({value})", {}, "read as negative"),
        ("date,rain", "{eve}T21:00:00Z,{value}", {}, "local midnights"),
        ("to,from,rain", "{next}-01,{month}-01,{value}", {}, "The column from has earlier dates"),
        ("from,to,rain", "{month}-01,{next}-01,{value}", {}, None),
        ("date,rain", "{month}-15T12:00:00Z,{value}", {}, None),
        ("year,DJF,JJA", "{year},{value},1{value}", {"column": "DJF", "season": "Jun-Aug"}, "DJF seems to be Dec"),
        ("year,DJF,JJA", "{year},{value},1{value}", {"column": "JJA", "season": "Jun-Aug"}, None),
    ],
)
def test_what_may_mean_something_else_is_read_with_a_warning(header, row, keywords, doubt, tmp_path, recwarn):
    rows = [
        row.format(month=month, next=month + 1, eve=(month - 1).end_time.date(), year=1900 + n, value=value)
        for n, (month, value) in enumerate(RAIN.items())
    ]
    (tmp_path / "rain.csv").write_text("\n".join([header, *rows]))
    assert len(ensocast.read_series(tmp_path / "rain.csv", **keywords)) == len(RAIN)
    assert [doubt in str(warning.message) for warning in recwarn] == ([True] if doubt else [])

"""A user's series is read as R, NumPy, pandas and spreadsheets write it, or is refused with the cause."""

import io
import random
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ensocast.common.months import NAMES
from ensocast.errors import BadInput
from ensocast.series.entries import request_of
from ensocast.series.reading import read_table, series_from_object

RAIN = pd.Series(
    np.random.default_rng(0).gamma(2, 300, 36).round(1), pd.date_range("1998-01", periods=36, freq="MS"), name="rain"
)
MONTHLY = dict(enumerate(RAIN.tolist(), 12 * 1998))
LONG = pd.DataFrame({"year": RAIN.index.year, "month": RAIN.index.month, "rain": RAIN.to_numpy()})
WIDE = LONG.pivot(index="year", columns="month", values="rain")
NAMED = WIDE.set_axis([name[:3] for name in NAMES], axis=1)
YEARLY = {1998: 987.0, 1999: 1234.0, 2000: 2100.0, 2001: 1500.0, 2002: 1750.0}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "series.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "series.csv", request_of(**options))

    return read


def rows(pattern):
    return "".join(pattern.format(t=time, v=value, n=n) + "\n" for n, (time, value) in enumerate(RAIN.items(), 1))


def savetxt(values, **options):
    np.savetxt(text := io.StringIO(), values, **options)
    return text.getvalue()


MONTHLY_FORMS = {
    "pandas": RAIN.to_csv(),
    "pandas, unnamed": RAIN.rename(None).to_csv(),
    "pandas, with its index": LONG.to_csv(),
    "pandas, of an array": pd.DataFrame(LONG.to_numpy()).to_csv(),
    "pandas, printed": LONG.to_string(),
    "pandas, pivoted": WIDE.to_csv(),
    "pandas, pivoted by name": NAMED.sort_index(axis=1).to_csv(),
    "months from the right": NAMED.iloc[:, ::-1].to_csv(),
    "a name of two lines": "name,date,rain\n" + rows('"Port\nBlair",{t:%F},{v}'),
    "pandas, with a zone": RAIN.tz_localize("Asia/Jakarta").to_csv(),
    "write.csv": '"","year","month","rain"\n' + rows('"{n}",{t.year},{t.month},{v}'),
    "write.csv2": '"";"date";"x"\n' + rows('"{n}";{t:%Y-%m-%d};{v}').replace(".", ","),
    "write.table": '"year" "month" "rain"\n' + rows('"{n}" {t.year} {t.month} {v}'),
    "write.zoo": '"Index" "rain"\n' + rows('"{t:%b %Y}" {v}'),
    "R's printed ts": NAMED.rename_axis(None).to_string(),
    "R's time": "time,x\n" + "".join(f"{month / 12:.3f},{value}\n" for month, value in MONTHLY.items()),
    "mid-month decimals": savetxt([((month + 0.5) / 12, value) for month, value in MONTHLY.items()]),
    "savetxt": savetxt(LONG),
    "savetxt, with a header": savetxt(LONG, header="year,month,rain", delimiter=","),
    "savetxt, wide": savetxt(WIDE.reset_index()),
    "month first": "Date,Rain\n" + rows("{t.month}/1/{t.year} 0:00,{v}"),
    "day first": "Date,Rain\n" + rows("01/{t:%m/%Y},{v}"),
    "month ends": RAIN.set_axis(RAIN.index + pd.offsets.MonthEnd()).to_csv(date_format="%d.%m.%Y"),
    "Excel's short years": "Month,Rain\n" + rows("{t:%b-%y},{v}"),
    "year.month": rows("{t:%Y.%m} {v}"),
    "digits": "when\train\n" + rows("{t:%Y%m}\t{v}"),
    "thousands": "Month,Rain\n" + rows('{t:%Y-%m},"{v:,}"'),
    "German": "Jahr;Monat;Regen\n" + rows("{t.year};{t:%b};{v:_}").translate({95: ".", 46: ","}).replace("Oct", "Okt"),
    "currency": "Month,Claims\n" + rows('{t:%Y-%m},"${v:,.2f}"'),
    "units, title and footer": "Rain, 1998 to 2000\n\ndate,rain\nUTC,mm\n" + rows("{t:%F},{v}") + "Source: us, 2001\n",
    "a station's columns": "station,name,lat,date,rain\n" + rows("4001,Port Blair,11.7,{t:%F},{v}"),
    "newest first": RAIN[::-1].to_csv(),
    "with totals": NAMED.assign(Annual=1, **{"Jan-Feb": 2}).to_csv() + "Mean" + ",1" * 14,
    "a column a year": pd.concat([NAMED, NAMED[:2].set_axis([2001, 2002]) * np.nan]).T.to_csv(),
    "Markdown": "| month | rain |\n|---|---|\n" + rows("| {t:%Y-%m} | {v} |"),
}


@pytest.mark.parametrize("form", MONTHLY_FORMS)
def test_every_form_gives_the_same_months(form, read):
    series = read(MONTHLY_FORMS[form])
    assert (series.values, series.is_yearly) == (MONTHLY, False)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,yield", "{y},{v}"),
        ("", "{y} {v}"),
        ("Year,mm", '{y},"{v:,.0f}"'),
        ("date,yield", "{y}-12-31,{v}"),
        ("date,yield", "01/07/{y},{v}"),
        ("season,yield", "{before}-{short:02d},{v}"),
        ("Area Code,Item,Year Code,Year,Value,Flag", "404,Maize,{y},{y},{v},A"),
    ],
)
def test_every_form_gives_the_same_years(header, row, read):
    lines = [row.format(y=year, v=value, before=year - 1, short=year % 100) for year, value in YEARLY.items()]
    series = read("\n".join([header, *lines]))
    assert (series.values, series.is_yearly) == (YEARLY, True)


def test_crop_years_that_look_like_months_are_years(read):
    assert read("year,yield\n2001-02,1\n2002-03,2\n2003-04,3\n").values == {2002: 1, 2003: 2, 2004: 3}


@pytest.mark.parametrize("mark", ["", "NA", "nan", "#N/A", "-", "..", "-99.9", "-999", "-9999", "99999", "1e20"])
def test_a_missing_value_is_left_out_and_a_number_never_in_silence(mark, read):
    series = read(RAIN.to_csv() + f"2001-01-01,{mark}\n")
    assert (series.values, bool(series.warnings)) == (MONTHLY, bool(re.search(r"\d", mark)))


def test_a_number_that_could_be_a_mark_is_judged_by_the_rest(read):
    def with_999(series, count):
        found = read(series.mask(np.arange(36) < count, 999).to_csv())
        return len(found.values), " ".join(found.warnings)

    assert with_999(RAIN, 1) == (36, "")
    assert with_999(RAIN / 5, 1) == (
        36,
        "999 comes once, and was kept. If it marks a missing value, pass --missing 999.",
    )
    assert with_999(RAIN / 5, 4) == (
        32,
        "999 comes 4 times, and was left out as a mark for a missing value. If it is real, pass --missing none.",
    )
    assert -99 in read((RAIN - 600).mask(np.arange(36) < 1, -99).to_csv()).values.values()
    assert read("# missing value: 999\n" + RAIN.to_csv() + "2001-01-01,999").values == MONTHLY


DAILY = pd.Series(1.5, pd.date_range("2000-01-01", periods=70))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DAILY.to_csv(), "daily"),
        (DAILY.to_csv(date_format="%d/%m/%Y"), "daily"),
        ("year,month,day,rain\n2000,1,1,3\n2000,1,2,4\n", "daily"),
        (RAIN.to_csv() + "1998-01-01,3\n", "line 38: 1998-01 comes twice, here and on line 2"),
        ("date,rain\n01/02/2000,1\n", "day first or month first"),
        ("date,rain\n13/01/2000,1\n02/13/2000,1\n", "line 3: .*neither"),
        ("year\train\n2000\t1,234\n2001\t2,345\n", "separator of thousands"),
        ("year,rain\n2000,1.234\n2001,987\n", "separator of thousands"),
        ("year;rain\n2000;1,5\n2001;2.5\n", "line 3: .*another decimal mark"),
        ("year,rain\n2000,1,5\n2001,2,5\n", "line 2: it has more cells"),
        ("year,claims\n2000,1k\n2001,2k\n2002,3m\n", "line 4: .*another unit"),
        ("year,rain\n2OOO,1\n2001,2\n2002,3\n", "line 2: '2OOO' is not a year"),
        ("year,rain\n2000,1\n2001,2\n,3\n", "line 4: '' is not a year"),
        ('year,rain,note\n2000,1,"a\n2001,2,b\n2002,3,c\n', "line 2: a quotation mark"),
        ("year,Oct,Nov,Dec,Jan\n2000,1,2,3,4\n", "calendar year"),
        ("year,Jan,Feb,Mar\n2000,1,3\n2001,1,2,3\n", "line 2: it has fewer cells"),
        ("date,rain\n36161,1318.8\n36192,1990.3\n", "line 2: '36161' is not a month"),
        ("rain\n1\n2\n", "no rows that hold a year or a month"),
        ("<!DOCTYPE html><p>2000 1", "web page"),
        ("month,rain\n" + "".join(f"{n // 12:04d}-{n % 12 + 1},1\n" for n in range(24_001)), "limit is 24,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_doubtful_table_is_refused_with_the_cause(text, cause, read):
    with pytest.raises(BadInput, match=cause):
        read(text)


def by_following_advice(path):
    """Read a file, adding whichever option each error suggests."""
    options = {"where": {}}
    for _ in range(4):
        try:
            return read_table(path, request_of(**options))
        except BadInput as error:
            flag, value = shlex.split(re.search(r"as in (--.*)\.$", str(error))[1])
            if flag == "--column":
                options["column"] = value
            else:
                options["where"].update([value.split("=")])
    raise AssertionError(f"The advice led nowhere: {options}")


def test_the_options_that_errors_suggest_work(tmp_path):
    places = ["Tamil Nadu", "Kerala"]
    long = pd.concat([LONG.assign(heat=LONG.rain + 1, place=places[0]), LONG.assign(rain=0, heat=1, place=places[1])])
    long.to_csv(tmp_path / "long.csv")
    pd.concat([NAMED, NAMED * 2], keys=places, names=["The place"]).to_csv(tmp_path / "wide.csv")
    dataset = xr.Dataset({name: (("place", "time"), [RAIN * k, RAIN * 3]) for k, name in enumerate(["rain", "b"], 1)})
    dataset.assign_coords(place=places, time=RAIN.index).to_netcdf(tmp_path / "both.nc")
    for path in tmp_path.iterdir():
        assert by_following_advice(path).values == MONTHLY
        with pytest.raises(BadInput, match=r"Goa for --where.*Kerala"):
            read_table(path, request_of(column="rain", where={"the place" if "wide" in path.name else "PLACE": "Goa"}))
    december = read_table(tmp_path / "wide.csv", request_of(column="dec", where={"The place": "kerala"}))
    assert (december.values, december.is_yearly) == ((NAMED.Dec * 2).to_dict(), True)


def test_objects_and_netcdf_files_read_alike(tmp_path):
    array = RAIN.rename_axis("time").to_xarray()
    noleap = array.convert_calendar("noleap")
    grouped = LONG.set_index(["year", "month"]).rain
    for source in (RAIN, RAIN.to_period("M"), RAIN.rename(lambda t: f"{t:%b %Y}"), grouped, RAIN.astype("Float64")):
        assert series_from_object(source).values == MONTHLY
    for source in (array, noleap, array.expand_dims(depth=1), array.astype("f4"), grouped.to_xarray()):
        source.to_netcdf(tmp_path / "rain.nc")
        assert series_from_object(source).values == read_table(tmp_path / "rain.nc").values == MONTHLY

    yearly = pd.Series(YEARLY, name="yield")
    dated = yearly.set_axis(pd.date_range("1998", periods=5, freq="YE"))
    yearly.rename_axis("year").to_xarray().to_netcdf(tmp_path / "yield.nc")
    found = [*map(series_from_object, (yearly, dated, dated.to_period("Y"))), read_table(tmp_path / "yield.nc")]
    assert [(series.values, series.is_yearly) for series in found] == [(YEARLY, True)] * 4

    for source, cause in ((DAILY, "daily"), (LONG.rain, "as its index"), (LONG, "not DataFrame"), (RAIN[:0], "no val")):
        with pytest.raises(BadInput, match=cause):
            series_from_object(source)


def test_a_mean_that_is_stamped_at_its_end_belongs_to_the_month_of_its_bounds(tmp_path):
    time = ("time", [31, 59, 90], {"units": "days since 2001-01-01", "bounds": "edges"})
    dataset = xr.Dataset({"flow": ("time", [1, 2, 3]), "edges": (("time", "side"), [[0, 31], [31, 59], [59, 90]])})
    dataset.assign_coords(time=time).to_netcdf(tmp_path / "flow.nc")
    assert read_table(tmp_path / "flow.nc").values == {24012: 1, 24013: 2, 24014: 3}


def random_table(draw):
    """Return the lines of a table in a random dialect, and the values of each line that holds one."""
    separator = draw.choice([",", ";", "\t", " ", "|", "   "])
    decimal, thousands = draw.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")])
    dates = ["%Y-%m", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%Y%m", "%d.%m.%Y", "%Y/%m/%d %H:%M", "%d-%b-%Y"]
    spelling = draw.choice([*([date] for date in dates), ["%Y", "%m"], ["%Y", "%B"], ["%Y"]])
    names = ["year", "month"][: len(spelling)] if spelling[0] == "%Y" else [draw.choice(["date", "Time", "when"])]
    scale = 10 ** draw.randint(0, 6)
    # Whole thousands such as 1.234, or 1,234 between semicolons, cannot be told from a table of decimals.
    looks_decimal = thousands == "." or (thousands, separator) == (",", ";")
    places = draw.choice([1, 2, 4] if looks_decimal else [0, 1, 2, 4])
    day = draw.choice([1, 5, 15, 28])
    first = draw.randrange(12 * 1900, 12 * 1990)
    has_header = draw.random() < 0.8
    is_numbered = has_header and draw.random() < 0.3

    def line(cells):
        return separator.join(f'"{cell}"' if separator[0] in cell or not cell else cell for cell in cells)

    lines = {line([""] * is_numbered + names + ["flow"]): {}} if has_header else {}
    for n in range(draw.randint(14, 30)):
        month = first + n * (12 if spelling == ["%Y"] else 1)
        value = round(draw.uniform(-0.3, 1) * scale, places)
        text = f"{value:,.{places}f}".translate({44: thousands, 46: decimal})
        key = month // 12 if spelling == ["%Y"] else month
        values = {key: value}
        if draw.random() < 0.1 or re.fullmatch(r"-?9[9.]*0*", f"{value:f}"):
            text, values = draw.choice(["NA", "NaN", ""]), {}
        date = pd.Timestamp(month // 12, month % 12 + 1, day)
        lines[line([str(n)] * is_numbered + [date.strftime(part) for part in spelling] + [text])] = values
    return lines


def test_any_text_gives_the_right_numbers_or_a_clear_error(read):
    draw = random.Random(0)
    refused = 0
    for _ in range(150):
        lines = random_table(draw)
        expected = {key: value for values in lines.values() for key, value in values.items()}
        try:
            assert read("\n".join(lines) + "\n").values == expected, "\n".join(lines)
        except BadInput:
            refused += 1

        # Garble one line. If the table is still read, every other line must keep its value.
        victim = draw.choice(list(lines))
        cut = draw.randrange(len(victim))
        garbled = victim[:cut] + draw.choice(['"', ",", ";", " ", "x", "\0", "é", "-", "\n", ""]) + victim[cut + 1 :]
        text = "".join((garbled if line == victim else line) + "\n" for line in lines)
        try:
            found = read(text).values
        except BadInput as error:
            assert re.fullmatch(r"series\.csv[,:] .*\. .*\.", str(error), re.DOTALL)
        else:
            assert all(found.get(key) == value for key, value in expected.items() if key not in lines[victim]), text
    assert refused < 5


def test_real_rain_is_read_as_pandas_and_xarray_read_it(data):
    india = data / "rain" / "Sub_Division_IMD_2017.csv"
    table = pd.read_csv(india, index_col=[0, 1]).loc["Coastal Karnataka"].iloc[:, :12].set_axis(range(12), axis=1)
    expected = {12 * year + month: value for (year, month), value in table.stack().dropna().items()}
    series = read_table(india, request_of(where={"SUBDIVISION": "Coastal Karnataka"}))
    assert (series.values, series.warnings) == (expected, [])

    countries = data / "rain" / "GPCC_country_precip_monthly_1900-2019.nc"
    indonesia = xr.load_dataset(countries).precip.sel(iso="IDN").values.tolist()
    assert read_table(countries, request_of(where={"iso": "IDN"})).values == dict(enumerate(indonesia, 12 * 1900))

"""Every way of writing time gives the same months, and conflicting evidence names the flag."""

import numpy as np
import pandas as pd
import pytest

from ensocast.common.months import format_span, this_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst import quality
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.gridded.files import read_files
from tests.support.layouts import end_stamped, with_times
from tests.support.synthetic import ocean, save

RIGHT = "1981-01 to 2002-12"
COUNT = np.arange(264)
STARTS = np.datetime64("1981-01") + np.arange(266)


def days(months, origin="1900-01-01"):
    return (months.astype("M8[D]") - np.datetime64(origin)).astype(float)


def digits(months, day=""):
    return np.array([float(str(month).replace("-", "") + day) for month in months])


# The first of each month, as values and attributes
AXES = {
    "days": lambda m: (days(m), {"units": "days since 1900-01-01"}),
    "capitals": lambda m: (24 * days(m), {"units": "Hours Since 1900-1-1 00:00:0.0", "calendar": "Gregorian"}),
    "Ferret": lambda m: (days(m), {"units": "DAYS", "time_origin": "01-JAN-1900 00:00:00"}),
    "a compact origin": lambda m: (days(m), {"units": "days after 19000101"}),
    "a time zone": lambda m: (days(m), {"units": "days since 1900/01/01 00:00 +10:00"}),
    "a zone in words": lambda m: (days(m), {"units": "days since 1900-01-01, 00.00.00 UTC+00:00"}),
    "Julian days": lambda m: (
        days(m) + 2415020.5,
        {"units": "days since -4713-01-01 12:00:00", "calendar": "standard"},
    ),
    "year 0": lambda m: (days(m, "0000-01-01"), {"units": "days since 0000-01-01"}),
    "negative": lambda m: (86400 * days(m, "2020-01-01"), {"units": "seconds since 2020-01-01T00:00:00Z"}),
    "single precision": lambda m: (np.float32(86400 * days(m, "1850-01-01")), {"units": "seconds since 1850-01-01"}),
    "months since": lambda m: (m.astype(float) + 120, {"units": "months since 1960-01-01", "calendar": "360"}),
    "years since": lambda m: (m.astype(float) / 12, {"units": "years since 1970-01-01"}),
    "decimal years": lambda m: ((1970 + m.astype(float) / 12).round(2), {"units": "year A.D."}),
    "CDO's days": lambda m: (digits(m, "01"), {"units": "day as %Y%m%d.%f"}),
    "CDO's months": lambda m: (digits(m), {"units": "month as %Y%m.%f"}),
    "YYYYMM": lambda m: (digits(m).astype(int), {"units": "YYYYMM"}),
    "bare digits": lambda m: (digits(m, "01").astype(int), {}),
    "text": lambda m: (m.astype(str), {}),
    "WRF's text": lambda m: (np.char.add(m.astype(str), "-01_00:00:00").astype("S"), {}),
}


@pytest.fixture(scope="module")
def unnamed(world):
    return world.drop_attrs(deep=False).isel(latitude=[3, 4], longitude=[0, 1])


@pytest.fixture
def read(tmp_path):
    def through_a_file(dataset, flag=None):
        record = read_files([save(dataset, tmp_path / "a.nc")], Hints(time_stamp=flag))
        return format_span(record.first, record.last), " ".join(record.notes)

    return through_a_file


def stamped(dataset, values, attributes, bounds=None):
    """Give a dataset another time axis, and perhaps bounds as a pair of starts and ends."""
    if bounds is None:
        return dataset.assign_coords(time=("time", values, attributes))
    dataset = dataset.assign_coords(time=("time", values, attributes | {"bounds": "edges"}))
    return dataset.assign(edges=(("time", "side"), np.column_stack(bounds)))


@pytest.mark.parametrize("axis", AXES)
def test_every_axis_gives_the_month_and_heeds_the_flag_and_the_bounds(axis, unnamed, read):
    starts, attributes = AXES[axis](STARTS[:264])
    ends, _ = AXES[axis](STARTS[1:265])
    assert read(stamped(unnamed, starts, attributes)) == (RIGHT, "")
    assert read(stamped(unnamed, ends, attributes), "end") == (RIGHT, "")
    assert read(stamped(unnamed, ends, attributes, (starts, ends))) == (RIGHT, "")


def bounds_on_another_epoch(dataset):
    dataset = end_stamped(dataset)
    return dataset.assign(time_bound=(dataset.time_bound - 730).assign_attrs(units="days since 0002-01-01"))


def bounds_in_plain_days(dataset):
    dataset = end_stamped(dataset)
    return dataset.assign(time_bound=dataset.time_bound.assign_attrs(units="days"))


def bounds_as_gfdl_writes_them(dataset):
    dataset = end_stamped(dataset)
    dataset = dataset.assign(average_T1=dataset.time_bound[:, 0], average_T2=dataset.time_bound[:, 1])
    return dataset.drop_vars("time_bound")


def bounds_that_nothing_names(dataset):
    dataset = end_stamped(dataset).rename(time_bound="time_bnds")
    del dataset.time.attrs["bounds"]
    return dataset


@pytest.mark.parametrize(
    "write",
    [
        bounds_on_another_epoch,
        bounds_that_nothing_names,
        bounds_in_plain_days,
        lambda d: with_times(d, 30, "360_day"),
        lambda d: stamped(d, days(STARTS[1:265]) - 1, {"units": "days since 1900-01-01"}),
        lambda d: stamped(d, COUNT + 252.5, {"units": "months since 1960-01-01"}),
        lambda d: stamped(d, COUNT, {"units": "months since 1981-01-31"}),
        lambda d: d.assign(year=d.time.dt.year, month=d.time.dt.strftime("%b")),
        lambda d: end_stamped(d).drop_vars("time_bound").assign_coords(time_centered=("time", d.time.values)),
        bounds_as_gfdl_writes_them,
        lambda d: stamped(d, 1981 + (COUNT + 0.5) / 12, {}),
        lambda d: stamped(
            d,
            digits(STARTS[:264], "16"),
            {"units": "day as %Y%m%d.%f"},
            [digits(STARTS[n:][:264], "01") for n in (0, 1)],
        ),
        lambda d: d.assign_coords(year=d.time.dt.year.astype("i2"), month=d.time.dt.month).drop_vars("time"),
    ],
)
def test_other_ways_of_saying_the_month(write, unnamed, read):
    assert read(write(unnamed)) == (RIGHT, "")


def test_periods_of_pandas(unnamed):
    record = from_xarray(unnamed.assign_coords(time=pd.period_range("1981-01", periods=264, freq="M")), Hints())
    assert format_span(record.first, record.last) == RIGHT


EDGES = days(STARTS)
UNITS = {"units": "days since 1900-01-01"}


@pytest.mark.parametrize(
    ("write", "cause", "flag"),
    [
        (lambda d: end_stamped(d).drop_vars("time_bound"), "no time bounds", "end"),
        (
            lambda d: with_times(d, 1, "noleap", later=1).assign_attrs(source="E3SMv2"),
            "no time b",
            "end",
        ),
        (lambda d: stamped(d, EDGES[:264], UNITS, (EDGES[:264] - 15, EDGES[1:265] - 15)), "calendar month", "within"),
        (lambda d: stamped(d, EDGES[:264], UNITS, (EDGES[:264] - 365, EDGES[1:265] - 365)), "other units", "within"),
        (lambda d: stamped(d, EDGES[:264] + 1, UNITS, (EDGES[:264], EDGES[:264] + 3)), "about 3 days", "within"),
        (lambda d: stamped(d, EDGES[:264], UNITS, (EDGES[:264] - 31, EDGES[2:])), "not a monthly mean", "within"),
    ],
)
def test_conflicting_evidence_is_refused_until_the_flag_settles_it(write, cause, flag, unnamed, read):
    with pytest.raises(BadInput, match=f"{cause}.*--time-stamp"):
        read(write(unnamed))
    assert read(write(unnamed), flag)[0] == RIGHT


def test_noaas_stamps_on_the_first_need_no_bounds(unnamed, read):
    lost = UNITS | {"bounds": "time_bnds"}
    assert read(stamped(unnamed, EDGES[:264], lost | {"avg_period": "0000-01-00 00:00:00"}))[0] == RIGHT
    assert read(stamped(unnamed, EDGES[:264], lost).assign_attrs(title="COBE-SST2"))[0] == RIGHT


def test_a_flag_that_contradicts_the_bounds_or_does_nothing_says_so(unnamed, read):
    assert "bounds give other months" in read(end_stamped(unnamed), "within")[1]
    assert read(unnamed, "end") == (
        RIGHT,
        "--time-stamp end had no effect: no time step is stamped on the 1st, so each is read as its own month.",
    )


def test_a_calendar_that_is_not_named_is_not_guessed(unnamed, read):
    dataset = with_times(unnamed, 15, "noleap")
    del dataset.time.attrs["calendar"]
    with pytest.raises(BadInput, match="calendar = 'noleap'"):
        read(dataset)


@pytest.mark.parametrize("label", [{"title": "Daily OISST"}, {"frequency": "day"}, {"time_coverage_duration": "P1D"}])
def test_a_day_is_not_a_month(label, unnamed, read):
    with pytest.raises(BadInput, match="not a monthly mean"):
        read(unnamed.isel(time=[0]).assign_attrs(label))
    assert "check that they are" in read(unnamed.assign_attrs(label))[1]
    assert read(unnamed.isel(time=[0]).assign_attrs(label, long_name="Monthly mean")) == ("1981-01", "")


def test_a_lone_step_on_an_odd_day_and_an_unfinished_month_get_warnings(unnamed, read):
    with pytest.raises(BadInput, match="covers a few days"):
        read(
            unnamed.isel(time=[0]).assign_attrs(time_coverage_start="19810116T000000Z", time_coverage_end="1981-01-17")
        )
    assert "start, middle or end" in read(with_times(unnamed.isel(time=[0]), 3))[1]
    current = from_xarray(ocean(f"{this_month() // 12}-01", 1).isel(time=[this_month() % 12]), Hints())
    assert "has not ended" in quality.check(current)[0]

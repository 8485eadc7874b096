"""The same field gives the same record, however its file is laid out; an ambiguous file names the flag that helps."""

import gzip

import cftime
import numpy as np
import pytest
import xarray as xr

from ensocast.common.terms import Hints, Recipe
from ensocast.errors import BadInput
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.sst.files import read_files
from tests.support.synthetic import met_office_bytes, ocean, save


def read(*paths, **hints):
    return read_files(paths, Hints(**hints))


def with_times(dataset, day, calendar="standard", later=0, years=0):
    months = dataset.time.values.astype("datetime64[M]").astype(int) + 12 * (1970 + years) + later
    dates = [cftime.datetime(m // 12, m % 12 + 1, day, calendar=calendar) for m in months]
    units = "days since 0000-01-01" if calendar == "noleap" else "hours since 1-1-1"
    return dataset.assign_coords(time=("time", cftime.date2num(dates, units), {"units": units, "calendar": calendar}))


def end_stamped(dataset, years=0):
    start, end = (with_times(dataset, 1, "noleap", later, years) for later in (0, 1))
    end.time.attrs["bounds"] = "time_bound"
    return end.assign(time_bound=(("time", "d2"), np.column_stack([start.time, end.time])))


def encoded(dataset, **encoding):
    dataset.sst.encoding = encoding
    return dataset


def relabelled(dataset, units, offset=0.0):
    return dataset.assign(sst=(dataset.sst + offset).assign_attrs(units=units))


def curvilinear(dataset):
    lat, lon = np.meshgrid(dataset.latitude, dataset.longitude, indexing="ij")
    axes = {"nav_lat": (("j", "i"), lat), "nav_lon": (("j", "i"), lon)}
    return xr.Dataset({"tos": (("time", "j", "i"), dataset.sst.values)}, {"time": dataset.time, **axes}, dataset.attrs)


def with_depth(dataset):
    levels = xr.concat([dataset - 5, dataset], xr.DataArray([50.0, 5.0], dims="z_t", name="z_t"))
    return levels.assign_attrs(dataset.attrs).rename(sst="TEMP")


def since_2020(dataset):
    dataset.time.encoding = {"units": "seconds since 2020-01-01T00:00:00Z", "dtype": "float64"}
    return dataset


def bounds_on_another_epoch(dataset):
    dataset = end_stamped(dataset)
    return dataset.assign(time_bound=(dataset.time_bound - 730).assign_attrs(units="days since 0002-01-01"))


def cdo_times(dataset):
    stamps = dataset.time.dt.strftime("%Y%m%d.5").values.astype(float)
    return dataset.assign_coords(time=("time", stamps, {"units": "day as %Y%m%d.%f"}))


LAYOUTS = {
    "bounds on another epoch": bounds_on_another_epoch,
    "CDO's absolute times": cdo_times,
    "times as text": lambda d: d.assign_coords(time=d.time.dt.strftime("%Y-%m").values),
    "short names": lambda d: d.rename(latitude="lat", longitude="lon", sst="SST"),
    "odd names": lambda d: d.rename(latitude="a", longitude="b", time="c"),
    "axes reordered": lambda d: d.transpose("longitude", "time", "latitude"),
    "axes reversed": lambda d: d.isel(dict.fromkeys(d.dims, slice(None, None, -1))),
    "0 to 360": lambda d: d.assign_coords(longitude=d.longitude % 360).sortby("longitude"),
    "repeated meridian": lambda d: xr.concat([d, d.isel(longitude=[0]).assign_coords(longitude=[187.5])], "longitude"),
    "cut to the band": lambda d: d.sel(latitude=slice(30, -30)),
    "kelvin": lambda d: relabelled(d, "K", 273.15),
    "degrees Celsius": lambda d: relabelled(d, "degrees Celsius"),
    "unlabelled kelvin": lambda d: relabelled(d, "", 273.15),
    "packed": lambda d: encoded(d, dtype="int16", scale_factor=0.001, add_offset=20, _FillValue=32767),
    "fill 1e20": lambda d: encoded(d, _FillValue=1e20),
    "PSL missing value": lambda d: encoded(d, _FillValue=None, missing_value=np.float32(-9.96921e36)),
    "undeclared ice": lambda d: d.fillna(-1000),
    "depth axis": with_depth,
    "two-dimensional coordinates": curvilinear,
    "stamped on the 1st": lambda d: with_times(d, 1),
    "360-day calendar": lambda d: with_times(d, 30, "360_day"),
    "end-stamped no-leap": end_stamped,
    "months since": lambda d: d.assign_coords(
        time=("time", np.arange(d.time.size) + 252.5, {"units": "months since 1960-01-01"})
    ),
    "negative times": since_2020,
}


@pytest.fixture(scope="module")
def plain(world, tmp_path_factory):
    return read(save(world, tmp_path_factory.mktemp("plain") / "plain.nc"))


def assert_same(record, expected, tolerance=0.0006):
    assert record.product == expected.product
    np.testing.assert_array_equal(record.months, expected.months)
    for name, values in vars(expected.grid).items():
        np.testing.assert_allclose(getattr(record.grid, name), values, rtol=1e-6)
    np.testing.assert_allclose(record.fields, expected.fields, atol=tolerance, rtol=0)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_record(layout, world, plain, tmp_path):
    assert_same(read(save(LAYOUTS[layout](world.copy(deep=True)), tmp_path / "variant.nc")), plain)


def test_many_differences_at_once_give_the_same_forecast(world, plain, tmp_path):
    dataset = world.copy(deep=True)
    for layout in ("0 to 360", "axes reversed", "kelvin", "end-stamped no-leap", "short names"):
        dataset = LAYOUTS[layout](dataset)
    one, other = (
        run_model(fit_model(record, Recipe())[0], record, record.last, record.last).outlooks()
        for record in (plain, read(save(dataset, tmp_path / "variant.nc")))
    )
    for key in one:
        np.testing.assert_allclose(other[key].quantiles, one[key].quantiles, atol=0.001)


@pytest.mark.parametrize("pack", [gzip.decompress, bytes, gzip.compress], ids=["unpacked", "gzipped", "twice"])
def test_the_first_bytes_decide_and_not_the_name(pack, world, plain, tmp_path):
    (tmp_path / "sst.nc.gz").write_bytes(pack(met_office_bytes(world)))
    assert_same(read(tmp_path / "sst.nc.gz"), plain)


def test_files_join_in_any_order_overlap_and_extent(world, plain, tmp_path):
    save(world.isel(time=slice(150, None)), tmp_path / "a.nc")
    save(world.isel(time=slice(1, 160), latitude=slice(1, None)), tmp_path / "b.nc")
    save(world.isel(time=0), tmp_path / "c.nc")
    (tmp_path / "README.txt").write_text("Downloaded on Monday")
    (tmp_path / "._a.nc").write_text("resource fork")
    assert_same(read(tmp_path), plain)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_hadisst_text(newline, tmp_path):
    world = ocean("2019-01", 1, (1, 1), 89.5).isel(time=[0, 1])
    lines = []
    for month, field in enumerate(world.sst.values, 1):
        hundredths = np.nan_to_num(np.round(field * 100), nan=-32768).astype(int)
        hundredths[0] = -1000
        lines += [
            f"     1{month:6d}  2019   180 rows    360 columns",
            *("".join(f"{v:6d}" for v in row) for row in hundredths),
        ]
    text = (newline.join(lines) + newline).encode()
    (tmp_path / "whole.txt.gz").write_bytes(gzip.compress(text, 1))
    (tmp_path / "cut.txt").write_bytes(text[:-5000])
    assert_same(read(tmp_path / "whole.txt.gz"), read(save(world, tmp_path / "world.nc")), 0.0051)
    with pytest.raises(BadInput, match="2019-02 is cut off"):
        read(tmp_path / "cut.txt")


@pytest.mark.parametrize("first_year", [1, 1290])
def test_model_years(first_year, world, tmp_path):
    assert read(save(end_stamped(world, first_year - 1981), tmp_path / "run.nc")).first == 12 * first_year


@pytest.mark.parametrize(
    ("alter", "flag", "hints"),
    [
        (lambda d: relabelled(d, "degC", 273.15), "--units kelvin", {"units": "kelvin"}),
        (lambda d: relabelled(d, "K"), "--units celsius", {"units": "celsius"}),
        (lambda d: relabelled(d, "W/m2"), "--units", {"units": "celsius"}),
        (lambda d: d.assign(tos=d.sst + 1), "--variable", {"variable": "sst"}),
        (lambda d: d.rename(sst="field"), "--variable", {"variable": "field"}),
        (
            lambda d: with_times(d, 1, "noleap", later=1).assign_attrs(source="CCSM POP2"),
            "--time-stamp end",
            {"time_stamp": "end", "product": "HadISST1"},
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(alter, flag, hints, world, plain, tmp_path):
    path = save(alter(world), tmp_path / "ambiguous.nc")
    with pytest.raises(BadInput, match=f"ambiguous.nc: .*{flag}"):
        read(path)
    assert_same(read(path, **hints), plain)


def test_files_that_disagree_need_a_preference(world, plain, tmp_path):
    paths = save(relabelled(world.isel(time=[5]), "C", 0.3), tmp_path / "a.nc"), save(world, tmp_path / "b.nc")
    with pytest.raises(BadInput, match=r"disagree about 1981-06.*--prefer"):
        read(*paths)
    assert_same(read(*paths, prefer="last"), plain)
    assert np.nanmean(read(*paths, prefer="first").fields[5] - plain.fields[5]) == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize(
    ("attributes", "product"),
    [
        ({"title": "NOAA ERSSTv5 (in situ only)"}, "ersst-v5"),
        ({"title": "NOAA ERSSTv6", "summary": "based on ERSSTv5"}, "ersst-v6"),
        ({"title": "NOAA Extended Reconstructed SST", "product_version": "Version 6"}, "ersst-v6"),
        ({"title": "created from COBE-SST2 data"}, "cobe-sst2"),
        ({"source_id": '=cmd|"<script>'}, "cmd-script"),
        ({}, "unnamed"),
    ],
)
def test_products_are_told_by_their_attributes(attributes, product, world, tmp_path):
    assert (
        read(save(world.isel(time=[0]).drop_attrs(deep=False).assign_attrs(attributes), tmp_path / "a.nc")).product
        == product
    )


def test_an_observed_product_cannot_be_renamed(world, tmp_path):
    with pytest.raises(BadInput, match="never mixed"):
        read(save(world, tmp_path / "a.nc"), product="ersst-v5")

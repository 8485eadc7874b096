"""The same field gives the same record, however its file is laid out; an ambiguous file names the flag that helps."""

import gzip
from functools import partial

import numpy as np
import pytest
import xarray as xr

from ensocast.common.terms import Hints, Recipe
from ensocast.errors import BadInput
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.sst import quality
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.gridded.files import read_files
from tests.support.layouts import end_stamped, with_times
from tests.support.synthetic import met_office_bytes, ocean, save


def read(*paths, **hints):
    return read_files(paths, Hints(**hints))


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


def with_placeholders(dataset, value):
    dataset = curvilinear(dataset)
    land = dataset.tos.isnull().all("time")
    return dataset.assign_coords({name: dataset[name].where(~land, value) for name in ("nav_lat", "nav_lon")})


def joined_along_time(dataset):
    dataset = curvilinear(dataset).reset_coords()
    return xr.concat([dataset.isel(time=slice(9)), dataset.isel(time=slice(9, None))], "time", data_vars="all")


def joined_in_two_precisions(dataset):
    late = dataset.isel(time=slice(9, None)).assign_coords(latitude=dataset.latitude.astype(float) + 1e-6)
    return xr.concat([dataset.isel(time=slice(9)), late], "time", join="outer")


def with_expver(dataset):
    final = dataset.time < dataset.time[-2]
    versions = xr.concat([dataset.where(~final, dataset + 1), dataset.where(final)], "expver")
    return versions.assign_coords(expver=[5, 1]).assign_attrs(dataset.attrs)


LAYOUTS = {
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
    "end-stamped no-leap": end_stamped,
    "placeholders of -1": lambda d: with_placeholders(d, -1),
    "placeholders of 0": lambda d: with_placeholders(d, 0),
    "placeholders of 1e20": lambda d: with_placeholders(d, 1e20),
    "no coordinates over land": lambda d: with_placeholders(d, np.nan),
    "coordinates joined along time": joined_along_time,
    "axes joined in two precisions": joined_in_two_precisions,
    "an empty copy of a column first": lambda d: xr.concat(
        [d.isel(longitude=[-1]) * np.nan, d], "longitude"
    ).assign_attrs(d.attrs),
    "two-dimensional and cut across the seam": lambda d: curvilinear(d.roll(longitude=7, roll_coords=True)),
    "degrees west": lambda d: d.assign_coords(longitude=(-d.longitude).assign_attrs(units="degrees_west")),
    "degW": lambda d: d.assign_coords(longitude=(-d.longitude).assign_attrs(units="degW")),
    "plain degrees": lambda d: d.assign_coords(latitude=d.latitude.assign_attrs(units="degrees")),
    "ERA5's two versions": with_expver,
    **{
        f"units {label}": partial(relabelled, units=label)
        for label in ("Celsius_scale", "deg. C", "°C", "oC", "[degC]")
    },
    **{f"units {label}": partial(relabelled, units=label, offset=273.15) for label in ("Kelvin_scale", "degrees K")},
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

    def outlooks(record):
        model, _ = fit_model(record, Recipe())
        return run_model(model, record, record.last, record.last).outlooks()

    one = outlooks(plain)
    other = outlooks(read(save(dataset, tmp_path / "variant.nc")))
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
        (lambda d: relabelled(d, "degC", 273.15 * (d.time.dt.year > 1990)), "--units auto", {"units": "auto"}),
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
    warmer_june = relabelled(world.isel(time=[5]), "C", 0.3)
    paths = [save(warmer_june, tmp_path / "a.nc"), save(world, tmp_path / "b.nc")]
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
        ({"title": "NOAA ERSSTv4 (in situ only)", "source": "In situ data: ICOADS2.5, HadISST ice"}, "ersst-v4"),
        ({"source": "HadISST ice"}, "unnamed"),
        ({"title": "Merged HadISST and OISST"}, "unnamed"),
        ({"title": "An ocean model forced by HadISST"}, "unnamed"),
        ({"title": "HadISST.2.2"}, "unnamed"),
        ({}, "unnamed"),
    ],
)
def test_products_are_told_by_their_attributes(attributes, product, world, tmp_path):
    dataset = world.isel(time=[0]).drop_attrs(deep=False).assign_attrs(attributes)
    assert read(save(dataset, tmp_path / "a.nc")).product == product


def test_an_observed_product_cannot_pass_for_another_but_can_take_a_name_of_its_own(world, tmp_path):
    with pytest.raises(BadInput, match="never mixed"):
        read(save(world, tmp_path / "a.nc"), product="ersst-v5")
    assert read(tmp_path / "a.nc", product="hadisst-smoothed").product == "hadisst-smoothed"
    assert read(save(world.drop_attrs(deep=False), tmp_path / "hadisst.nc"), product="ERSSTv5").product == "ersst-v5"


def test_a_region_cut_out_of_a_curvilinear_grid_keeps_its_cells_sizes(world, tmp_path):
    part = world.where(abs(world.longitude) > 40, drop=True)
    assert_same(read(save(curvilinear(part), tmp_path / "a.nc")), read(save(part, tmp_path / "b.nc")))


def test_areas_that_are_missing_over_land_lose_no_cell(world, plain, tmp_path):
    dataset = curvilinear(world)
    area = 150 * np.cos(np.radians(dataset.nav_lat)).where(dataset.tos.notnull().any("time"))
    assert_same(read(save(dataset.assign(TAREA=area), tmp_path / "a.nc")), plain)


@pytest.mark.parametrize(
    "options",
    [{"mask_and_scale": False}, {"decode_cf": False}, {"decode_times": False}, {"decode_coords": "all"}, {}],
    ids=str,
)
def test_a_dataset_in_any_state_that_xarray_opens_it(options, world, plain, tmp_path):
    path = save(LAYOUTS["packed"](end_stamped(world.copy(deep=True))), tmp_path / "a.nc")
    with xr.open_dataset(path, **options) as dataset:
        assert_same(from_xarray(dataset, Hints()), plain)
        with pytest.raises(BadInput, match="--time-stamp"):  # the one variable has lost its bounds
            from_xarray(dataset.sst, Hints())
        assert_same(from_xarray(dataset.sst, Hints(time_stamp="end", product="hadisst")), plain)


def test_filled_land_gets_a_warning(world, plain):
    assert quality.check(plain) == []
    assert "no land" in quality.check(from_xarray(world.ffill("longitude"), Hints()))[0]
    with pytest.raises(BadInput, match=r"-1\.8 °C .* marks land"):
        quality.check(from_xarray(world.fillna(-1.8), Hints()))


@pytest.mark.parametrize(
    "label",
    [
        lambda d, n: d.assign_attrs(variant_label=f"r{n}i1p1f1", experiment_id="historical"),
        lambda d, n: d.assign_attrs(realization=n, initialization_method=1, physics_version=1),
        lambda d, n: d.assign_attrs(case=f"b.e11.B20TRC5CNBDRD.f09_g16.00{n}"),
        lambda d, n: d.assign_attrs(title=f"b.e21.BHISTcmip6.f09_g17.LE2-12{n}1.001"),
        lambda d, n: d.expand_dims(member_id=[n]),
    ],
)
def test_two_ensemble_members_are_not_one_history(label, world, tmp_path):
    first = save(label(world.isel(time=[0]), 1), tmp_path / "first.nc")
    same = save(label(world.isel(time=[1]), 1), tmp_path / "same.nc")
    other = save(label(world.isel(time=[1]), 2), tmp_path / "other.nc")
    assert read(first, same).notes == ()
    with pytest.raises(BadInput, match="different ensemble members"):
        read(first, other)


def test_a_scenario_may_go_on_from_another_member_with_a_warning(world, tmp_path):
    runs = ({"experiment_id": "historical", "variant_label": "r1"}, {"experiment_id": "ssp585", "variant_label": "r2"})
    paths = [save(world.isel(time=[n]).assign_attrs(run), tmp_path / f"{n}.nc") for n, run in enumerate(runs)]
    assert "historical/r1 and ssp585/r2" in read(*paths).notes[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    ids=lambda value: value if isinstance(value, str) else "",
    argvalues=[
        ("a.nc", b"PK\x03\x04" + bytes(99), "ZIP archive"),
        ("a.grib", b"GRIB" + bytes(99), "GRIB file"),
        ("a.grb.gz", gzip.compress(b"GRIB" + bytes(99)), "GRIB file"),
        ("a.tar.gz", gzip.compress(bytes(257) + b"ustar"), "tar archive"),
        ("a.nc.bz2", b"BZh91AY", "not with gzip"),
        ("sst/.zarray", b"{}", "Zarr store"),
        ("zarr.json", b"{}", "Zarr store"),
    ],
)
def test_other_kinds_of_file_are_named_alone_or_in_a_folder(name, content, cause, tmp_path):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    ways_to_pass_it = [tmp_path] if "Zarr" in cause else [tmp_path, path]
    for given in ways_to_pass_it:
        with pytest.raises(BadInput, match=cause):
            read(given)

"""Bad input gets a message that names the cause, and leaves the store as it was."""

import gzip

import netCDF4
import numpy as np
import pytest

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.sst.gridded.files import read_files
from tests.support.homes import contents, forecast
from tests.support.synthetic import met_office_bytes, ocean, save


def setting(cells, value):
    def alter(dataset):
        dataset.sst.values[cells] = value
        return dataset

    return alter


def later(months):
    return lambda d: d.assign_coords(time=(d.time.values.astype("datetime64[M]") + months).astype("datetime64[s]"))


DEFECTS = {
    "wild region": (setting((0, slice(2, 5), slice(2, 5)), 80), "implausible values"),
    "far too warm": (lambda d: d.assign(sst=d.sst + 5), "differs from the month before"),
    "anomalies": (lambda d: d.assign(sst=d.sst - d.sst.mean()), "anomalies"),
    "empty": (setting(0, np.nan), "2001-01 is empty"),
    "constant": (setting(0, 27), "constant"),
    "large hole": (setting((0, 1), np.nan), "large hole"),
    "hole in the box": (setting((0, 3, 1), np.nan), "Niño 3.4 box"),
    "land filled in": (lambda d: d.fillna(20), "other months have land"),
    "gap": (later(2), "gap in the months: 2001-01 to 2001-02"),
    "future": (later(1200), "2101-01 is in the future"),
    "another product": (lambda d: d.assign_attrs(source="ERSST v5"), "product is ersst-v5, but the record is hadisst"),
    "no product": (lambda d: d.drop_attrs(deep=False), "--product hadisst"),
    "another grid": (lambda d: d.assign_coords(longitude=d.longitude + 1), "grid"),
    "part of the grid": (lambda d: d.isel(longitude=slice(20)), "grid"),
    "not SST": (lambda d: d.rename(sst="rain"), "no SST variable"),
    "no time": (lambda d: d.isel(time=0, drop=True), "no time coordinate"),
    "ensemble": (lambda d: d.expand_dims(member=3), "extra axis 'member'"),
    "daily": (lambda d: d.isel(time=[0, 0]), "2 time steps in 2001-01"),
}


def assert_refused(home, action, cause):
    before = contents(home)
    with pytest.raises(BadInput, match=cause):
        action()
    assert contents(home) == before


@pytest.mark.parametrize("defect", DEFECTS)
def test_a_defective_month(defect, sqlite_home, months):
    alter, cause = DEFECTS[defect]
    assert_refused(sqlite_home, lambda: ingest(sqlite_home, months("2001-01", alter=alter), Hints()), cause)


def test_a_repeat_of_a_stored_field(sqlite_home, months):
    paths = months("2000-12", alter=later(1))
    assert_refused(sqlite_home, lambda: ingest(sqlite_home, paths, Hints()), "repeats the field of 2000-12")


def test_one_bad_month_refuses_the_good_ones_with_it(home, months):
    paths = months("2001-01", "2001-04", setting(3, 27))
    assert_refused(home, lambda: ingest(home, paths, Hints()), "2001-04 is constant")


def test_a_jump_is_found_beside_a_revision_of_an_older_month(sqlite_home, months):
    paths = months("2000-03", alter=lambda d: d.assign(sst=d.sst + 0.1)) + months(
        "2001-01", alter=DEFECTS["far too warm"][0]
    )
    assert_refused(sqlite_home, lambda: ingest(sqlite_home, paths, Hints()), "2001-01 is implausible")


def test_cells_that_come_change_no_index(sqlite_home, open_home, months, tmp_path):
    ingest(sqlite_home, months("2001-01", alter=setting((0, slice(2, 6), 12), 1.0)), Hints())
    ingest(clean := open_home(tmp_path / "clean"), months("2001-01"), Hints())
    assert forecast(sqlite_home, index="relative_nino34").leads == forecast(clean, index="relative_nino34").leads


def test_a_cell_that_goes_or_comes_gets_a_warning(sqlite_home, months):
    report = ingest(sqlite_home, months("2001-01", alter=setting((0, 1, [11, 12]), [np.nan, 24])), Hints())
    assert "come or go in 2001-01" in report.warnings[0]
    assert "1 sea cells are missing in 2001-01" in forecast(sqlite_home).warnings[-1]


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (lambda d: d.drop_isel(time=100), "gap in the months: 1989-05"),
        (lambda d: d.fillna(0), "marks land"),
        (lambda d: d.isel(time=slice(100)), "too short"),
        (lambda d: d.sel(longitude=slice(0, 180)), "Niño 3.4 box"),
        (lambda d: d.sel(longitude=slice(-180, -100)), "Indo-Pacific"),
    ],
)
def test_a_record_that_cannot_be_trained_on(alter, cause, sqlite_home, world, tmp_path):
    paths = [save(alter(world).assign_attrs(source="another"), tmp_path / "a.nc")]
    assert_refused(sqlite_home, lambda: train(sqlite_home, paths, Hints(), Plan()), cause)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda packed: b"", "empty"),
        (lambda packed: b"month,value\n2001-01,0.3\n", "not an SST file"),
        (lambda packed: b"\n<!DOCTYPE html>", "HTML page"),
        (lambda packed: packed[:-100], "cut-off or damaged gzip"),
        (lambda packed: gzip.decompress(packed)[:-8], "cut off"),
        (lambda packed: gzip.decompress(packed)[:60], "cut-off or damaged NetCDF"),
        (lambda packed: gzip.compress(b"CDF\x01" + bytes(150_000_000), 6), "unpacks beyond the limit"),
    ],
)
def test_a_damaged_file(damage, cause, sqlite_home, world, tmp_path):
    (path := tmp_path / "update.nc.gz").write_bytes(damage(met_office_bytes(world.sel(time="2001"))))
    assert_refused(sqlite_home, lambda: ingest(sqlite_home, [path], Hints()), f"update.nc.gz: .*{cause}")
    assert not sqlite_home.scratch.exists()


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_truncation_is_found_in_every_netcdf_format(format, unlimited, tmp_path):
    path = save(ocean(years=1), tmp_path / "a.nc", format=format, unlimited_dims=unlimited, engine="netcdf4")
    assert len(read_files([path], Hints()).months) == 12
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(BadInput, match=r"cut.off"):
        read_files([path], Hints())


@pytest.mark.parametrize(
    ("shape", "cause"),
    [((1, 3000, 6000), "18,000,000 cells"), ((30000, 18, 36), "30,000 months"), ((9000, 720, 1440), "values")],
)
def test_a_file_that_declares_too_much_is_refused_unread(shape, cause, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "huge.nc", "w") as dataset:
        for name, size, span in zip(("time", "lat", "lon"), shape, (1e6, 89, 179), strict=True):
            dataset.createDimension(name, size)
            dataset.createVariable(name, "f8", name)[:] = np.linspace(-span, span, size)
        dataset.createVariable("sst", "f4", ("time", "lat", "lon"), zlib=True)
    with pytest.raises(BadInput, match=f"{cause}.*limit|limit.*{cause}"):
        read_files([path], Hints())


def test_missing_paths_and_empty_folders(tmp_path):
    for path, cause in ((tmp_path / "absent.nc", "does not exist"), (tmp_path, "holds no")):
        with pytest.raises(BadInput, match=cause):
            read_files([path], Hints())

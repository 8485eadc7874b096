"""A few implausible cells are treated as missing, a region of them is refused, and none reaches an index."""

import numpy as np
import pytest

import ensocast
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.operations.intake import ingest
from ensocast.sst import quality, wild_cells
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.gridded.files import read_files
from tests.support.homes import contents, forecast
from tests.support.processes import run
from tests.support.synthetic import ocean, save


@pytest.fixture(scope="module")
def fine():
    """One year on a grid that is fine enough for the Niño 3.4 box to lose a cell."""
    return ocean("2001-01", 1, step=(2, 2), reach=30)


def spoiled(dataset, month, value, latitude, longitude):
    dataset = dataset.copy(deep=True)
    dataset.sst.loc[{"time": month, "latitude": latitude, "longitude": longitude}] = value
    return dataset


def test_one_warning_names_the_months_and_places(fine, tmp_path):
    wild = spoiled(spoiled(fine, "2001-03", 42.3, 18, [41, 43]), "2001-07", -20, -10, -31)
    files = [save(wild.isel(time=[n]), tmp_path / f"{n}.nc") for n in range(12)]
    for as_read in (from_xarray(wild, Hints()), read_files(files, Hints())):
        record, warnings = quality.cleaned_and_checked(as_read)
        assert np.nanmax(as_read.fields) > 42  # Readers only read.
        assert warnings == [
            "A few cells have implausible values, and are treated as missing: "
            "2001-03 (2 cells, such as 42.3 °C at 18N 41E); 2001-07 (-20.0 °C at 10S 31W)."
        ]
        assert np.nanmin(record.fields) > 0 and np.nanmax(record.fields) < 40
    assert wild.sst.max() > 42  # the caller's own array is left alone


@pytest.mark.parametrize(
    ("value", "latitude", "longitude"),
    [
        (45, slice(10, -10), slice(60, 80)),
        (40, slice(4, -4), slice(-170, -120)),
        (60, 0, slice(-170, -140)),
        (60, slice(10, 0), slice(70, 82)),
        (60, slice(0, -4), slice(-90, -83)),
    ],
)
def test_a_wild_region_is_refused(fine, value, latitude, longitude):
    with pytest.raises(BadInput, match=r"2001-03 has .*[Ii]mplausible values"):
        quality.cleaned_and_checked(from_xarray(spoiled(fine, "2001-03", value, latitude, longitude), Hints()))


def test_one_wild_cell_does_not_stop_training_or_move_the_forecast(world, tmp_path):
    clean = world.sel(time=slice("2000"))
    result = run(tmp_path / "home", "train", save(spoiled(clean, "1985-06", 42.3, 15, 52.5), tmp_path / "sst.nc"))
    assert result.stderr.count("Warning") == 1 and "1985-06 (42.3 °C at 15N 52.5E)" in result.stderr
    again = run(tmp_path / "home", "ingest", tmp_path / "sst.nc")
    assert (again.stdout.strip(), again.stderr) == ("Nothing new.", "")


@pytest.mark.parametrize("value", [80, 40, 5])
def test_a_wild_cell_in_the_box_never_reaches_the_index(value):
    clean = ocean(years=21, step=(2.5, 6), reach=30)
    model = ensocast.fit(clean, until="2000-12", bandwidth=1, basis_size=20)
    with pytest.warns(UserWarning, match="2001-12 .* at 0N 147W") as issued:
        index = model.observed(spoiled(clean, "2001-12", value, 0, -147))
    assert [warning.filename for warning in issued if "147W" in str(warning.message)] == [__file__]
    np.testing.assert_allclose(index, model.observed(), atol=0.02)


def test_a_wild_cell_in_a_new_month_is_filled_and_told(sqlite_home, months):
    report = ingest(sqlite_home, months("2001-01", alter=lambda d: spoiled(d, "2001-01", 99, 15, 52.5)), Hints())
    assert "99.0 °C at 15N 52.5E" in report.warnings[0]
    assert forecast(sqlite_home).init == "2001-01"


def test_a_short_record_is_held_against_a_normal_as_if_it_shared_its_climate(fine):
    normal = from_xarray(fine, Hints()).fields
    warmer = fine.assign(sst=(fine.sst + 8).assign_attrs(units="C"))
    assert wild_cells.far_from_normal(from_xarray(warmer, Hints()), normal) == {}

    as_cool_as_the_normal = fine.sst.sel(time="2001-03", latitude=18, longitude=61).item()
    record = from_xarray(spoiled(warmer, "2001-03", as_cool_as_the_normal, 18, 61), Hints())
    (cells,) = wild_cells.far_from_normal(record, normal).values()
    assert [(record.grid.lat[cell], record.grid.lon[cell]) for cell in cells] == [(18, 61)]


def test_a_new_month_with_a_wild_region_leaves_the_store_alone(sqlite_home, months):
    before = contents(sqlite_home)
    wild = months("2001-01", alter=lambda d: spoiled(d, "2001-01", 99, slice(15, -15), slice(50, 100)))
    with pytest.raises(BadInput, match="implausible values over too large a region"):
        ingest(sqlite_home, wild, Hints())
    assert contents(sqlite_home) == before


BAD_MONTHS = {
    "wild": lambda sst: sst.where(sst.time != sst.time[3], sst + 30),
    "kelvin": lambda sst: sst.where(sst.time != sst.time[3], sst + 273.15),
    "empty": lambda sst: sst.where(sst.time != sst.time[3]),
    "twice": lambda sst: sst.isel(time=[0, *range(sst.time.size)]),
    "gap": lambda sst: sst.drop_isel(time=3),
}


@pytest.mark.parametrize("spoil", BAD_MONTHS.values(), ids=BAD_MONTHS)
def test_a_bad_month_before_since_does_not_stop_training(spoil, world, tmp_path):
    dataset = spoil(world.sst).assign_attrs(units="C").to_dataset().assign_attrs(world.attrs)
    file = save(dataset, tmp_path / "sst.nc")
    run(tmp_path / "home", "train", file, ok=False)
    result = run(tmp_path / "home", "train", file, "--since", "1982-01")
    assert "before --since were not stored" in result.stderr
    assert "(1982-01 to 2002-12)" in result.stdout
    assert ensocast.fit(dataset, since="1982-01").forecast(dataset).init.dt.year == 2002


def test_good_months_before_since_are_still_stored(world, tmp_path):
    result = run(tmp_path / "home", "train", save(world, tmp_path / "sst.nc"), "--since", "1982-01")
    assert "(1981-01 to 2002-12)" in result.stdout


def test_the_real_record_from_1854_passes_with_one_warning(whole_record):
    assert quality.cleaned_and_checked(from_xarray(whole_record, Hints()))[1] == [
        "A few cells have implausible values, and are treated as missing: "
        "1871-06 (3 cells, such as 42.3 °C at 18N 42E)."
    ]

"""A field is held against the continents, against its own normal, and against what its file says of its last month."""

import numpy as np
import pytest
import xarray as xr

from ensocast.common.months import format_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.sst import geography, quality
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.gridded.files import STARTER
from tests.sst.test_wild_cells import spoiled
from tests.support.homes import contents
from tests.support.synthetic import ocean


def check(dataset, **hints):
    return quality.cleaned_and_checked(from_xarray(dataset, Hints(**hints)))[1]


def moved(dataset, move):
    """Move the values [time, latitude, longitude] under their coordinates."""
    return dataset.assign(sst=dataset.sst.copy(data=move(dataset.sst.values)))


MOVES = {
    "latitude axis seems to be reversed": lambda sst: sst[:, ::-1],
    "longitude axis seems to be reversed": lambda sst: sst[..., ::-1],
    "latitude .* reversed.*, and the longitude .* reversed": lambda sst: sst[:, ::-1, ::-1],
}


@pytest.mark.parametrize("cause", MOVES)
def test_a_wrong_axis_is_named_in_a_whole_record_and_in_one_month(cause):
    year = xr.load_dataset(STARTER).isel(time=slice(12))
    assert check(year) == []
    with pytest.raises(BadInput, match=f"continents are: the {cause}[^:]*$"):
        check(moved(year, MOVES[cause]))
    with pytest.raises(BadInput, match=f"1991-12: .* {cause}"):
        check(moved(year, lambda sst: np.concatenate([sst[:-1], MOVES[cause](sst[-1:])])))


@pytest.mark.parametrize(("degrees", "direction"), [(-20, "west"), (30, "east"), (-180, "")])
def test_so_is_a_shifted_one(degrees, direction):
    month = xr.load_dataset(STARTER).isel(time=[0])
    lon = month[month.sst.dims[2]]
    with pytest.raises(BadInput, match=f"longitude axis seems to be shifted {direction}"):
        check(month.assign_coords({lon.name: lon.copy(data=lon.values + degrees)}))


def test_real_fields_pass_however_they_are_cut_and_fail_when_turned(data, whole_record):
    hadisst = xr.load_dataset(data / "hadisst" / "HadISST1_SST_update_2023-01_09.nc")[["sst"]].isel(time=[0])
    hadisst = hadisst.rename(latitude="lat", longitude="lon").sortby("lat")
    for field in (whole_record.isel(time=[-1]), hadisst.assign_coords(lon=hadisst.lon % 360).sortby("lon")):
        cuts = [field, field.sel(lon=slice(28, 290)), field.sel(lat=slice(-20, 20)), field.sel(lat=slice(-30, 20))]
        cuts += [field.isel(lat=slice(k, None, step), lon=slice(k, None, step)) for step in (2, 3, 5) for k in (0, 1)]
        coarse = field.sel(lat=range(-24, 25, 10), lon=np.arange(46.6, 290, 16), method="nearest")
        masked = [field.where(abs(field.lat) < 21), field.where((field.lon > 25) & (field.lon < 290))]
        for cut in [*cuts, coarse, *masked]:
            record = from_xarray(cut, Hints())
            assert geography.check(record.grid, np.isfinite(record.fields[0])) == []
        for cut in cuts:
            with pytest.raises(BadInput, match="latitude axis"):
                check(moved(cut, lambda sst: sst[:, ::-1]))
        with pytest.raises(BadInput, match=r"longitude axis seems to be shifted \w+ by about 180°"):
            check(field.assign_coords(lon=field.lon - 180))
        with pytest.raises(BadInput, match="latitude axis seems to be shifted north by about 10°"):
            check(field.sel(lat=slice(-60, 60)).assign_coords(lat=lambda cut: cut.lat + 10))


def test_land_of_another_world_gets_a_warning(world):
    grid = from_xarray(world.isel(time=[0]), Hints()).grid
    assert "continents" in geography.check(grid, (grid.lon < 60) | (grid.lon > 90))[0]


@pytest.fixture(scope="module")
def six_years():
    return ocean("2001-01", 6, step=(2, 2), reach=30, modes=5)


def test_a_few_cells_far_from_their_normal_are_missing_and_a_region_is_refused(six_years):
    (warning,) = check(spoiled(six_years, "2003-03", 19, 0, [71, 73]))
    assert "missing: 2003-03 (2 cells, such as 19.0 °C at 0N 71E)" in warning
    with pytest.raises(BadInput, match="2003-03 is far from normal"):
        check(spoiled(six_years, "2003-03", 19, slice(6, -6), slice(60, 80)))


def test_a_great_el_nino_and_a_warming_run_are_not_wild(six_years):
    off_peru = six_years.sst.sel(time="2003-03", latitude=-6, longitude=-83).item()
    assert check(spoiled(six_years, "2003-03", off_peru + 9, -6, -83)) == []
    run = from_xarray(
        ocean("2000-01", 200, step=(10, 20), modes=5, warming=11).drop_attrs(deep=False) - 6, Hints(units="celsius")
    )
    assert (run.wild_cells, quality.check(run)) == ((), [])


@pytest.mark.parametrize("command", ["ingest", "train"])
def test_one_new_month_is_held_against_the_records_normal(command, sqlite_home, months):
    files = months("2001-01", alter=lambda dataset: spoiled(dataset, "2001-01", 14, 15, 52.5))
    done = ingest(sqlite_home, files, Hints()) if command == "ingest" else train(sqlite_home, files, Hints(), Plan())
    assert "14.0 °C at 15N 52.5E" in done.warnings[0]
    before = contents(sqlite_home)
    assert (ingest(sqlite_home, files, Hints()).changed, contents(sqlite_home)) == (False, before)


def test_a_warning_from_reading_is_told_even_if_nothing_is_new(sqlite_home, months):
    done = ingest(sqlite_home, months("2000-12"), Hints(time_stamp="end"))
    assert not done.changed and "had no effect" in done.warnings[0]


UNFINISHED = [
    {"time_coverage_start": "2001-01-01T00:00:00Z", "time_coverage_end": "2001-03-12T00:00:00Z"},
    {"time_coverage_end": "20010320"},
    {"date_created": "2001/03/09"},
    {"comment": "Monthly means. The last month is incomplete."},
    {"note": "March 2001 is a partial month"},
]
FINISHED = [
    {"time_coverage_start": "2001-01-16", "time_coverage_end": "2001-03-16"},
    {"time_coverage_start": "2001-02-15", "time_coverage_end": "2001-03-15", "date_created": "2001-03-03"},
    {"time_coverage_end": "2001-03-01"},
    {"time_coverage_end": "2001-03-31"},
    {"time_coverage_end": "2001-04-12"},
    {"date_created": "2001-03-09", "date_modified": "2001-04-03"},
    {"comment": "The last month may be incomplete. The last month, 2001-04, is partial."},
]


@pytest.mark.parametrize("attributes", UNFINISHED + FINISHED, ids=str)
def test_a_last_month_that_the_file_calls_incomplete_is_left_out(attributes, world):
    spring = world.sel(time=slice("2001-01", "2001-03")).assign_attrs(attributes)
    record = from_xarray(spring, Hints())
    if attributes in FINISHED:
        assert (format_month(record.last), record.notes) == ("2001-03", ())
        return
    assert format_month(record.last) == "2001-02" and "2001-03 is incomplete" in record.notes[0]
    with pytest.raises(BadInput, match=r"not a monthly mean.*--time-stamp within"):
        from_xarray(spring.isel(time=[2]), Hints())
    assert format_month(from_xarray(spring, Hints(time_stamp="within")).last) == "2001-03"


def test_so_is_one_whose_bounds_end_early(world):
    edges = np.array([["2001-01-01", "2001-02-01"], ["2001-02-01", "2001-02-20"]], "datetime64[s]")
    winter = world.sel(time=slice("2001-01", "2001-02")).assign(time_bound=(("time", "side"), edges))
    record = from_xarray(winter, Hints())
    assert format_month(record.last) == "2001-01" and "bounds end before" in record.notes[0]

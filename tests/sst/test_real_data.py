"""Genuine files against their publishers' figures."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ensocast.common.months import format_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.methods.shared.samples import fit_baseline
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.sst import quality
from ensocast.sst.grid import region_means
from ensocast.sst.gridded.files import STARTER, read_files
from ensocast.sst.indices import INDICES
from tests.support.homes import forecast
from tests.support.needs import ERSST
from tests.support.synthetic import ocean_values, save


def published(data, name, months):
    return pd.read_csv(data / "indices" / name, index_col="month").value.loc[list(map(format_month, months))].to_numpy()


def index_sst(record):
    return region_means(record.fields, record.grid, [INDICES[name].region for name in ("nino34", "relative_nino34")])


def rms(difference):
    return np.sqrt(np.mean(difference**2))


def test_the_met_office_file(data):
    record = read_files([data / "hadisst" / "HadISST1_SST_update_2023-01_09.nc"], Hints())
    expected = [25.774, 26.118, 27.119, 27.998, 28.324, 28.615, 28.404, 28.410, 28.371]
    assert (record.product, format_month(record.first), quality.check(record)) == ("hadisst", "2023-01", [])
    np.testing.assert_allclose(index_sst(record)[:, 0], expected, atol=0.002, rtol=0)


def test_ersst_matches_cpc(data, ersst):
    sst = index_sst(ersst)
    assert rms(sst[:, 0] - published(data, "nino34_sst_ersst_cpc.csv", ersst.months)) < 0.02


def test_the_relative_index_matches_cpc(data, ersst):
    """CPC's base period runs past the record, so both series are put on the record's."""
    sst = index_sst(ersst)
    everything = np.ones(len(ersst.months), bool)
    baseline = fit_baseline(sst, ersst.months, everything, everything, np.array([False, True]))
    ours = baseline.anomalies(sst, ersst.months)[:, 1]
    theirs = published(data, "relative_nino34_ersst_cpc.csv", ersst.months).reshape(-1, 12)
    assert rms(ours - (theirs - theirs.mean(axis=0)).ravel()) < 0.03


def test_the_starter_follows_the_full_hadisst_index(data):
    record = read_files([STARTER], Hints()).between(0, 2018 * 12 - 1)
    difference = index_sst(record)[:, 0] - published(data, "nino34_hadisst_psl.csv", record.months)
    assert difference.reshape(-1, 12).std(axis=0).max() < 0.15


def test_ncei_months_in_both_time_encodings(data, ersst):
    record = read_files([data / "ersst-ncei"], Hints())
    assert list(map(format_month, record.months)) == ["2007-12", "2008-01", "2017-10", "2017-11", "2017-12"]
    np.testing.assert_array_equal(
        record.conform("ersst-v5", ersst.grid).fields, ersst.fields[record.months - ersst.first]
    )


def test_ncei_months_extend_a_record_and_hadisst_does_not(data, open_home, tmp_path):
    home = open_home(tmp_path / "home", empty=True)
    with xr.open_dataset(ERSST) as whole:
        train(home, [save(whole.sel(time=slice("1990", "2017-09")), tmp_path / "old.nc")], Hints(), Plan())
    report = ingest(home, [data / "ersst-ncei"], Hints())
    assert (len(report.issued), report.revised, forecast(home).init) == (3, [], "2017-12")
    with pytest.raises(BadInput, match="product is hadisst"):
        ingest(home, [data / "hadisst" / "HadISST1_SST_update_2023-01_09.nc"], Hints())


def test_a_cesm_header_is_read_and_found_not_to_be_sst(data):
    with pytest.raises(BadInput, match="no SST variable"):
        read_files([data / "pop" / "pop_time_axis.nc"], Hints())


def test_ccsm_output_on_its_real_grid_and_time_axis(data, open_home, tmp_path):
    rows = slice(85, 290)
    with xr.open_dataset(data / "pop" / "pop_grid.nc") as grid:
        lat = grid.lat2d.values[rows]
        lon = grid.lon2d.values[rows]
        sea = np.isfinite(grid.t.values[rows])
    with xr.open_dataset(data / "pop" / "pop_time_axis.nc", decode_times=False) as header:
        run = header[["time_bound"]].isel(time=slice(240)).load()
    values = np.where(sea, ocean_values(lat.ravel(), lon.ravel(), 240).reshape(240, 1, *lat.shape), np.nan)
    run["TEMP"] = (("time", "z_t", "nlat", "nlon"), values, {"units": "degC", "coordinates": "TLONG TLAT z_t time"})
    for name, axis, units in (("LAT", lat, "degrees_north"), ("LONG", lon, "degrees_east")):
        run[f"U{name}"] = (("nlat", "nlon"), axis + 0.1, {"units": units})
        run[f"T{name}"] = (("nlat", "nlon"), axis, {"units": units})
    home = open_home(tmp_path / "home", empty=True)
    train(home, [save(run, tmp_path / "pop.nc")], Hints(), Plan())
    latest = forecast(home)
    box = values[11::12, 0, (np.abs(lat) < 5) & (lon > 190) & (lon < 240)].mean(axis=1)
    assert (latest.artifact.trained_from, latest.init, latest.data.product) == ("0400-01", "0419-12", "cesm")
    assert latest.observed == pytest.approx(box[-1] - box.mean(), abs=0.1)
    assert forecast(home, index="relative_nino34").leads[24].month == "0421-12"


def test_the_met_offices_text_file_gives_the_months_of_its_netcdf_file(data):
    text = read_files([data / "hadisst" / "HadISST1_SST_2014.txt.gz"], Hints())
    netcdf = read_files([data / "hadisst" / "HadISST1_SST_update_2014.nc.gz"], Hints())
    same_months = text.between(netcdf.first, netcdf.last).conform(netcdf.product, netcdf.grid)
    assert netcdf.months.size > 0
    np.testing.assert_allclose(same_months.fields, netcdf.fields, atol=0.011)  # the text has hundredths of a degree

import doctest

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import ensocast
from ensocast import python_api
from ensocast.readout.documents import questions
from ensocast.readout.files.exports import forecast_netcdf
from ensocast.store import extracts, forecasts
from tests.support.homes import forecast
from tests.support.synthetic import ocean, save


@pytest.fixture(scope="module")
def fitted(world):
    return ensocast.fit(world.sst.sel(time=slice("2000")))


@pytest.mark.parametrize(("model", "index"), [("blend", "nino34"), ("kaf", "relative_nino34")])
def test_it_gives_what_the_service_exports(fitted, trained, model, index, tmp_path):
    (tmp_path / "served.nc").write_bytes(forecast_netcdf(forecast(trained, model=model, index=index)))
    with xr.open_dataset(tmp_path / "served.nc") as served:
        xr.testing.assert_allclose(fitted.forecast(model=model, index=index), served, atol=0.00051)


def test_new_months_are_forecast_without_refitting(fitted, world, tmp_path):
    forecasts = fitted.forecast(world, init=slice("2001-01", None))
    assert dict(forecasts.nino34.sizes) == {"init": 24, "lead": 25}
    np.testing.assert_allclose(forecasts.nino34.sel(lead=0), fitted.observed(world).sel(time=forecasts.init), atol=1e-9)
    with xr.open_dataset(save(forecasts, tmp_path / "saved.nc")) as saved:
        assert saved.lead.units == "months"


def test_model_calendars_that_xarray_has_decoded(fitted, world):
    dates = xr.date_range("1981-01", periods=world.time.size, freq="MS", calendar="noleap", use_cftime=True)
    xr.testing.assert_equal(
        fitted.forecast(world.assign_coords(time=dates)), fitted.forecast(world, init=world.time[-1])
    )


def test_errors_name_the_cause(fitted, world):
    for call, cause in (
        (lambda: fitted.forecast(init="1999-01"), "where training ends"),
        (lambda: fitted.forecast(world.isel(time=slice(-10, None))), "reads 2000-01 to 2002-12"),
        (lambda: fitted.forecast(world.drop_isel(time=-36)), "gap"),
        (lambda: fitted.forecast(model="best"), "blend, kaf, lim"),
        (lambda: fitted.forecast("2000-12"), "not str"),
        (lambda: fitted.forecast(init=slice("2000-12", None, 12)), "no step"),
        (lambda: ensocast.fit("sst.nc"), "open_dataset"),
    ):
        with pytest.raises(ensocast.EnsocastError, match=cause):
            call()


def test_the_examples_in_the_docstrings_run(tmp_path, monkeypatch):
    save(ocean("1981-01", 35, step=(10, 20)), tmp_path / "sst.mnmean.nc")
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(python_api, extraglobs={"ensocast": ensocast})
    assert (result.failed, result.attempted > 6) == (0, True)


def test_seasons_paths_and_maps_are_the_services(fitted, trained):
    served = forecast(trained)
    seasons = fitted.forecast_seasons().isel(init=0)
    np.testing.assert_allclose(seasons.p_la_nina, [season.categories.la_nina for season in served.seasons], atol=3e-4)
    np.testing.assert_allclose(seasons.strength[4], [bin.probability for bin in served.seasons[4].strength], atol=3e-4)
    assert list(fitted.forecast(index="dmi")) == ["dmi", "quantiles"]
    with trained.read() as connection:
        issue = forecasts.find(connection, None)
        paths = questions.members(connection, issue, "lim", "nino3", 9).members
        field = extracts.maps(connection, issue.artifact_id).forecast(*forecasts.map_start(connection, issue))
    np.testing.assert_allclose(fitted.forecast_members(model="lim", index="nino3", count=9).nino3[0], paths, atol=6e-4)
    np.testing.assert_allclose(fitted.forecast_field().sst_anomaly[0], field, atol=0.006)


def test_a_saved_model_forecasts_alike_and_saving_destroys_nothing_else(fitted, world, trained, tmp_path):
    folder = tmp_path / "models" / "mine"
    fitted.save(folder)
    fitted.save(folder)  # which replaces the first
    loaded = ensocast.load(folder)
    (artifact,) = trained.models.iterdir()
    xr.testing.assert_allclose(loaded.forecast(world), fitted.forecast(world), rtol=0, atol=1e-12)
    xr.testing.assert_allclose(ensocast.load(artifact).forecast(world), fitted.forecast(world))
    (folder / "notes.txt").touch()
    (folder / "months.npy").write_bytes(b"")
    for call, cause in (
        (loaded.forecast, "Pass `sst`"),
        (lambda: fitted.save(folder), "other than a saved model"),
        (lambda: fitted.save(artifact), "other than a saved model"),
        (lambda: ensocast.load(folder), "months.npy fails its checksum"),
        (lambda: ensocast.load(tmp_path), "missing"),
    ):
        with pytest.raises(ensocast.EnsocastError, match=cause):
            call()


def test_fitting_uses_one_blas_thread_and_leaves_the_callers_setting(world, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def fit(*_):
        raise ensocast.EnsocastError(threads())

    monkeypatch.setattr(python_api, "check_and_fit", fit)
    with threadpool_limits(2, "blas"):
        with pytest.raises(ensocast.EnsocastError, match=r"\{1\}"):
            ensocast.fit(world)
        assert threads() == {2}

import doctest

import numpy as np
import pytest
import xarray as xr

import ensocast
from ensocast import python_api
from ensocast.readout.exports import forecast_netcdf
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
    save(ocean("1981-01", 35), tmp_path / "sst.mnmean.nc")
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(python_api, extraglobs={"ensocast": ensocast})
    assert (result.failed, result.attempted > 6) == (0, True)

"""The service's NetCDF files, as climpred and other readers of the CF conventions take them."""

import re

import numpy as np
import pytest
import xarray as xr

from tests.support.processes import ROOT

LEADS = [1, 6, 24]


@pytest.fixture
def climpred(monkeypatch):
    """Real climpred, but for its download of the CF names' descriptions, which it only copies into attributes."""
    import climpred  # here, since it takes seconds

    empty_table = {"version_number": "none"}, {}, {}
    monkeypatch.setattr("cf_xarray.accessor.parse_cf_standard_name_table", lambda source: empty_table)
    return climpred


def download(api, path):
    return xr.load_dataset(api.get(path).raise_for_status().content, engine="netcdf4")


@pytest.mark.parametrize("alignment", ["same_verifs", "same_inits", "maximize"])
def test_climpred_scores_the_hindcasts_under_every_alignment(api, climpred, alignment):
    hindcasts = download(api, "/v1/hindcasts?format=netcdf")[["nino34"]].sel(lead=LEADS)
    observed = download(api, "/v1/observations?format=netcdf")[["nino34"]]  # they go on after training
    ensemble = climpred.HindcastEnsemble(hindcasts).add_observations(observed)
    scores = ensemble.verify(metric="rmse", comparison="e2o", dim="init", alignment=alignment).nino34

    outcomes = xr.concat([observed.nino34.shift(time=-lead) for lead in LEADS], hindcasts.lead).rename(time="init")
    errors = hindcasts.nino34 - outcomes
    if alignment == "same_inits":
        errors = errors.dropna("init")
    if alignment == "same_verifs":  # the months that every lead forecasts
        target = xr.DataArray(np.arange(errors.init.size), dims="init") + errors.lead
        errors = errors.where((target >= max(LEADS)) & (target < errors.init.size + min(LEADS)))
    assert scores.notnull().all()
    np.testing.assert_allclose(scores, np.sqrt((errors**2).mean("init")), rtol=1e-6)


def test_the_example_in_the_docs_runs(api, climpred, tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "examples.md").read_text(), re.DOTALL)
    (code,) = [block for block in blocks if "import climpred" in block]
    monkeypatch.chdir(tmp_path)
    exec(code.replace(":8000", f":{api.base_url.port}"), names := {})
    assert names["skill"].nino34.notnull().all()


def test_the_last_hindcast_is_whole_in_the_bulk_file(api):
    last = download(api, "/v1/hindcasts?from=2000-12&format=netcdf").isel(init=0)
    leads = api.get("/v1/hindcasts/2000-12").json()["leads"]
    np.testing.assert_allclose(last.nino34, [lead["value"] for lead in leads], atol=6e-4)
    assert last.observed.notnull().values.tolist() == [True] + 24 * [False]


@pytest.mark.parametrize(
    "route",
    ["forecasts/latest", "forecasts/latest/members", "forecasts/latest/field.nc", "hindcasts/1995-06", "observations"],
)
def test_every_variable_has_its_cf_attributes(api, route):
    for name, variable in download(api, f"/v1/{route}?format=netcdf").variables.items():
        described = variable.attrs | variable.encoding
        assert "long_name" in described and ("units" in described or "flag_meanings" in described), name

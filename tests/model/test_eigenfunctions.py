"""The eigenfunctions as time series. `test_paper` holds them to the paper's formulas."""

import numpy as np
import pytest
import xarray as xr

import ensocast
from ensocast.model import eigenfunctions
from ensocast.model.artifact import saved
from ensocast.settings import Settings
from ensocast.sst.gridded.files import STARTER
from ensocast.store import catalog
from ensocast.store.home import Home
from ensocast.store.inputs import records
from tests.support.served import KEPT_EXPORTS, KEPT_HOMES, unpack
from tests.support.synthetic import save


@pytest.fixture(scope="module")
def fitted(world):
    return ensocast.fit(world.sst.sel(time=slice("2000")))


def span(modes):
    return tuple(modes.time[[0, -1]].dt.strftime("%Y-%m").values)


def assert_same_where_both_have_months(one, other):
    one, other = xr.align(one, other)
    assert one.time.size > 0
    xr.testing.assert_allclose(one, other, rtol=0, atol=1e-4)


def test_the_extension_reproduces_the_training_months(fitted, world, monkeypatch):
    monkeypatch.setattr(eigenfunctions, "_BLOCK_STATES", 50)
    trained = fitted.eigenfunctions()
    extended = fitted.eigenfunctions(world)
    assert span(trained) == ("1982-01", "2000-12")
    assert span(trained.where(trained.measure > 0, drop=True)) == ("1982-01", "1998-07")
    assert span(extended) == ("1982-01", "2002-12")
    assert_same_where_both_have_months(trained, extended)


def test_a_month_is_computed_from_its_own_window_alone(fitted, world):
    whole = fitted.eigenfunctions(world)
    one = fitted.eigenfunctions(world.sel(time=slice("1990-06", "1991-06")))
    assert span(one) == ("1991-06", "1991-06")
    assert_same_where_both_have_months(one, whole)

    warmer = world.copy(deep=True)
    warmer.sst.loc[{"time": "1990-06"}] += 0.3
    change = abs(fitted.eigenfunctions(warmer) - whole).eigenfunction.max("mode")
    assert span(change.where(change > 1e-6, drop=True)) == ("1990-06", "1991-06")


def test_a_loaded_model_needs_no_sst_for_its_training_months(fitted, tmp_path):
    fitted.save(tmp_path / "model")
    loaded = ensocast.load(tmp_path / "model").eigenfunctions()
    xr.testing.assert_allclose(xr.load_dataset(save(loaded, tmp_path / "modes.nc")), fitted.eigenfunctions(), atol=1e-4)


def test_a_saved_model_of_release_1_1_has_them(tmp_path):
    unpack(KEPT_EXPORTS[0], tmp_path)
    model = ensocast.load(tmp_path / "saved-model")
    extended = model.eigenfunctions(xr.load_dataset(tmp_path / "sst.nc"))
    assert_same_where_both_have_months(model.eigenfunctions(), extended)


@pytest.mark.parametrize("archive", KEPT_HOMES, ids=lambda path: path.name)
def test_the_artifacts_of_every_release_reproduce_their_training_months(archive, tmp_path):
    unpack(archive, tmp_path)
    with Home(Settings(home=tmp_path)) as home, home.read() as connection:
        artifact = catalog.require_active(connection)
        record = records.load(connection, records.get(connection, artifact.record_id))
    model, _ = saved.load(tmp_path / "models_store" / artifact.id)
    trained = eigenfunctions.from_training_on(model, None)
    extended = eigenfunctions.extended_to(model, record.between(record.first, model.trained_until))
    np.testing.assert_array_equal(extended.months, trained.months)
    np.testing.assert_allclose(extended.values, trained.values, atol=1e-4)


def annual_share(functions):
    """Return the share of each mode's variance that is a fixed annual cycle."""
    return functions.groupby("time.month").mean().var("month") / functions.var("time")


def test_real_modes_go_on_following_the_year_and_enso_after_training():
    sst = xr.load_dataset(STARTER)
    model = ensocast.fit(sst, until="2010-12", base="1991-2010")
    modes = model.eigenfunctions().eigenfunction.sel(mode=slice(1, 10))
    nino34 = model.observed().rolling(time=12).mean()
    enso = abs(xr.corr(modes.sel(time=slice("2008")), nino34, "time")).idxmax()
    later = modes.sel(time=slice("2011", None))
    assert annual_share(later.sel(mode=[1, 2])).min() > 0.95
    assert abs(xr.corr(later.sel(mode=enso), nino34)) > 0.7


def test_too_few_months_and_gaps_are_refused(fitted, world):
    with pytest.raises(ensocast.EnsocastError, match="the 12 before it, but the data hold only 12 months"):
        fitted.eigenfunctions(world.sel(time="2001"))
    with pytest.raises(ensocast.EnsocastError, match="gap"):
        fitted.eigenfunctions(world.drop_isel(time=100))

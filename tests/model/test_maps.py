"""The other indices and the forecast maps agree with their definitions and with each other."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import detrend

import ensocast
from ensocast.common.terms import Hints, Recipe
from ensocast.methods.blend.patterns import fit_cells, map_drivers
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.sst.grid import box_mean, covered_indices, region_means
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.gridded.coordinates import tropical_band
from ensocast.sst.indices import INDICES, NINO34
from ensocast.verification.measures import correlation
from tests.support.synthetic import UNTIL, ocean


@pytest.mark.parametrize(
    ("index", "north", "east"), [("nino12", -5, 275), ("nino3", 0, 240), ("nino4", 0, 185), ("dmi", 5, -40)]
)
def test_each_index_is_centred_where_its_definition_says(index, north, east):
    grid = tropical_band(np.arange(-29.5, 30), np.arange(0.5, 360)).grid
    means = region_means(np.array([grid.lat, grid.lon]), grid, [INDICES[index].region])
    np.testing.assert_allclose(means.ravel(), [north, east], atol=0.03)


def test_a_record_without_a_region_lacks_that_index_alone(world):
    record = from_xarray(world.where((world.longitude < 0) | (world.longitude > 60), drop=True), Hints())
    covered = covered_indices(record.grid, np.isfinite(record.fields[0]))
    assert list(covered) == ["nino34", "nino12", "nino3", "nino4"]


def test_a_map_starts_from_the_observed_field_and_agrees_with_the_index(model, record):
    forecasts = run_model(model, record, UNTIL, record.last)
    maps = model.maps
    fields = maps.forecast(forecasts.drivers, forecasts.map_start(maps)).reshape(25, 25, -1)
    np.testing.assert_allclose(fields[-1, 0], record.fields[-1] - model.base_normal[11], atol=1e-4)
    box = box_mean(fields.reshape(625, -1), record.grid, NINO34).reshape(25, 25)
    np.testing.assert_allclose(box, forecasts.paths["blend"][:, :25, 0], atol=0.01)


def test_a_cells_correlation_is_that_of_its_hindcasts(fitted_world, record):
    model, calibration = fitted_world
    forecasts = []
    outcomes = []
    months = model.months
    anomalies = (record.fields[:240] - model.base_normal[months % 12])[:, model.maps.cells]
    for each in calibration.state_hindcasts:
        train = each.fit.train
        rows = each.rows
        cells = fit_cells(anomalies[train], each.fit.state[train], each.fit.warming, months[train], 0.5)
        forecast = cells.at_lead(map_drivers(each.fit.warming, months[rows], each.path), anomalies[rows], 4)
        forecasts.append(forecast[rows + 4 < 240])
        outcomes.append(anomalies[rows[rows + 4 < 240] + 4])
    expected = correlation(np.vstack(forecasts), np.vstack(outcomes))
    np.testing.assert_allclose(model.maps.correlation[4], expected, atol=1e-3)
    assert expected.min() < 0.5 < expected.max()
    without_trend = correlation(detrend(np.vstack(forecasts), axis=0), detrend(np.vstack(outcomes), axis=0))
    np.testing.assert_allclose(model.maps.correlation_detrended[4], without_trend, atol=1e-3)


def test_warming_alone_is_not_skill():
    warming = from_xarray(ocean(years=30, step=(10, 20), warming=3), Hints())
    maps = fit_model(warming, Recipe(bandwidth=2, basis_size=10))[0].maps
    assert np.mean(maps.correlation[24] >= 0.5) > 0.5
    assert np.mean(maps.skill[24] >= 0.5) < 0.05


def test_a_curvilinear_record_gets_a_regular_map():
    world = ocean(years=20)
    lat, lon = np.meshgrid(world.latitude, world.longitude, indexing="ij")
    bent = {"lat": (("latitude", "longitude"), lat + np.sin(np.radians(lon))), "lon": (("latitude", "longitude"), lon)}
    fitted = ensocast.fit(world.assign_coords(bent).drop_vars(["latitude", "longitude"]), bandwidth=2, basis_size=10)
    field = fitted.forecast_field().sst_anomaly
    assert dict(field.sizes) == {"init": 1, "lead": 25, "lat": 60, "lon": 360}
    box = field.sel(lat=slice(-5, 5), lon=slice(190, 240)).mean(["lat", "lon"])
    np.testing.assert_allclose(box, fitted.forecast().nino34, atol=0.1)
    assert field.sel(lat=0.5, lon=20.5).isnull().all()


def test_the_dipole_alone_is_forecast_from_its_own_cycle(model, record):
    parts = model.blend.parts
    dying = replace(parts.cycles, coefficients=0 * parts.cycles.coefficients)
    altered = replace(model, blend=replace(model.blend, parts=replace(parts, cycles=dying)))
    before = run_model(model, record, UNTIL, UNTIL).paths["blend"][0]
    after = run_model(altered, record, UNTIL, UNTIL).paths["blend"][0]
    has_changed = (after != before).any(axis=0)
    assert np.array(model.indices)[has_changed].tolist() == ["dmi"]

"""The pictures show what was stored."""

import numpy as np
from matplotlib.figure import Figure

from ensocast.readout.figures.maps import anomaly_map
from ensocast.store import extracts, forecasts


def test_the_map_shows_warm_water_red_and_in_its_place(trained, world):
    with trained.read() as connection:
        anomaly_map(connection, forecasts.find(connection, None), "nino34", 0)(figure := Figure())
    image = figure.axes[0].images[0]
    cell = world.sst.sel(latitude=5, longitude=-142.5, time=slice("2000"))
    west, _, south, _ = image.get_extent()
    assert abs(image.get_array()[int(5 - south), int(217.5 - west)] - float(cell[-1] - cell[11::12].mean())) < 0.006
    (warm_red, _, warm_blue, _), (cold_red, _, cold_blue, _) = image.to_rgba(np.array([1.0, -1.0]))
    assert (warm_red > warm_blue, cold_red < cold_blue) == (True, True)


def test_a_forecast_map_has_the_same_scale_and_mutes_the_cells_without_skill(trained):
    figures = {lead: Figure() for lead in (0, 4)}
    with trained.read() as connection:
        issue = forecasts.find(connection, None)
        maps = extracts.maps(connection, issue.artifact_id)
        expected = maps.forecast(*forecasts.map_start(connection, issue))[4]
        for lead, figure in figures.items():
            anomaly_map(connection, issue, "dmi", lead)(figure)
    (observed,), (forecast, veil) = (figure.axes[0].images for figure in figures.values())
    assert forecast.norm.boundaries.tolist() == observed.norm.boundaries.tolist()
    pixels = np.ix_((maps.lat + 30).astype(int), ((maps.lon - 20) % 360).astype(int))
    np.testing.assert_allclose(forecast.get_array().filled(np.nan)[pixels], expected)
    veiled = ~veil.get_array().mask[::4, ::4][pixels]
    np.testing.assert_array_equal(veiled, maps.spread_out(maps.correlation[4]) < 0.5)
    assert len(figures[4].axes[0].patches) == 2

"""The pictures show what was stored."""

import numpy as np
from matplotlib.figure import Figure

from ensocast.readout import figures
from ensocast.store import forecasts


def test_the_map_shows_warm_water_red_and_in_its_place(trained, world):
    with trained.read() as connection:
        figures.anomaly_map(connection, forecasts.find(connection, None), "blend", "nino34")(figure := Figure())
    image = figure.axes[0].images[0]
    cell = world.sst.sel(latitude=5, longitude=-142.5, time=slice("2000"))
    west, _, south, _ = image.get_extent()
    assert abs(image.get_array()[int(5 - south), int(217.5 - west)] - float(cell[-1] - cell[11::12].mean())) < 0.006
    (warm_red, _, warm_blue, _), (cold_red, _, cold_blue, _) = image.to_rgba(np.array([1.0, -1.0]))
    assert (warm_red > warm_blue, cold_red < cold_blue) == (True, True)

"""The pictures show what was stored."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure

from ensocast.common.months import parse_month
from ensocast.readout.files.figures.forecast import plume, track_record
from ensocast.readout.files.figures.maps import anomaly_map
from ensocast.store import extracts, forecasts
from tests.support.homes import forecast as stored_forecast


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
    np.testing.assert_array_equal(veiled, maps.to_pixels(maps.correlation_detrended[4]) < 0.5)
    assert (veiled != (maps.to_pixels(maps.correlation[4]) < 0.5)).any()
    assert len(figures[4].axes[0].patches) == 2


@pytest.mark.parametrize("inches", [(3.9, 2.1), (10.0, 2.8)])
def test_the_labels_of_the_colour_bar_stand_apart(inches, trained):
    figure = Figure(figsize=inches)
    with trained.read() as connection:
        anomaly_map(connection, forecasts.find(connection, None), "nino34", 4)(figure)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[1].get_xticklabels()]
    gaps = [right.x0 - left.x1 for left, right in pairwise(boxes)]
    assert min(gaps) > 0.1 * figure.dpi


def drawn(figure_of, home, model):
    """Return the axes of a figure of the latest forecast."""
    figure = Figure()
    with home.read() as connection:
        draw = figure_of(connection, forecasts.find(connection, None), model, "nino34")
    draw(figure)
    return figure.axes[0]


def test_the_plume_shades_the_ranges_of_the_chosen_model(trained):
    lead = stored_forecast(trained, model="lim").leads[6]
    bands = {band.get_label(): band.get_paths()[0].vertices for band in drawn(plume, trained, "lim").collections}
    for label, low, high in (("50% range", "25", "75"), ("90% range", "5", "95")):
        edges = {anomaly for month, anomaly in bands[label] if month == parse_month(lead.month)}
        assert edges == {lead.quantiles[low], lead.quantiles[high]}


def test_the_track_record_draws_each_forecast_at_the_month_that_it_was_for(bridged_home):
    lines = {line.get_label(): dict(line.get_xydata()) for line in drawn(track_record, bridged_home, "kaf").lines}
    leads = [stored_forecast(bridged_home, init, model="kaf").leads[6] for init in ("2000-12", "2001-01", "2001-02")]
    assert lines["Issued"] == {parse_month(lead.month): lead.value for lead in leads}
    assert max(lines["Hindcast"]) == parse_month("2001-06")  # the last hindcast starts from 2000-12


def test_the_plume_is_titled_by_the_phase_under_way(starter_home):
    expected = "La Niña outlook from December 2021 · Niño 3.4, HadISST starter, base 1991-2020"
    assert drawn(plume, starter_home, "blend").get_title() == expected


def test_provisional_months_are_not_drawn_as_observed(bridged_home):
    figures = {figure_of: Figure() for figure_of in (plume, track_record)}
    with bridged_home.read() as connection:
        issue = forecasts.find(connection, None, provisional=True)
        for figure_of, figure in figures.items():
            figure_of(connection, issue, "blend", "nino34")(figure)
    months = {
        figure_of: {line.get_label(): list(line.get_xdata()) for line in figure.axes[0].lines}
        for figure_of, figure in figures.items()
    }
    assert max(months[plume]["Observed"]) == max(months[track_record]["Observed"]) == parse_month("2001-02")
    assert months[plume]["Estimated"] == [parse_month("2001-03"), parse_month("2001-04")]
    assert "provisional" in figures[plume].axes[0].get_title()

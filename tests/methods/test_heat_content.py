"""The heat content's entry in the blend's state has the right value where it is observed, and where it is not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from ensocast.methods.blend import seasonal
from ensocast.methods.blend.heat_content import HeatModel, fit_heat, heat_entry
from ensocast.methods.blend.state import Trend
from ensocast.methods.shared.samples import IndexSeries

MONTHS = np.arange(7)

# The entry is twice the heat content's departure from 0.5 °C, and is estimated as three times last month's state.
HEAT = HeatModel(
    trend=Trend(MONTHS, np.full(7, 0.5), final_slope=0, levelling_months=1),
    scale=2,
    lowest=-5,
    highest=5,
    max_excess=1,
    lags=np.array([1]),
    coefficients=np.array([[3.0]]),
    memory=0.5,
)


def test_over_a_gap_the_last_error_of_the_estimate_decays():
    state = np.arange(7.0)[:, None]
    estimate = np.array([0, 0, 3, 6, 9, 12, 15])
    observed = np.array([np.nan, 4.5, np.nan, np.nan, np.nan, 4.5, np.nan])  # Each observation is an entry of 8.
    errors = heat_entry(HEAT, state, observed, MONTHS) - estimate
    np.testing.assert_allclose(errors, [0, 8, 4, 2, 1, -4, -2])


def test_a_fit_finds_how_long_the_estimates_error_lasts():
    random = np.random.default_rng(0)
    months = np.arange(3000)
    state = random.normal(size=(3000, 1))
    unseen_in_sst = lfilter([0.3], [1, -0.8], random.normal(size=3000))
    heat = fit_heat(state, state[:, 0] + unseen_in_sst, months, months >= 0)
    assert heat.memory == pytest.approx(0.8, abs=0.03)


def test_the_fit_sees_the_same_estimates_as_a_forecast():
    """Least squares leaves errors that are orthogonal to its predictors, which a forecast's are only if they match."""
    random = np.random.default_rng(0)
    months = np.arange(400)
    state = lfilter([0.5], [1, -0.8], random.normal(size=(400, 2)), axis=0)
    heat = np.where(months < 300, np.nan, np.roll(state[:, 0], 12) + random.normal(0, 0.1, 400))
    state[:40] = 0  # so that the first months, from which no forecast can start, add nothing to the fit
    series = IndexSeries(months, state, state[:, 1], heat)
    member = seasonal.fit_seasonal(state, series, months >= 0)
    first_model = member.autoregressions[0]

    rows = months[35:-1]
    forecasts = seasonal.forecast_seasonal(replace(member, autoregressions=(first_model,)), state, series, rows)
    errors = state[rows + 1, 0] - forecasts[:, 1, 0]
    # This is the normal equation of a ridge regression, for the predictor that is the present Niño 3.4.
    assert errors @ state[rows, 0] == pytest.approx(seasonal.RIDGE_PENALTY * first_model.coefficients[0, 0], abs=1e-6)

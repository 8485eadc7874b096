"""The heat content's entry in the blend's state has the right value where it is observed, and where it is not."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ensocast.methods.blend.heat_content import HeatModel, fit_heat, heat_entry
from ensocast.methods.blend.state import Trend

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

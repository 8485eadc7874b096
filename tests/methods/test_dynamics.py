"""The regressions recover systems whose laws are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from ensocast.methods.blend.component_kaf import Embedding, fit_component_kaf, forecast_component_kaf
from ensocast.methods.blend.patterns import fit_cycles, fit_patterns, forecast_cycles, forecast_patterns
from ensocast.methods.blend.seasonal import (
    SCALES,
    Autoregression,
    fit_autoregression,
    forecast_autoregression,
    forecast_seasonal,
)
from ensocast.methods.blend.state import fit_warming
from ensocast.methods.paper.lim import fit_lim, forecast_lim, propagators
from ensocast.methods.shared.samples import LEADS, IndexSeries, fit_baseline, histories

OPERATOR = np.array([[0.9, 0.5], [-0.1, 0.8]])  # far from its transpose


def linear_system(count):
    noise = np.random.default_rng(0).normal(size=(count, 2))
    states = np.zeros((count, 2))
    for month in range(1, count):
        states[month] = OPERATOR @ states[month - 1] + noise[month]
    return states


@pytest.mark.parametrize("lag", [1, 3])
def test_the_lim_finds_a_known_operator(lag):
    states = linear_system(1500)
    months = np.arange(1500)
    gram = states @ states.T
    series = IndexSeries(months, states, states[:, 0], months * np.nan)
    lim = fit_lim(gram, series, np.zeros((1500, 2, 2)), months >= 0, 2, lag)
    forecasts, _ = forecast_lim(lim, gram, months)
    for lead in (1, 3, 6):
        expected = states @ np.linalg.matrix_power(OPERATOR, lead).T
        assert (forecasts[:, lead] - expected).std() < 0.12 * states.std()


def test_lim_roots_handle_complex_negative_and_growing_modes():
    rotation = 0.9 * np.array([[np.cos(0.4), -np.sin(0.4)], [np.sin(0.4), np.cos(0.4)]])
    steps = propagators(rotation, 2)
    np.testing.assert_allclose(steps[1] @ steps[1], rotation, atol=1e-12)
    awkward = propagators(np.diag([-0.5, 1.3]), 2)
    np.testing.assert_allclose(awkward[[0, 2, 4], 0, 0], [1, -0.5, 0.25])
    assert np.abs(awkward).max() <= 1


def test_the_autoregression_finds_a_delay_and_an_annual_cycle():
    def change(now, before, month):
        return (-0.2 + 0.15 * np.cos(np.pi * month / 6)) * now - 0.15 * before

    months = np.arange(6000)
    state = np.random.default_rng(0).normal(0, 0.5, 6000)
    for month in range(6, 5999):
        state[month + 1] += state[month] + change(state[month], state[month - 6], month)
    model = fitted_on(state[:, None], (0, 6), rank=None)
    rows = months[100:200]
    paths = forecast_autoregression(model, histories(state[:, None], rows, 7), rows)[..., 0]
    expected = state[rows]
    for lead in (1, 2, 3):
        expected = expected + change(expected, state[rows + lead - 7], rows + lead - 1)
        assert (paths[:, lead] - expected).std() < 0.08  # sampling error alone is about 0.05


def fitted_on(state, lags, rank):
    """Fit an autoregression on a whole series [month, entry]."""
    rows = np.arange(max(lags), len(state) - 1)
    return fit_autoregression(histories(state, rows, max(lags) + 1), state[rows + 1] - state[rows], rows, lags, rank)


def test_the_blends_kaf_carries_an_oscillation_on():
    months = np.arange(500)
    wave = np.column_stack([np.sin(months / 7), np.cos(months / 7)])
    model = fit_component_kaf(wave, wave[:, :1], months, months < 400)
    rows = months[420:460]
    forecasts = forecast_component_kaf(model, wave, wave[:, :1], rows, rows)[..., 0]
    np.testing.assert_allclose(forecasts, np.sin((rows[:, None] + LEADS) / 7), atol=0.1)


def test_a_pattern_follows_the_state_and_what_is_left_decays():
    random = np.random.default_rng(0)
    state = random.normal(size=(4000, 3))
    left = lfilter([0.1], [1, -0.8], random.normal(size=4000))
    patterns = fit_patterns(state, (state @ [1, 0, -2] + left)[:, None], np.ones(4000, bool))
    paths = np.zeros((1, len(LEADS), 3))
    paths[0, :, 2] = LEADS / 10
    forecast = forecast_patterns(patterns, paths, np.array([[1.0]]))
    np.testing.assert_allclose(forecast[0, :, 0], -LEADS / 5 + 0.8**LEADS, atol=0.05)


def test_the_warming_curve_bends_and_levels_off():
    months = np.arange(156 * 12)
    warming = fit_warming((months / len(months)) ** 3, months)
    rise = warming.at(months[-1:] + np.array([0, 120, 1200, 12000])) - warming.at(months[:1])
    assert rise[0] == pytest.approx(1, abs=0.1)
    assert rise[0] < rise[1] < rise[2] == pytest.approx(rise[3], abs=0.01)


def test_only_a_relative_index_is_scaled_and_only_by_the_training_months():
    months = np.arange(480)
    swing = np.random.default_rng(0).normal(size=480) * (1 + months % 12)
    sst = np.column_stack([27 + swing, 2 + swing / 4, 25 + swing / 4])
    sst[240:, 1] *= 3
    baseline = fit_baseline(sst, months, months < 120, months < 240, np.array([False, True, False]))
    np.testing.assert_allclose(baseline.scale, np.tile([1, 4, 1], (12, 1)))
    np.testing.assert_allclose(baseline.anomalies(sst, months)[:120].mean(axis=0), 0, atol=1e-12)


def test_a_rank_limits_the_directions_in_which_the_lags_move_the_state():
    state = np.random.default_rng(0).normal(size=(600, 5))
    model = fitted_on(state, (0, 3), rank=2)
    assert (np.linalg.matrix_rank(model.coefficients[:5]), np.linalg.matrix_rank(model.coefficients[5:])) == (5, 2)


def test_each_entry_of_the_state_is_the_mean_of_the_models_that_carry_it(model):
    parts = model.blend.parts
    still = [replace(each, coefficients=0 * each.coefficients) for each in parts.seasonal.autoregressions]
    state = np.random.default_rng(0).normal(size=(40, len(parts.patterns.slopes)))
    rows = np.array([39])
    series = IndexSeries(np.arange(40), *np.zeros((3, 40)))
    path = forecast_seasonal(replace(parts.seasonal, autoregressions=still), state, series, rows)
    np.testing.assert_allclose(path[0], np.tile(state[-1], (len(LEADS), 1)))


def test_an_index_with_its_own_cycle_grows_and_dies_with_the_time_of_year():
    months = np.arange(6000)
    anomalies = np.random.default_rng(0).normal(size=(6000, 2))
    memory = 0.6 + 0.5 * np.cos(np.pi * (months - 7) / 6)
    for month in range(5999):
        anomalies[month + 1, 1] += memory[month] * anomalies[month, 1] + 0.5 * anomalies[month + 1, 0]
    cycles = fit_cycles(anomalies, months, months >= 0, np.array([1]))
    inits = np.array([7, 1])
    alone = forecast_cycles(cycles, np.zeros((2, len(LEADS))), np.array([[0, 1.0], [0, 1]]), inits)
    driven = forecast_cycles(cycles, np.tile(LEADS == 1, (2, 1)), np.zeros((2, 2)), inits)
    np.testing.assert_allclose([alone[:, 1, 0], driven[:, 1, 0]], [[1.05, 0.2], [0.5, 0.5]], atol=0.1)


def test_the_blends_kaf_finds_the_same_time_of_year_nearer():
    embedding = Embedding(np.ones(1), np.ones((1, 1)), season_penalty=0.3)
    same_points = np.ones((3, 1))
    distances = embedding.distances(same_points[:1], np.array([25]), same_points, np.array([1, 4, 7]))
    np.testing.assert_allclose(distances, [[0, 0.3, 0.6]], atol=1e-12)


def test_the_quadratic_term_saturates_so_that_a_record_event_cannot_run_away():
    coefficients = np.zeros((8, 1))
    coefficients[1] = 1  # With one entry and no earlier lags, the square is the second predictor.
    model = Autoregression(np.array([0]), SCALES, coefficients)
    path = forecast_autoregression(model, np.full((1, 1, 1), 50.0), np.array([0]))
    limit = SCALES.quadratic * (SCALES.saturation**2 - SCALES.mean_square)
    np.testing.assert_allclose(np.diff(path[0, :, 0]), limit)


def test_the_lim_forecasts_an_events_usual_rate_once_its_modes_have_decayed():
    states = linear_system(1500)
    months = np.arange(1500)
    gram = states @ states.T
    events = np.zeros((1500, 2, 2))
    events[:, 0, 0] = states[:, 0] > np.quantile(states[:, 0], 0.7)
    lim = fit_lim(gram, IndexSeries(months, states, states[:, 0], months * np.nan), events, months >= 0, 2, 1)
    _, probabilities = forecast_lim(lim, gram, months)
    assert probabilities[:, 24, 0, 0].mean() == pytest.approx(0.3, abs=0.01)

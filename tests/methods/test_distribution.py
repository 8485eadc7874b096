"""The forecast distribution agrees with Gaussian and log-normal answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import lognorm, norm

from ensocast.methods.shared.distribution import POOLING_SHARPNESS, Distribution, ErrorShape, categories, fit_spread
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.methods.shared.samples import LEADS
from ensocast.verification import measures

GAUSSIAN = ErrorShape(0, POOLING_SHARPNESS, 5000, 0)
SKEWED = replace(GAUSSIAN, skew=0.2)
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
WALK = 0.2 * np.tri(len(LEADS)) * (LEADS > 0)


def walk(recent, shape, init_error=0.0):
    """Return the distribution of a random walk, in steps of 0.2, from the last of the recent values."""
    mean_paths = np.full((1, len(LEADS)), recent[-1])
    return Distribution(np.array([0]), mean_paths, np.array([recent]), WALK[None], 0 * mean_paths + init_error, shape)


def test_the_spread_follows_the_lead_and_the_time_of_year():
    inits = np.arange(12 * 400)
    errors = np.random.default_rng(0).normal(size=(len(inits), len(LEADS))) * LEADS / 10
    errors *= np.where(inits % 12 < 6, 2, 1)[:, None]
    factors = fit_spread(0 * errors, errors, inits, GAUSSIAN).factors_for(np.array([14, 20]), 0 * errors[:2])
    march, september = np.linalg.norm(factors, axis=-1)
    np.testing.assert_allclose(september[[10, 20]], [1, 2], rtol=0.05)
    assert march[10] == pytest.approx(2 * september[10], rel=0.05)


def test_a_bias_widens_the_spread_and_unknown_outcomes_do_not_narrow_it():
    outcomes = np.full((240, len(LEADS)), 0.7)
    outcomes[120:, 10:] = np.nan
    spread = fit_spread(np.zeros_like(outcomes), outcomes, np.arange(240), GAUSSIAN)
    np.testing.assert_allclose(np.linalg.norm(spread.factors, axis=-1), 0.7, atol=1e-9)


def test_probabilities_come_from_the_joint_distribution_and_count_observed_months():
    established = walk([0.9] * 6, GAUSSIAN)
    sudden = walk([0, 0, 0, 0, 0, 0.9], GAUSSIAN)
    outlook = established.outlook()
    strength = established.strength(0)
    assert outlook.events[0, 0, 0] > 0.99 > sudden.outlook().events[0, 0, 0]
    np.testing.assert_allclose(outlook.quantiles[0, 4], norm.ppf(LEVELS, 0.9, 0.4))
    season = norm(0.9, np.linalg.norm(WALK[5:8].mean(axis=0)))
    np.testing.assert_allclose(
        strength[5], np.diff(season.cdf([-9, -2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2, 9])), atol=0.015
    )
    assert categories(strength)[5, 0] == pytest.approx(season.sf(0.5), abs=0.015)
    assert (outlook.events[0, 1:24, 0] <= categories(strength)[:, 0] + 1e-9).all()


@pytest.mark.parametrize("skew", [0.2, -0.1])
def test_a_skew_keeps_the_mean_and_paths_quantiles_and_crps_agree(skew):
    distribution = walk([1.0] * 6, replace(SKEWED, skew=skew))
    outlook = distribution.outlook()
    paths = distribution.sample(0)[EVENT_MARGIN + 16]
    width = abs(skew) * 0.8
    exact = (lognorm.ppf(LEVELS, width, scale=(1 + skew) * np.exp(-(width**2) / 2)) - 1) / skew
    np.testing.assert_allclose(outlook.quantiles[0, 16], np.sort(exact))
    np.testing.assert_allclose([np.mean(paths < value) for value in np.sort(exact)], LEVELS, atol=0.01)
    assert paths.mean() == pytest.approx(1, abs=0.005)
    by_paths = np.abs(paths - 2).mean() - np.abs(paths[:2000, None] - paths[:2000]).mean() / 2
    assert measures.crps(np.ones(1), np.array(0.8), skew, np.array([2.0])) == pytest.approx(by_paths, abs=0.01)


def test_a_fit_recovers_the_spread_that_made_the_outcomes():
    inits = np.arange(6000)
    forecasts = np.tile(np.linspace(-2, 2, 6000)[:, None], len(LEADS))
    z = 0.5 * np.random.default_rng(0).normal(size=forecasts.shape)
    spread = fit_spread(forecasts, ((1 + 0.2 * forecasts) * np.exp(0.2 * z) - 1) / 0.2, inits, SKEWED)
    assert np.linalg.norm(spread.factors, axis=-1).mean() == pytest.approx(0.5, rel=0.01)


def test_a_provisional_init_adds_an_error_of_its_own():
    distribution = walk([0.0] * 6, GAUSSIAN, init_error=0.3)
    np.testing.assert_allclose(distribution.outlook().deviation[0, [0, 4]], [0.3, 0.5])
    np.testing.assert_allclose(distribution.sample(0)[EVENT_MARGIN + np.array([-1, 0, 4])].std(axis=1), [0, 0.3, 0.5])


def test_sample_paths_come_in_pairs_of_opposite_errors():
    paths = walk([0.4] * 6, GAUSSIAN).members(0, 4)
    np.testing.assert_allclose(paths[0::2] + paths[1::2], 0.8)
    assert paths[:, 24].std() > 0.1


def test_the_first_season_takes_the_init_as_observed_and_not_as_the_model_has_it():
    distribution = replace(walk([0.9] * 6, GAUSSIAN), mean_paths=np.zeros((1, len(LEADS))))
    np.testing.assert_allclose(distribution.outlook().season_values[0, :2], [0.3, 0])

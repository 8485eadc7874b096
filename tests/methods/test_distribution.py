"""The joint distribution, against Gaussian answers."""

import numpy as np
import pytest
from scipy.stats import norm

from ensocast.methods.distribution import DRAWS, Distribution, Spread, categories, fit_spread
from ensocast.methods.events import REACH
from ensocast.methods.samples import LEADS


def test_the_spread_follows_the_lead_and_the_time_of_year():
    inits = np.arange(12 * 400)
    errors = np.random.default_rng(0).normal(size=(len(inits), len(LEADS))) * LEADS / 10
    spread = np.linalg.norm(fit_spread(errors * np.where(inits % 12 < 6, 2, 1)[:, None], inits).factors, axis=-1)
    np.testing.assert_allclose(spread[8, [10, 20]], [1.07, 2.14], rtol=0.08)
    assert spread[2, 10] > 1.6 * spread[8, 10]


def test_probabilities_come_from_the_joint_distribution_and_count_observed_months():
    walk = np.broadcast_to(0.2 * np.tri(len(LEADS)) * (LEADS > 0), (12, len(LEADS), len(LEADS)))
    recent = np.array([[0.9] * 6, [0, 0, 0, 0, 0, 0.9]])
    distribution = Distribution(np.array([0, 12]), np.full((2, len(LEADS)), 0.9), recent, Spread(walk, DRAWS, 0))
    outlook, strength = distribution.outlook(), np.array([distribution.strength(row) for row in (0, 1)])
    assert outlook.events[0, 0, 0] > 0.99 > outlook.events[1, 0, 0]
    np.testing.assert_allclose(outlook.quantiles[0, 4], norm.ppf([0.05, 0.25, 0.5, 0.75, 0.95], 0.9, 0.4))
    season = np.linalg.norm(walk[0, 5:8].mean(axis=0))
    assert categories(strength)[0, 5, 0] == pytest.approx(norm.sf(0.5, 0.9, season), abs=0.015)
    assert (outlook.events[:, 1:24, 0] <= categories(strength)[..., 0] + 1e-9).all()
    np.testing.assert_allclose(
        strength[0, 5], np.diff(norm.cdf([-9, -2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2, 9], 0.9, season)), atol=0.015
    )


def test_each_init_takes_the_spread_of_its_own_calendar_month():
    factors = np.arange(1, 13)[:, None, None] * np.eye(len(LEADS))
    distribution = Distribution(
        np.array([24, 31]), np.zeros((2, len(LEADS))), np.zeros((2, 6)), Spread(factors, DRAWS, 0)
    )
    np.testing.assert_allclose(distribution.outlook().deviation[:, 3], [1, 8])
    np.testing.assert_allclose([distribution.sample(row)[REACH + 3].std() for row in (0, 1)], [1, 8])


def test_a_bias_widens_the_spread_and_unknown_outcomes_do_not_narrow_it():
    errors = np.full((240, len(LEADS)), 0.7)
    errors[120:, 10:] = np.nan
    np.testing.assert_allclose(np.linalg.norm(fit_spread(errors, np.arange(240)).factors, axis=-1), 0.7)

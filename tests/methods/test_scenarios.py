"""Joint draws correlate between indices as made-up errors do, lead by lead, and stay independent within each."""

import numpy as np
import pytest

from ensocast.methods.shared.distribution import ErrorShape
from ensocast.methods.shared.scenarios import joint_draws

SHAPE = ErrorShape(skew=0, pooling_sharpness=0, draws=5000, seed=0)


def errors(init_count):
    """Return errors [index, init, lead] that build up with the lead, ever more in common, and are 0 at lead 0."""
    steps = np.random.default_rng(0).normal(size=(3, init_count, 30))
    share = np.linspace(0, 0.9, 30)
    steps[1] = share * steps[0] + np.sqrt(1 - share**2) * steps[1]
    steps[2] = -0.6 * steps[1] + 0.8 * steps[2]
    steps[:, :, 0] = 0
    return steps.cumsum(axis=2)


def test_the_correlations_are_those_of_the_errors_at_each_lead():
    past = errors(2000)
    draws = joint_draws(past, SHAPE)
    for lead in (2, 12, 24):
        simulated = draws[:, 1 : lead + 1].sum(axis=1)
        assert np.corrcoef(simulated) == pytest.approx(np.corrcoef(past[:, :, lead]), abs=0.02)


@pytest.mark.parametrize("init_count", [10, 60, 2000])
def test_each_indexs_own_draws_stay_standard_however_few_the_hindcasts(init_count):
    for own in joint_draws(errors(init_count), SHAPE):
        assert own @ own.T / SHAPE.draws == pytest.approx(np.eye(len(own)), abs=1e-5)

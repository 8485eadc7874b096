"""Joint paths correlate between indices as made-up errors do, lead by lead, and each index keeps its distribution."""

import numpy as np
import pytest

from ensocast.methods.shared.distribution import Distribution, ErrorShape
from ensocast.methods.shared.scenarios import fit_links, joint_paths

SHAPE = ErrorShape(skew=0, pooling_sharpness=0, draws=5000, seed=0)


def errors(init_count):
    """Return errors [index, init, lead] that build up with the lead, ever more in common, and are 0 at lead 0."""
    steps = np.random.default_rng(0).normal(size=(3, init_count, 30))
    share = np.linspace(0, 0.9, 30)
    steps[1] = share * steps[0] + np.sqrt(1 - share**2) * steps[1]
    steps[2] = -0.6 * steps[1] + 0.8 * steps[2]
    steps[:, :, 0] = 0
    return steps.cumsum(axis=2)


def paths_of(past, factor):
    """Return joint paths [index, path, lead] about a forecast of 0, from an init whose errors have this factor."""
    zeros = np.zeros((1, 30))
    forecast = Distribution(
        inits=np.array([0]),
        mean_paths=zeros,
        recent=zeros[:, :6],
        factors=factor[None],
        init_error=zeros,
        shape=SHAPE,
        regressed_events=None,
    )
    return joint_paths([forecast] * 3, 0, fit_links(past, SHAPE), SHAPE.draws)


USUAL = np.tril(np.ones((30, 30))) * (np.arange(30) > 0)


def worst_miss(factor):
    past = errors(2000)
    paths = paths_of(past, factor)
    return max(abs(np.corrcoef(paths[..., lead]) - np.corrcoef(past[..., lead])).max() for lead in range(1, 25))


def test_the_correlations_are_those_of_the_errors_at_each_lead():
    assert worst_miss(USUAL) < 0.03


def test_they_stay_close_from_a_month_whose_errors_grow_at_other_leads():
    assert worst_miss(USUAL * np.linspace(0.2, 2, 30)) < 0.12  # Without the rotations it is 0.16.


@pytest.mark.parametrize("init_count", [10, 60, 2000])
def test_each_index_keeps_its_covariance_however_few_the_hindcasts(init_count):
    factor = USUAL * np.linspace(0.2, 2, 30)
    for own in paths_of(errors(init_count), factor):
        assert own.T @ own / SHAPE.draws == pytest.approx((factor @ factor.T)[:25, :25], abs=1e-3)

"""Events follow the paper's definition."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ensocast.methods.shared.events import EVENT_MARGIN, characteristic_functions, event_shares, to_probabilities


@given(st.lists(st.sampled_from([-1.0, 0.1, 0.7, 1.0, 1.2]), min_size=12, max_size=40))
def test_events_follow_the_definition(values):
    means = {t: np.mean(values[t - 1 : t + 2]) for t in range(1, len(values) - 1)}
    labels = characteristic_functions(np.array(values))
    for t in range(5, len(values) - 5):
        assert labels[t, 0] == any(all(means[s + k] > 0.5 for k in range(5)) for s in range(t - 4, t + 1))


def test_a_label_that_later_months_would_decide_is_unknown():
    labels = characteristic_functions(np.array([0.0] * 10 + [-2] * 3))
    assert np.isnan(labels[-2, 1])
    assert labels[-3, 0] == 0


def test_regressed_probabilities_are_brought_into_range():
    np.testing.assert_allclose(to_probabilities(np.array([[1.4, -0.2], [0.9, 0.6]])), [[1, 0], [0.6, 0.4]])


def test_shares_of_paths_are_the_mean_of_each_paths_labels():
    paths = np.random.default_rng(0).normal(0, 0.4, (35, 101)).cumsum(axis=0)
    labels = np.mean([characteristic_functions(path)[EVENT_MARGIN:-EVENT_MARGIN] for path in paths.T], axis=0)
    np.testing.assert_allclose(event_shares(paths), labels)
    assert 0.2 < labels.min() < labels.max() < 0.6


def test_warm_is_el_nino_and_four_seasons_are_no_event():
    for months, expected in ((5, 1), (4, 0)):
        warm = np.pad(np.full(months, 0.9), 10)
        assert characteristic_functions(warm)[11].tolist() == [expected, 0]
        assert characteristic_functions(-warm)[11].tolist() == [0, expected]

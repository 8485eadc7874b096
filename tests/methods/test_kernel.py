"""The methods against direct calculations and identities."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from ensocast.methods import eigen
from ensocast.methods.diffusion import extend, fit_basis
from ensocast.methods.distribution import error_factors, make_outlook
from ensocast.methods.eofs import calendar_design, fit_eofs
from ensocast.methods.events import characteristic_functions, to_probabilities
from ensocast.methods.kaf import training_rows
from ensocast.methods.kernel import ZETA, self_distances
from ensocast.methods.lim import propagators
from ensocast.methods.samples import HORIZON, LEADS
from ensocast.methods.space import gram_matrix, make_space
from ensocast.methods.warming import fit_warming
from ensocast.model.folds import make_folds
from ensocast.model.forecaster import Library, place
from tests.support.synthetic import ocean_values


def sample(months, cells, seed=0):
    random = np.random.default_rng(seed)
    fields = ocean_values(random.uniform(-30, 30, cells), random.uniform(0, 360, cells), months, seed)
    return fields, make_space(fields, random.uniform(0.5, 1, cells))


def direct_distances(vectors, delays):
    windows = np.hstack([vectors[lag : len(vectors) - delays + 1 + lag] for lag in range(delays)])
    x, v = windows[1:], np.diff(windows, axis=0)
    w, speed = x[None] - x[:, None], (v**2).sum(axis=1)
    a = np.maximum((w**2).sum(axis=2) - ZETA * np.einsum("ik,ijk->ij", v, w) ** 2 / speed[:, None], 0)
    return np.sqrt(a * a.T / np.outer(speed, speed))


@given(st.integers(1, 14), st.integers(0, 1000))
def test_fast_distances_equal_those_of_explicit_delay_vectors(delays, seed):
    fields, space = sample(40, 30, seed)
    fast = self_distances(gram_matrix(space, fields), delays)[1]
    np.testing.assert_allclose(fast, direct_distances(fields * space.weights, delays), atol=1e-8)


def test_blocks_join_without_seams():
    fields, space = sample(300, 1100)
    vectors = space.vectors(fields)
    gram = gram_matrix(space, fields)
    np.testing.assert_allclose(gram, vectors @ vectors.T, atol=1e-8)
    np.testing.assert_allclose(
        self_distances(gram, 3)[1][90:130, 90:130], direct_distances(vectors[90:133], 3), atol=1e-8
    )


def test_the_extension_returns_the_training_eigenvectors_on_training_states():
    fields, space = sample(200, 60)
    vectors = np.empty_like(fields)
    states, distances = self_distances(gram_matrix(space, fields, keep=vectors), 12)
    basis = fit_basis(distances, 1.0, 40)
    placed, _ = place(Library(space, vectors, states, 12, 0), fields[50:100])
    np.testing.assert_allclose(extend(basis, placed), basis.functions[50:88], atol=1e-4)
    np.testing.assert_allclose(np.abs(basis.functions[:, 0]), 1)
    np.testing.assert_allclose(basis.functions.T * basis.measure @ basis.functions, np.eye(40), atol=1e-9)
    assert np.isfinite(extend(basis, placed + 1e6)).all()


@pytest.mark.parametrize("count", [10, 150], ids=["Lanczos", "dense"])
def test_both_eigensolvers_agree_with_the_full_decomposition(count):
    fields, space = sample(600, 700)
    gram = gram_matrix(space, fields)
    values, vectors = eigen.leading_eigenpairs(gram.copy(), count)
    expected, modes = np.linalg.eigh(gram)
    np.testing.assert_allclose(values, expected[::-1][:count], rtol=1e-9)
    np.testing.assert_allclose(np.abs((vectors * modes[:, ::-1][:, :count]).sum(axis=0)), 1, atol=1e-7)


def test_eofs_from_the_gram_matrix_equal_an_svd_of_the_training_anomalies():
    fields, space = sample(150, 60)
    train, design = np.arange(150) < 110, calendar_design(np.arange(150))
    gram, vectors, solver = gram_matrix(space, fields), space.vectors(fields), np.linalg.pinv(design[train])
    anomalies = vectors - design @ solver @ vectors[train]
    expected = anomalies @ np.linalg.svd(anomalies[train])[2][:5].T
    components = fit_eofs(gram, design, solver, train, 5).components(gram, design)
    np.testing.assert_allclose(np.abs(components), np.abs(expected) / expected[train, 0].std(), atol=1e-8)


def test_lim_roots_handle_complex_negative_and_growing_modes():
    rotation = 0.9 * np.array([[np.cos(0.4), -np.sin(0.4)], [np.sin(0.4), np.cos(0.4)]])
    steps = propagators(rotation, 2)
    np.testing.assert_allclose(steps[1] @ steps[1], rotation, atol=1e-12)
    awkward = propagators(np.diag([-0.5, 1.3]), 2)
    np.testing.assert_allclose(awkward[[0, 2, 4], 0, 0], [1, -0.5, 0.25])
    assert np.abs(awkward).max() <= 1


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


@pytest.mark.parametrize(("years", "method"), [(31, "gapped blocks"), (156, "rolling origins")])
def test_no_fold_trains_on_what_it_forecasts(years, method):
    name, folds = make_folds(12 * years, 36)
    assert name == method
    for fold in folds:
        assert not fold.train[fold.rows[0] : fold.rows[-1] + HORIZON + 1].any()
        assert fold.train[training_rows(fold.train, 12)[:, None] + np.arange(-12, HORIZON + 1)].all()


def test_the_warming_curve_bends_and_levels_off():
    months = np.arange(156 * 12)
    warming = fit_warming((months / len(months)) ** 3, months)
    rise = warming.at(months[-1:] + np.array([0, 120, 1200, 12000])) - warming.at(months[:1])
    assert rise[0] == pytest.approx(1, abs=0.1)
    assert rise[0] < rise[1] < rise[2] == pytest.approx(rise[3], abs=0.01)


def test_the_spread_follows_the_lead_and_the_time_of_year():
    inits = np.arange(12 * 400)
    errors = np.random.default_rng(0).normal(size=(len(inits), len(LEADS))) * LEADS / 10
    spread = np.linalg.norm(error_factors(errors * np.where(inits % 12 < 6, 2, 1)[:, None], inits), axis=-1)
    np.testing.assert_allclose(spread[8, [10, 20]], [1.07, 2.14], rtol=0.08)
    assert spread[2, 10] > 1.6 * spread[8, 10]


def test_probabilities_come_from_the_joint_distribution_and_count_observed_months():
    walk = np.broadcast_to(0.2 * np.tri(len(LEADS)) * (LEADS > 0), (12, len(LEADS), len(LEADS)))
    recent = np.array([[0.9] * 6, [0, 0, 0, 0, 0, 0.9]])
    outlook = make_outlook(np.array([0, 12]), np.full((2, len(LEADS)), 0.9), recent, walk)
    assert outlook.events[0, 0, 0] > 0.99 > outlook.events[1, 0, 0]
    np.testing.assert_allclose(outlook.quantiles[0, 4], norm.ppf([0.05, 0.25, 0.5, 0.75, 0.95], 0.9, 0.4))
    season = np.linalg.norm(walk[0, 5:8].mean(axis=0))
    assert outlook.categories[0, 5, 0] == pytest.approx(norm.sf(0.5, 0.9, season), abs=0.015)
    assert (outlook.events[:, 1:24, 0] <= outlook.categories[..., 0] + 1e-9).all()
    np.testing.assert_allclose(outlook.strength.sum(axis=-1), 1)

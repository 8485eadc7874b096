"""Distances, eigenbases and EOFs agree with direct calculations and known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import iv

from ensocast.methods.paper import kaf
from ensocast.methods.paper.kernel import compare_with_library, distances_within, fit_library
from ensocast.methods.shared import eigen
from ensocast.methods.shared.diffusion import extend, fit_basis, transition_probabilities
from ensocast.methods.shared.eofs import calendar_design, fit_eofs
from ensocast.methods.shared.inner_products import gram_matrix, make_space
from tests.support.reference import cone_distances as direct_distances
from tests.support.synthetic import ocean_values


def sample(months, cells, seed=0):
    random = np.random.default_rng(seed)
    fields = ocean_values(random.uniform(-30, 30, cells), random.uniform(0, 360, cells), months, seed)
    return fields, make_space(fields, random.uniform(0.5, 1, cells))


@given(st.integers(1, 14), st.integers(0, 1000))
def test_fast_distances_equal_those_of_explicit_delay_vectors(delays, seed):
    fields, space = sample(40, 30, seed)
    fast = distances_within(fit_library(fields, space.weights, delays)[1], delays)
    np.testing.assert_allclose(fast, direct_distances(fields * space.weights, delays), atol=1e-8)


def test_blocks_join_without_seams():
    fields, space = sample(300, 1100)
    vectors = space.vectors(fields)
    gram = gram_matrix(space, fields)
    np.testing.assert_allclose(gram, vectors @ vectors.T, atol=1e-8)
    np.testing.assert_allclose(
        distances_within(fit_library(fields, space.weights, 3)[1], 3)[90:130, 90:130],
        direct_distances(vectors[90:133], 3),
        atol=1e-8,
    )


def test_the_extension_returns_the_training_eigenvectors_on_training_states():
    fields, space = sample(200, 60)
    library, gram = fit_library(fields, space.weights, 12)
    basis = fit_basis(distances_within(gram, library.delays), 1.0, 40)
    placed = compare_with_library(library, fields[50:100]).distances(library)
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
    train = np.arange(150) < 110
    design = calendar_design(np.arange(150))
    gram = gram_matrix(space, fields)
    vectors = space.vectors(fields)
    solver = np.linalg.pinv(design[train])
    anomalies = vectors - design @ solver @ vectors[train]
    expected = anomalies @ np.linalg.svd(anomalies[train])[2][:5].T
    components = fit_eofs(gram, design, solver, train, 5).components(gram, design)
    np.testing.assert_allclose(np.abs(components), np.abs(expected) / expected[train, 0].std(), atol=1e-8)


def chords(angles, others):
    return 2 - 2 * np.cos(angles[:, None] - others)


def test_the_eigenfunctions_of_a_circle_are_its_harmonics_between_the_samples_too():
    angles = np.arange(200) * np.pi / 100
    between = np.array([0.123, 2.5, 4.0])
    bandwidth = 0.5
    basis = fit_basis(chords(angles, angles), bandwidth, 7)
    waves = np.array([0, 1, 1, 2, 2, 3, 3])
    np.testing.assert_allclose(basis.eigenvalues, iv(waves, 2 / bandwidth**2) / iv(0, 2 / bandwidth**2), atol=1e-9)
    terms = basis.functions.T * basis.measure @ (np.sin(angles) + np.cos(3 * angles))
    extended = extend(basis, chords(between, angles))
    np.testing.assert_allclose(extended @ terms, np.sin(between) + np.cos(3 * between), atol=1e-8)


def test_crowded_states_count_by_the_root_of_their_density():
    """Four states in one place and one far away: with α = ½ the four together weigh 4/√4 times the one."""
    places = np.array([0.0, 0, 0, 0, 10])
    basis = fit_basis((places[:, None] - places) ** 2, 1.0, 2)
    np.testing.assert_allclose(transition_probabilities(basis, np.full((1, 5), 25.0)), np.array([[1, 1, 1, 1, 2]]) / 6)


def test_analogs_are_the_nearest_separate_episodes():
    months = np.arange(300)
    fitted = kaf.fit_analogs(np.abs(months[:, None] - months) / 10, months)
    distances = np.abs(months - 100.2)
    assert kaf.nearest_episodes(fitted, distances, months, init=400) == [100, 124, 76, 148, 52]
    assert kaf.nearest_episodes(fitted, distances, months, init=110)[0] == 86
    assert [kaf.has_close_analog(fitted, np.full(300, gap), months, 400) for gap in (2.4, 2.41)] == [True, False]


def test_shrinkage_damps_the_rough_eigenfunctions_most():
    angles = np.arange(200) * np.pi / 100
    basis = fit_basis(chords(angles, angles), 0.5, 7, shrinkage=10)
    extended = extend(basis, chords(angles, angles))
    kept = basis.eigenvalues / (basis.eigenvalues + 10 / basis.density.mean())
    np.testing.assert_allclose(extended, kept * basis.functions, atol=1e-8)
    assert kept[-1] < kept[0] < 0.9

"""Hindcasts are out of sample in every part: the models, the blend's weights and the spread."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ensocast.common.terms import MODELS, Hints, Recipe
from ensocast.methods.blend import mixture
from ensocast.methods.blend.mixture import fit_weights
from ensocast.methods.paper.kaf import training_rows
from ensocast.methods.shared.distribution import fit_spread
from ensocast.methods.shared.inner_products import gram_matrix
from ensocast.methods.shared.samples import HORIZON, IndexSeries, targets
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.model.periods import Fold, make_folds
from ensocast.model.trained import Observed
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.indices import INDICES
from tests.support.synthetic import RECIPE, UNTIL, ocean


@pytest.mark.parametrize(("years", "method"), [(31, "gapped blocks"), (156, "rolling origins")])
def test_no_fold_trains_on_what_it_forecasts(years, method):
    name, folds = make_folds(12 * years, 36)
    assert name == method
    for fold in folds:
        assert not fold.train[fold.rows[0] : fold.rows[-1] + HORIZON + 1].any()
        assert fold.train[training_rows(fold.train, 12)[:, None] + np.arange(-12, HORIZON + 1)].all()


def test_weights_move_to_the_member_that_hindcasts_favour():
    errors = np.random.default_rng(0).normal(size=(2, 1800, 30)) * np.array([1, 0.01])[:, None, None]
    weights = fit_weights(*errors)
    other = fit_weights(*errors[::-1])
    np.testing.assert_allclose(weights["seasonal"] + weights["kaf"], 1)
    assert weights["kaf"][0] == 0
    # 150 years of hindcasts against 50 of a prior of 0.4
    assert (weights["kaf"][12], other["kaf"][12]) == pytest.approx((0.85, 0.1), abs=0.001)


def test_a_long_record_is_judged_on_its_last_fifty_years():
    _, folds = make_folds(156 * 12, 36)
    assert (folds[0].rows[0], folds[-1].rows[-1]) == (106 * 12, 156 * 12 - 1)


def test_a_rolling_hindcast_reads_nothing_after_its_init():
    """That goes for its weights and its spread too, except that the first fold has to borrow a spread."""
    record = from_xarray(ocean("1945-01", 65, step=(10, 20)), Hints())
    recipe = Recipe(base=(1951, 1970), bandwidth=2, basis_size=20)
    _, calibration = fit_model(record, recipe)
    nino34 = calibration.hindcasts["blend"][0]
    last_unchanged = nino34.inits[nino34.folds == 2][0]
    fields = record.fields + np.float32(3) * (record.months > last_unchanged)[:, None]
    _, changed = fit_model(replace(record, fields=fields), recipe)
    early = nino34.inits <= last_unchanged
    assert not nino34.used_later_years.any()
    for name, column in product(MODELS, (0, -1)):
        before = calibration.hindcasts[name][column].held_out()
        after = changed.hindcasts[name][column].held_out()
        np.testing.assert_allclose(after.mean_paths[early], before.mean_paths[early], atol=1e-5)
        has_other_spread = ~np.isclose(after.factors, before.factors, atol=1e-4).all(axis=(1, 2))
        np.testing.assert_array_equal(has_other_spread[early], nino34.folds[early] == 0)
    assert not np.allclose(changed.hindcasts["blend"][0].mean_paths[-1], nino34.mean_paths[-1], atol=0.1)


def test_a_folds_spread_comes_from_the_other_folds(fitted_world):
    hindcasts = fitted_world[1].hindcasts["blend"][0]
    fold = hindcasts.folds == 3
    worse = replace(hindcasts, outcomes=hindcasts.outcomes + 5 * fold[:, None])
    one = hindcasts.held_out().outlook(phases=False).deviation
    other = worse.held_out().outlook(phases=False).deviation
    np.testing.assert_allclose(other[fold], one[fold], atol=1e-6)
    assert (other[~fold] > one[~fold]).all()


@pytest.mark.parametrize("name", MODELS)
def test_each_index_and_model_has_the_spread_of_its_own_hindcast_errors(name, fitted_world, record):
    model, calibration = fitted_world
    forecasts = run_model(model, record, UNTIL, UNTIL)
    for index, hindcasts in zip(model.indices, calibration.hindcasts[name], strict=True):
        np.testing.assert_allclose(hindcasts.outcomes[:, 0], model.observed()[index].at(hindcasts.inits), atol=1e-6)
        own = fit_spread(hindcasts.mean_paths, hindcasts.outcomes, hindcasts.inits, hindcasts.shape)
        distribution = forecasts.distribution(name, index)
        np.testing.assert_array_equal(
            distribution.factors, own.factors_for(distribution.inits, distribution.mean_paths)
        )


def test_the_choice_of_kafs_settings_beats_the_ends_of_their_range(fitted_world, record):
    def error(calibration):
        hindcasts = calibration.hindcasts["kaf"][0]
        return np.nanmean((hindcasts.mean_paths - hindcasts.outcomes)[:, :25] ** 2)

    other = fit_model(record, replace(RECIPE, bandwidth=1, basis_size=40))[1]
    assert error(fitted_world[1]) < error(other)


def test_the_hindcasts_are_of_the_lim_that_the_flags_ask_for(fitted_world, record):
    for flags in ({"lim_lag": 6}, {"eofs": 4}):
        other = fit_model(record, replace(RECIPE, bandwidth=2, basis_size=10, **flags))[1]
        assert np.abs(other.hindcasts["lim"][0].mean_paths - fitted_world[1].hindcasts["lim"][0].mean_paths).max() > 0.1


def test_a_cold_forecast_is_no_surer_than_the_skew_makes_it(model, record):
    forecasts = run_model(model, record, UNTIL, UNTIL)

    def range_around(anomaly):
        steady = replace(forecasts, paths={"blend": np.full_like(forecasts.paths["blend"], anomaly)})
        return np.ptp(steady.distribution("blend", "nino34").outlook(phases=False).quantiles[0, 1:], axis=-1)

    np.testing.assert_allclose(range_around(-1.0) / range_around(0.0), 1 - INDICES["nino34"].skew)


def test_a_fold_takes_its_weights_from_the_other_folds_and_the_final_blend_from_all(fitted_world, record):
    model, calibration = fitted_world
    fields = record.between(0, UNTIL).fields
    series = IndexSeries(model.months, model.sst, model.ocean.tropical_mean(fields), model.months * np.nan)
    gram = gram_matrix(model.blend.space, fields, series.tropical_mean)
    warming_shares = np.array([INDICES[index].warming for index in model.indices])
    priors = mixture.IndexPriors(warming_shares, cycle_columns=np.zeros(0, int))
    observed_sst = Observed(model.months, model.sst[:, 0])

    member_paths = []
    errors = {"seasonal": [], "kaf": []}
    for fold in calibration.state_hindcasts:
        parts = mixture.fit_parts(gram, series, fold.fit.train, priors)
        member_paths.append(mixture.forecast_members(parts, fold.fit.state, series, fold.rows))
        months = targets(model.months[fold.rows])
        outcomes = observed_sst.at(months) - parts.climate.normal_sst(months)[..., 0]
        for member, path in member_paths[-1].items():
            errors[member].append(path[..., 0] - outcomes)

    from_all = fit_weights(np.vstack(errors["seasonal"]), np.vstack(errors["kaf"]))
    np.testing.assert_allclose(model.blend.weights["kaf"], from_all["kaf"], atol=1e-6)
    from_others = fit_weights(np.vstack(errors["seasonal"][1:]), np.vstack(errors["kaf"][1:]))
    expected = mixture.mix(member_paths[0], from_others, model.blend.damping)
    np.testing.assert_allclose(calibration.state_hindcasts[0].path, expected, atol=1e-6)


def test_the_earlier_months_that_a_fold_is_given_are_fitted_on():
    fold = Fold(np.array([True, False, False, True]), rows=np.array([1, 2])).with_earlier_months(2)
    assert fold.train.tolist() == [True, True, True, False, False, True]
    assert fold.rows.tolist() == [3, 4]

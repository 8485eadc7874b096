"""On a long record, one window of KAF is tuned in two rounds on its own months, and hindcasts the blend's inits."""

from itertools import product

import numpy as np
import pytest

from ensocast.common.terms import Hints, Recipe
from ensocast.methods.paper.kaf import fit_kaf, forecast_kaf, training_rows
from ensocast.methods.paper.kernel import compare_with_library
from ensocast.methods.shared.diffusion import fit_basis
from ensocast.methods.shared.samples import IndexSeries, targets
from ensocast.model.calibration import BANDWIDTHS, BASIS_SHARES
from ensocast.model.fitting import fit_model
from ensocast.model.periods import Fold, make_folds
from ensocast.model.trained import Observed
from ensocast.sst.gridded.cf import from_xarray
from tests.support.synthetic import ocean

MONTHS = 60 * 12
DELAYS = 12


@pytest.fixture(scope="module")
def long_fit():
    """Train on 1921 to 1980, which is made to count as long because a century would be slow. The blend starts in 1950.

    Give the model, its calibration, and the cone distances among its states.
    """
    record = from_xarray(ocean("1921-01", 60, step=(10, 20), seed=3), Hints())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ensocast.model.calibration.LONG_RECORD", MONTHS)
        model, calibration = fit_model(record, Recipe(delays=DELAYS))
    distances = compare_with_library(model.library, record.fields).distances(model.library)
    return model, calibration, distances


def kaf_errors(model, distances, fold, bandwidth, share):
    """Fit KAF on one fold, and return its errors in Niño 3.4 [init, lead to 24]."""
    rows = training_rows(fold.train, DELAYS)
    from_every_state = distances[:, rows - DELAYS]
    basis = fit_basis(from_every_state[rows - DELAYS], bandwidth, round(share * len(rows)))
    series = IndexSeries(model.months, model.sst[:, :1], *np.zeros((2, MONTHS)))
    kaf = fit_kaf(basis, series, np.zeros((MONTHS, 1, 2)), fold.train, rows)
    inits = model.months[fold.rows]
    sst, _ = forecast_kaf(kaf, from_every_state[fold.rows - DELAYS], inits)
    outcomes = Observed(model.months, model.sst[:, 0]).at(targets(inits))
    return (sst[..., 0] - outcomes)[:, :25]


def test_the_bandwidth_is_the_best_from_one_origin_and_the_basis_size_the_best_from_four(long_fit):
    model, calibration, distances = long_fit

    def best_settings(origin_count, bandwidths):
        _, folds = make_folds(MONTHS, 36, origin_count)
        mean_squares = {}
        for settings in product(bandwidths, BASIS_SHARES):
            errors = [kaf_errors(model, distances, fold, *settings) for fold in folds]
            mean_squares[settings] = np.nanmean(np.vstack(errors) ** 2)
        return min(mean_squares, key=mean_squares.get)

    bandwidth, _ = best_settings(1, BANDWIDTHS)
    _, share = best_settings(4, [bandwidth])
    # If an end of a range were the best, this record could not tell tuning from no tuning.
    assert bandwidth != BANDWIDTHS[0]
    assert share in BASIS_SHARES[1:-1]
    assert calibration.kaf_settings == (bandwidth, share)
    assert model.kaf.basis.bandwidth == bandwidth
    assert len(model.kaf.basis.eigenvalues) == round(share * len(model.state_months))


def test_kaf_hindcasts_the_blends_inits_and_is_fitted_on_the_years_before_the_blends_too(long_fit):
    model, calibration, distances = long_fit
    hindcasts = calibration.hindcasts["kaf"][0]
    in_last_fold = hindcasts.folds == 7
    rows = hindcasts.inits[in_last_fold] - model.months[0]
    fold = Fold(np.arange(MONTHS) < rows[0], rows)
    expected = kaf_errors(model, distances, fold, *calibration.kaf_settings)
    errors = hindcasts.mean_paths - hindcasts.outcomes
    np.testing.assert_allclose(errors[in_last_fold, :25], expected, atol=1e-3)

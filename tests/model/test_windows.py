"""By default KAF is the mean over three windows, each of which is the paper's KAF with another Q."""

from dataclasses import replace

import numpy as np

from ensocast.common.terms import Recipe
from ensocast.model import calibration
from ensocast.model.artifact.summary import stored_summary, summarise, summary_as_stored
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model

UNTIL = 12 * 2000 + 11
FIXED = Recipe(until=UNTIL, bandwidth=2, basis_size=30)


def test_forecasts_and_hindcasts_are_the_mean_of_three_single_windows(record):
    def results(recipe):
        model, calibrated = fit_model(record, recipe)
        run = run_model(model, record, UNTIL, record.last)
        return model, [run.paths["kaf"], run.events["kaf"], calibrated.hindcasts["kaf"][0].mean_paths], run.distances

    model, several, distances = results(FIXED)
    singles = [results(replace(FIXED, delays=delays, bandwidth=width)) for delays, width in ((3, 4), (12, 2), (24, 2))]
    for position, mean in enumerate(several):
        by_window = [single[1][position] for single in singles]
        np.testing.assert_allclose(mean, np.mean(by_window, axis=0), atol=1e-5)
        assert min(np.abs(mean - each).max() for each in by_window) > 0.05

    papers, _, papers_distances = singles[1]
    np.testing.assert_allclose(distances, papers_distances)  # and so the analogs are the same
    np.testing.assert_array_equal(model.kaf.basis.functions, papers.kaf.basis.functions)
    for trained, windows in ((model, [3, 12, 24]), (papers, [12])):
        summary = stored_summary(summary_as_stored(summarise(trained, record)))
        assert [window.delays for window in summary.parameters.windows] == windows
        assert (summary.recipe, summary.parameters.delays) == (trained.recipe, 12)


def test_a_long_record_takes_the_papers_settings_and_its_hindcasts_never_see_their_targets(record, monkeypatch):
    monkeypatch.setattr(calibration, "LONG_RECORD", 0)
    fitted = []
    hindcast = calibration._hindcast_kaf
    monkeypatch.setattr(calibration, "_hindcast_kaf", lambda *given: fitted.append(given[1]) or hindcast(*given))
    model, _ = fit_model(record, Recipe(until=UNTIL, eofs=19))
    assert [model.kaf.basis.bandwidth, *(each.kaf.basis.bandwidth for each in model.further_windows)] == [1, 4, 1]
    assert [len(folds) for folds in fitted] == [4, 4, 4]
    for fold in fitted[0]:
        assert not fold.train[fold.rows[0] : fold.rows[-1] + 30].any()

"""The measures agree with the `scores` package and worked cases, and an experiment keeps to its months."""

import numpy as np
import pytest
import scores.continuous
import scores.probability
import xarray as xr
from scipy.stats import norm

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.errors import BadInput
from ensocast.model.forecasting import run_model
from ensocast.model.trained import Observed
from ensocast.readout.files.figures.report import verification_report
from ensocast.verification import measures
from ensocast.verification.experiment import Experiment, verify
from ensocast.verification.hindcasts import Cases, pair_with_observations
from ensocast.verification.scores import confidence, full_sheet
from ensocast.verification.skill import measure_skill
from tests.support.synthetic import UNTIL


@pytest.fixture
def pair():
    forecast, noise = np.random.default_rng(0).normal(size=(2, 300))
    return forecast, np.where(np.arange(300) % 7, forecast + noise, np.nan)


def test_measures_agree_with_the_scores_package(pair):
    forecast, observed = pair
    f, o = map(xr.DataArray, pair)
    assert measures.rmse(*pair) == pytest.approx(float(scores.continuous.rmse(f, o)))
    assert measures.correlation(*pair) == pytest.approx(float(scores.continuous.correlation.pearsonr(f, o)))
    members = f + xr.DataArray(norm.ppf((np.arange(400) + 0.5) / 400, 0, 0.8), dims="member")
    crps = float(scores.probability.crps_for_ensemble(members, o, "member"))
    assert measures.crps(forecast, np.array(0.8), 0, observed) == pytest.approx(crps, abs=1e-3)
    odds = xr.DataArray(norm.cdf(forecast))
    happened = (o > 0).where(o.notnull())
    brier = scores.probability.brier_score(odds, happened)
    reference = scores.probability.brier_score(odds * 0 + happened.mean(), happened)
    assert measures.brier_skill(odds.values, happened.values) == pytest.approx(float(1 - brier / reference))


def test_entropy_scores_at_their_extremes():
    happened = np.array([1.0, 0, 0, 0])
    vague = measures.entropy_scores(np.full(4, 0.25), happened)
    perfect = measures.entropy_scores(happened, happened)
    assert (vague["precision"], vague["precision_threshold"]) == (0, 2)
    assert vague["ignorance"] == vague["ignorance_threshold"] == pytest.approx(0.8113, abs=1e-4)
    assert (perfect["precision"], perfect["ignorance"]) == pytest.approx((0.8113, 0), abs=2e-3)


def test_horizon_reliability_and_coverage():
    assert measures.horizon(np.array([1, 0.7, 0.55, 0.4, 0.9]), 0.5) == 2
    table = measures.reliability(np.array([0.05, 0.05, 1.0, 0.5]), np.array([0, 1, 1, np.nan]))
    assert (table["count"].sum(), table["observed"][0], table["forecast"][9]) == (3, 0.5, 1)
    assert measures.coverage(np.zeros(3), np.ones(3), np.array([0.5, 2, np.nan])) == 0.5


def test_the_bootstrap_allows_for_serial_dependence(pair):
    independent = confidence(measures.correlation, *pair)
    repeated = confidence(measures.correlation, *(values[:25].repeat(12) for values in pair))
    assert independent["low"] < measures.correlation(*pair) < independent["high"]
    assert repeated["high"] - repeated["low"] > 1.5 * (independent["high"] - independent["low"])


def test_inits_inside_training_are_refused(months, tmp_path):
    experiment = Experiment(Recipe(until=parse_month("2000-12")), first_init=parse_month("2000-06"))
    with pytest.raises(BadInput, match="inside the training months"):
        verify(months("1981", "2002"), Hints(), experiment, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_short_experiment_reports_and_keeps_names_as_text(months, tmp_path):
    peers = tmp_path / "peers.csv"
    peers.write_text("system,init,lead,value\n<script>x</script>,2001-03,3,-0.25\n")
    experiment = Experiment(Recipe(until=parse_month("2000-12")), last_target=parse_month("2001-08"), peers=peers)
    result = verify(months("1981", "2002"), Hints(), experiment, tmp_path / "out")
    blend = result.scores["scores"]["nino34"]["blend"]
    report = verification_report(result)
    assert (blend["cases"][7], blend["cases"][8], blend["rmse"][8]) == (1, 0, None)
    assert "&lt;script&gt;x" in report
    assert "<script>" not in report


def test_the_reference_forecasts_know_the_init_and_the_training_months_alone(model, record):
    observed = Observed(record.months, np.where(record.months <= UNTIL, record.months % 12, 100.0 + record.months % 12))
    outlook = run_model(model, record, UNTIL, UNTIL + 1).distribution("blend", "nino34").outlook()
    hindcasts = pair_with_observations({"blend": outlook}, observed, UNTIL, UNTIL + 3)
    assert hindcasts["persistence"].values[:, 2].tolist() == [11, 100]
    assert hindcasts["climatology"].values[:, 2].tolist() == [1, 2]
    np.testing.assert_array_equal(hindcasts["blend"].observed[1, :4], [100, 101, 102, np.nan])


def test_the_served_skill_and_track_are_those_of_the_hindcasts(fitted_world):
    model, calibration = fitted_world
    skill = measure_skill(model, calibration).sheets
    hindcasts = calibration.hindcasts["blend"][0]
    errors = (hindcasts.mean_paths - hindcasts.outcomes)[:, 6]
    sheet = skill["scores"]["nino34"]["blend"]
    assert sheet["rmse"][6] == pytest.approx(np.sqrt(np.nanmean(errors**2)), abs=1e-4)
    assert [np.mean(sheet["coverage"][name][1:13]) for name in ("50", "90")] == pytest.approx([0.5, 0.9], abs=0.08)
    np.testing.assert_allclose(skill["track"]["values"]["nino34"]["blend"], hindcasts.mean_paths[-180:, 6], atol=1e-4)


def test_the_bootstraps_interval_holds_90_percent():
    values = np.random.default_rng(0).normal(size=4800)
    interval = confidence(lambda cases, total: total(cases) / total(np.ones_like(cases)), values)
    standard_error = 1 / np.sqrt(len(values))
    assert interval["high"] - interval["low"] == pytest.approx(2 * norm.ppf(0.95) * standard_error, rel=0.15)


def test_the_breakdowns_put_each_case_in_its_start_month_target_month_and_decade():
    inits = np.arange(parse_month("1998-01"), parse_month("2010-01"))
    observed = np.zeros((len(inits), 25))
    values = observed.copy()
    values[inits == parse_month("2008-03"), 2] = 1  # This is the only error.
    sheet = full_sheet(Cases(inits, values, observed, np.zeros((*values.shape, 2))))
    for breakdown, expected in (("by_start_month", "03"), ("by_target_month", "05"), ("by_decade", "2008-2009")):
        assert [name for name, part in sheet[breakdown].items() if part["rmse"][2]] == [expected]

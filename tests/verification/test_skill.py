"""The paper's experiment on real ERSST reaches the expected skill, through the `verify` command."""

import json

import numpy as np
import pandas as pd
import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import Recipe
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.verification.hindcasts import pair_with_observations
from ensocast.verification.scores import summary
from tests.support.needs import ERSST
from tests.support.processes import run

pytestmark = pytest.mark.xdist_group("skill")
EXPERIMENT = ("--train-until", "1997-12", "--from", "1998-01", "--to", "2017-12", "--base", "1981-2010")
LEADS = [1, 3, 6, 9, 12]


def verify(folder, *flags):
    run(folder / "home", "verify", ERSST, *EXPERIMENT, "--out", folder, *flags)
    return json.loads((folder / "scores.json").read_text())


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("verify")


@pytest.fixture(scope="module")
def result(data, out):
    return verify(out, "--peers", data / "peer_forecasts.csv", "--truth", data / "indices" / "nino34_hadisst_psl.csv")


@pytest.fixture(scope="module")
def scores(result):
    return result["scores"]["nino34"]


def at(values, leads=LEADS):
    return np.array(values, float)[leads]


def scores_with(record, **flags):
    until = parse_month("1997-12")
    model, _ = fit_model(record, Recipe(until=until, base=(1981, 2010), **flags))
    forecasts = run_model(model, record, until + 1, record.last)
    outlooks = {name: forecasts.distribution(name, "nino34").outlook() for name in ("kaf", "lim")}
    return {
        name: summary(each)
        for name, each in pair_with_observations(outlooks, model.observed(record)["nino34"], until, record.last).items()
    }


def test_the_papers_methods_reproduce_an_independent_implementation(ersst):
    scores = scores_with(ersst, delays=12, bandwidth=2, basis_size=100)
    reference = {
        "persistence": [0.96, 0.74, 0.35, 0.10, 0.06, 0.00],
        "lim": [0.97, 0.85, 0.60, 0.43, 0.20, -0.11],
        "kaf": [0.92, 0.82, 0.66, 0.55, 0.46, 0.47],
    }
    for name, row in reference.items():
        np.testing.assert_allclose(at(scores[name]["correlation"], [*LEADS, 18]), row, atol=0.03)


def test_the_papers_large_basis_stays_sound_on_a_short_record(ersst):
    assert max(scores_with(ersst, bandwidth=1, basis_size=400)["kaf"]["rmse"]) < 1


def test_the_blend_clears_its_floor(scores):
    blend = scores["blend"]
    assert (at(blend["correlation"]) >= [0.97, 0.90, 0.79, 0.68, 0.56]).all()
    assert (at(blend["rmse"]) <= [0.21, 0.40, 0.56, 0.68, 0.74]).all()
    for skill in blend["brier_skill"].values():
        assert (at(skill, LEADS[1:]) >= [0.5, 0.3, 0.2, 0.1]).all()


def test_at_the_longest_leads_el_nino_is_no_worse_than_climatology(scores):
    assert min(scores["blend"]["brier_skill"]["el_nino"][18:]) > -0.02


def test_the_other_indices_beat_persistence(result):
    for index in ("nino12", "nino3", "nino4", "dmi"):
        sheets = result["scores"][index]
        assert (at(sheets["blend"]["rmse"], slice(3, 13)) < at(sheets["persistence"]["rmse"], slice(3, 13))).all()
        assert 0.85 < sheets["blend"]["coverage_leads_1_12"]["90"] < 0.97


def test_the_blends_intervals_are_honest(scores):
    coverage = scores["blend"]["coverage_leads_1_12"]
    assert 0.85 <= coverage["90"] <= 0.95
    assert 0.42 <= coverage["50"] <= 0.58


def test_kaf_holds_to_lead_10_and_beats_the_lim_from_lead_6(scores):
    assert scores["kaf"]["horizons"]["0.5"] >= 10
    assert (np.array(scores["kaf"]["correlation"]) > scores["lim"]["correlation"])[6:].all()


def test_the_blend_beats_xro_on_identical_months(result):
    xro = result["peers"]["xro"]
    seasons = [2, 5, 8, 11]
    np.testing.assert_allclose(at(xro["peer"]["correlation"], seasons), [0.91, 0.81, 0.70, 0.60], atol=0.006)
    assert (at(xro["blend"]["correlation"], seasons) > at(xro["peer"]["correlation"], seasons)).all()
    assert xro["blend"]["cases"] == xro["peer"]["cases"]


def test_the_scores_can_be_recomputed_from_the_hindcasts(scores, out):
    table = pd.read_csv(out / "hindcasts.csv").query("model == 'blend' and index == 'nino34'")
    six = table[table.lead == 6]
    assert (table.init.min(), table.month.max(), len(six)) == ("1998-01", "2017-12", 234)
    assert six.value.corr(six.observed) == pytest.approx(scores["blend"]["correlation"][6], abs=1e-3)
    for key, rows in {
        ("by_decade", "2008-2017"): six[six.init >= "2008"],
        ("by_start_month", "03"): six[six.init.str.endswith("-03")],
        ("by_target_month", "03"): six[six.month.str.endswith("-03")],
    }.items():
        expected = np.sqrt(((rows.value - rows.observed) ** 2).mean())
        assert scores["blend"][key[0]][key[1]]["rmse"][6] == pytest.approx(expected, abs=1e-3)


def test_the_report_stands_alone_and_the_home_is_untouched(result, out):
    report = (out / "report.html").read_text()
    assert report.count('src="data:image/svg+xml') == report.count("src=") == 8
    assert "The 2015/16 El Niño" in report
    assert not (out / "home").exists()

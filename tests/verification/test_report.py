"""The report of `verify` says only what is true of its own experiment."""

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.readout.files.figures.report import verification_report
from ensocast.verification.experiment import Experiment, verify
from tests.support.synthetic import ocean, save


def test_a_short_experiment_on_a_climate_model(tmp_path):
    run = ocean("1994-01", 22, step=(10, 20)).assign_attrs(source="A climate model")
    experiment = Experiment(Recipe(until=parse_month("2015-04")))
    result = verify([save(run, tmp_path / "run.nc")], Hints(product="ccsm4"), experiment, tmp_path / "out")
    report = verification_report(result)
    assert "Forecasts from the middle of 2015" in report
    assert "2015/16 El Niño" not in report
    assert "1994-2015, runs past training" in report  # though it ends in the same year

"""The fitted model as a whole never looks ahead, and is sound on awkward records."""

from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import MODELS, Hints, Recipe
from ensocast.errors import BadInput
from ensocast.model.artifact.summary import summarise
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.model.periods import base_period
from ensocast.operations.drafts import make_drafts
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.indices import INDICES, Box, Index, Region
from ensocast.store import artifacts
from ensocast.verification.skill import measure_skill
from tests.support.synthetic import RECIPE, UNTIL, ocean


def altered_after(record, month):
    fields = record.fields.copy()
    fields[record.months > month] = fields[record.months > month][::-1] + 1.5
    return replace(record, fields=fields)


def test_later_months_change_no_fitted_value(record, model, tmp_path):
    other, _ = fit_model(altered_after(record, UNTIL), RECIPE)
    summary = summarise(model, record, is_starter=False)
    assert artifacts.write(tmp_path / "a", "same", model, summary) == artifacts.write(
        tmp_path / "b", "same", other, summary
    )


def test_later_months_change_no_earlier_forecast(record, model):
    before = run_model(model, record, UNTIL, record.last).outlooks()
    after = run_model(model, altered_after(record, UNTIL + 7), UNTIL, record.last).outlooks()
    for key, outlook in before.items():
        for name, values in vars(outlook).items():
            if name != "skew":
                np.testing.assert_array_equal(values[:8], getattr(after[key], name)[:8])
        assert not np.allclose(outlook.values[8], after[key].values[8])


def test_one_init_gives_what_a_batch_gives(record, model):
    batch = run_model(model, record, UNTIL, record.last).outlooks()
    single = run_model(model, record, record.last, record.last).outlooks()
    for key, outlook in single.items():
        np.testing.assert_allclose(outlook.values[0], batch[key].values[-1], atol=1e-8)
        np.testing.assert_allclose(outlook.events[0], batch[key].events[-1], atol=1e-8)


def test_the_base_period_only_shifts_the_values(record, model):
    other, _ = fit_model(record, replace(RECIPE, base=(1990, 1995)))
    shift = (model.baseline.mean - other.baseline.mean)[(UNTIL + np.arange(25)) % 12, 0]
    before = run_model(model, record, UNTIL, UNTIL).outlooks()
    after = run_model(other, record, UNTIL, UNTIL).outlooks()
    for name in MODELS:
        change = after[name, "nino34"].values[0] - before[name, "nino34"].values[0]
        np.testing.assert_allclose(change, shift, atol=1e-6)


def test_the_blend_starts_from_the_observation(record, model):
    outlooks = run_model(model, record, UNTIL, record.last).outlooks()
    for index, observed in model.observed(record).items():
        start = outlooks["blend", index].quantiles[:, 0]
        np.testing.assert_allclose(start, np.tile(observed.values[-25:, None], 5), atol=1e-5)


@pytest.mark.parametrize(
    ("until", "base", "cause"),
    [("1995-12", None, "too short"), ("2010-01", None, "cover 1981-01 to 2002-12"), ("2000-12", (1971, 2000), "base")],
)
def test_impossible_periods_are_refused(record, until, base, cause):
    with pytest.raises(BadInput, match=cause):
        fit_model(record, Recipe(until=parse_month(until), base=base))


def test_accelerating_warming_since_1870_costs_the_blend_little():
    """It is compared with the same oscillation with no warming, so that the luck of the verification years cancels."""
    until = parse_month("2005-12")
    errors = []
    for warming in (0, 1.5):
        record = from_xarray(ocean("1870-01", 156, (10, 20), warming=warming), Hints())
        model, calibration = fit_model(
            record, Recipe(until=until, bandwidth=2, basis_size=20, blend_since=record.first)
        )
        outlook = run_model(model, record, until, record.last - 24).outlooks()["blend", "nino34"]
        errors.append(outlook.values - model.observed(record)["nino34"].at(outlook.inits[:, None] + np.arange(25)))
    steady, warmed = errors
    assert calibration.method == "rolling origins"
    assert np.abs((warmed - steady).mean(axis=0)).max() < 0.25
    assert (warmed**2).mean() < 1.25 * (steady**2).mean()


@pytest.mark.parametrize("extreme", [(1, 0.01, 5000, 100, 12), (30, 1000, 1, 1, 1)])
def test_the_ends_of_the_flags_ranges_give_bounded_forecasts(record, extreme):
    model, _ = fit_model(record, Recipe(None, UNTIL, None, *extreme))
    for outlook in run_model(model, record, UNTIL, record.last).outlooks().values():
        assert np.abs(outlook.values).max() < 10


def test_missing_coastal_cells_barely_move_the_forecast(ersst):
    record = ersst.between(parse_month("1990-01"), ersst.last)
    model, _ = fit_model(record, Recipe())
    fields = record.fields.copy()
    coast = np.flatnonzero(model.ocean.sea & ~np.roll(model.ocean.sea, 1))
    fields[-1, coast[::8]] = np.nan
    whole = run_model(model, record, record.last, record.last).outlooks()
    holed = run_model(model, replace(record, fields=fields), record.last, record.last).outlooks()
    for key in whole:
        np.testing.assert_allclose(holed[key].values, whole[key].values, atol=0.03)


def test_a_new_row_of_the_table_is_a_new_index(record, monkeypatch):
    region = Region(Box(-10, 10, 160, 200), less=Box(-10, 10, 60, 100))
    monkeypatch.setitem(INDICES, "seesaw", Index("Seesaw", region, "both oceans", warming=0))
    model, calibration = fit_model(record, RECIPE)
    scores = measure_skill(model, calibration).sheets["scores"]["seesaw"]
    assert all(scores[name]["rmse"][1] < scores["climatology"]["rmse"][1] for name in MODELS)
    start = run_model(model, record, UNTIL, UNTIL).distribution("blend", "seesaw").mean_paths[0, 0]
    assert start == pytest.approx(model.observed()["seesaw"].values[-1])


def test_a_short_records_trends_stay_near_their_prior_share_of_the_warming(model):
    np.testing.assert_allclose(model.blend.parts.climate.index_normal[-1, :2], [0.5, -0.5], atol=0.05)


def test_the_map_is_against_the_base_period(record):
    model, _ = fit_model(record, replace(RECIPE, base=(2002, 2002), bandwidth=2, basis_size=10))
    assert np.nanmax(np.abs(next(make_drafts(model, record, [record.last], {})).anomaly_map)) == 0


def test_beyond_a_year_the_blend_fades_into_the_normal(model, record):
    full = replace(model, blend=replace(model.blend, damping=np.ones(30)))
    months = UNTIL + np.arange(30)
    normal = model.baseline.anomalies(model.blend.parts.climate.normal_sst(months), months)[:, 0]
    faded = run_model(model, record, UNTIL, UNTIL).paths["blend"][0, :, 0] - normal
    whole = run_model(full, record, UNTIL, UNTIL).paths["blend"][0, :, 0] - normal
    np.testing.assert_allclose((faded / whole)[[6, 12, 18, 24]], [1, 1, 0.6, 0.4])


def test_the_default_base_period_of_a_short_record_has_whole_years_only(record):
    assert base_period(record.between(parse_month("1981-02"), parse_month("2002-11")), None) == (1982, 2001)


@pytest.mark.parametrize("anomaly", [-2, 2.5])
def test_the_error_of_a_provisional_init_is_in_degrees_and_decays_with_the_lead(anomaly, model, record):
    errors = {UNTIL + 1: np.full(len(model.indices), 0.2)}
    forecasts = run_model(model, record, UNTIL, UNTIL + 1, init_errors=errors)
    steady = {"blend": np.full_like(forecasts.paths["blend"], anomaly)}
    forecasts = replace(forecasts, paths=steady, recent=np.full_like(forecasts.recent, anomaly))
    distribution = forecasts.distribution("blend", "nino34")
    init_error_alone = replace(distribution, factors=0 * distribution.factors)
    final, provisional = (init_error_alone.members(row, 5000).std(axis=0) for row in (0, 1))
    np.testing.assert_allclose(final, 0, atol=1e-9)
    np.testing.assert_allclose(provisional[:3], [0.2, 0.18, 0.162], rtol=0.01)

"""The fitted model as a whole: no look-ahead, and sound on awkward records."""

from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import MODELS, Hints, Parameters
from ensocast.errors import BadInput
from ensocast.model.trained import fit_model, run_model
from ensocast.operations.drafts import make_drafts
from ensocast.sst.cf import from_xarray
from ensocast.sst.files import STARTER, read_files
from ensocast.store import artifacts
from ensocast.verification import summaries
from tests.support.synthetic import ocean

UNTIL, BASE = parse_month("2000-12"), (1981, 2000)


@pytest.fixture(scope="module")
def record(world):
    return from_xarray(world, Hints())


@pytest.fixture(scope="module")
def model(record):
    return fit_model(record, UNTIL, BASE, Parameters())[0]


@pytest.fixture(scope="module")
def starter():
    record = read_files([STARTER], Hints())
    return record, *fit_model(record, None, None, Parameters())


def altered_after(record, month):
    fields = record.fields.copy()
    fields[record.months > month] = fields[record.months > month][::-1] + 1.5
    return replace(record, fields=fields)


def test_later_months_change_no_fitted_value(record, model, tmp_path):
    other, _ = fit_model(altered_after(record, UNTIL), UNTIL, BASE, Parameters())
    assert artifacts.write(tmp_path / "a", "same", model, {}) == artifacts.write(tmp_path / "b", "same", other, {})


def test_later_months_change_no_earlier_forecast(record, model):
    t = UNTIL + 7
    before, after = (run_model(model, r, UNTIL, record.last).outlooks for r in (record, altered_after(record, t)))
    for key, outlook in before.items():
        for name, values in vars(outlook).items():
            np.testing.assert_array_equal(values[:8], getattr(after[key], name)[:8])
        assert not np.allclose(outlook.values[8], after[key].values[8])


def test_one_init_gives_what_a_batch_gives(record, model):
    batch, single = (run_model(model, record, first, record.last).outlooks for first in (UNTIL, record.last))
    for key, outlook in single.items():
        np.testing.assert_allclose(outlook.values[0], batch[key].values[-1], atol=1e-8)
        np.testing.assert_allclose(outlook.events[0], batch[key].events[-1], atol=1e-8)


def test_the_base_period_only_shifts_the_values(record, model):
    other, _ = fit_model(record, UNTIL, (1990, 1995), Parameters())
    shift = (model.forecaster.baseline.mean - other.forecaster.baseline.mean)[(UNTIL + np.arange(25)) % 12, 0]
    for name in MODELS:
        one, two = (run_model(m, record, UNTIL, UNTIL).outlooks[name, "nino34"].values[0] for m in (model, other))
        np.testing.assert_allclose(two - one, shift, atol=1e-6)


def test_the_blend_starts_from_the_observation(record, model):
    outlooks = run_model(model, record, UNTIL, record.last).outlooks
    for index, observed in model.observed(record).items():
        start = outlooks["blend", index].quantiles[:, 0]
        np.testing.assert_allclose(start, np.tile(observed.values[-25:, None], 5), atol=1e-6)


def test_flags_set_the_papers_values(record):
    chosen = Parameters(delays=6, bandwidth=1.0, basis_size=30, eofs=7, lim_lag=3)
    described = summaries.describe(fit_model(record, UNTIL, BASE, chosen)[0], record, chosen)["parameters"]
    assert vars(chosen).items() <= described.items()


@pytest.mark.parametrize(
    ("until", "base", "cause"),
    [("1995-12", None, "too short"), ("2010-01", None, "cover 1981-01 to 2002-12"), ("2000-12", (1971, 2000), "base")],
)
def test_impossible_periods_are_refused(record, until, base, cause):
    with pytest.raises(BadInput, match=cause):
        fit_model(record, parse_month(until), base, Parameters())


def test_the_starter_gives_a_sound_model_without_the_relative_index(starter):
    _, model, calibration = starter
    scores = summaries.skill(model, calibration)["scores"]["nino34"]
    blend, persistence, climatology = (
        np.array(scores[name]["rmse"]) for name in ("blend", "persistence", "climatology")
    )
    assert (blend[1:] < persistence[1:]).all()
    assert (blend[:10] < climatology[:10]).all()
    assert max(max(scores[name]["rmse"]) for name in MODELS) < 1.25 * climatology.max()
    assert (model.indices, model.base_period) == (("nino34",), "1991-2020")


def test_an_event_stronger_than_any_in_training_is_carried_on_and_flagged(starter):
    record = starter[0]
    model, _ = fit_model(record, parse_month("2012-12"), None, Parameters())
    init, normal = parse_month("2015-10"), model.normal[record.months % 12]
    gain = np.interp(record.months, (init - 12, init - 6), (1, 2))[:, None]
    huge = replace(record, fields=(normal + gain * (record.fields - normal)).astype(np.float32))
    draft = next(make_drafts(model, huge, [init]))
    values = [lead["value"] for lead in draft.bodies["blend", "nino34"]["leads"]]
    assert values[0] > 4
    assert values[2] > 3.5
    assert np.abs(values).max() < 6.5
    assert values[12] < 1
    assert [word in " ".join(draft.warnings) for word in ("beyond anything", "unlike anything")] == [True, True]
    assert next(make_drafts(model, record, [parse_month("2013-10")])).warnings == []


def test_accelerating_warming_since_1870_costs_the_blend_little():
    """Against the same oscillation with no warming, so that the luck of the verification years cancels."""
    until, errors = parse_month("2005-12"), []
    for warming in (0, 1.5):
        record = from_xarray(ocean("1870-01", 156, warming=warming), Hints())
        model, calibration = fit_model(record, until, None, Parameters(bandwidth=2))
        outlook = run_model(model, record, until, record.last - 24).outlooks["blend", "nino34"]
        errors.append(outlook.values - model.observed(record)["nino34"].at(outlook.inits[:, None] + np.arange(25)))
    steady, warmed = errors
    assert calibration.method == "rolling origins"
    assert np.abs((warmed - steady).mean(axis=0)).max() < 0.25
    assert (warmed**2).mean() < 1.25 * (steady**2).mean()


@pytest.mark.parametrize("extreme", [Parameters(1, 0.01, 5000, 100, 12), Parameters(30, 1000, 1, 1, 1)])
def test_the_ends_of_the_flags_ranges_give_bounded_forecasts(record, extreme):
    model, _ = fit_model(record, UNTIL, BASE, extreme)
    for outlook in run_model(model, record, UNTIL, record.last).outlooks.values():
        assert np.abs(outlook.values).max() < 10


def test_missing_coastal_cells_barely_move_the_forecast(ersst):
    record = ersst.between(parse_month("1990-01"), ersst.last)
    model, _ = fit_model(record, None, None, Parameters())
    fields, coast = record.fields.copy(), np.flatnonzero(model.ocean & ~np.roll(model.ocean, 1))
    fields[-1, coast[::8]] = np.nan
    whole, holed = (run_model(model, r, r.last, r.last).outlooks for r in (record, replace(record, fields=fields)))
    for key in whole:
        np.testing.assert_allclose(holed[key].values, whole[key].values, atol=0.03)

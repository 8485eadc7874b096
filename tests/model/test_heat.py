"""The blend gains from heat content, and copes when it is late or extreme."""

import json

import numpy as np
import pandas as pd
import pytest

import ensocast
from ensocast.errors import BadInput
from ensocast.heat.reading import heat_from
from tests.support.synthetic import cpc_text, heat_content


@pytest.fixture(scope="module")
def heat(world):
    return heat_content(world)


@pytest.fixture(scope="module")
def fitted(world, heat):
    """Fit with heat content from 1986 only, so that the years before are estimated."""
    return ensocast.fit(world, until="2000-12", base="1981-2000", heat=heat["1986":])


def width(forecast, lead=5):
    return np.ptp(forecast.quantiles.sel(lead=lead).values)


def test_it_helps_and_the_spread_knows_whether_it_is_there(fitted, heat):
    inits = slice("2001-01", "2002-06")
    truth = fitted.observed().sel(time=slice("2001-06", "2002-11")).values
    with_it = fitted.forecast(init=inits, heat=heat)
    without = fitted.forecast(init=inits, heat=heat[:0])
    assert np.std(with_it.nino34[:, 5] - truth) < 0.8 * np.std(without.nino34[:, 5] - truth)
    on_time = fitted.forecast(init="2001-06", heat=heat[:"2001-06"])
    late = fitted.forecast(init="2001-06", heat=heat[:"2001-05"])
    assert (on_time.heat, late.heat, "heat content" in on_time.warnings) == ("2001-06", "2001-05", False)
    assert "of 2001-06 is not known, so the blend estimates it" in late.warnings
    assert width(late) == pytest.approx(width(without.sel(init=["2001-06-01"])), rel=0.1)
    assert width(late) > 1.2 * width(on_time)


def test_no_forecast_or_fit_reads_later_heat_and_a_run_gives_what_each_init_does(fitted, world, heat):
    other = heat.where(heat.index < "2001-07", -heat).drop(heat["1999-03":"1999-08"].index)
    run = fitted.forecast(init=slice("2001-01", "2001-08"), heat=other)
    alone = fitted.forecast(init="2001-06", heat=other[:"2001-06"])
    np.testing.assert_allclose(run.quantiles[5], alone.quantiles[0], atol=1e-9)
    refitted = ensocast.fit(world, until="2000-12", base="1981-2000", heat=heat["1986":"2000"])
    np.testing.assert_array_equal(refitted.forecast(heat=heat).quantiles, fitted.forecast(heat=heat).quantiles)


def test_a_value_far_beyond_training_gives_a_sound_forecast_and_a_warning(fitted, heat):
    def forecast_with(value):
        return fitted.forecast(init="2001-06", heat=heat.where(heat.index < "2001-04", value))

    usual = forecast_with(heat.max())
    record = forecast_with(4)
    absurd = forecast_with(8.9)
    assert usual.nino34[0, 4] < record.nino34[0, 4] <= absurd.nino34[0, 4] < record.nino34[0, 4] + 0.2
    assert np.abs(absurd.nino34).max() < 5
    assert "heat content is +4.0" in record.warnings


def test_every_form_of_it_reads_alike(heat, tmp_path):
    (tmp_path / "cpc.txt").write_text(cpc_text(heat))
    heat.rename("value").rename_axis("month").to_csv(tmp_path / "table.csv")
    expected = dict(enumerate(heat.tolist(), 1981 * 12))
    for source in (tmp_path / "cpc.txt", str(tmp_path / "table.csv"), heat, heat.to_period("M"), heat.to_xarray()):
        assert heat_from(source) == expected
    assert heat_from(heat[:1].to_xarray().expand_dims(depth=1)) == {1981 * 12: heat.iloc[0]}


@pytest.mark.parametrize("mark", ["-9", "-9.9", "-9.99", "-99.99", "NaN"])
def test_a_mark_for_a_missing_value_is_not_heat(mark, tmp_path):
    file = tmp_path / "heat.csv"
    file.write_text(f"month,value\n2015-05,1.1\n2015-06,{mark}\n")
    assert heat_from(file) == {2015 * 12 + 4: 1.1}


def test_what_is_not_heat_content_is_refused(heat, world, tmp_path):
    (tmp_path / "cut.txt").write_text(cpc_text(heat)[:-2])
    for source, cause in (
        (tmp_path / "cut.txt", "cut off"),
        (heat * 1e14, "not an anomaly"),
        (heat.where(heat > -0.5, -9.99), "not an anomaly"),
        (pd.concat([heat, heat]), "several values"),
        (heat.reset_index(drop=True), "months as its index"),
        (world.sst, "along time"),
        ([0.1], "not list"),
    ):
        with pytest.raises(BadInput, match=cause):
            heat_from(source)


def test_the_heat_models_stored_names_do_not_change(fitted, tmp_path):
    """The heat model is optional, so under other names an older artifact would silently be read as having none."""
    fitted.save(tmp_path / "saved")
    manifest = json.loads((tmp_path / "saved" / "manifest.json").read_text())
    names = [name.removesuffix(".npy") for name in (*manifest["values"], *manifest["checksums"])]
    assert {name.removeprefix("blend.heat.") for name in names if name.startswith("blend.heat.")} == {
        "scale",
        "low",
        "high",
        "overshoot",
        "lags",
        "estimator",
        "memory",
        "trend.months",
        "trend.curve",
        "trend.slope",
        "trend.trusted",
    }

"""Odds, amounts and the season so far come true as often as they are stated, on many made-up series."""

from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.months import month_of
from ensocast.impacts.backtest import PastForecasts
from ensocast.impacts.outlook import Between, Nino34Forecast
from ensocast.impacts.own_series import OwnSeries
from tests.impacts.test_method import AUTUMN, JULY_2020, NINO34, YEARS, distribution, history, noise, outlook_of, yearly

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

OCTOBER_2020 = month_of(2020, 10)
CASES = 4000


def monthly(values, first_year=1980, **options):
    """Return a series of values [year, month of the autumn]."""
    return OwnSeries("Farm", "Farm", "mm", AUTUMN, False, first_year, values, **options)


def tried(network, init=JULY_2020):
    """Return the stated chances [case, third], the thirds that came, and the share inside the 90% range."""
    past = history(np.append(NINO34, 0), np.append(YEARS, 2020))
    outlooks = Nino34Forecast(distribution([init], [0.0], 1.0), 0, past).for_series(network)
    amounts = np.array([series.parts_in(2020, 2020).sum() for series in network])[:, None]
    thirds = (amounts > [outlook.amounts.thresholds for outlook in outlooks]).sum(axis=1)
    is_inside = (amounts > [outlook.amounts.quantiles[::4] for outlook in outlooks]).sum(axis=1) == 1
    return np.array([outlook.chances for outlook in outlooks]), np.eye(3)[thirds], is_inside.mean()


@pytest.mark.parametrize("rise", [0, 0.5, 1, 1.5, 3])
@pytest.mark.parametrize("shape", ["normal", "skewed"])
def test_under_a_trend_each_third_comes_as_often_as_stated(rise, shape):
    values = np.random.default_rng(0).normal(size=(CASES, 41, 1)) + np.linspace(0, rise, 41)[:, None]
    if shape == "skewed":
        values = np.exp(0.5 * values)
    stated, came, inside = tried([replace(monthly(each), is_yearly=True) for each in values])
    assert came.mean(axis=0) == pytest.approx(stated.mean(axis=0), abs=0.04)
    assert 0.86 < inside < 0.94


@pytest.mark.parametrize("memory", [0, 2], ids=["rain", "river"])
def test_the_season_so_far_is_counted_and_its_odds_hold(memory):
    random = np.random.default_rng(1)
    values = np.exp(0.3 * (random.normal(size=(CASES, 41, 3)) + memory * random.normal(size=(CASES, 41, 1))))
    stated, came, inside = tried([monthly(each) for each in values], OCTOBER_2020)
    is_sure = stated > 0.8
    assert is_sure.any(axis=1).mean() > 0.25
    assert came[is_sure].mean() == pytest.approx(stated[is_sure].mean(), abs=0.03)
    assert 0.86 < inside < 0.94


def rain(seed=0):
    return np.random.default_rng(seed).gamma(4, 25, (41, 3))


def test_a_season_that_has_passed_its_threshold_cannot_be_dry_and_later_months_are_not_read():
    values = rain()
    values[-1] = [300, 250, 0]
    under_way = outlook_of(
        monthly(values, is_total=True), init=OCTOBER_2020, past=history(np.append(NINO34, 0), np.append(YEARS, 2020))
    )
    assert (under_way.amounts.months_known, under_way.chances[0]) == (2, pytest.approx(0, abs=1e-6))
    assert under_way.amounts.quantiles[0] > 550

    other_future = values.copy()
    other_future[-1, 1:] = 999
    september = {"init": month_of(2020, 9)}
    assert outlook_of(monthly(other_future), **september) == outlook_of(monthly(values), **september)
    values[-1, 0] = np.nan
    assert outlook_of(monthly(values), init=OCTOBER_2020).amounts.months_known == 1


@pytest.mark.parametrize("init", [JULY_2020, OCTOBER_2020])
def test_the_chances_the_quantiles_and_the_chance_of_an_amount_agree(init):
    values = rain() * np.exp(0.2 * np.append(NINO34[-40:], 0) + np.linspace(0, 1, 41))[:, None]
    case = {"forecast": 1.0, "error": 0.7, "init": init}
    totals = outlook_of(monthly(values, is_total=True), **case)
    means = outlook_of(monthly(values), **case)
    assert np.array(totals.amounts.quantiles) == pytest.approx(3 * np.array(means.amounts.quantiles))
    assert totals.chances == pytest.approx(means.chances)

    def chance(**limits):
        return outlook_of(monthly(values), asked=Between(**limits), **case).amounts.chance

    lower, upper = means.amounts.thresholds
    assert [chance(below=lower), chance(above=lower, below=upper), chance(above=upper)] == pytest.approx(means.chances)
    assert [chance(below=each) for each in means.amounts.quantiles] == pytest.approx(
        [0.05, 0.25, 0.5, 0.75, 0.95], abs=1e-3
    )
    assert [chance(below=0), chance(above=-1), chance(above=1e90)] == pytest.approx([0, 1, 0], abs=1e-9)


def test_amounts_stay_possible_and_a_trend_is_not_run_on_for_decades():
    years = YEARS[:41]
    falling = outlook_of(yearly(np.linspace(100, 6, 41) + 2 * noise(0)[:41].clip(-2, 2), years)).amounts
    assert 0 < falling.thresholds[0] < falling.thresholds[1] < 15
    assert falling.quantiles[0] >= 0

    rising = yearly(np.linspace(10, 50, 41) + noise(0)[:41], years)
    assert outlook_of(rising).amounts.thresholds == pytest.approx([55, 55], abs=2)
    filling = outlook_of(yearly(np.linspace(40, 97, 41) + noise(0)[:41].clip(-2, 2), years, units="%")).amounts
    assert max(*filling.quantiles, *filling.thresholds) <= 100


def test_a_normal_fixes_the_thirds_and_the_trend_shows_in_the_chances():
    values = noise(0) + np.linspace(0, 5, 70)
    fixed = outlook_of(yearly(values, normal=(1961, 1990)), forecast=0)
    assert fixed.amounts.thresholds == pytest.approx(np.quantile(values[11:41], [1 / 3, 2 / 3]))
    assert fixed.chances[2] > 0.9
    for year, used in ((1985, (1961, 1984)), (1975, (1950, 1974))):  # before the period has ended
        assert outlook_of(yearly(values, normal=(1961, 1990)), init=month_of(year, 7)).amounts.normal == used


def test_the_skill_never_counts_the_months_that_had_passed():
    hindcasts = distribution(range(month_of(1990, 1), month_of(2019, 12)), np.zeros(359), error=1.0)
    whole_year = replace(
        monthly(np.random.default_rng(0).random((70, 12)), 1950), season=replace(AUTUMN, first=0, last=11)
    )
    for months_ahead, known in ((3, 0), (2, 4)):
        cases = PastForecasts(hindcasts, history(), months_ahead).cases(whole_year)
        assert {case.outlook.amounts.months_known for case in cases} == {known}

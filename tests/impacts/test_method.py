"""The method on made-up series, whose link to a made-up Niño 3.4 is known."""

import numpy as np
import pytest
from scipy.stats import norm

from ensocast.common.months import month_of
from ensocast.common.seasons import CalendarSeason, parse_season
from ensocast.errors import BadInput
from ensocast.impacts.backtest import PastForecasts, ranked_probability_scores, skill_of
from ensocast.impacts.method import Relation
from ensocast.impacts.outlook import ImpactOutlook, Nino34Forecast, Nino34History
from ensocast.impacts.own_series import OwnSeries, cut_into_seasons
from ensocast.impacts.regions import PastSkill, bundled_regions
from ensocast.methods.shared.distribution import Distribution, ErrorShape
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.methods.shared.samples import HORIZON
from ensocast.readout.sentences import impact_words as words

YEARS = np.arange(1950, 2020)
NINO34 = np.random.default_rng(3).normal(size=len(YEARS))  # one value for all the months of each year
AUTUMN = parse_season("Sep-Nov")
JULY_2020 = month_of(2020, 7)


def history(nino34=NINO34, years=YEARS, product="ersst-v5"):
    by_month = {12 * year + month: value for year, value in zip(years, nino34, strict=True) for month in range(12)}
    return Nino34History(by_month, product)


def distribution(inits, means, error):
    """Each forecast is flat at its mean, with one normal error that all its leads share."""
    leads = HORIZON + 1
    factors = np.zeros((len(inits), leads, leads))
    factors[:, :, 1] = error
    means = np.array(means, float)[:, None]
    return Distribution(
        inits=np.array(inits),
        mean_paths=means.repeat(leads, axis=1),
        recent=means.repeat(EVENT_MARGIN + 1, axis=1),
        factors=factors,
        init_error=np.zeros((len(inits), leads)),
        shape=ErrorShape(skew=0, pooling_sharpness=0, draws=2000, seed=0),
    )


def yearly(values, years=YEARS, season=AUTUMN, **options):
    cut = cut_into_seasons(dict(zip(years.tolist(), values, strict=True)), True, season)
    return OwnSeries("Farm", "Farm", options.pop("units", ""), season, True, *cut, **options)


def outlook_of(series, forecast=2.0, error=0.0, init=JULY_2020, past=None, asked=None):
    nino34 = Nino34Forecast(distribution([init], [forecast], error), 0, past or history())
    (found,) = nino34.for_series([series], asked)
    if isinstance(found, str):
        raise BadInput(found)
    return found


def outlook(values, season=AUTUMN, years=YEARS, **options):
    return outlook_of(yearly(values, years, season), **options)


def without_trend(values):
    return values - np.polyfit(YEARS, values, 1)[0] * (YEARS - YEARS.mean())


def noise(seed):
    return np.random.default_rng(100 + seed).normal(size=len(YEARS))


@pytest.mark.parametrize(
    ("texts", "first", "last"),
    [
        (["Jan-Mar", "jfm", "1-3", "01–03", " January  to March ", "Jan./Mar."], 0, 2),
        (["DJF", "12-2", "Dec-Feb"], 11, 1),
        (["Aug", "8", "August"], 7, 7),
        (["JJAS", "June-Sept"], 5, 8),
        (["MAM"], 2, 4),
        (["May"], 4, 4),
        (["Jul-Jun", "JASONDJFMAMJ"], 6, 5),
    ],
)
def test_a_season_is_read_as_people_type_it(texts, first, last):
    assert {parse_season(text) for text in texts} == {CalendarSeason(first, last)}


@pytest.mark.parametrize("text", ["", "J", "13", "0-2", "Jan-Feb-Mar", "JMM", "winter", "Jan-", "Jan" + " " * 99])
def test_anything_else_is_not_a_season(text):
    with pytest.raises(BadInput, match="is not a season"):
        parse_season(text)


def test_the_next_season_is_the_first_that_has_not_ended():
    winter = parse_season("DJF")
    next_years = [winter.next_year(month_of(*init)) for init in ((2015, 11), (2016, 1), (2016, 2))]
    assert next_years == [2016, 2016, 2017]
    assert list(winter.months_in(2016)) == [month_of(2015, 12), month_of(2016, 1), month_of(2016, 2)]


def test_a_season_that_lacks_a_month_is_left_out():
    by_month = {month: float(month % 12) for month in range(month_of(2000, 1), month_of(2003, 1))}
    del by_month[month_of(2002, 1)]
    assert parse_season("DJF").means(by_month) == {2001: 4.0}


def test_the_chances_are_those_of_a_normal_regression_over_the_forecasts_spread():
    level = without_trend(NINO34)
    fitted = outlook(without_trend(-level + noise(0)), forecast=1.0, error=0.8, past=history(level))
    relation = fitted.relation
    t_squared = 68 * relation.correlation**2 / (1 - relation.correlation**2)
    slope = relation.correlation * (1 - 1 / t_squared)
    mean = slope * (1.0 - level.mean()) / level.std()
    deviation = np.sqrt(1 - slope**2 + (slope * 0.8 / level.std()) ** 2)  # With 70 seasons, the slope errs little.
    expected = np.diff(norm.cdf(norm.ppf([0, 1 / 3, 2 / 3, 1]), mean, deviation))
    assert relation.correlation == pytest.approx(-0.71, abs=0.1)
    assert fitted.chances == pytest.approx(expected, abs=0.015)


def test_a_weak_link_shrinks_to_a_third_each():
    strong_el_nino = np.array([2.5])
    assert Relation(0.1, 60, 1.0).chances(strong_el_nino) == pytest.approx([1 / 3] * 3)
    assert Relation(0.2, 60, 1.0).chances(strong_el_nino)[2] == pytest.approx(0.445, abs=0.005)  # unshrunk: 0.53
    assert (Relation(0.2, 60, 1.0).is_clear, Relation(0.3, 60, 1.0).is_clear) == (False, True)


def test_few_seasons_make_a_great_event_less_sure():
    share_kept = 1 - (1 - 0.6**2) / (18 * 0.6**2)
    slope = 0.6 * share_kept
    deviation = np.sqrt(1 - slope**2 + share_kept * (1 - 0.6**2) / 18 * 3**2)
    assert Relation(0.6, 20, 1.0).chances(np.array([3.0]))[2] == pytest.approx(
        norm.sf(0.4307, 3 * slope, deviation), 1e-3
    )


@pytest.mark.parametrize("rate", [0.06, -0.06])
def test_a_series_that_changes_by_a_percentage_has_its_thirds_about_that_curve(rate):
    curve = 100 * np.exp(rate * (np.append(YEARS, 2020) - 1950))
    assert outlook(curve[:-1]).amounts.thresholds == pytest.approx([curve[-1]] * 2)
    assert outlook(curve[:-1]).chances == pytest.approx([1 / 3] * 3)
    departures = 0.1 * NINO34 + 0.05 * noise(3)
    growing = outlook(curve[:-1] * np.exp(departures))
    assert growing.amounts.thresholds == pytest.approx(
        curve[-1] * np.exp(np.quantile(departures, [1 / 3, 2 / 3])), 0.05
    )
    assert growing.chances == pytest.approx(outlook(departures).chances, abs=0.02)


def test_units_and_outliers_do_not_change_the_chances():
    values = without_trend(NINO34 + noise(1))
    plain = outlook(values)
    assert not plain.amounts.has_trend
    assert plain.amounts.thresholds == pytest.approx(np.quantile(values, [1 / 3, 2 / 3]))
    for scale in (1e9, 1e-200):
        assert outlook(scale * np.exp(values)).chances == pytest.approx(plain.chances, abs=1e-4)


@pytest.mark.parametrize("scatter", [0, 0.3])
def test_a_series_that_only_rises_gets_a_third_each_about_its_trend_in_a_warming_ocean(scatter):
    warming = history(NINO34 + 0.05 * (YEARS - 1950))
    scatters = [sign * scatter * noise(seed) for seed in range(5) for sign in (1, -1)]  # Chance links cancel in pairs.
    rising = [outlook(2.0 * (YEARS - 1950) + each, forecast=5.5, past=warming) for each in scatters]
    below, near, above = np.mean([each.chances for each in rising], axis=0)
    assert (below, near) == (pytest.approx(above, abs=0.01), pytest.approx(0.32, abs=0.02))  # the level is not sure
    assert rising[0].amounts.thresholds == pytest.approx([140, 140], abs=0.4)


def test_a_link_is_still_found_under_a_trend():
    values = NINO34 + 0.5 * noise(3)
    assert outlook(values + 3.0 * YEARS).chances == pytest.approx(outlook(values).chances, abs=0.02)


@pytest.mark.parametrize("init", [month_of(1999, 11), month_of(2000, 6), month_of(2000, 10)])
def test_nothing_is_used_of_a_season_that_had_not_ended(init):
    values = NINO34 + noise(4)
    is_later = YEARS >= 2000
    other_future = history(np.where(is_later, 9, NINO34))
    changed = outlook(np.where(is_later, -99, values), init=init, past=other_future)
    assert changed == outlook(values, init=init)
    assert (changed.relation.seasons, changed.months[0]) == (50, month_of(2000, 9))


def test_the_observed_months_of_a_season_under_way_count():
    hot_so_far = history(np.append(NINO34, 3.0), np.append(YEARS, 2020))
    cold_so_far = history(np.append(NINO34, -3.0), np.append(YEARS, 2020))
    case = {"forecast": 0.0, "init": month_of(2020, 11), "season": parse_season("Jan-Dec")}
    assert outlook(NINO34 + noise(5), past=hot_so_far, **case).chances[2] > 0.6
    assert outlook(NINO34 + noise(5), past=cold_so_far, **case).chances[0] > 0.6


def test_the_poorly_observed_years_are_used_only_to_make_up_thirty():
    def seasons_used(last_year, product):
        years = np.arange(1900, last_year + 1)
        nino34, values = np.random.default_rng(0).normal(size=(2, len(years)))
        past = history(nino34, years, product)
        return outlook(values, init=month_of(last_year + 1, 7), past=past, years=years).relation.seasons

    assert [seasons_used(1999, "hadisst"), seasons_used(1959, "hadisst"), seasons_used(1999, "ccsm4")] == [50, 30, 100]


def test_twenty_seasons_are_needed():
    assert outlook(noise(6)[-20:], years=YEARS[-20:]).relation.seasons == 20
    with pytest.raises(BadInput, match=r"at least 20 past seasons.* has 19 complete"):
        outlook(noise(6)[-19:], years=YEARS[-19:])
    with pytest.raises(BadInput, match=r"only 15 of those lie within the SST record, which begins in 2005-01"):
        outlook(noise(6), past=history(NINO34[-15:], YEARS[-15:]))


def test_equal_values_stay_in_one_third_whose_usual_chance_is_stated():
    unrelated = noise(2)
    rain = (unrelated - np.quantile(unrelated, 0.4)).clip(0)
    dry_season = outlook(rain, forecast=NINO34.mean())
    lower, _ = dry_season.amounts.thresholds
    assert np.mean(rain < lower) == pytest.approx(0.4) == dry_season.usual[0]
    assert dry_season.chances == pytest.approx(dry_season.usual, abs=0.015)


@pytest.mark.parametrize("values", [np.zeros(70), (noise(7) - 0.3).clip(0), (noise(7) > 0).astype(float)])
def test_a_series_that_is_mostly_one_value_is_refused_with_the_reason(values):
    with pytest.raises(BadInput, match="Too many seasons have the same value"):
        outlook(values)


def scored(values):
    hindcasts = distribution([month_of(year, 7) for year in YEARS], NINO34, error=0.0)
    return PastForecasts(hindcasts, history()).cases(yearly(values))


def ranked_probability_skill(cases):
    return skill_of(ranked_probability_scores(cases)).score


def test_past_seasons_score_well_for_a_real_link_and_about_zero_for_noise():
    cases = scored(NINO34 + 0.3 * noise(8))
    assert [case.year for case in cases] == list(range(1970, 2020))
    assert ranked_probability_skill(cases) > 0.55
    assert abs(np.mean([ranked_probability_skill(scored(noise(seed))) for seed in range(20)])) < 0.03


def test_the_bundled_regions_lean_as_the_literature_says_whatever_the_base_period():
    def chances(shift):
        forecast = Nino34Forecast(
            distribution([month_of(2020, 1)], [2 + shift], 0.3), 0, history(padded + shift, years)
        )
        return {region.name: forecast.for_region(region).chances for region in bundled_regions()}

    padded = np.append(NINO34, 2.0)
    years = np.append(YEARS, 2020)
    in_el_nino = chances(shift=0.0)
    for name in ("Indonesia", "Philippines", "India", "Australia", "Ethiopia", "Zimbabwe", "Colombia"):
        assert in_el_nino[name][0] > 0.6, name
    for name in ("Kenya", "Somalia", "Cuba", "Argentina", "Uruguay"):
        assert in_el_nino[name][2] > 0.6, name
    assert chances(shift=0.7)["Kenya"] == pytest.approx(in_el_nino["Kenya"], abs=1e-4)


@pytest.mark.parametrize(
    ("correlation", "nino34", "says", "is_signal"),
    [
        (-0.8, 2.5, "a dry season is very likely (99%, where 33% is usual).", True),
        (0.5, 1.0, "a wet season is more likely than usual (52%, where 33% is usual).", True),
        (0.3, 0.1, "El Niño and La Niña matter here, but this forecast leaves the odds close to usual.", False),
        (0.1, 2.5, "El Niño tells little here, as 60 past seasons show no clear link.", False),
        (0.2, 2.5, "so the lean towards a wet season (45%, where 33% is usual) may be chance.", False),
    ],
)
def test_the_sentence_agrees_with_the_chances(correlation, nino34, says, is_signal):
    relation = Relation(correlation, 60, 1.0)
    coming = ImpactOutlook(AUTUMN.months_in(2020), relation.chances(np.array([nino34])), relation)
    sentence = words.summary("Kenya", AUTUMN, coming, words.RAIN_SEASONS)
    assert sentence.startswith("Kenya, September to November 2020: ")
    assert sentence.endswith(says)
    assert words.has_signal(coming) == is_signal


def test_the_notes_tell_what_the_chances_leave_out():
    series = yearly(without_trend(NINO34 + noise(1)))
    steady = outlook_of(series)
    assert words.series_notes(steady, series) == []
    assert "stays high or low" in words.series_notes(outlook(9.0 * (YEARS > 1985) + noise(1)), series)[0]
    september, november = month_of(2020, 9), month_of(2020, 11)
    assert words.timing_notes(steady, september - 1, november) == []
    assert words.timing_notes(steady, september, november - 1) == [words.UNDER_WAY, words.PAST_THE_HORIZON]


@pytest.mark.parametrize(
    ("chances", "skill", "says", "is_signal"),
    [
        ((0.40, 0.42, 0.18), 0.2, "the odds tilt towards a dry season (40%, against 18% for a wet season).", True),
        ((0.3951, 0.3249, 0.28), 0.2, "a dry season is more likely than usual (40%, where 33% is usual).", True),
        ((0.3949, 0.3251, 0.28), 0.2, "leaves the odds close to usual.", False),
        ((0.27, 0.46, 0.27), 0.2, "a near-normal season is more likely than usual (46%, where 33% is usual).", True),
        ((0.41, 0.19, 0.40), 0.2, "leaves the odds close to usual.", False),
        (
            (0.55, 0.30, 0.15),
            0.01,
            "the usual chances, so the lean towards a dry season (55%, where 33% is usual) may be chance.",
            False,
        ),
    ],
)
def test_the_words_follow_the_printed_chances_and_the_skill(chances, skill, says, is_signal):
    coming = ImpactOutlook(AUTUMN.months_in(2020), chances, Relation(0.6, 60, 1.0), skill=PastSkill(skill, 38))
    assert words.summary("Kenya", AUTUMN, coming, words.RAIN_SEASONS).endswith(says)
    assert words.has_signal(coming) == is_signal


def test_mexico_and_chile_are_never_a_signal():
    in_el_nino = Nino34Forecast(distribution([month_of(2020, 1)], [2.5], 0.3), 0, history())
    quiet = [region.name for region in bundled_regions() if not words.has_signal(in_el_nino.for_region(region))]
    assert quiet == ["Mexico", "Chile"]

"""This module says how a series' coming season is distributed with no forecast: as past seasons are about their trend.

1. A straight trend is fitted to the values, to their square roots or to their logarithms, whichever fits best (Box and
   Cox 1964, doi:10.1111/j.2517-6161.1964.tb00553.x).
2. The departures from it are ranked, and the ranks are turned into normal scores. So the series' units, its skew and
   its outliers do not matter to what follows.
3. A score of the coming season is turned back into an amount through those same departures.
"""

from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.impacts.normal import MAX_SCORE, score_at, share_below

# A slope is kept whole or not at all. Shrinking it would leave part of every real trend in the seasons, and so bias
# the odds. One within a standard error of zero is dropped, which biases them by under two points.
MIN_T_OF_TREND = 1.0
CLEAR_T = 2.0  # A trend or a correlation that is this many standard errors from zero is unlikely to be chance.
MAX_YEARS_RUN_ON = 5  # past a series' last season. Its trend is level after that.

_OFTEN_AT_FLOOR = 0.2  # A trend would part so many rainless seasons, so it then has to be clear.
_SEASONS_TO_BE_DRIED_UP = 3  # A series with so many at its floor may truly be heading there.
_ZERO_AS_SHARE_OF_MEAN = 0.01
_ROUNDING = 1e-6  # Differences under this share of a series' range are rounding errors.
_TINY = 1e-300


@dataclass(frozen=True)
class Trends:
    """These are least-squares lines through values by year. Each field is [case]."""

    mean_year: Array
    mean: Array
    slope: Array  # in the values' units a year, or 0 where it was dropped
    squares_of_years: Array  # their sum, about the mean year

    def at(self, years: Array) -> Array:
        """Return the levels [case, year] in some years, which are given as [year] or [case, year]."""
        return self.mean[:, None] + self.slope[:, None] * (years - self.mean_year[:, None])


def fit_trends(years: Array, values: Array, min_t: Array | float = MIN_T_OF_TREND) -> Trends:
    """Fit a line to each row of values [case, year], and drop the slopes that are not `min_t` times their error."""
    used_years = np.where(np.isfinite(values), years, np.nan)
    mean_year = mean_of(used_years)
    years_from_mean = np.nan_to_num(used_years - mean_year[:, None])
    mean = mean_of(values)
    squares_of_years = np.maximum((years_from_mean**2).sum(axis=1), _TINY)
    slope = (years_from_mean * np.nan_to_num(values - mean[:, None])).sum(axis=1) / squares_of_years
    t_squared = t_squared_of(correlation_of(used_years, values), count_of(values))
    return Trends(mean_year, mean, np.where(t_squared > min_t**2, slope, 0), squares_of_years)


@dataclass(frozen=True)
class Climatology:
    """This is the distribution of each case's coming season. The fields are [case], unless they say otherwise.

    Levels and departures are in *scaled* units: a value is divided by `unit`, and raised to `power`.
    """

    unit: Array
    power: Array  # 1, 1/2, or 0 for the logarithm
    level_year: Array  # the coming year, or that in which the trend is stopped
    level: Array  # of the trend then
    level_variance: Array  # what not knowing the slope adds, as a share of the departures' variance
    has_trend: Array
    departures: Array  # [case, year]
    ordered: Array  # [case, rank]: the departures, ascending, and then NaN
    floor: Array  # the least that a season can be, in the series' own units
    ceiling: Array

    @property
    def is_all_trend(self) -> Array:
        """Whether the seasons lie on their trend, with no departures."""
        return self.has_trend & (np.nan_to_num(self.ordered) == 0).all(axis=1)

    def scores(self) -> Array:
        """Return the normal score [case, year] of each past season's rank. Equal seasons share their mean rank."""
        places = np.arange(self.ordered.shape[1])
        differs = np.diff(self.ordered, axis=1) != 0
        edge = np.ones((len(differs), 1), bool)
        first_equal = np.maximum.accumulate(np.where(np.hstack([edge, differs]), places, 0), axis=1)
        last_equal = np.minimum.accumulate(np.where(np.hstack([differs, edge]), places, places[-1])[:, ::-1], axis=1)
        shares = ((first_equal + last_equal[:, ::-1]) / 2 + 0.5) / np.maximum(count_of(self.ordered), 1)[:, None]
        scores = np.empty_like(shares)
        np.put_along_axis(scores, np.argsort(self.departures, axis=1), score_at(shares), axis=1)
        return np.where(np.isfinite(self.departures), scores, np.nan)

    def amounts_of(self, departures: Array) -> Array:
        """Return the coming season's amounts [case, k], in the series' units, that depart so far from its level."""
        amounts = self.unit[:, None] * _unscaled(self.level[:, None] + departures, self.power)
        return amounts.clip(self.floor[:, None], self.ceiling[:, None])

    def amounts_at(self, scores: Array) -> Array:
        """Return the amounts [case, k] that have these scores.

        A new season is equally likely to fall into any of the gaps between past ones, or beyond either end.
        """
        count = count_of(self.ordered)[:, None]
        ranks = (share_below(scores) * (count + 1) - 1).clip(0, np.maximum(count - 1, 0))
        end_score, low_slope, high_slope = self._tails()
        beyond = low_slope * np.minimum(scores + end_score, 0) + high_slope * np.maximum(scores - end_score, 0)
        return self.amounts_of(at_ranks(self.ordered, ranks) + beyond)

    def scores_at(self, amounts: Array, or_equal: bool = False) -> Array:
        """Return the scores [case, k] under which the coming season is less than these amounts, `or_equal` to them."""
        departures = _scaled(amounts / self.unit[:, None], self.power) - self.level[:, None]
        is_under = np.less_equal if or_equal else np.less
        count = count_of(self.ordered)[:, None]
        count_under = is_under(self.ordered[:, None, :], departures[:, :, None]).sum(axis=2)
        before = at_ranks(self.ordered, np.maximum(count_under - 1, 0))
        after = at_ranks(self.ordered, np.minimum(count_under, np.maximum(count - 1, 0)))
        end_score, low_slope, high_slope = self._tails()
        with np.errstate(over="ignore"):
            within = score_at((count_under + (departures - before) / np.maximum(after - before, _TINY)) / (count + 1))
            scores = np.where(count_under == 0, (departures - after) / low_slope - end_score, within)
            scores = np.where(count_under == count, (departures - before) / high_slope + end_score, scores)
        scores = np.where(is_under(self.floor[:, None], amounts), scores, -np.inf)
        return np.where(is_under(self.ceiling[:, None], amounts), np.inf, scores).clip(-10 * MAX_SCORE, 10 * MAX_SCORE)

    def _tails(self) -> tuple[Array, Array, Array]:
        """Return the score of the highest season, and the departure for each further unit of score below and above.

        A tail goes on as the outer half of the seasons on its side does. All three are [case, 1].
        """
        count = np.maximum(count_of(self.ordered), 2)[:, None]
        lowest, median, highest = np.hsplit(at_ranks(self.ordered, (count - 1) * np.array([0, 0.5, 1])), 3)
        end_score = score_at(count / (count + 1))
        least = np.maximum(_ROUNDING * (highest - lowest), _TINY)
        return end_score, np.fmax((median - lowest) / end_score, least), np.fmax((highest - median) / end_score, least)


def fit_climatology(years: Array, values: Array, coming_years: Array, ceiling: float = np.inf) -> Climatology:
    """Fit each case's past seasons [case, year]. A series that has never been negative is taken to be unable to."""
    lowest = np.fmin.reduce(values, axis=1)
    highest = np.fmax.reduce(values, axis=1)
    unit = np.nan_to_num(np.maximum(-lowest, highest))
    unit[unit == 0] = 1
    relative = values / unit[:, None]  # On this scale no units make the squares underflow.

    is_often_at_floor = (values == lowest[:, None]).sum(axis=1) >= _OFTEN_AT_FLOOR * count_of(values)
    power = _best_power(years, relative)
    trends = fit_trends(years, _scaled(relative, power), np.where(is_often_at_floor, CLEAR_T, MIN_T_OF_TREND))
    has_trend = trends.slope != 0
    power[~has_trend] = 1
    scaled = _scaled(relative, power)
    trends = replace(trends, mean=mean_of(scaled))

    departures = scaled - trends.at(years)
    is_rounding = np.fmax.reduce(abs(departures), axis=1) <= _ROUNDING * np.fmax.reduce(
        abs(scaled - trends.mean[:, None]), axis=1
    )
    departures[is_rounding] *= 0

    last_year = np.fmax.reduce(np.where(np.isfinite(values), years, np.nan), axis=1)
    level_year = np.fmin(coming_years, last_year + MAX_YEARS_RUN_ON)
    years_out = np.nan_to_num(level_year - trends.mean_year)
    climate = Climatology(
        unit=unit,
        power=power,
        level_year=level_year,
        level=trends.at(level_year[:, None])[:, 0],
        level_variance=years_out**2 / np.maximum(trends.squares_of_years, 1)
        + has_trend / np.maximum(count_of(values), 1),
        has_trend=has_trend,
        departures=departures,
        ordered=np.sort(departures, axis=1),
        floor=np.where(lowest >= 0, 0, -np.inf),
        ceiling=np.where((highest <= 0) & (lowest < 0), 0, np.where(highest <= ceiling, ceiling, np.inf)),
    )
    return _stopped_short_of_bounds(climate, values)


def _stopped_short_of_bounds(climate: Climatology, values: Array) -> Climatology:
    """Stop a trend before the middle third of seasons is more than halfway from the furthest past one to a bound."""
    floor = climate.floor[:, None]
    ceiling = climate.ceiling[:, None]
    least = (np.fmin.reduce(np.where(values > floor, values, np.nan), axis=1, keepdims=True) + floor) / 2
    most = (np.fmax.reduce(np.where(values < ceiling, values, np.nan), axis=1, keepdims=True) + ceiling) / 2
    edges = at_ranks(climate.ordered, np.maximum(count_of(values) - 1, 0)[:, None] * np.array([1 / 3, 2 / 3]))
    lowest_level, highest_level = (_scaled(np.hstack([least, most]) / climate.unit[:, None], climate.power) - edges).T
    has_reached_floor = (values == floor).sum(axis=1) >= _SEASONS_TO_BE_DRIED_UP
    level = np.where(has_reached_floor, climate.level, np.fmax(climate.level, lowest_level))
    return replace(climate, level=np.where(climate.has_trend, np.fmin(level, highest_level), climate.level))


def _best_power(years: Array, values: Array) -> Array:
    """Return the power [case] in which the values lie most like normal errors about a line."""
    lowest = np.fmin.reduce(values, axis=1)
    # Box and Cox's likelihood needs the mean logarithm, in which a zero counts as a small share of the mean.
    stand_in = _ZERO_AS_SHARE_OF_MEAN * np.fmax(mean_of(values)[:, None], _TINY)
    mean_logarithm = mean_of(np.log(np.where(values <= 0, stand_in, values)))
    powers = np.array([1, 0.5, 0])
    misfits = []
    for power, is_possible in zip(powers, (np.ones_like(lowest, bool), lowest >= 0, lowest > 0), strict=True):
        scaled = _scaled(values, np.full(len(values), power)) / (power or 1)
        variance = mean_of((scaled - fit_trends(years, scaled, min_t=0).at(years)) ** 2)
        misfit = np.log(np.fmax(variance, _TINY)) / 2 + (1 - power) * mean_logarithm
        misfits.append(np.where(is_possible, np.nan_to_num(misfit), np.inf))
    return powers[np.argmin(misfits, axis=0)]


def _scaled(values: Array, power: Array) -> Array:
    scaled = values.copy()
    scaled[power == 0.5] = np.sqrt(np.maximum(values[power == 0.5], 0))
    scaled[power == 0] = np.log(np.maximum(values[power == 0], _TINY))
    return scaled


def _unscaled(scaled: Array, power: Array) -> Array:
    values = scaled.copy()
    values[power == 0.5] = np.maximum(scaled[power == 0.5], 0) ** 2
    values[power == 0] = np.exp(np.minimum(scaled[power == 0], 50))
    return values


# Statistics of each row of an array [case, year], without its NaNs


def count_of(values: Array) -> Array:
    return np.isfinite(values).sum(axis=1)


def mean_of(values: Array) -> Array:
    is_known = np.isfinite(values)
    return np.where(is_known, values, 0).sum(axis=1) / np.maximum(is_known.sum(axis=1), 1)


def correlation_of(first: Array, second: Array) -> Array:
    """Return the correlation in the years that both have, or 0 where either is constant."""
    is_shared = np.isfinite(first) & np.isfinite(second)
    count = np.maximum(is_shared.sum(axis=1, keepdims=True), 1)

    def centred(values: Array) -> Array:
        values = np.where(is_shared, values, 0)
        return (values - values.sum(axis=1, keepdims=True) / count) * is_shared

    first = centred(first)
    second = centred(second)
    squares = (first**2).sum(axis=1) * (second**2).sum(axis=1)
    return np.where(squares > 1e-24, (first * second).sum(axis=1) / np.sqrt(np.maximum(squares, _TINY)), 0).clip(-1, 1)


def t_squared_of(correlation: Array | float, count: Array | int) -> Array:
    """Return the square of Student's t for a correlation over `count` pairs, which is also that of their slope."""
    return np.maximum(count - 2, 0) * np.square(correlation) / np.maximum(1 - np.square(correlation), 1e-12)


def at_ranks(ordered: Array, ranks: Array) -> Array:
    """Return the values [case, k] of ascending rows at ranks [case, k], which count from 0 and may be fractions."""
    last = ordered.shape[1] - 1
    below = np.take_along_axis(ordered, np.floor(ranks).astype(int).clip(0, last), axis=1)
    above = np.take_along_axis(ordered, np.ceil(ranks).astype(int).clip(0, last), axis=1)
    return below + (ranks % 1) * (above - below)

"""This module relates a series' seasons to Niño 3.4, and gives the chance of each third of the series from that.

1. A straight trend is taken out of the series, and out of Niño 3.4, so that a shared rise is not mistaken for a link.
   For a series that grows or shrinks by a percentage a year, the trend is taken out of its logarithm instead.
   What is left of the series is divided into a lowest, a middle and a highest third.
2. The series' ranks are turned into normal scores, so that its units and its outliers do not matter. Those scores are
   correlated with the same seasons' Niño 3.4.
3. A value of Niño 3.4 then gives a normal distribution of the score, and so a chance of each third.

The trend and the correlation are both shrunk towards zero by how uncertain they are. So a series with no link to
El Niño gets close to a third each.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput

MIN_SEASONS = 20
THIRDS = (1 / 3, 1 / 3, 1 / 3)
CLEAR_T = 2.0  # A trend or a correlation that is this many standard errors from zero is unlikely to be chance.

_MAX_SHARE_ERROR = 0.1  # Equal values cannot be parted, and may make a "third" this much larger or smaller.
_MAX_CORRELATION = 0.999  # This keeps some spread in the score of a series that is Niño 3.4 itself.
_ROUNDING = 1e-6  # Differences under this share of a series' range are rounding errors, and are ignored.
_NORMAL = NormalDist()


@dataclass(frozen=True)
class StraightTrend:
    """A trend is a straight line through a series' values by year."""

    mean_year: float
    mean: float
    slope: float  # in the series' units a year

    def at(self, years: Array | int) -> Array:
        """Return the level of the line in some years."""
        return self.mean + self.slope * (np.asarray(years) - self.mean_year)


def fit_trend(years: Array, values: Array) -> StraightTrend:
    """Fit a least-squares line, and shrink its slope by max(0, 1 − 4/t²), where t is the slope over its error."""
    mean_year = float(years.mean())
    mean = float(values.mean())
    t_squared = _t_squared(_correlation(years, values), len(years))
    if t_squared <= CLEAR_T**2:
        return StraightTrend(mean_year, mean, slope=0.0)
    years_from_mean = years - mean_year
    slope = float(years_from_mean @ (values - mean) / (years_from_mean @ years_from_mean))
    return StraightTrend(mean_year, mean, slope * (1 - CLEAR_T**2 / t_squared))


@dataclass(frozen=True)
class Relation:
    """A relation says how one series' seasons have gone with Niño 3.4. It is all that a bundled region stores."""

    correlation: float  # between the series' normal scores and Niño 3.4, both without their trends
    seasons: int  # how many seasons it was measured on
    nino34_deviation: float  # the standard deviation in °C of those seasons' Niño 3.4 about its trend

    @property
    def is_clear(self) -> bool:
        """Say whether the correlation is too large to be put down to chance."""
        return _t_squared(self.correlation, self.seasons) >= CLEAR_T**2

    def chances(self, nino34: Array, usual: tuple[float, ...] = THIRDS) -> tuple[float, float, float]:
        """Return the chances of the lowest, middle and highest third.

        `nino34` holds equally likely values of the season's Niño 3.4, in °C from its trend. `usual` has the shares of
        past seasons in each third.
        """
        t_squared = _t_squared(self.correlation, self.seasons)
        share_kept = 1 - 1 / t_squared if t_squared > 1 else 0.0
        slope = min(max(share_kept * self.correlation, -_MAX_CORRELATION), _MAX_CORRELATION)
        slope_variance = share_kept * (1 - self.correlation**2) / (self.seasons - 2)
        standardised = nino34 / self.nino34_deviation
        expected_scores = slope * standardised
        # The slope's own error matters most in a great event, and with few seasons.
        unexplained_deviation = np.sqrt(1 - slope**2 + slope_variance * standardised**2)

        def chance_under(share: float) -> float:
            return _mean_normal_cdf((_NORMAL.inv_cdf(share) - expected_scores) / unexplained_deviation)

        below = chance_under(usual[0])
        not_above = chance_under(usual[0] + usual[1])
        return below, not_above - below, 1 - not_above


@dataclass(frozen=True)
class Fit:
    """A fit holds what the past seasons of one series say about a coming one."""

    relation: Relation
    thresholds: tuple[float, float]  # the edges between the thirds in the coming season, in the series' units
    usual: tuple[float, float, float]  # the shares of past seasons in the thirds; only equal values make them differ
    nino34_level: float  # where the trend of Niño 3.4 stands in the coming season, in °C
    last_year: int  # of the seasons that it was fitted on
    has_trend: bool
    persistence: float  # the correlation of each season with the one before, about the trend


def fit_series(years: Array, values: Array, nino34: Array, coming_year: int) -> Fit:
    """Fit the method to past seasons, given their `years`, the series' `values` and their mean `nino34` in °C.

    Raise BadInput if so many of the values are equal that they have no thirds.
    """
    is_in_logarithms = _changes_by_a_percentage(years, values)
    scaled = np.log(values) if is_in_logarithms else values
    trend = fit_trend(years, scaled)
    departures = scaled - trend.at(years)
    is_all_trend = trend.slope != 0 and np.ptp(departures) <= _ROUNDING * np.ptp(scaled)
    if is_all_trend:
        departures = np.zeros_like(departures)
        edges = (0.0, 0.0)
        usual = THIRDS
    else:
        _refuse_if_mostly_one_value(values)
        edges, usual = _divide_into_thirds(departures, values)
    level = float(trend.at(coming_year))
    thresholds = (level + edges[0], level + edges[1])
    if is_in_logarithms:
        thresholds = (math.exp(thresholds[0]), math.exp(thresholds[1]))
    _refuse_if_under_the_floor(thresholds[0], values)

    nino34_trend = fit_trend(years, nino34)
    nino34_departures = nino34 - nino34_trend.at(years)
    correlation = _correlation(_normal_scores(departures), nino34_departures)
    return Fit(
        relation=Relation(correlation, len(years), float(nino34_departures.std())),
        thresholds=thresholds,
        usual=usual,
        nino34_level=float(nino34_trend.at(coming_year)),
        last_year=int(years[-1]),
        has_trend=trend.slope != 0,
        persistence=_correlation(departures[:-1], departures[1:]),
    )


def _changes_by_a_percentage(years: Array, values: Array) -> bool:
    """Say whether a series at least doubles or halves, and follows an exponential curve better than a straight line."""
    if values.min() <= 0:
        return False
    logarithms = np.log(values)
    curve = fit_trend(years, logarithms)
    if abs(curve.slope) * np.ptp(years) < math.log(2):
        return False
    # In units of the geometric mean, the two kinds of error are on one scale (Box and Cox 1964).
    relative = np.exp(logarithms - curve.mean)
    line = fit_trend(years, relative)
    return bool(np.std(logarithms - curve.at(years)) < np.std(relative - line.at(years)))


def _divide_into_thirds(departures: Array, values: Array) -> tuple[tuple[float, float], tuple[float, float, float]]:
    """Return the two edges between the thirds of the departures, and the share of the seasons in each third."""
    ordered = np.sort(departures)
    lower_edge, share_below = _edge(ordered, 1 / 3)
    upper_edge, share_not_above = _edge(ordered, 2 / 3)
    usual = (share_below, share_not_above - share_below, 1 - share_not_above)
    if max(abs(share - 1 / 3) for share in usual) > _MAX_SHARE_ERROR:
        raise _too_many_ties(values)
    return (lower_edge, upper_edge), usual


def _edge(ordered: Array, share: float) -> tuple[float, float]:
    """Return a value that has about `share` of the ordered values under it, and the share that it does have.

    That is their quantile, unless it falls among equal values. It then moves to the nearest gap between values.
    """
    position = share * (len(ordered) - 1)
    index = math.floor(position)
    if ordered[index] < ordered[index + 1]:
        return float(np.interp(position, [index, index + 1], ordered[index : index + 2])), share
    counts_under_gaps = np.flatnonzero(np.diff(ordered) > 0) + 1
    count = int(counts_under_gaps[np.abs(counts_under_gaps - share * len(ordered)).argmin()])
    return float(ordered[count - 1] + ordered[count]) / 2, count / len(ordered)


def _refuse_if_mostly_one_value(values: Array) -> None:
    """Refuse values of which too many are equal. This looks at them as they are, since a trend would part them."""
    _, counts = np.unique(values, return_counts=True)
    if counts.max() / len(values) > 1 / 3 + _MAX_SHARE_ERROR:
        raise _too_many_ties(values)


def _refuse_if_under_the_floor(lower_threshold: float, values: Array) -> None:
    """Refuse a lowest third that no season could fall in, because the series has a floor, as rain has at zero."""
    floor = values.min()
    has_floor = np.count_nonzero(values == floor) >= 3
    if has_floor and lower_threshold <= floor:
        raise BadInput(
            f"The series has fallen so far that a third of its seasons or more are now {floor:g}, its lowest value, "
            "so they cannot be divided into thirds. Choose a longer season, or one in which the series varies more."
        )


def _too_many_ties(values: Array) -> BadInput:
    distinct, counts = np.unique(values, return_counts=True)
    return BadInput(
        f"Too many seasons have the same value: {counts.max()} of the {len(values)} are {distinct[counts.argmax()]:g}. "
        "So they cannot be divided into thirds. Choose a longer season, or one in which the series varies more."
    )


def _normal_scores(values: Array) -> Array:
    """Return the standard normal quantile of each value's rank. Equal values share their mean rank."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    halves_under = 2 * counts.cumsum() - counts  # A value counts as half under itself.
    return _normal_quantiles(2 * len(values))[halves_under - 1][group]


@lru_cache(maxsize=256)
def _normal_quantiles(parts: int) -> Array:
    """Return the standard normal quantiles that divide the distribution into so many equal parts."""
    return np.array([_NORMAL.inv_cdf(count / parts) for count in range(1, parts)])


def _mean_normal_cdf(scores: Array) -> float:
    """Return the mean of the standard normal distribution function. SciPy would add to the server's memory."""
    error_functions = map(math.erf, (scores / math.sqrt(2)).tolist())
    return (1 + sum(error_functions) / len(scores)) / 2


def _correlation(first: Array, second: Array) -> float:
    """Return the correlation of two arrays, or 0 if either is constant."""
    first_range = first.max() - first.min()
    second_range = second.max() - second.min()
    if not first_range or not second_range:
        return 0.0
    first = (first - first.mean()) / first_range  # On this scale no units make the squares underflow.
    second = (second - second.mean()) / second_range
    return float(first @ second / math.sqrt((first @ first) * (second @ second)))


def _t_squared(correlation: float, count: int) -> float:
    """Return the square of Student's t for a correlation over `count` pairs, which is also that of their slope."""
    unexplained = 1 - correlation**2
    return (count - 2) * correlation**2 / unexplained if unexplained > 0 else math.inf

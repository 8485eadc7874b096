"""This module relates a series' seasons to Niño 3.4, and gives the distribution of the coming one.

1. `climatology` takes the trend out of the series, and turns its seasons into normal scores. The trend is taken out of
   Niño 3.4 too, so that a shared rise is not mistaken for a link.
2. The scores are correlated with Niño 3.4. The correlation is shrunk towards zero by how uncertain it is, so a series
   with no link to El Niño gets close to the usual chances.
3. Each possible value of Niño 3.4 then gives a normal distribution of the coming score. The chances of the thirds, the
   quantiles and the chance of any amount are all read from the mixture of those, so they agree.
4. If some of the season's months are known, this is done for the sum of the others, and the known ones are added. How
   they have gone also shifts the others, as far as it did in past seasons.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.impacts.climatology import (
    CLEAR_T,
    Climatology,
    at_ranks,
    correlation_of,
    count_of,
    fit_climatology,
    fit_trends,
    mean_of,
    t_squared_of,
)
from ensocast.impacts.normal import score_at, share_below

MIN_SEASONS = 20
THIRDS = (1 / 3, 1 / 3, 1 / 3)

_MAX_SHARE_ERROR = 0.1  # Equal values cannot be parted, and may make a "third" this much larger or smaller.
_MAX_CORRELATION = 0.999  # This keeps some spread in the score of a series that is Niño 3.4 itself.
_MAX_KNOWN_SCORE = 4.0  # Months so far that are further from normal than this say no more about the rest.


@dataclass(frozen=True)
class Relation:
    """A relation says how one series' seasons have gone with Niño 3.4. It is all that a bundled region stores."""

    correlation: float  # between the series' normal scores and Niño 3.4, both without their trends
    seasons: int  # how many seasons it was measured on
    nino34_deviation: float  # the standard deviation in °C of those seasons' Niño 3.4 about its trend

    @property
    def is_clear(self) -> bool:
        """Say whether the correlation is too large to be put down to chance."""
        return (self.seasons - 2) * self.correlation**2 >= CLEAR_T**2 * (1 - self.correlation**2)

    def chances(self, nino34: Array) -> tuple[float, float, float]:
        """Return the chances of the thirds, given equally likely values of Niño 3.4 in °C from its trend."""
        scores = regress(np.array([self.correlation]), np.array([self.seasons]), nino34[None] / self.nino34_deviation)
        below, not_above = scores.chance_under(score_at(np.array([[1 / 3, 2 / 3]])))[0].tolist()
        return below, not_above - below, 1 - not_above


class ScoreMixture(NamedTuple):
    """This is the distribution of a coming season's score: a normal one for each equally likely value of Niño 3.4."""

    means: Array  # [case, scenario]
    variances: Array  # [case, scenario]

    def chance_under(self, scores: Array) -> Array:
        """Return the chances [case, k] that the coming score is under these."""
        standardised = (scores[:, :, None] - self.means[:, None, :]) / np.sqrt(self.variances)[:, None, :]
        return share_below(standardised).mean(axis=2)

    def quantiles(self, shares: Array) -> Array:
        """Return the scores [case, share]. The mixture is nearly normal, so two corrections find them."""
        deviation = np.sqrt(self.means.var(axis=1) + self.variances.mean(axis=1))[:, None]
        wanted = score_at(shares)
        scores = self.means.mean(axis=1)[:, None] + deviation * wanted
        for _ in range(2):
            scores += deviation * (wanted - score_at(self.chance_under(scores)))
        return scores


def regress(correlation: Array, seasons: Array, predictor: Array) -> ScoreMixture:
    """Return the distribution of scores [case] that have this correlation with a standardised predictor [case, k]."""
    t_squared = t_squared_of(correlation, seasons)
    share_kept = 1 - 1 / np.maximum(t_squared, 1)
    slope = (share_kept * correlation).clip(-_MAX_CORRELATION, _MAX_CORRELATION)[:, None]
    # The slope's own error matters most in a great event, and with few seasons.
    slope_variance = (share_kept * (1 - correlation**2) / np.maximum(seasons - 2, 1))[:, None]
    return ScoreMixture(slope * predictor, 1 - slope**2 + slope_variance * predictor**2)


@dataclass(frozen=True)
class Seasons:
    """These are the inputs of the method, for a number of cases."""

    years: Array  # [year]
    past: Array  # [case, year, month]: what each month adds to its season, or NaN in a year that is not learned from
    nino34: Array  # [year]: the season's mean anomaly in °C
    coming_years: Array  # [case]
    scenarios: Array  # [case, scenario]: equally likely values in °C of the coming season's Niño 3.4
    so_far: Array  # [case, month]: what each month has added to the coming season, or NaN if that is not known
    normal: Array | None = None  # [case, year]: the seasons whose thirds are wanted, if not those about the trend
    ceiling: float = np.inf  # that no season can pass


@dataclass(frozen=True)
class Prediction:
    """This is what the method says of some cases. The fields are [case], unless they say otherwise."""

    problems: list[str | None]  # why a case can have no outlook. Its other fields then mean nothing.
    thresholds: Array  # [case, 2]: the edges between the thirds, in the series' units
    usual: Array  # [case, 3]: the shares of past seasons in the thirds; only equal values make them differ
    correlation: Array
    nino34_deviation: Array
    whole: Climatology  # of whole seasons
    known_sum: Array  # of the months so far
    rest: Climatology  # of the sum of the other months
    scores: ScoreMixture  # of that sum

    def chance_under(self, amounts: Array, or_equal: bool = False) -> Array:
        """Return the chances [case, k] that the coming season is less than these amounts, `or_equal` to them."""
        chances = self.scores.chance_under(self.rest.scores_at(amounts - self.known_sum[:, None], or_equal))
        return np.where(amounts > self.whole.ceiling[:, None], 1, chances)

    def chances(self) -> Array:
        """Return the chances [case, 3] of the lowest, middle and highest third."""
        below = self.chance_under(self.thresholds[:, :1])
        not_above = self.chance_under(self.thresholds[:, 1:], or_equal=True)
        chances = np.hstack([below, not_above - below, 1 - not_above])
        has_no_thirds = self.thresholds[:, 0] == self.thresholds[:, 1]
        return np.where(has_no_thirds[:, None], self.usual, chances)

    def quantiles(self, shares: Array) -> Array:
        """Return the amounts [case, share] that the coming season has these chances of staying under."""
        amounts = self.known_sum[:, None] + self.rest.amounts_at(self.scores.quantiles(shares))
        return np.minimum(amounts, self.whole.ceiling[:, None])


def predict(seasons: Seasons) -> Prediction:
    """Fit the method to each case's past seasons, and apply it to the coming one."""
    years = seasons.years
    values = seasons.past.sum(axis=2)
    count = count_of(values)
    whole = fit_climatology(years, values, seasons.coming_years, seasons.ceiling)
    thresholds, usual, problems = _thirds(whole, values, seasons.normal)

    nino34 = np.where(np.isfinite(values), seasons.nino34, np.nan)
    nino34_trends = fit_trends(years, nino34)
    nino34 -= nino34_trends.at(years)
    nino34_deviation = np.maximum(np.sqrt(mean_of(nino34**2)), 1e-6)
    scenarios = (seasons.scenarios - nino34_trends.at(whole.level_year[:, None])) / nino34_deviation[:, None]

    whole_scores = whole.scores()
    correlation = correlation_of(whole_scores, nino34)
    is_known = np.isfinite(seasons.so_far)
    known_sum = np.nansum(seasons.so_far, axis=1)
    if is_known.any():
        rest = fit_climatology(years, (seasons.past * ~is_known[:, None]).sum(axis=2), seasons.coming_years)
        known = fit_climatology(years, (seasons.past * is_known[:, None]).sum(axis=2), seasons.coming_years)
        known_score = known.scores_at(known_sum[:, None]) / 2 + known.scores_at(known_sum[:, None], or_equal=True) / 2
        scores = _given_the_season_so_far(rest.scores(), known.scores(), known_score, nino34, scenarios)
    else:
        rest = whole
        scores = regress(correlation, count, scenarios)
    scores = scores._replace(variances=scores.variances * (1 + rest.level_variance[:, None]))
    return Prediction(problems, thresholds, usual, correlation, nino34_deviation, whole, known_sum, rest, scores)


def _given_the_season_so_far(
    rest_scores: Array, known_scores: Array, known_score: Array, nino34: Array, scenarios: Array
) -> ScoreMixture:
    """Regress the rest of a season on Niño 3.4, and what that leaves on what it leaves of the known months.

    The first two arguments and `nino34` are of past seasons [case, year], and `known_score` [case, 1] of the coming
    one.
    """
    count = count_of(rest_scores)
    rest_link = correlation_of(rest_scores, nino34)
    known_link = correlation_of(known_scores, nino34)
    rest = regress(rest_link, count, scenarios)
    known = regress(known_link, count, scenarios)

    unexplained = np.sqrt(np.maximum((1 - rest_link**2) * (1 - known_link**2), 1e-6))
    partial_correlation = (correlation_of(rest_scores, known_scores) - rest_link * known_link) / unexplained
    surprise = (known_score.clip(-_MAX_KNOWN_SCORE, _MAX_KNOWN_SCORE) - known.means) / np.sqrt(known.variances)
    shift = regress(partial_correlation.clip(-1, 1), count, surprise)
    return ScoreMixture(rest.means + np.sqrt(rest.variances) * shift.means, rest.variances * shift.variances)


# The thirds


def _thirds(climate: Climatology, values: Array, normal: Array | None) -> tuple[Array, Array, list[str | None]]:
    """Return the thresholds [case, 2], the usual chances [case, 3], and why any case cannot be divided into thirds."""
    ordered = climate.ordered if normal is None else np.sort(normal, axis=1)
    edges, shares_under = _edges(ordered, ignore_ties=climate.is_all_trend)
    thresholds = climate.amounts_of(edges) if normal is None else edges
    usual = np.diff(shares_under, prepend=0, append=1)

    # This looks at the values as they are, since a trend would part equal ones.
    ascending = np.sort(values if normal is None else normal, axis=1)
    too_many = (count_of(ascending) * (1 / 3 + _MAX_SHARE_ERROR)).astype(int)[:, None]
    later = np.arange(ascending.shape[1]) + too_many
    is_mostly_one_value = ((ascending == at_ranks(ascending, later)) & (later < ascending.shape[1])).any(axis=1)
    is_uneven = (abs(usual - 1 / 3) > _MAX_SHARE_ERROR).any(axis=1)

    advice = "Choose a longer season, or one in which the series varies more."
    problems: list[str | None] = [None] * len(values)
    for case in np.flatnonzero(thresholds[:, 0] <= climate.floor):
        problems[case] = (
            "The series has fallen so far that a third of its seasons or more are now 0, its lowest value, "
            f"so they cannot be divided into thirds. {advice}"
        )
    for case in np.flatnonzero(is_mostly_one_value | is_uneven):
        distinct, counts = np.unique(ascending[case, np.isfinite(ascending[case])], return_counts=True)
        if counts.size:
            problems[case] = (
                f"Too many seasons have the same value: {counts.max()} of the {counts.sum()} are "
                f"{distinct[counts.argmax()]:g}. So they cannot be divided into thirds. {advice}"
            )
    return thresholds, usual, problems


def _edges(ordered: Array, ignore_ties: Array) -> tuple[Array, Array]:
    """Return the values [case, 2] that have about a third and two thirds of each row under them, and the true shares.

    Those are its quantiles, unless one falls among equal values. It then moves to the nearest gap between values.
    """
    count = count_of(ordered)
    shares = np.tile([1 / 3, 2 / 3], (len(ordered), 1))
    ranks = shares * np.maximum(count - 1, 0)[:, None]
    edges = at_ranks(ordered, ranks)
    is_among_equals = at_ranks(ordered, np.floor(ranks)) == at_ranks(ordered, np.floor(ranks) + 1)
    for case, edge in np.argwhere(is_among_equals & ~ignore_ties[:, None]):
        counts_under_gaps = np.flatnonzero(np.diff(ordered[case]) > 0) + 1
        if counts_under_gaps.size:
            under = counts_under_gaps[np.abs(counts_under_gaps - shares[case, edge] * count[case]).argmin()]
            edges[case, edge] = ordered[case, under - 1 : under + 1].mean()
            shares[case, edge] = under / count[case]
    return edges, shares

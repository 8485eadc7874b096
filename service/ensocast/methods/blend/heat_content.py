"""The subsurface heat content is one more entry of the state that the seasonal member steps forward.

That entry needs a value in every month, but observations begin in 1979 and the latest month is often late. So training
also fits an estimate of the heat content from the last two years of SST, and one set of autoregressions serves always:

- Where the heat content was observed, the entry is the observation, less its trend and scaled.
- In a gap, as when the init's month is late, it is the estimate plus the last error that the estimate was seen to make.
  That error decays month by month, so a month's delay loses little, and a long gap leaves the estimate alone.
- Before the first observation it is the estimate alone.

So late heat content never stops a forecast. It does change the spread, and adds a warning: see `model.forecasting`.

Source: Meinen and McPhaden (2000) showed that the heat content leads the SST,
doi:10.1175/1520-0442(2000)013<3551:OOWWVC>2.0.CO;2.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.blend.state import Trend
from ensocast.methods.shared.samples import histories

MIN_MONTHS = 60  # With fewer observed training months than this, the blend does without heat content.
ENTRY_DEVIATION = 0.7  # The entry is scaled to this standard deviation. That of Niño 3.4 is about 0.85.

# The autoregressions are linear in the heat content, so a value far beyond training, or a wrong one, could drive them
# to any size. So the part of a value beyond the range of training, its excess, counts for less: see `_soft_limit`.
MAX_EXCESS = 1.0  # °C: the most that an excess can count for. It is a cautious choice, and was not fitted.

# The estimate is a ridge regression on this many leading entries of the state, at these lags in months.
ESTIMATE_ENTRIES = 14
ESTIMATE_LAGS = (0, 3, 6, 12, 18, 24)
RIDGE_PENALTY = 8.0


@dataclass(frozen=True)
class HeatModel:
    """A heat model turns observed heat content into an entry of the state, and estimates that entry from SST."""

    trend: Trend  # a straight line through the observed training months
    scale: float  # the factor from a departure from that trend, in °C, to the entry
    lowest: float  # the lowest departure in training, in °C
    highest: float  # the highest departure in training, in °C
    max_excess: float  # the most that a departure counts for beyond that range, in °C
    lags: Array  # [lag] in months
    coefficients: Array  # [lag, entry]: the regression that estimates the entry from the state
    memory: float  # the share of that estimate's error that lasts another month

    def is_beyond_training(self, value: float, month: int) -> bool:
        """Say whether a heat content in °C departs further from the trend than any in training. NaN does not."""
        departure = value - self.trend.at(np.array(month))
        return bool(departure < self.lowest - 1e-9 or departure > self.highest + 1e-9)


def fit_heat(state: Array, observed: Array, months: Array, train: Array) -> HeatModel | None:
    """Fit on the state [row, entry] and the heat content [row] in °C, which is NaN where it was not observed.

    Return None if too few of the training months have heat content.
    """
    rows = np.flatnonzero(np.isfinite(observed) & train)
    if len(rows) < MIN_MONTHS:
        return None
    trend = _fit_straight_trend(observed[rows], months[rows])
    departures = observed[rows] - trend.at(months[rows])
    scale = ENTRY_DEVIATION / max(departures.std(), 0.01)
    entry = scale * departures

    lags = np.array(ESTIMATE_LAGS)
    training_state = state[:, :ESTIMATE_ENTRIES] * train[:, None]
    lagged = histories(training_state, rows, lags.max() + 1)[:, lags]
    predictors = lagged.reshape(len(rows), -1)
    penalty = RIDGE_PENALTY * np.eye(predictors.shape[1])
    coefficients = np.linalg.solve(predictors.T @ predictors + penalty, predictors.T @ entry)

    errors = entry - predictors @ coefficients
    autocorrelation = errors[1:] @ errors[:-1] / (errors @ errors + 1e-12)
    return HeatModel(
        trend=trend,
        scale=scale,
        lowest=departures.min(),
        highest=departures.max(),
        max_excess=MAX_EXCESS,
        lags=lags,
        coefficients=coefficients.reshape(lagged.shape[1:]),
        memory=max(0, autocorrelation),
    )


def _fit_straight_trend(values: Array, months: Array) -> Trend:
    """Fit a straight line, which levels off afterwards over as many months as it was fitted on."""
    line = np.polyfit(months, values, 1)
    ends = months[[0, -1]]
    return Trend(ends, np.polyval(line, ends), final_slope=line[0], levelling_months=len(months))


def heat_entry(heat: HeatModel, state: Array, observed: Array, months: Array) -> Array:
    """Return the heat content's entry [..., month] for every month of a run, whether it was observed or not.

    `state` is [..., month, entry], and `observed` is [..., month] in °C with NaN in gaps. The oldest month is first.
    """
    estimate = _estimate_from_sst(heat, state)
    errors = _observed_entry(heat, observed, months) - estimate
    return estimate + _decay_through_gaps(errors, heat.memory)


def _estimate_from_sst(heat: HeatModel, state: Array) -> Array:
    """Estimate the entry [..., month] from the state [..., month, entry]. Months before the run count as normal."""
    month_count = state.shape[-2]
    estimate = np.zeros(state.shape[:-1])
    for lag, coefficients in zip(heat.lags, heat.coefficients, strict=True):
        earlier_state = state[..., : month_count - lag, : len(coefficients)]
        estimate[..., lag:] += earlier_state @ coefficients
    return estimate


def _observed_entry(heat: HeatModel, observed: Array, months: Array) -> Array:
    """Detrend and scale the heat content in °C, with a soft limit on what lies beyond the range of training."""
    departures = observed - heat.trend.at(months)
    within_range = departures.clip(heat.lowest, heat.highest)
    excess = departures - within_range
    return heat.scale * (within_range + _soft_limit(excess, heat.max_excess))


def _soft_limit(excess: Array, limit: float) -> Array:
    """Return the excess almost as it is while it is small, and never more than the limit.

    With a limit of 1, excesses of 0.2, 1 and 3 count as 0.197, 0.76 and 0.995. Unlike a hard cut-off, the tanh has no
    point from which more heat makes no difference, so a new record still gives a warmer forecast than the old one.
    """
    return limit * np.tanh(excess / limit)


def _decay_through_gaps(errors: Array, memory: float) -> Array:
    """Replace each NaN in errors [..., month] by `memory` times the month before, starting from zero."""
    filled = np.empty_like(errors)
    previous = np.zeros(errors.shape[:-1])
    for month in range(errors.shape[-1]):
        seen = errors[..., month]
        filled[..., month] = np.where(np.isnan(seen), memory * previous, seen)
        previous = filled[..., month]
    return filled

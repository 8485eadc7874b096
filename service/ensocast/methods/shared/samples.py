"""Every model works on an unbroken monthly series, and this module holds the operations on such a series.

They pick training samples that do not reach outside the training months, look back and ahead from an init, and turn SST
into the anomalies that are reported.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.shared.events import EVENT_MARGIN

# The models forecast beyond the last lead that is served, because whether lead 24 is part of an event depends on the
# months up to lead 29.
HORIZON = MAX_LEAD + EVENT_MARGIN
LEADS = np.arange(HORIZON + 1)


@dataclass(frozen=True)
class IndexSeries:
    """An index series holds all that the models know of an unbroken run of months, apart from its fields."""

    months: Array  # [row]
    sst: Array  # [row, index] in °C
    tropical_mean: Array  # [row] in °C
    heat: Array  # [row]: the anomaly of the subsurface heat content in °C, or NaN where it is not known

    def tail(self, count: int) -> "IndexSeries":
        """Return the last `count` months, or all of them if there are fewer."""
        rows = slice(-count, None)
        return IndexSeries(self.months[rows], self.sst[rows], self.tropical_mean[rows], self.heat[rows])


def values_at(by_month: Mapping[int, float], months: Array) -> Array:
    """Return the value for each of `months`, with NaN where there is none."""
    return np.array([by_month.get(month, np.nan) for month in months.tolist()])


def usable_rows(train: Array, before: int, after: int) -> Array:
    """Return the training rows whose `before` earlier rows and `after` later rows are all training rows too."""
    span = before + 1 + after
    training_rows_in_span = np.convolve(train, np.ones(span, int), "valid")
    span_starts = np.flatnonzero(training_rows_in_span == span)
    return span_starts + before


def histories(values: Array, rows: Array, length: int, padding: float = 0.0) -> Array:
    """Return the `length` values up to each of `rows`, as [row, lag, ...] with lag 0 first.

    Values from before the series begins are `padding`.
    """
    before_series = np.full((length, *values.shape[1:]), padding)
    padded = np.concatenate([before_series, values])
    return padded[rows[:, None] + length - np.arange(length)]


def recent_values(values: Array, rows: Array) -> Array:
    """Return each of `rows` with the EVENT_MARGIN rows before it, as [row, month, ...] with the oldest month first.

    These are the observed months that have a say in whether the first leads of a forecast are part of an event.
    """
    return values[rows[:, None] + np.arange(-EVENT_MARGIN, 1)]


def targets(inits: Array) -> Array:
    """Return the month [init, lead] that each lead forecasts. Given the rows of the inits, it returns rows."""
    return inits[:, None] + LEADS


def monthly_means(values: Array, months: Array) -> Array:
    """Return the means [calendar month, ...] of values [month, ...]."""
    calendar_months = months % 12
    return np.array([values[calendar_months == month].mean(axis=0) for month in range(12)])


@dataclass(frozen=True)
class Baseline:
    """The baseline turns SST into the anomalies that are reported.

    The models forecast SST itself, so the choice of a base period only shifts their output.
    """

    mean: Array  # [calendar month, index] in °C, over the base period
    scale: Array  # [calendar month, index]; it is 1 except for a relative index

    def anomalies(self, sst: Array, months: Array) -> Array:
        """Return the anomalies [..., index] in °C of SST [..., index] in its months [...]."""
        calendar_months = months % 12
        return (sst - self.mean[calendar_months]) * self.scale[calendar_months]


def fit_baseline(sst: Array, months: Array, base: Array, train: Array, relative: Array) -> Baseline:
    """Fit the baseline of SST [month, index] in °C.

    The masks `base` and `train` mark the months of the base period and of training, and `relative` marks the relative
    indices. In each calendar month, those are scaled to the standard deviation that Niño 3.4 has in training.
    """
    training_means = monthly_means(sst[train], months[train])
    departures = sst[train] - training_means[months[train] % 12]
    deviation = np.sqrt(monthly_means(departures**2, months[train])).clip(1e-6)
    scale = np.where(relative, deviation[:, :1] / deviation, 1)
    return Baseline(mean=monthly_means(sst[base], months[base]), scale=scale)

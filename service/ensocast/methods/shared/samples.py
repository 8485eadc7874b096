"""Picking training samples out of an unbroken monthly series without reaching outside the training months.

From SST to the reported indices. The models forecast SST, so the base period only shifts their output.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.shared.events import EVENT_MARGIN

HORIZON = MAX_LEAD + EVENT_MARGIN  # whether lead 24 is part of an event depends on the months to lead 29
LEADS = np.arange(HORIZON + 1)


@dataclass(frozen=True)
class IndexSeries:
    """What is known of each row of an unbroken record."""

    months: Array
    sst: Array  # [row, index] in °C, Niño 3.4 first
    tropical_mean: Array  # [row] in °C
    heat: Array  # [row]: the subsurface anomaly in °C, NaN where it is not known

    def tail(self, rows: int) -> "IndexSeries":
        return IndexSeries(self.months[-rows:], self.sst[-rows:], self.tropical_mean[-rows:], self.heat[-rows:])


def values_at(by_month: Mapping[int, float], months: Array) -> Array:
    return np.array([by_month.get(month, np.nan) for month in months.tolist()])


def usable_rows(train: Array, before: int, after: int) -> Array:
    """The rows that lie in the mask `train` together with so many rows before and after them."""
    span = before + after + 1
    return np.flatnonzero(np.convolve(train, np.ones(span, int), "valid") == span) + before


def monthly_means(values: Array, months: Array) -> Array:
    """[calendar month, ...]"""
    calendar = months % 12
    return np.array([values[calendar == month].mean(axis=0) for month in range(12)])


def histories(values: Array, rows: Array, length: int) -> Array:
    """[row, lag, ...] with lag 0 first; zero before the series begins."""
    padded = np.concatenate([np.zeros((length, *values.shape[1:])), values])
    return padded[rows[:, None] + length - np.arange(length)]


def targets(inits: Array) -> Array:
    """[init, lead]: the month or row that each lead forecasts."""
    return inits[:, None] + LEADS


@dataclass(frozen=True)
class Baseline:
    mean: Array  # [calendar month, index] over the base period
    scale: Array  # [calendar month, index]: 1 but for a relative index

    def anomalies(self, sst: Array, months: Array) -> Array:
        """[..., index] from SST [..., index] and its months [...]."""
        return (sst - self.mean[months % 12]) * self.scale[months % 12]


def fit_baseline(sst: Array, months: Array, base: Array, train: Array, relative: Array) -> Baseline:
    """From SST [month, index], Niño 3.4 first, with masks of the base months, training months and relative indices.

    A relative index is scaled, month by month, to the spread that Niño 3.4 has in the training months.
    """
    departures = sst[train] - monthly_means(sst[train], months[train])[months[train] % 12]
    spread = np.sqrt(monthly_means(departures**2, months[train])).clip(1e-6)
    return Baseline(monthly_means(sst[base], months[base]), np.where(relative, spread[:, :1] / spread, 1))

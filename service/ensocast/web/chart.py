"""This module works out the geometry of the page's plume, which `templates/plume.html` draws as an SVG.

Positions are in percent of the plot's width and height, from its top left corner, so that one drawing fits every
screen. Months are the integers of `common.months`.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ensocast.common.months import NAMES, parse_month
from ensocast.common.terms import MAX_LEAD
from ensocast.readout.schemas import Forecast

MONTHS_BEFORE = 12  # the months that are shown before the init
MAX_GRID_INTERVALS = 8


@dataclass(frozen=True)
class Chart:
    """A chart gives the axes of one forecast's plume, and the `points` attributes of its lines and bands."""

    forecast: Forecast
    observed: Mapping[int, float]  # °C by month, both before the init and since
    previous: Mapping[int, float]  # last month's forecast, in °C by target month

    @property
    def init(self) -> int:
        """The forecast's init, as a month number."""
        return parse_month(self.forecast.init)

    @property
    def months(self) -> range:
        """The months from the left edge of the plot to the right."""
        return range(self.init - MONTHS_BEFORE, self.init + MAX_LEAD + 1)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The anomalies in °C at the bottom and the top of the plot, which leave room for every line and for ±1 °C."""
        shown = [-1, 1, *self.observed.values(), *self.previous.values()]
        for lead in self.forecast.leads:
            shown += [lead.quantiles["5"], lead.quantiles["95"]]
        margin = 0.1 * (max(shown) - min(shown))
        return min(shown) - margin, max(shown) + margin

    @property
    def levels(self) -> list[int]:
        """The whole degrees at which the plot has a grid line."""
        bottom, top = self.limits
        step = math.ceil((top - bottom) / MAX_GRID_INTERVALS)
        whole_degrees = range(math.ceil(bottom), math.floor(top) + 1)
        return [level for level in whole_degrees if level % step == 0]

    @property
    def ticks(self) -> dict[int, str]:
        """The labels of the x axis, by month: the year for January, and "Apr", "Jul" and "Oct"."""
        labels = {}
        for month in self.months[1:-1]:  # a label at either edge would be cut off
            year, calendar_month = divmod(month, 12)
            if calendar_month == 0:
                labels[month] = str(year)
            elif calendar_month % 3 == 0:
                labels[month] = NAMES[calendar_month][:3]
        return labels

    def x(self, month: float) -> float:
        """Return a month's distance from the left edge, in percent."""
        return round(100 * (month - self.months[0]) / (len(self.months) - 1), 2)

    def y(self, anomaly: float) -> float:
        """Return the distance of an anomaly in °C from the top edge, in percent."""
        bottom, top = self.limits
        return round(100 * (top - anomaly) / (top - bottom), 2)

    def line(self, anomalies: Mapping[int, float], first: int | None = None, last: int | None = None) -> str:
        """Return the points of a line through the anomalies from `first` to `last`, by default from edge to edge."""
        if first is None:
            first = self.months[0]
        if last is None:
            last = self.months[-1]
        return self._points((month, anomalies[month]) for month in range(first, last + 1) if month in anomalies)

    def central(self) -> str:
        """Return the points of the line through the forecast's means."""
        return self._points((self.init + lead.lead, lead.value) for lead in self.forecast.leads)

    def band(self, low: str, high: str) -> str:
        """Return the points of the polygon between two percentiles, such as "5" and "95"."""
        lower_edge = [(self.init + lead.lead, lead.quantiles[low]) for lead in self.forecast.leads]
        upper_edge = [(self.init + lead.lead, lead.quantiles[high]) for lead in self.forecast.leads]
        return self._points([*lower_edge, *reversed(upper_edge)])

    def _points(self, months_and_anomalies: Iterable[tuple[int, float]]) -> str:
        return " ".join(f"{self.x(month)},{self.y(anomaly)}" for month, anomaly in months_and_anomalies)

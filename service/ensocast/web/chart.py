"""The geometry of the page's plume, in percent of its box, so that one drawing fits every screen."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ensocast.common.months import NAMES, parse_month
from ensocast.common.terms import MAX_LEAD
from ensocast.readout.schemas import Forecast

MONTHS_BEFORE = 12


@dataclass(frozen=True)
class Chart:
    forecast: Forecast
    observed: Mapping[int, float]  # °C by month, before the init and since
    previous: Mapping[int, float]  # last month's forecast

    @property
    def init(self) -> int:
        return parse_month(self.forecast.init)

    @property
    def months(self) -> range:
        return range(self.init - MONTHS_BEFORE, self.init + MAX_LEAD + 1)

    @cached_property
    def span(self) -> tuple[float, float]:
        """°C at the bottom and the top of the box."""
        ranges = [lead.quantiles[level] for lead in self.forecast.leads for level in ("5", "95")]
        shown = [-1, 1, *ranges, *self.observed.values(), *self.previous.values()]
        margin = 0.1 * (max(shown) - min(shown))
        return min(shown) - margin, max(shown) + margin

    @property
    def levels(self) -> list[int]:
        low, high = self.span
        step = math.ceil((high - low) / 8)
        return [level for level in range(math.ceil(low), math.floor(high) + 1) if level % step == 0]

    @property
    def ticks(self) -> dict[int, str]:
        return {m: NAMES[m % 12][:3] if m % 12 else str(m // 12) for m in self.months[1:-1] if m % 3 == 0}

    def x(self, month: float) -> float:
        return round(100 * (month - self.months[0]) / (len(self.months) - 1), 2)

    def y(self, value: float) -> float:
        low, high = self.span
        return round(100 * (high - value) / (high - low), 2)

    def line(self, values: Mapping[int, float], first: int | None = None, last: int | None = None) -> str:
        """The points of the months `first` to `last`."""
        chosen = range(self.months[0] if first is None else first, (self.months[-1] if last is None else last) + 1)
        return self._points((month, values[month]) for month in chosen if month in values)

    def central(self) -> str:
        return self._points((self.init + lead.lead, lead.value) for lead in self.forecast.leads)

    def band(self, low: str, high: str) -> str:
        edges = ((low, self.forecast.leads), (high, self.forecast.leads[::-1]))
        return self._points((self.init + lead.lead, lead.quantiles[level]) for level, leads in edges for lead in leads)

    def _points(self, pairs: Iterable[tuple[int, float]]) -> str:
        return " ".join(f"{self.x(month)},{self.y(value)}" for month, value in pairs)

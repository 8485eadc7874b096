"""This module checks that a series of heat content is the one that the blend means, by how it moves with the SST.

The upper 300 m at 180W–100W warm two or three months before Niño 3.4 does, and by about as many degrees. The figures
for CPC's series below are the extremes over all runs of months of 1979–2017, against ERSST.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput
from ensocast.sst.grid import box_mean
from ensocast.sst.indices import NINO34
from ensocast.sst.record import Record

MIN_MONTHS_WITH_SST = 60  # months with SST that it takes to judge a series
LEADS = range(-12, 13)  # months by which the heat content may come before the SST
USUAL_LEADS = range(9)  # CPC's series follows the SST best at 1 to 6 months, in any ten years
MONTHS_TO_TELL_LEAD = 120

# The least correlation at a usual lead, over so many months. CPC's series has at least 0.56 and 0.77.
CORRELATION_MONTHS = (60, 240)
MIN_CORRELATIONS = (0.3, 0.5)
MAX_SIMULTANEOUS = 0.92  # A series whose best correlation is higher, and comes at no lead, is SST. CPC's reaches 0.90.

# The standard deviation, as a share of that of Niño 3.4
SIZES = (1 / 3, 3)  # CPC's series has 0.74 to 1.3
MONTHS_TO_TELL_REGION = 240
MIN_SIZE_OF_REGION = 0.92  # In twenty years 180W–100W has 1.0 to 1.11, and CPC's two wider regions at most 0.91.


class FitToSst(NamedTuple):
    """This says how a series moves with Niño 3.4, once the annual cycle is taken out of both."""

    months: int  # how many they share
    correlation: float  # the best at any of `USUAL_LEADS`
    lead: int  # the one of all `LEADS` at which the correlation is best
    size: float  # its standard deviation, as a share of that of Niño 3.4

    @property
    def misfit(self) -> float:
        """How far it is from a series that foretells the SST exactly and is as large. CPC's has about 0.25."""
        return 1 - self.correlation + abs(math.log(max(self.size, 1e-6)))


def nino34_of(record: Record) -> dict[int, float]:
    """Return the SST of the Niño 3.4 box in °C, by month."""
    return dict(zip(record.months.tolist(), box_mean(record.fields, record.grid, NINO34).tolist(), strict=True))


def check(heat: Mapping[int, float], record: Record) -> list[str]:
    """Refuse heat content that does not move with a record's SST as it should, or return any warnings."""
    return judge(measure(heat, nino34_of(record))) if heat else []


def measure(heat: Mapping[int, float], nino34: Mapping[int, float]) -> FitToSst | None:
    """Measure how a series moves with the SST of Niño 3.4, both by month. Return None if they share too few months."""
    shared = [month for month in heat if month in nino34]
    if len(shared) < MIN_MONTHS_WITH_SST:
        return None
    months = np.arange(min(shared), max(shared) + 1)
    is_shared = np.isin(months, shared)
    series = _anomalies(heat, months, is_shared)
    sst = _anomalies(nino34, months, is_shared)

    correlations = {}
    for lead in LEADS:
        earlier = series[max(-lead, 0) : len(months) - max(lead, 0)]
        later = sst[max(lead, 0) : len(months) - max(-lead, 0)]
        correlations[lead] = float(earlier @ later / (np.linalg.norm(earlier) * np.linalg.norm(later) + 1e-9))
    return FitToSst(
        months=len(shared),
        correlation=max(correlations[lead] for lead in USUAL_LEADS),
        lead=max(LEADS, key=lambda lead: correlations[lead]),
        size=float(np.linalg.norm(series) / (np.linalg.norm(sst) + 1e-9)),
    )


def _anomalies(by_month: Mapping[int, float], months: Array, is_shared: Array) -> Array:
    """Return the values [month] less their mean for the calendar month, with 0 in the months that are not shared."""
    values = np.array([by_month.get(month, 0.0) for month in months.tolist()]) * is_shared
    normal = np.bincount(months % 12, values, 12) / np.bincount(months % 12, is_shared, 12).clip(1)
    return (values - normal[months % 12]) * is_shared


def judge(fit: FitToSst | None) -> list[str]:
    """Refuse a series that cannot be the heat content at 180W–100W, or return a warning if it may not be."""
    if fit is None:
        return []
    if problem := _problem_with(fit):
        raise BadInput(
            f"This looks like another series than the heat content at 180W–100W: {problem}. "
            "Pass CPC's heat_content_index.txt, or check this one's values and dates."
        )
    if fit.months >= MONTHS_TO_TELL_REGION and fit.size < MIN_SIZE_OF_REGION:
        return [
            f"The heat content varies only {fit.size:.2f} times as much as Niño 3.4, as that of a wider region "
            "such as 160E–80W does. Check that it is the series of 180W–100W."
        ]
    return []


def _problem_with(fit: FitToSst) -> str | None:
    if not SIZES[0] <= fit.size <= SIZES[1]:
        return f"it varies {fit.size:.2g} times as much as Niño 3.4, and should vary about as much"
    if fit.correlation < np.interp(fit.months, CORRELATION_MONTHS, MIN_CORRELATIONS):
        return (
            f"it does not move with the SST, since in {fit.months} months its correlation with the Niño 3.4 of "
            f"the following months is at best {fit.correlation:.2f}, and should be about 0.8"
        )
    if fit.lead == 0 and fit.correlation > MAX_SIMULTANEOUS:
        return f"it is more like an index of SST, with a correlation of {fit.correlation:.2f} in the same month"
    if fit.months >= MONTHS_TO_TELL_LEAD and fit.lead not in USUAL_LEADS:
        order = "after" if fit.lead < 0 else "before"
        return f"it moves {abs(fit.lead)} months {order} Niño 3.4, and should move two or three months before it"
    return None

"""Forecasts that were issued are read back here from their stored bodies, as arrays that can be scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import EVENTS, QUANTILES, ModelName
from ensocast.methods.shared.distribution import Outlook, stretch
from ensocast.model.trained import Observed

Leads = list[dict[str, Any]]  # the "leads" of one body, as `model.body` writes them


@dataclass(frozen=True)
class IssuedForecasts:
    """These are one artifact's forecasts of one index as they were issued, with what has been observed since."""

    artifact_id: str
    inits: Array
    months_of_issue: Array  # [init]
    starts: Array  # [init]: the anomaly in °C of the init month, as it was known at issue
    outlooks: dict[ModelName, Outlook]
    observed: Observed  # as the record has it today, on this artifact's base period


def outlook_of(inits: Array, forecasts: Sequence[Leads], skew: float) -> Outlook:
    """Return the outlook that stored forecasts describe, one for each init. Its seasons are left empty."""
    values = np.array([[lead["value"] for lead in leads] for leads in forecasts])
    quantiles = np.array([[_quantiles_of(lead) for lead in leads] for leads in forecasts])
    events = np.array([[_events_of(lead) for lead in leads] for leads in forecasts])

    # A body does not hold its standard deviation in z, but its outer quantiles lie a known number of them apart.
    lowest = quantiles[..., 0]
    highest = quantiles[..., -1]
    width_in_z = np.log(stretch(highest, skew) / stretch(lowest, skew)) / skew if skew else highest - lowest
    deviations_apart = NormalDist().inv_cdf(QUANTILES[-1] / 100) - NormalDist().inv_cdf(QUANTILES[0] / 100)
    return Outlook(
        inits=inits,
        values=values,
        deviation=width_in_z / deviations_apart,
        skew=skew,
        quantiles=quantiles,
        events=events,
        season_values=np.empty((len(inits), 0)),
    )


def _quantiles_of(lead: dict[str, Any]) -> list[float]:
    return [lead["quantiles"][str(level)] for level in QUANTILES]


def _events_of(lead: dict[str, Any]) -> list[float]:
    """Return the probability of each event, or NaN for an index that has no events."""
    return [lead["events"][event] if lead["events"] else np.nan for event in EVENTS]

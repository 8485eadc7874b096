"""The body of a forecast is its leads and seasons as plain JSON values, in the form that is stored and served."""

from itertools import pairwise
from typing import Any

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month, season_name
from ensocast.common.terms import MAX_LEAD, PHASES, QUANTILES, STRENGTH_EDGES
from ensocast.methods.shared.distribution import SEASON_LEADS, Distribution, Outlook, categories

_STRENGTH_BINS = list(pairwise((None, *STRENGTH_EDGES, None)))  # in °C; the first and the last are open-ended


def body_of(distribution: Distribution, phases: bool) -> dict[str, Any]:
    """Return the body of the forecast in a distribution that has a single init.

    `phases` says whether El Niño and La Niña are defined on the index. If not, the body's events, categories and
    strengths are None.
    """
    outlook = distribution.outlook(phases)
    strength = distribution.strength(0) if phases else None
    return {
        "observed": json_ready(distribution.recent[0, -1], 3),
        "leads": _leads(outlook, phases),
        "seasons": _seasons(outlook, strength),
    }


def _leads(outlook: Outlook, phases: bool) -> list[dict[str, Any]]:
    init = int(outlook.inits[0])
    values = json_ready(outlook.values[0], 3)
    quantiles = json_ready(outlook.quantiles[0], 3)
    events = _event_probabilities(outlook.events[0]) if phases else [None] * len(values)
    levels = [str(level) for level in QUANTILES]
    return [
        {
            "lead": lead,
            "month": format_month(init + lead),
            "value": values[lead],
            "quantiles": dict(zip(levels, quantiles[lead], strict=True)),
            "events": events[lead],
        }
        for lead in range(MAX_LEAD + 1)
    ]


def _event_probabilities(events: Array) -> list[Any]:
    """Return the probabilities of the three phases at each lead, from those of the two events [lead, event]."""
    # They are rounded down, so that their sum stays within 1 and the neutral phase cannot come out negative.
    el_nino, la_nina = np.floor(events.T * 1e4 + 1e-6) / 1e4
    neutral = 1 - el_nino - la_nina
    rows = json_ready(np.column_stack([el_nino, neutral, la_nina]))
    return [dict(zip(PHASES, row, strict=True)) for row in rows]


def _seasons(outlook: Outlook, strength: Array | None) -> list[dict[str, Any]]:
    """Describe each season, with its categories and strengths if their probabilities [season, bin] are given."""
    centres = (outlook.inits[0] + SEASON_LEADS).tolist()
    values = json_ready(outlook.season_values[0], 3)
    seasons = [
        {
            "season": season_name(centre),
            "month": format_month(centre),
            "value": value,
            "categories": None,
            "strength": None,
        }
        for centre, value in zip(centres, values, strict=True)
    ]
    if strength is None:
        return seasons
    for season, by_phase, by_bin in zip(seasons, json_ready(categories(strength)), json_ready(strength), strict=True):
        season["categories"] = dict(zip(PHASES, by_phase, strict=True))
        season["strength"] = [
            {"from": low, "to": high, "probability": probability}
            for (low, high), probability in zip(_STRENGTH_BINS, by_bin, strict=True)
        ]
    return seasons

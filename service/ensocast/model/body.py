"""One forecast as plain JSON values: its leads and seasons, as they are stored and served."""

from typing import Any

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month, season_name
from ensocast.common.terms import MAX_LEAD, PHASES, QUANTILES, STRENGTH_EDGES
from ensocast.methods.shared.distribution import SEASON_LEADS, Distribution, categories

_BINS = list(zip((None, *STRENGTH_EDGES), (*STRENGTH_EDGES, None), strict=True))


def body_of(distribution: Distribution, phases: bool) -> dict[str, Any]:
    """Of a distribution from one init. An index without `phases` has no events, categories or strength."""
    init, outlook = int(distribution.inits[0]), distribution.outlook(phases)
    values, quantiles = json_ready(outlook.values[0], 3), json_ready(outlook.quantiles[0], 3)
    events = _events(outlook.events[0]) if phases else [None] * len(values)
    leads = [
        {
            "lead": lead,
            "month": format_month(init + lead),
            "value": values[lead],
            "quantiles": dict(zip(map(str, QUANTILES), quantiles[lead], strict=True)),
            "events": events[lead],
        }
        for lead in range(MAX_LEAD + 1)
    ]
    means = json_ready(outlook.season_values[0], 3)
    odds = _season_odds(distribution.strength(0)) if phases else [{"categories": None, "strength": None}] * len(means)
    seasons = [
        {"season": season_name(centre), "month": format_month(centre), "value": mean, **chances}
        for centre, mean, chances in zip((init + SEASON_LEADS).tolist(), means, odds, strict=True)
    ]
    return {"observed": json_ready(distribution.recent[0, -1], 3), "leads": leads, "seasons": seasons}


def _events(probabilities: Array) -> list[Any]:
    el_nino, la_nina = np.floor(probabilities.T * 1e4 + 1e-6) / 1e4  # down, so that the sum stays within 1
    rows = json_ready(np.column_stack([el_nino, 1 - el_nino - la_nina, la_nina]))
    return [dict(zip(PHASES, row, strict=True)) for row in rows]


def _season_odds(strength: Array) -> list[dict[str, Any]]:
    return [
        {
            "categories": dict(zip(PHASES, phases, strict=True)),
            "strength": [
                {"from": low, "to": high, "probability": p} for (low, high), p in zip(_BINS, bins, strict=True)
            ],
        }
        for phases, bins in zip(json_ready(categories(strength)), json_ready(strength), strict=True)
    ]

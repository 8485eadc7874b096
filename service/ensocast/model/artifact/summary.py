"""A trained model in plain values, as `/v1/models`, its manifest and `scores.json` describe it."""

import hashlib
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ensocast import __version__
from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month, parse_month, parse_years
from ensocast.common.terms import MAX_LEAD, Recipe
from ensocast.model import periods
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import INDICES
from ensocast.sst.record import Record, digest

NOTABLE_EARLY_MONTHS = 5 * 12  # leaving out fewer makes no difference that can be measured


def summarise(model: TrainedModel, record: Record) -> dict[str, Any]:
    """`record` is the one that it was trained on."""
    first = int(model.months[0])
    digests = "".join(digest(field) for field in record.between(first, model.trained_until).fields)
    weights, unused = model.blend.weights, np.zeros(MAX_LEAD + 1)
    return {
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "software": f"ensocast {__version__}",
        "product": model.ocean.product,
        "grid": model.ocean.grid.describe(),
        "trained_from": format_month(first),
        "blend_trained_from": format_month(model.blend_trained_from),
        "trained_until": format_month(model.trained_until),
        "training_digest": hashlib.sha256(digests.encode()).hexdigest(),
        "base_period": model.base_period,
        "maps": model.maps is not None,
        "uncovered": [name for name in INDICES if name not in model.indices],
        "hindcasts": True,
        "heat": model.reads_heat,
        "indices": list(model.indices),
        "flags": asdict(model.recipe),
        "parameters": {
            "delays": model.library.delays,
            "bandwidth": model.kaf.basis.bandwidth,
            "basis_size": len(model.kaf.basis.eigenvalues),
            "eofs": model.lim.eofs.loadings.shape[1],
            "lim_lag": model.recipe.lim_lag,
            "blend_weights": json_ready(
                {name: weights.get(name, unused)[: MAX_LEAD + 1] for name in ("seasonal", "ridge", "kaf")}
            ),
        },
    }


def blend_trained_from(summary: dict[str, Any]) -> str:
    """Return the blend's first training month. Formats 1 and 2 did not note it, and used up to the last 200 years."""
    if "blend_trained_from" in summary:
        return summary["blend_trained_from"]
    first = parse_month(summary["trained_from"])
    last = parse_month(summary["trained_until"])
    return format_month(max(first, last - 200 * 12 + 1))


def blend_learned_from_early_decades(summary: dict[str, Any]) -> bool:
    """Say whether the blend was fitted on years that training now leaves out, without anyone having asked for that."""
    if "blend_trained_from" in summary:
        return False
    first = parse_month(blend_trained_from(summary))
    last = parse_month(summary["trained_until"])
    return periods.blend_start(summary["product"], first, last) - first >= NOTABLE_EARLY_MONTHS


def recipe_of(summary: dict[str, Any]) -> Recipe:
    """The flags that it was trained with. Format 1 kept none, so its are those that repeat what came of them."""
    if flags := summary.get("flags"):
        return Recipe(**flags | {"base": flags["base"] and tuple(flags["base"])})
    fitted = {name: value for name, value in summary["parameters"].items() if name != "blend_weights"}
    return Recipe(parse_month(summary["trained_from"]), None, parse_years(summary["base_period"]), **fitted)

"""A summary describes a trained model in plain values, for `/v1/models`, the manifest and `scores.json`.

The database keeps each artifact's summary, so its keys are a stored format. Each is spelled out here, and none is taken
from a class, so that renaming an attribute cannot change what a home holds.
"""

import hashlib
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ensocast import __version__
from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_LEAD, Recipe
from ensocast.model.artifact import older_formats
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import INDICES
from ensocast.sst.record import Record, digest


def summarise(model: TrainedModel, record: Record) -> dict[str, Any]:
    """Describe a model that has just been trained on `record`."""
    first = int(model.months[0])
    return {
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "software": f"ensocast {__version__}",
        "product": model.ocean.product,
        "grid": model.ocean.grid.describe(),
        "trained_from": format_month(first),
        "blend_trained_from": format_month(model.blend_trained_from),
        "trained_until": format_month(model.trained_until),
        "training_digest": _digest_of_fields(record.between(first, model.trained_until)),
        "base_period": model.base_period,
        "maps": model.maps is not None,
        "uncovered": [name for name in INDICES if name not in model.indices],
        "hindcasts": True,
        "heat": model.reads_heat,
        "indices": list(model.indices),
        "flags": _flags_as_stored(model.recipe),
        "parameters": {
            "delays": model.library.delays,
            "bandwidth": model.kaf.basis.bandwidth,
            "basis_size": len(model.kaf.basis.eigenvalues),
            "eofs": model.lim.eofs.loadings.shape[1],
            "lim_lag": model.recipe.lim_lag,
            "blend_weights": _blend_weights(model),
        },
    }


def recipe_of(summary: dict[str, Any]) -> Recipe:
    """Return the recipe with which an artifact of any format was trained."""
    flags = older_formats.training_flags(summary)
    return Recipe(
        since=flags["since"],
        until=flags["until"],
        base=tuple(flags["base"]) if flags["base"] else None,
        delays=flags["delays"],
        bandwidth=flags["bandwidth"],
        basis_size=flags["basis_size"],
        eofs=flags["eofs"],
        lim_lag=flags["lim_lag"],
        blend_since=flags["blend_since"],
    )


def is_before_format_3(summary: dict[str, Any]) -> bool:
    """Say whether release 1.0.0 or 1.1.0 trained the artifact. Only later summaries name the blend's first month."""
    return "blend_trained_from" not in summary


def blend_trained_from(summary: dict[str, Any]) -> str:
    """Return the blend's first training month as YYYY-MM, for an artifact of any format."""
    return summary.get("blend_trained_from") or older_formats.blend_trained_from(summary)


def blend_learned_from_early_decades(summary: dict[str, Any]) -> bool:
    """Say whether the blend was fitted on years that training now leaves out, without anyone having asked for that."""
    return is_before_format_3(summary) and older_formats.blend_learned_from_early_decades(summary)


def _flags_as_stored(recipe: Recipe) -> dict[str, Any]:
    return {
        "since": recipe.since,
        "until": recipe.until,
        "base": recipe.base,
        "delays": recipe.delays,
        "bandwidth": recipe.bandwidth,
        "basis_size": recipe.basis_size,
        "eofs": recipe.eofs,
        "lim_lag": recipe.lim_lag,
        "blend_since": recipe.blend_since,
    }


def _digest_of_fields(record: Record) -> str:
    """Return one SHA-256 of all the record's fields, which tells whether two artifacts had the same training data."""
    digests = "".join(digest(field) for field in record.fields)
    return hashlib.sha256(digests.encode()).hexdigest()


def _blend_weights(model: TrainedModel) -> dict[str, list[float]]:
    """Return each member's weight at leads 0 to 24."""
    lead_count = MAX_LEAD + 1
    weights = {
        "seasonal": model.blend.weights["seasonal"][:lead_count],
        "ridge": np.zeros(lead_count),  # The API has this field for good, though only format 1 has such a member.
        "kaf": model.blend.weights["kaf"][:lead_count],
    }
    return json_ready(weights)

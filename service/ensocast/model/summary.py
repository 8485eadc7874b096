"""A trained model in plain values, as `/v1/models`, its manifest and `scores.json` describe it."""

import hashlib
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ensocast import __version__
from ensocast.common.arrays import plain
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_LEAD
from ensocast.model.trained import TrainedModel
from ensocast.sst.record import Record, digest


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
        "trained_until": format_month(model.trained_until),
        "training_digest": hashlib.sha256(digests.encode()).hexdigest(),
        "base_period": model.base_period,
        "heat": model.reads_heat,
        "indices": list(model.indices),
        "parameters": {
            "delays": model.library.delays,
            "bandwidth": model.kaf.basis.bandwidth,
            "basis_size": len(model.kaf.basis.eigenvalues),
            "eofs": model.lim.eofs.loadings.shape[1],
            "lim_lag": model.recipe.lim_lag,
            "blend_weights": plain(
                {name: weights.get(name, unused)[: MAX_LEAD + 1] for name in ("seasonal", "ridge", "kaf")}
            ),
        },
    }

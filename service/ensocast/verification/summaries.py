"""What the database keeps about a freshly trained model: its description and its out-of-sample skill."""

import hashlib
from typing import Any

import numpy as np

from ensocast import __version__
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_LEAD, MODELS, Parameters
from ensocast.methods.blend import MEMBERS
from ensocast.methods.distribution import Outlook
from ensocast.methods.events import REACH
from ensocast.model.calibration import Calibration, held_out_outlook
from ensocast.model.trained import Model
from ensocast.sst.record import Record, digest
from ensocast.store.tables import now
from ensocast.verification import scores
from ensocast.verification.hindcasts import lay_out

TRACK_LEAD = 6  # the hindcasts that the page draws against what happened
TRACK_MONTHS = 15 * 12


def describe(model: Model, record: Record, parameters: Parameters) -> dict[str, Any]:
    fitted = model.forecaster
    fields = "".join(digest(field) for field in record.fields[: len(model.months)])
    return {
        "created_at": now().isoformat(),
        "software": f"ensocast {__version__}",
        "product": model.product,
        "grid": model.grid.describe(),
        "trained_from": format_month(int(model.months[0])),
        "trained_until": format_month(model.trained_until),
        "training_digest": hashlib.sha256(fields.encode()).hexdigest(),
        "base_period": model.base_period,
        "indices": list(model.indices),
        "parameters": {
            "delays": parameters.delays,
            "bandwidth": fitted.kaf.basis.bandwidth,
            "basis_size": len(fitted.kaf.basis.eigenvalues),
            "eofs": fitted.lim.eofs.loadings.shape[1],
            "lim_lag": parameters.lim_lag,
            "blend_weights": scores.plain(dict(zip(MEMBERS, fitted.weights[: MAX_LEAD + 1].T, strict=True))),
        },
    }


def skill(model: Model, calibration: Calibration) -> dict[str, Any]:
    """Scores of the hindcasts inside the training months, by index and then model, and the last years' track."""
    inits = model.months[calibration.rows - calibration.rows[-1] - 1]  # calibration ends where training does
    sheets, tracks = {}, {}
    for n, (index, observed) in enumerate(model.observed().items()):
        recent = observed.at(inits[:, None] + np.arange(-REACH, 1))
        outlooks: dict[str, Outlook] = {name: held_out_outlook(calibration, name, n, inits, recent) for name in MODELS}
        hindcasts = lay_out(outlooks, observed, model.trained_until, model.trained_until)
        sheets[index] = {name: scores.summary(hindcast) for name, hindcast in hindcasts.items()}
        tracks[index] = {name: scores.plain(o.values[-TRACK_MONTHS:, TRACK_LEAD]) for name, o in outlooks.items()}
    return {
        "method": calibration.method,
        "period": {"from": format_month(int(inits[0])), "to": format_month(model.trained_until)},
        "scores": sheets,
        "track": {"lead": TRACK_LEAD, "last_init": model.trained_until, "values": tracks},
    }

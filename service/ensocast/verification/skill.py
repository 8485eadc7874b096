"""The skill that the service reports: scores of the hindcasts that training made inside the training months."""

from typing import Any

from ensocast.common.arrays import plain
from ensocast.common.months import format_month
from ensocast.common.terms import MODELS
from ensocast.methods.distribution import Outlook
from ensocast.model.calibration import Calibration
from ensocast.model.trained import TrainedModel
from ensocast.verification import scores
from ensocast.verification.hindcasts import lay_out

TRACK_LEAD = 6  # the hindcasts that the page draws against what happened
TRACK_MONTHS = 15 * 12


def measure_skill(model: TrainedModel, calibration: Calibration) -> dict[str, Any]:
    """Scores by index and then model, and the last years' track, as plain JSON values."""
    sheets, tracks = {}, {}
    for n, (index, observed) in enumerate(model.observed().items()):
        outlooks: dict[str, Outlook] = {name: calibration.held_out(name, n).outlook() for name in MODELS}
        hindcasts = lay_out(outlooks, observed, model.trained_until, model.trained_until)
        sheets[index] = {name: scores.summary(hindcast) for name, hindcast in hindcasts.items()}
        tracks[index] = {name: plain(o.values[-TRACK_MONTHS:, TRACK_LEAD]) for name, o in outlooks.items()}
    return {
        "method": calibration.method,
        "period": {"from": format_month(int(calibration.inits[0])), "to": format_month(model.trained_until)},
        "scores": sheets,
        "track": {"lead": TRACK_LEAD, "last_init": model.trained_until, "values": tracks},
    }

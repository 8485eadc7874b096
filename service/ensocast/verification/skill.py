"""The skill that the service reports is the score of the hindcasts that training made inside the training months."""

from dataclasses import dataclass, replace
from typing import Any

from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month
from ensocast.common.terms import MODELS, ModelName
from ensocast.model.calibration import Calibration
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import INDICES, IndexName
from ensocast.verification import scores
from ensocast.verification.hindcasts import pair_with_observations

# The track record, which the page draws against what was observed, is the last 15 years of hindcasts at one lead.
TRACK_LEAD = 6
TRACK_MONTHS = 15 * 12


@dataclass(frozen=True)
class MeasuredSkill:
    """This is what the database keeps of an artifact's skill."""

    sheets: dict[str, Any]  # the scores and the track record, by index and then by model, as plain JSON values
    cases: dict[tuple[ModelName, IndexName], HindcastSet]  # the hindcasts behind them, with their event probabilities


def measure_skill(model: TrainedModel, calibration: Calibration) -> MeasuredSkill:
    """Score every model's hindcasts of every index, each with the out-of-sample spread of its fold."""
    sheets = {}
    by_start_month = {}
    tracks = {}
    cases = {}
    for column, (index, observed) in enumerate(model.observed().items()):
        phases = INDICES[index].phases
        outlooks = {}
        for name in MODELS:
            hindcast_set = calibration.hindcasts[name][column]
            outlooks[name] = hindcast_set.held_out().outlook(phases)
            # The event probabilities are kept, so that no request has to count them over sample paths again.
            cases[name, index] = replace(hindcast_set, events=outlooks[name].events if phases else None)

        paired = pair_with_observations(outlooks, observed, model.trained_until, last_target=model.trained_until)
        sheets[index] = {name: scores.summary(hindcast) for name, hindcast in paired.items()}
        by_start_month[index] = {name: scores.by_start_month(paired[name]) for name in (*MODELS, "persistence")}
        tracks[index] = {name: json_ready(outlooks[name].values[-TRACK_MONTHS:, TRACK_LEAD]) for name in MODELS}

    first_init = int(cases["blend", "nino34"].inits[0])
    document = {
        "method": calibration.method,
        "period": {"from": format_month(first_init), "to": format_month(model.trained_until)},
        "scores": sheets,
        "by_start_month": by_start_month,
        "track": {"lead": TRACK_LEAD, "last_init": model.trained_until, "values": tracks},
    }
    return MeasuredSkill(document, cases)

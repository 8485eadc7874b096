"""The skill that the service reports: scores of the hindcasts that training made inside the training months."""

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
from ensocast.verification.hindcasts import lay_out

TRACK_LEAD = 6  # the hindcasts that the page draws against what happened
TRACK_MONTHS = 15 * 12


@dataclass(frozen=True)
class Skill:
    sheets: dict[str, Any]  # scores by index and then model, and the last years' track, as plain JSON values
    cases: dict[tuple[ModelName, IndexName], HindcastSet]  # behind them, with their events counted


def measure_skill(model: TrainedModel, calibration: Calibration) -> Skill:
    sheets, tracks, cases = {}, {}, {}
    for n, (index, observed) in enumerate(model.observed().items()):
        phases, sets = INDICES[index].phases, {name: calibration.hindcasts[name][n] for name in MODELS}
        outlooks = {name: each.held_out().outlook(phases) for name, each in sets.items()}
        hindcasts = lay_out(outlooks, observed, model.trained_until, model.trained_until)
        sheets[index] = {name: scores.summary(hindcast) for name, hindcast in hindcasts.items()}
        tracks[index] = {name: json_ready(o.values[-TRACK_MONTHS:, TRACK_LEAD]) for name, o in outlooks.items()}
        for name, each in sets.items():
            cases[name, index] = replace(each, events=outlooks[name].events if phases else None)
    period = {"from": format_month(int(sets["blend"].inits[0])), "to": format_month(model.trained_until)}
    track = {"lead": TRACK_LEAD, "last_init": model.trained_until, "values": tracks}
    return Skill({"method": calibration.method, "period": period, "scores": sheets, "track": track}, cases)

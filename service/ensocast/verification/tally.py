"""The forecasts that the service issued are scored here, from sums that can be kept and added to.

Every score of `scores.summary` is made of sums over its cases. So the forecasts whose outcomes are all known are summed
once, and scoring a century costs no more than scoring the last three years.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ensocast.common.terms import STALE_AFTER
from ensocast.model.issued import IssuedForecasts
from ensocast.verification import scores
from ensocast.verification.hindcasts import Cases, target_months
from ensocast.verification.measures import Sums
from ensocast.verification.scores import Sheet

LATE_AFTER = STALE_AFTER  # months: a forecast that is issued longer after its init than this is late


@dataclass
class Tally:
    """A tally sums up issued forecasts of one index. Its fields, and the names of its sums, are a stored format."""

    first_init: int | None = None
    late: list[list[int]] = field(default_factory=list)  # the first and last init of each run of late forecasts
    sums: dict[str, Sums] = field(default_factory=dict)  # by model or reference forecast

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tally":
        sums = {model: {name: np.array(each) for name, each in own.items()} for model, own in stored["sums"].items()}
        return cls(stored["first_init"], stored["late"], sums)

    def to_json(self) -> dict[str, Any]:
        sums = {model: {name: each.tolist() for name, each in own.items()} for model, own in self.sums.items()}
        return {"first_init": self.first_init, "late": self.late, "sums": sums}

    def add(self, batches: Iterable[IssuedForecasts]) -> None:
        """Count more forecasts. Their inits must be later than those that are counted already."""
        inits = []
        late_inits = []
        for batch in batches:
            inits += batch.inits.tolist()
            late_inits += batch.inits[batch.months_of_issue - batch.inits > LATE_AFTER].tolist()
            for model, cases in _cases_by_model(batch).items():
                sums = scores.sums_of(cases)
                earlier = self.sums.get(model, {})
                self.sums[model] = {name: earlier.get(name, 0) + each for name, each in sums.items()}
        if self.first_init is None:
            self.first_init = min(inits, default=None)
        for init in sorted(late_inits):
            if self.late and self.late[-1][1] == init - 1:
                self.late[-1][1] = init
            else:
                self.late.append([init, init])

    def sheets(self) -> dict[str, Sheet]:
        """Return each model's scores as `scores.summary` does."""
        return {model: scores.sheet_of(sums) for model, sums in self.sums.items()}


def _cases_by_model(batch: IssuedForecasts) -> dict[str, Cases]:
    """Pair each model's forecasts with their outcomes, and add persistence, and climatology as an anomaly of 0."""
    months = target_months(batch.inits)
    observed = batch.observed.at(months)
    events = batch.observed.events_at(months)
    by_model: dict[str, Cases] = {
        model: Cases(batch.inits, outlook.values, observed, events, outlook)
        for model, outlook in batch.outlooks.items()
    }
    by_model["persistence"] = Cases(batch.inits, batch.starts[:, None], observed, events)
    by_model["climatology"] = Cases(batch.inits, np.zeros_like(observed), observed, events)
    return by_model

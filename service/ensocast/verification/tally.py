"""The forecasts that the service issued are scored here, from sums that can be kept and added to.

Every score of `scores.summary` is made of sums over its cases. So the forecasts whose outcomes are all known are summed
once, and scoring a century costs no more than scoring the last three years.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.terms import EVENTS, QUANTILES, STALE_AFTER
from ensocast.methods.shared.distribution import Outlook
from ensocast.model.issued import IssuedForecasts
from ensocast.verification import measures
from ensocast.verification.hindcasts import target_months
from ensocast.verification.scores import HORIZON_CORRELATIONS, INTERVALS, Sheet

LATE_AFTER = STALE_AFTER  # months: a forecast that is issued longer after its init than this is late
MIN_CORRELATED = 3  # cases. Two always correlate perfectly.

Sums = dict[str, Array]  # by name, each [lead] and summed over the inits that have an outcome at that lead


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
            for model, sums in _sums_by_model(batch).items():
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
        return {model: json_ready(_sheet(sums)) for model, sums in self.sums.items()}


def _sums_by_model(batch: IssuedForecasts) -> dict[str, Sums]:
    """Sum up each model's forecasts, and those of persistence and of climatology, which is an anomaly of 0."""
    months = target_months(batch.inits)
    observed = batch.observed.at(months)
    events = batch.observed.events_at(months)
    by_model: dict[str, Sums] = {}
    for model, outlook in batch.outlooks.items():
        by_model[model] = _accuracy_sums(outlook.values, observed) | _distribution_sums(outlook, observed, events)
    by_model["persistence"] = _accuracy_sums(batch.starts[:, None], observed)
    by_model["climatology"] = _accuracy_sums(np.zeros_like(observed), observed)
    return by_model


def _accuracy_sums(forecast: Array, observed: Array) -> Sums:
    """Return the sums for the correlation and the RMSE of anomalies [init, lead] in °C. An unknown outcome is NaN."""
    is_known = np.isfinite(observed)
    forecast = np.where(is_known, forecast, 0)
    observed = np.where(is_known, observed, 0)
    terms = {
        "cases": is_known,
        "forecast": forecast,
        "observed": observed,
        "forecast_squared": forecast**2,
        "observed_squared": observed**2,
        "product": forecast * observed,
        "error_squared": (forecast - observed) ** 2,
    }
    return {name: each.sum(axis=0) for name, each in terms.items()}


def _distribution_sums(outlook: Outlook, observed: Array, events: Array) -> Sums:
    """Return the sums for the CRPS, the coverage and any Brier skill. `events` [init, lead, event] is 1, 0 or NaN."""
    means = {"crps": measures.crps(outlook.values, outlook.deviation, outlook.skew, observed)}
    for name, levels in INTERVALS.items():
        low, high = (outlook.quantiles[..., QUANTILES.index(level)] for level in levels)
        means[f"inside_{name}"] = measures.coverage(low, high, observed)
    cases = np.isfinite(observed).sum(axis=0)
    sums = {name: np.nan_to_num(mean) * cases for name, mean in means.items()}
    if outlook.has_events:
        for column, event in enumerate(EVENTS):
            happened = events[..., column]
            sums[f"{event}_decided"] = np.isfinite(happened).sum(axis=0)
            sums[f"{event}_happened"] = np.nansum(happened, axis=0)
            sums[f"{event}_brier"] = np.nansum((outlook.events[..., column] - happened) ** 2, axis=0)
    return sums


def _sheet(sums: Sums) -> Sheet:
    """Turn one model's sums into its scores, each [lead] and NaN where it is undefined."""
    cases = sums["cases"]
    mean = {name: _divide(each, cases) for name, each in sums.items()}
    covariance = mean["product"] - mean["forecast"] * mean["observed"]
    forecast_variance = mean["forecast_squared"] - mean["forecast"] ** 2
    observed_variance = mean["observed_squared"] - mean["observed"] ** 2
    both_vary = (forecast_variance > 1e-10) & (observed_variance > 1e-10)
    variances = np.where(both_vary & (cases >= MIN_CORRELATED), forecast_variance * observed_variance, np.nan)
    correlation = covariance / np.sqrt(variances)
    sheet: Sheet = {
        "cases": cases,
        "correlation": correlation,
        "rmse": np.sqrt(mean["error_squared"]),
        "horizons": {str(level): measures.horizon(correlation, level) for level in HORIZON_CORRELATIONS},
    }
    if "crps" in sums:
        sheet["crps"] = mean["crps"]
        sheet["coverage"] = {name: mean[f"inside_{name}"] for name in INTERVALS}
    if f"{EVENTS[0]}_brier" in sums:
        sheet["brier_skill"] = {event: _brier_skill(sums, event) for event in EVENTS}
    return sheet


def _brier_skill(sums: Sums, event: str) -> Array:
    decided = sums[f"{event}_decided"]
    rate = _divide(sums[f"{event}_happened"], decided)
    return 1 - _divide(sums[f"{event}_brier"], decided * rate * (1 - rate))


def _divide(numerator: Array, denominator: Array) -> Array:
    return numerator / np.where(denominator > 0, denominator, np.nan)

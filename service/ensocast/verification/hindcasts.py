"""Forecasts are paired here with what was observed, and with the two reference forecasts that a model must beat."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_LEAD, QUANTILES, ModelName
from ensocast.methods.shared.distribution import Outlook
from ensocast.methods.shared.samples import monthly_means
from ensocast.model.trained import Observed

# These are the columns of a table of hindcasts, such as `hindcasts.csv`.
COLUMNS = (
    "model",
    "index",
    "init",
    "lead",
    "month",
    "value",
    "observed",
    *(f"q{level:02d}" for level in QUANTILES),
    "p_el_nino",
    "p_la_nina",
    "observed_el_nino",
    "observed_la_nina",
)


@dataclass(frozen=True)
class Cases:
    """This pairs one model's forecasts of one index with their outcomes, at leads 0 to 24."""

    inits: Array
    values: Array  # [init, lead]: the forecast anomalies in °C
    observed: Array  # [init, lead]: the observed anomalies in °C, or NaN where a case is not scored
    observed_events: Array  # [init, lead, event]: 1 or 0, or NaN where a case is not scored
    outlook: Outlook | None = None  # Persistence and climatology have no distribution.

    @property
    def months(self) -> Array:
        """Return the month [init, lead] that each case forecasts."""
        return target_months(self.inits)


def target_months(inits: Array) -> Array:
    """Return the month [init, lead] that each of the leads 0 to 24 forecasts."""
    return inits[:, None] + np.arange(MAX_LEAD + 1)


def pair_with_observations(
    outlooks: Mapping[ModelName, Outlook], observed: Observed, trained_until: int, last_target: int
) -> dict[str, Cases]:
    """Pair the models' outlooks of one index, which share their inits, with the observations up to `last_target`.

    Two reference forecasts are added: "persistence", and "climatology", which is that of the training months.
    """
    any_outlook = next(iter(outlooks.values()))
    inits = any_outlook.inits
    months = target_months(inits)
    is_scored = months <= last_target
    outcomes = np.where(is_scored, observed.at(months), np.nan)
    events = np.where(is_scored[..., None] & any_outlook.has_events, observed.events_at(months), np.nan)

    hindcasts: dict[str, Cases] = {
        name: Cases(inits, outlook.values, outcomes, events, outlook) for name, outlook in outlooks.items()
    }
    persistence = np.broadcast_to(observed.at(inits)[:, None], months.shape)
    hindcasts["persistence"] = Cases(inits, persistence, outcomes, events)
    train = observed.months <= trained_until
    climatology = monthly_means(observed.values[train], observed.months[train])
    hindcasts["climatology"] = Cases(inits, climatology[months % 12], outcomes, events)
    return hindcasts


def table_rows(hindcast: Cases) -> Iterator[tuple[Any, ...]]:
    """Yield a row for each case that has an outcome, with the COLUMNS from `init` on. An unknown number is None."""
    if hindcast.outlook:
        quantiles_and_events = np.dstack([hindcast.outlook.quantiles, hindcast.outlook.events])
    else:
        quantiles_and_events = np.full((*hindcast.values.shape, len(QUANTILES) + 2), np.nan)
    columns = [hindcast.values, hindcast.observed, quantiles_and_events, hindcast.observed_events]
    numbers = json_ready(np.dstack(columns))
    for row, lead in np.argwhere(np.isfinite(hindcast.observed)).tolist():
        init = int(hindcast.inits[row])
        yield format_month(init), lead, format_month(init + lead), *numbers[row][lead]

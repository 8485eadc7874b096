"""Forecasts laid beside what happened, and the two baselines that every model must beat."""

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

COLUMNS = (
    *("model", "index", "init", "lead", "month", "value", "observed"),
    *(f"q{level:02d}" for level in QUANTILES),
    *("p_el_nino", "p_la_nina", "observed_el_nino", "observed_la_nina"),
)


@dataclass(frozen=True)
class Hindcast:
    """Arrays are [init, lead, ...]; the observations are NaN where a target is not scored."""

    inits: Array
    values: Array
    observed: Array
    observed_events: Array
    outlook: Outlook | None = None  # a baseline has no distribution

    @property
    def months(self) -> Array:
        return target_months(self.inits)


def target_months(inits: Array) -> Array:
    return inits[:, None] + np.arange(MAX_LEAD + 1)


def lay_out(
    outlooks: Mapping[ModelName, Outlook], observed: Observed, trained_until: int, last: int
) -> dict[str, Hindcast]:
    """Each model's hindcast with targets up to `last`, then persistence and the training months' climatology."""
    first = next(iter(outlooks.values()))
    inits = first.inits
    months = target_months(inits)
    values = np.where(months <= last, observed.at(months), np.nan)
    events = np.where((months <= last)[..., None] & first.has_events, observed.events_at(months), np.nan)
    train = observed.months <= trained_until
    baselines = {
        "persistence": np.broadcast_to(observed.at(inits)[:, None], months.shape),
        "climatology": monthly_means(observed.values[train], observed.months[train])[months % 12],
    }
    models = {str(name): Hindcast(inits, each.values, values, events, each) for name, each in outlooks.items()}
    return models | {name: Hindcast(inits, forecast, values, events) for name, forecast in baselines.items()}


def table_rows(hindcast: Hindcast) -> Iterator[tuple[Any, ...]]:
    """The COLUMNS from `init` on, for each case that has an outcome."""
    outlook = hindcast.outlook
    blank = np.full((*hindcast.values.shape, len(QUANTILES) + 2), np.nan)
    spread = np.dstack([outlook.quantiles, outlook.events]) if outlook else blank
    numbers = json_ready(np.dstack([hindcast.values, hindcast.observed, spread, hindcast.observed_events]))
    for row, lead in np.argwhere(np.isfinite(hindcast.observed)).tolist():
        init = int(hindcast.inits[row])
        yield format_month(init), lead, format_month(init + lead), *numbers[row][lead]

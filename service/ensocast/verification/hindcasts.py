"""Forecasts laid beside what happened, and the two baselines that every model must beat."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.distribution import Outlook
from ensocast.methods.samples import monthly_means
from ensocast.model.observed import Observed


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


def lay_out(outlooks: dict[str, Outlook], observed: Observed, trained_until: int, last: int) -> dict[str, Hindcast]:
    """Each model's hindcast with targets up to `last`, then persistence and the training months' climatology."""
    inits = next(iter(outlooks.values())).inits
    months = target_months(inits)
    values = np.where(months <= last, observed.at(months), np.nan)
    events = np.where((months <= last)[..., None], observed.events_at(months), np.nan)
    train = observed.months <= trained_until
    baselines = {
        "persistence": np.broadcast_to(observed.at(inits)[:, None], months.shape),
        "climatology": monthly_means(observed.values[train], observed.months[train])[months % 12],
    }
    return {name: Hindcast(inits, outlook.values, values, events, outlook) for name, outlook in outlooks.items()} | {
        name: Hindcast(inits, forecast, values, events) for name, forecast in baselines.items()
    }

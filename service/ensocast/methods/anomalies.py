"""From SST to the reported indices. The models forecast SST, so the base period only shifts their output."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import monthly_means


@dataclass(frozen=True)
class Baseline:
    mean: Array  # [calendar month, index] over the base period
    scale: Array  # [calendar month, index]: 1 but for a relative index

    def anomalies(self, sst: Array, months: Array) -> Array:
        """[..., index] from SST [..., index] and its months [...]."""
        return (sst - self.mean[months % 12]) * self.scale[months % 12]


def fit_baseline(sst: Array, months: Array, base: Array, train: Array, relative: Array) -> Baseline:
    """From SST [month, index], Niño 3.4 first, with masks of the base months, training months and relative indices.

    A relative index is scaled, month by month, to the spread that Niño 3.4 has in the training months.
    """
    departures = sst[train] - monthly_means(sst[train], months[train])[months[train] % 12]
    spread = np.sqrt(monthly_means(departures**2, months[train])).clip(1e-6)
    return Baseline(monthly_means(sst[base], months[base]), np.where(relative, spread[:, :1] / spread, 1))

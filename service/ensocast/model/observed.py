"""An index as it was observed, which can be looked up at any month."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.events import characteristic_functions, seasons


@dataclass(frozen=True)
class Observed:
    """Anomalies in °C over unbroken months. Any other month gives NaN."""

    months: Array
    values: Array

    def at(self, months: Array) -> Array:
        return _look_up(self.values, months - self.months[0])

    def seasons_at(self, months: Array) -> Array:
        return _look_up(seasons(self.values), months - self.months[0] - 1)

    def events_at(self, months: Array) -> Array:
        return _look_up(characteristic_functions(self.values), months - self.months[0])


def _look_up(values: Array, rows: Array) -> Array:
    padded = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])
    return padded[np.where((rows >= 0) & (rows < len(values)), rows, -1)]

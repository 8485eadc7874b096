"""An index as it was observed, which can be looked up at any month.

A trained model: every fitted method, with what it must remember of its record in order to take new months.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import ModelName, Recipe
from ensocast.methods.blend.mixture import BlendMembers
from ensocast.methods.paper.kaf import Analogs, Kaf
from ensocast.methods.paper.kernel import Library
from ensocast.methods.paper.lim import Lim
from ensocast.methods.shared.distribution import Spread
from ensocast.methods.shared.events import characteristic_functions, seasons
from ensocast.methods.shared.inner_products import Space
from ensocast.methods.shared.samples import Baseline
from ensocast.model.maps import Maps
from ensocast.sst import climatology
from ensocast.sst.grid import Grid, box_mean, region_means
from ensocast.sst.indices import Box, IndexName, Region
from ensocast.sst.record import Record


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


Variant = ModelName | Literal["blend_without_heat"]  # which has a wider spread


@dataclass(frozen=True)
class Ocean:
    """The record as training saw it."""

    product: str
    grid: Grid
    sea: Array  # marks the cells that the models use
    normal: Array  # [calendar month, cell] over the training months, for filling gaps
    regions: dict[IndexName, Region]  # of the indices that it covers, in the order of every `index` axis
    tropics: Box  # where the tropical mean is taken, over as much as the record has

    def filled(self, record: Record) -> Array:
        """The fields [month, cell], with a value in every sea cell."""
        return climatology.filled(record, self.sea, self.normal)

    def means(self, filled: Array, wanted: Iterable[Region] | None = None) -> Array:
        """[month, index] in °C, or [month, region] for other regions than its indices'."""
        return region_means(filled, self.grid, wanted or self.regions.values(), self.sea)

    def tropical_mean(self, filled: Array) -> Array:
        return box_mean(filled, self.grid, self.tropics, self.sea)


@dataclass(frozen=True)
class Blend:
    space: Space  # of the tapered tropical fields
    members: BlendMembers
    weights: dict[str, Array]  # [lead] by member
    signal_share: Array  # [lead]: the share of their signal that is kept


@dataclass(frozen=True)
class TrainedModel:
    """What an artifact holds. `model.artifact.format` says how it is stored."""

    recipe: Recipe
    ocean: Ocean
    months: Array  # of training
    sst: Array  # [training month, index] in °C
    base: tuple[int, int]  # the first and last year of the base period
    baseline: Baseline
    base_normal: Array  # [calendar month, cell] over the base period
    map_cells: Array  # the cell under each pixel of the map
    library: Library
    analogs: Analogs
    kaf: Kaf
    lim: Lim
    blend: Blend
    spreads: dict[Variant, dict[IndexName, Spread]]
    maps: Maps | None  # artifacts of format 1 have none
    start_memory: float  # the share of an error in the init itself that lasts another month

    @property
    def indices(self) -> tuple[IndexName, ...]:
        return tuple(self.ocean.regions)

    @property
    def trained_until(self) -> int:
        return int(self.months[-1])

    @property
    def blend_trained_from(self) -> int:
        """The blend's first training month, which is where its warming curve begins."""
        return round(self.blend.members.climate.warming.months[0])

    @property
    def window(self) -> int:
        """How many months a forecast reads, its init included."""
        return max(self.blend.members.window, self.library.delays + 1)

    @property
    def reads_heat(self) -> bool:
        return self.blend.members.heat is not None

    @property
    def state_months(self) -> Array:
        """The months on which the states of KAF's basis end."""
        return self.months[self.library.delays :][: len(self.kaf.basis.density)]

    @property
    def base_period(self) -> str:
        return "{:04d}-{:04d}".format(*self.base)

    def observed(self, record: Record | None = None) -> dict[IndexName, Observed]:
        """The indices of a record, or of the training months."""
        months, sst = (
            (record.months, self.ocean.means(self.ocean.filled(record))) if record else (self.months, self.sst)
        )
        anomalies = self.baseline.anomalies(sst, months)
        return {index: Observed(months, anomalies[:, n]) for n, index in enumerate(self.indices)}

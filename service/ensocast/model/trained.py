"""A trained model: every fitted method, with what it must remember of its record in order to take new months."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ensocast.common.arrays import Array
from ensocast.common.terms import ModelName, Recipe
from ensocast.methods.analogs import Analogs
from ensocast.methods.anomalies import Baseline
from ensocast.methods.blend import Members
from ensocast.methods.distribution import Spread
from ensocast.methods.kaf import Kaf
from ensocast.methods.library import Library
from ensocast.methods.lim import Lim
from ensocast.methods.space import Space
from ensocast.model.mapping import Maps
from ensocast.model.observed import Observed
from ensocast.sst import climatology, regions
from ensocast.sst.grid import Grid
from ensocast.sst.indices import Box, IndexName, Region
from ensocast.sst.record import Record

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
        return regions.region_means(filled, self.grid, wanted or self.regions.values(), self.sea)

    def tropical_mean(self, filled: Array) -> Array:
        return regions.box_mean(filled, self.grid, self.tropics, self.sea)


@dataclass(frozen=True)
class Blend:
    space: Space  # of the tapered tropical fields
    members: Members
    weights: dict[str, Array]  # [lead] by member
    reach: Array  # [lead]: the share of their signal that is kept


@dataclass(frozen=True)
class TrainedModel:
    """What an artifact holds. `model.format` says how it is stored."""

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

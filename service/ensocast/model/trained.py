"""A trained model holds the three fitted models, and what it must remember of its record to take in new months."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import ModelName, Recipe
from ensocast.methods.blend.mixture import Blend
from ensocast.methods.paper.kaf import AnalogRules, Kaf, Window
from ensocast.methods.paper.kernel import Library
from ensocast.methods.paper.lim import Lim
from ensocast.methods.shared.distribution import Spread
from ensocast.methods.shared.events import characteristic_functions, seasons
from ensocast.methods.shared.samples import Baseline
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.maps import Maps
from ensocast.sst import climatology
from ensocast.sst.grid import Grid, box_mean, region_means
from ensocast.sst.indices import Box, IndexName, Region
from ensocast.sst.record import Record

# A variant is whatever has hindcasts and a spread of its own. That is each of the three models, and also the blend
# when it has to go without the heat content that it was trained with.
Variant = ModelName | Literal["blend_without_heat"]


@dataclass(frozen=True)
class Ocean:
    """This describes the record as training saw it, so that later months are read in just the same way."""

    product: str
    grid: Grid
    sea: Array  # [cell]: whether the models use that cell
    normal: Array  # [calendar month, cell] in °C over the training months, which is used to fill gaps
    regions: dict[IndexName, Region]  # those of the indices that the record covers, in the order of every index axis
    tropics: Box  # The tropical mean is taken over as much of this box as the record has.

    def filled(self, record: Record) -> Array:
        """Return the record's fields [month, cell] in °C, with a value in every sea cell."""
        return climatology.filled(record, self.sea, self.normal)

    def means(self, filled: Array, wanted: Iterable[Region] | None = None) -> Array:
        """Return the SST [month, index] in °C of filled fields, or the SST [month, region] of the `wanted` regions."""
        return region_means(filled, self.grid, wanted or self.regions.values(), self.sea)

    def tropical_mean(self, filled: Array) -> Array:
        """Return the tropical mean SST [month] in °C of filled fields."""
        return box_mean(filled, self.grid, self.tropics, self.sea)


@dataclass(frozen=True)
class Observed:
    """This is an index as it was observed. It can be looked up at any months, and gives NaN for those it lacks."""

    months: Array  # unbroken
    values: Array  # [month]: the anomalies in °C

    def at(self, months: Array) -> Array:
        """Return the anomalies in °C of months of any shape."""
        return _look_up(self.values, months - self.months[0])

    def seasons_at(self, months: Array) -> Array:
        """Return the 3-month means in °C that are centred on months of any shape."""
        first_centre = self.months[0] + 1
        return _look_up(seasons(self.values), months - first_centre)

    def events_at(self, months: Array) -> Array:
        """Return [..., event]: 1 for months [...] that were in an event, 0 for others, and NaN if it is undecided."""
        return _look_up(characteristic_functions(self.values), months - self.months[0])


def _look_up(values: Array, rows: Array) -> Array:
    """Return `values[rows]`, with NaN for rows that are out of range."""
    nan_row = np.full((1, *values.shape[1:]), np.nan)
    padded = np.concatenate([values, nan_row])
    in_range = (rows >= 0) & (rows < len(values))
    return padded[np.where(in_range, rows, -1)]


@dataclass(frozen=True)
class TrainedModel:
    """This is all that an artifact holds. `model.artifact.format` says how it is stored."""

    recipe: Recipe
    ocean: Ocean
    months: Array  # the training months
    sst: Array  # [training month, index] in °C
    base: tuple[int, int]  # the first and last year of the base period
    baseline: Baseline
    base_normal: Array  # [calendar month, cell] in °C over the base period
    map_cells: Array  # [lat, lon]: the cell under each pixel of the 1° map of observed anomalies, or −1 for none
    library: Library
    analogs: AnalogRules
    kaf: Kaf  # of the main window, which is the library's own
    further_windows: tuple[Window, ...]  # KAF's forecast is the mean over these and the main one
    lim: Lim
    blend: Blend
    spreads: dict[Variant, dict[IndexName, Spread]]
    maps: Maps | None  # None for an artifact that is older than forecast maps
    init_error_memory: float  # the share of a provisional init's error that lasts another month

    # Formats up to 3 lack these. A service has all of an artifact's hindcasts in its database.
    nino34_hindcasts: HindcastSet | None  # the blend's, on which a user's series is scored
    hindcast_errors: dict[ModelName, Array] | None  # [index, init, lead] in z, which link the indices' scenarios

    @property
    def indices(self) -> tuple[IndexName, ...]:
        """Return the names of the indices that it forecasts, in the order of every index axis."""
        return tuple(self.ocean.regions)

    @property
    def trained_until(self) -> int:
        """Return the last training month."""
        return int(self.months[-1])

    @property
    def blend_trained_from(self) -> int:
        """Return the blend's first training month, which is where its warming curve begins."""
        return round(self.blend.parts.climate.warming.months[0])

    @property
    def window(self) -> int:
        """Return how many months a forecast reads, its init included."""
        return max(self.blend.window, self.longest_delays + 1)

    @property
    def longest_delays(self) -> int:
        return max([self.library.delays, *(window.delays for window in self.further_windows)])

    @property
    def reads_heat(self) -> bool:
        """Say whether the blend was trained with heat content, and so takes it into its forecasts."""
        return self.blend.parts.seasonal.heat is not None

    @property
    def state_months(self) -> Array:
        """Return the months on which the training states of the paper's KAF end."""
        first = self.library.delays
        state_count = len(self.kaf.basis.density)
        return self.months[first : first + state_count]

    @property
    def base_period(self) -> str:
        """Return the base period as text, such as "1991-2020"."""
        first, last = self.base
        return f"{first:04d}-{last:04d}"

    def observed(self, record: Record | None = None) -> dict[IndexName, Observed]:
        """Return the observed indices of a record, or by default those of the training months."""
        if record is None:
            months = self.months
            sst = self.sst
        else:
            months = record.months
            sst = self.ocean.means(self.ocean.filled(record))
        anomalies = self.baseline.anomalies(sst, months)
        return {index: Observed(months, anomalies[:, column]) for column, index in enumerate(self.indices)}

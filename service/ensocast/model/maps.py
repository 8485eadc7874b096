"""The forecast maps of a trained model: their grid, their fit, and how well each cell was hindcast."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.blend.patterns import CellModel, drivers_of, fit_cells
from ensocast.methods.blend.state import Warming
from ensocast.sst import climatology
from ensocast.sst.grid import Grid


@dataclass(frozen=True)
class Maps:
    lat: Array
    lon: Array
    pixels: Array  # [lat, lon]: the place of each in `cells`, or −1 for land
    cells: Array  # of the record's grid
    model: CellModel  # of anomalies from the base period
    correlation: Array  # [lead, cell] of the hindcasts

    def spread_out(self, values: Array) -> Array:
        """[..., lat, lon] from [..., cell], with NaN for land."""
        return np.where(self.pixels < 0, np.nan, values[..., self.pixels])

    def forecast(self, drivers: Array, now: Array) -> Array:
        """Anomalies [..., lead, lat, lon] in °C, from drivers [..., lead, driver] and the init's own [..., cell]."""
        return self.spread_out(np.stack([self.model.at_lead(drivers, now, n) for n in range(MAX_LEAD + 1)], axis=-2))


@dataclass(frozen=True)
class BlendFit:
    """One fit of the blend, as far as maps need it."""

    train: Array  # a mask over the rows
    warming: Warming
    state: Array  # [row, entry]


@dataclass(frozen=True)
class BlendHindcast:
    fit: BlendFit
    rows: Array
    path: Array  # of the state [init, lead, entry]


def fit_maps(
    grid: Grid,
    sea: Array,
    fields: Array,
    normal: Array,
    months: Array,
    final: BlendFit,
    hindcasts: list[BlendHindcast],
    nino34_share: float,
) -> Maps:
    """From `fields` [row, cell] and their `normal` [calendar month, cell] over the base period."""
    lat, lon, under = _map_grid(grid)
    cells, pixels = np.unique(np.where(sea[under] & (under >= 0), under, -1), return_inverse=True)
    if cells[0] < 0:
        cells, pixels = cells[1:], pixels - 1
    anomalies = fields.take(cells, axis=1)  # unlike indexing, this keeps each month's values together in memory
    anomalies -= normal.take(cells, axis=1)[months % 12]

    def fitted(fit: BlendFit) -> CellModel:
        return fit_cells(anomalies[fit.train], fit.state[fit.train], fit.warming, months[fit.train], nino34_share)

    sums = np.zeros((MAX_LEAD + 1, 6, len(cells)))
    for hindcast in hindcasts:
        drivers = drivers_of(hindcast.fit.warming, months[hindcast.rows], hindcast.path)
        _add_moments(sums, fitted(hindcast.fit), drivers, anomalies, hindcast.rows)
    return Maps(lat, lon, pixels.reshape(under.shape).astype(np.int32), cells, fitted(final), _correlation(sums))


def _map_grid(grid: Grid) -> tuple[Array, Array, Array]:
    """Two axes, and the cell under each point or −1: the record's own if it is regular and no finer than 1°."""
    (lat, row), (lon, column) = (np.unique(axis, return_inverse=True) for axis in (grid.lat, grid.lon))
    if len(lat) * len(lon) == grid.size <= 1.02 * np.prod(climatology.MAP_SHAPE):
        under = np.empty((len(lat), len(lon)), int)
        under[row, column] = np.arange(grid.size)
        return lat, lon, under
    return climatology.MAP_LAT, climatology.MAP_LON, climatology.map_cells(grid)


def _add_moments(sums: Array, model: CellModel, drivers: Array, anomalies: Array, rows: Array) -> None:
    """Add to the sums [lead, moment, cell] of 1, f, o, f², o² and f·o over consecutive inits."""
    left = anomalies[rows] - drivers[:, 0] @ model.loadings
    for lead, moments in enumerate(sums):
        outcomes = anomalies[rows[0] + lead : rows[-1] + lead + 1]  # fewer, where training ends
        forecasts = drivers[: len(outcomes), lead] @ model.loadings + left[: len(outcomes)]
        pairs = ((forecasts, forecasts), (outcomes, outcomes), (forecasts, outcomes))
        moments[0] += len(outcomes)
        moments[1:] += forecasts.sum(axis=0), outcomes.sum(axis=0), *(np.einsum("nc,nc->c", *pair) for pair in pairs)
        left *= model.memory


def _correlation(sums: Array) -> Array:
    _, f, o, ff, oo, fo = np.moveaxis(sums / sums[:, :1], 1, 0)
    spreads = np.sqrt(np.maximum((ff - f**2) * (oo - o**2), 1e-12))
    return ((fo - f * o) / spreads).clip(-1, 1).astype(np.float32)

"""This module fits the blend's forecast maps: their grid, each cell's regression, and each cell's hindcast skill."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.blend.patterns import CellModel, fit_cells, map_drivers
from ensocast.methods.blend.state import Trend
from ensocast.sst import climatology
from ensocast.sst.grid import Grid


@dataclass(frozen=True)
class Maps:
    """This holds all that is needed to turn a forecast of the blend's state into maps on a regular grid of pixels."""

    lat: Array  # the pixels' latitudes
    lon: Array  # the pixels' longitudes
    pixels: Array  # [lat, lon]: the place in `cells` of the cell under each pixel, or −1 for land
    cells: Array  # [cell]: the cells of the record's grid that are mapped
    model: CellModel  # of the anomalies from the base period
    correlation: Array  # [lead to 24, cell]: the correlation of the hindcasts with what was observed
    # The same after a linear trend is taken out of both, since the warming alone makes many cells correlate at any
    # lead. It is None for an artifact of release 1.1.0.
    correlation_detrended: Array | None

    @property
    def skill(self) -> Array:
        """Return the correlation [lead to 24, cell] by which cells are muted: the detrended one, where it is known."""
        return self.correlation if self.correlation_detrended is None else self.correlation_detrended

    def to_pixels(self, values: Array) -> Array:
        """Lay values [..., cell] out as a map [..., lat, lon], with NaN for land."""
        return np.where(self.pixels < 0, np.nan, values[..., self.pixels])

    def forecast(self, drivers: Array, init_anomalies: Array) -> Array:
        """Return the anomalies [..., lead to 24, lat, lon] in °C that go with drivers [..., lead, driver].

        `init_anomalies` [..., cell] are the observed ones, in °C.
        """
        by_lead = [self.model.at_lead(drivers, init_anomalies, lead) for lead in range(MAX_LEAD + 1)]
        return self.to_pixels(np.stack(by_lead, axis=-2))


@dataclass(frozen=True)
class StateFit:
    """This is what the maps need to know of one fit of the blend, whether it is a fold's or the final one."""

    train: Array  # [row]: whether it was fitted on that month
    warming: Trend
    state: Array  # [row, entry]


@dataclass(frozen=True)
class StateHindcast:
    """This is one fold's hindcast of the blend's state."""

    fit: StateFit
    rows: Array  # the rows of the inits, which are consecutive
    path: Array  # [init, lead, entry]


def fit_maps(
    grid: Grid,
    sea: Array,
    fields: Array,
    base_normal: Array,
    months: Array,
    final: StateFit,
    hindcasts: list[StateHindcast],
    nino34_warming_share: float,
) -> Maps:
    """Fit the maps of the cells that `sea` marks on the `final` fit of the blend, and score them on its `hindcasts`.

    `fields` [row, cell] are the SST in °C of the blend's training months, and `base_normal` [calendar month, cell] is
    the mean SST over the base period.
    """
    lat, lon, cell_under_pixel = _pixel_grid(grid)
    cells, pixels = _mapped_cells(cell_under_pixel, sea)
    anomalies = fields.take(cells, axis=1)  # Unlike indexing, this keeps each month's values together in memory.
    anomalies -= base_normal.take(cells, axis=1)[months % 12]

    def cell_model(fit: StateFit) -> CellModel:
        train = fit.train
        return fit_cells(anomalies[train], fit.state[train], fit.warming, months[train], nino34_warming_share)

    skill = _RunningCorrelation(len(cells))
    for hindcast in hindcasts:
        drivers = map_drivers(hindcast.fit.warming, months[hindcast.rows], hindcast.path)
        _score_fold(skill, cell_model(hindcast.fit), drivers, anomalies, hindcast.rows)
    return Maps(lat, lon, pixels, cells, cell_model(final), skill.correlation(), skill.correlation_detrended())


def _pixel_grid(grid: Grid) -> tuple[Array, Array, Array]:
    """Return the pixels' latitudes and longitudes, and the record's cell [lat, lon] under each, or −1 for none.

    The pixels are the record's own cells if its grid is regular and no finer than 1°. Otherwise they are 1° wide.
    """
    lat, row_of_cell = np.unique(grid.lat, return_inverse=True)
    lon, column_of_cell = np.unique(grid.lon, return_inverse=True)
    is_regular = len(lat) * len(lon) == grid.size
    is_coarse = grid.size <= 1.02 * np.prod(climatology.MAP_SHAPE)  # A 1° grid may have a row more than the usual map.
    if not (is_regular and is_coarse):
        return climatology.MAP_LAT, climatology.MAP_LON, climatology.map_cells(grid)
    cell_under_pixel = np.empty((len(lat), len(lon)), int)
    cell_under_pixel[row_of_cell, column_of_cell] = np.arange(grid.size)
    return lat, lon, cell_under_pixel


def _mapped_cells(cell_under_pixel: Array, sea: Array) -> tuple[Array, Array]:
    """Return the sea cells that lie under some pixel, and each pixel's place [lat, lon] among them, or −1 for land."""
    is_sea = (cell_under_pixel >= 0) & sea[cell_under_pixel]
    cells, places = np.unique(cell_under_pixel[is_sea], return_inverse=True)
    pixels = np.full(cell_under_pixel.shape, -1, np.int32)
    pixels[is_sea] = places
    return cells.astype(cell_under_pixel.dtype), pixels


class _RunningCorrelation:
    """This correlates forecasts f with outcomes o by running sums, since all the hindcast maps would take gigabytes.

    It also keeps their sums with the time t, from which the linear trend of each follows.
    """

    def __init__(self, cell_count: int) -> None:
        self.time_sums = np.zeros((3, MAX_LEAD + 1, 1))  # of 1, t and t²
        self.sums = np.zeros((7, MAX_LEAD + 1, cell_count))  # of f, o, f², o², f·o, f·t and o·t

    def add(self, lead: int, times: Array, forecasts: Array, outcomes: Array) -> None:
        """Count some more forecasts and their outcomes, both [init, cell], at one lead. `times` [init] are months."""
        self.time_sums[:, lead, 0] += np.array([len(times), times.sum(), times @ times])
        self.sums[:, lead] += [
            forecasts.sum(axis=0),
            outcomes.sum(axis=0),
            np.einsum("nc,nc->c", forecasts, forecasts),
            np.einsum("nc,nc->c", outcomes, outcomes),
            np.einsum("nc,nc->c", forecasts, outcomes),
            times.astype(forecasts.dtype) @ forecasts,
            times.astype(outcomes.dtype) @ outcomes,
        ]

    def correlation(self) -> Array:
        """Return the correlation [lead, cell] of all that has been added."""
        return _correlation(*self._covariances())

    def correlation_detrended(self) -> Array:
        """Return the correlation [lead, cell] of the departures of f and of o from their own straight lines in time."""
        counts = self.time_sums[0]
        _, mean_t, mean_tt = self.time_sums / counts
        mean_f, mean_o, *_, mean_ft, mean_ot = self.sums / counts
        deviation_t = np.sqrt(mean_tt - mean_t**2)
        # These are the standard deviations of the two lines, with the signs of their slopes.
        trend_f = (mean_ft - mean_f * mean_t) / deviation_t
        trend_o = (mean_ot - mean_o * mean_t) / deviation_t
        variance_f, variance_o, covariance = self._covariances()
        return _correlation(variance_f - trend_f**2, variance_o - trend_o**2, covariance - trend_f * trend_o)

    def _covariances(self) -> tuple[Array, Array, Array]:
        """Return the variance of f, the variance of o, and their covariance, each [lead, cell]."""
        mean_f, mean_o, mean_ff, mean_oo, mean_fo, *_ = self.sums / self.time_sums[0]
        return mean_ff - mean_f**2, mean_oo - mean_o**2, mean_fo - mean_f * mean_o


def _correlation(variance: Array, other_variance: Array, covariance: Array) -> Array:
    correlation = covariance / np.sqrt(np.maximum(variance * other_variance, 1e-12))
    return correlation.clip(-1, 1).astype(np.float32)


def _score_fold(skill: _RunningCorrelation, model: CellModel, drivers: Array, anomalies: Array, rows: Array) -> None:
    """Hindcast the maps from consecutive `rows` of the anomalies [row, cell], and add them to the running skill.

    The hindcasts are those of `CellModel.at_lead`, but the inits' residuals are computed once for all the leads.
    """
    residuals = anomalies[rows] - drivers[:, 0] @ model.loadings
    for lead in range(MAX_LEAD + 1):
        outcomes = anomalies[rows[0] + lead : rows[-1] + lead + 1]
        scored = slice(len(outcomes))  # The last inits have no outcome where training ends.
        forecasts = drivers[scored, lead] @ model.loadings + residuals[scored]
        skill.add(lead, rows[scored], forecasts, outcomes)
        residuals *= model.memory

"""This module computes a record's climatology, fills missing cells with it, and lays out the maps of anomalies.

A cell's "normal" is its climatological mean for a calendar month.
"""

import numpy as np

from ensocast.common.arrays import Array
from ensocast.sst.grid import BAND, Grid, degrees_east
from ensocast.sst.record import Record

# Anomalies are mapped on one regular grid of pixels, from 30S to 30N and eastward from 0°, whatever the record's grid.
MAP_STEP = 1.0  # degrees
MAP_SHAPE = (int(2 * BAND / MAP_STEP), int(360 / MAP_STEP))  # rows and columns
MAP_LAT = (np.arange(MAP_SHAPE[0]) + 0.5) * MAP_STEP - BAND  # the centres of the rows
MAP_LON = (np.arange(MAP_SHAPE[1]) + 0.5) * MAP_STEP  # the centres of the columns


def mean_fields(record: Record) -> Array:
    """Return the mean SST [calendar month, cell] in °C over the years that have a value, or NaN where none has."""
    totals = np.zeros((12, record.grid.size))
    counts = np.zeros((12, record.grid.size))
    for calendar_month, field in zip(record.months % 12, record.fields, strict=True):
        has_value = np.isfinite(field)
        totals[calendar_month] += np.where(has_value, field, 0)
        counts[calendar_month] += has_value
    counts[counts == 0] = np.nan
    return (totals / counts).astype(np.float32)


def filled(record: Record, ocean: Array, normal: Array) -> Array:
    """Return the record's fields [month, cell] in °C, with a value in every sea cell.

    `ocean` [cell] is True for the sea cells, and `normal` [calendar month, cell] is their climatology. A missing cell
    takes its own normal plus the anomaly of the nearest sea cell that has a value. The record is not changed, and its
    fields are copied only if something is missing.
    """
    fields = record.fields
    for row, calendar_month in enumerate(record.months % 12):
        has_value = np.isfinite(fields[row])
        missing = np.flatnonzero(ocean & ~has_value)
        if not missing.size:
            continue
        if fields is record.fields:
            fields = fields.copy()
        present = np.flatnonzero(ocean & has_value)
        month_normal = normal[calendar_month]
        for cell in missing:
            nearest = _nearest_cell(record.grid, int(cell), present)
            fields[row, cell] = month_normal[cell] + fields[row, nearest] - month_normal[nearest]
    return fields


def _nearest_cell(grid: Grid, cell: int, candidates: Array) -> int:
    north = grid.lat[candidates] - grid.lat[cell]
    east = degrees_east(grid.lon[candidates] - grid.lon[cell])
    return candidates[np.argmin(north**2 + east**2)]


def map_cells(grid: Grid) -> Array:
    """Return the number of the grid's cell under each pixel [row, column] of the map, or −1 where there is none."""
    from scipy.spatial import KDTree

    # The tree is periodic, so that longitudes wrap round. It takes no negative coordinate, so latitudes are shifted.
    tree = KDTree(np.column_stack([grid.lat + BAND, grid.lon]), boxsize=360)
    pixel_lat, pixel_lon = np.meshgrid(MAP_LAT + BAND, MAP_LON, indexing="ij")
    distance, nearest = tree.query(np.stack([pixel_lat, pixel_lon], axis=-1))
    diagonal = np.hypot(grid.height, grid.width)[nearest]
    is_on_grid = distance <= 0.6 * diagonal  # a cell's corners are half a diagonal from its centre
    return np.where(is_on_grid, nearest, -1).astype(np.int32)

"""Mean fields by calendar month, and what they are used for: filling stray gaps and mapping anomalies."""

import numpy as np

from ensocast.common.arrays import Array
from ensocast.sst.grid import BAND, Grid
from ensocast.sst.record import Record

MAP_STEP = 1.0  # degrees
MAP_SHAPE = (int(2 * BAND / MAP_STEP), int(360 / MAP_STEP))
MAP_LAT, MAP_LON = (np.arange(MAP_SHAPE[0]) + 0.5) * MAP_STEP - BAND, (np.arange(MAP_SHAPE[1]) + 0.5) * MAP_STEP


def mean_fields(record: Record) -> Array:
    """[calendar month, cell] over the months that have a value; NaN where none has."""
    totals, counts = np.zeros((2, 12, record.grid.size))
    for month, field in zip(record.months % 12, record.fields, strict=True):
        known = np.isfinite(field)
        totals[month] += np.where(known, field, 0)
        counts[month] += known
    return (totals / np.where(counts > 0, counts, np.nan)).astype(np.float32)


def filled(record: Record, ocean: Array, normal: Array) -> Array:
    """The record's fields, where a missing sea cell takes its own normal plus its nearest neighbour's anomaly."""
    fields, grid = record.fields, record.grid
    for row, month in enumerate(record.months % 12):
        known = np.isfinite(fields[row])
        if not (lost := np.flatnonzero(ocean & ~known)).size:
            continue
        if fields is record.fields:
            fields = fields.copy()
        sources = np.flatnonzero(ocean & known)
        for cell in lost:
            east = (grid.lon[sources] - grid.lon[cell] + 180) % 360 - 180
            nearest = sources[np.argmin((grid.lat[sources] - grid.lat[cell]) ** 2 + east**2)]
            fields[row, cell] = normal[month, cell] + fields[row, nearest] - normal[month, nearest]
    return fields


def map_cells(grid: Grid) -> Array:
    """For each pixel of a regular map, south to north and east from 0°, the cell under it, or −1 off the grid."""
    from scipy.spatial import KDTree

    lat, lon = np.meshgrid(MAP_LAT + BAND, MAP_LON, indexing="ij")
    tree = KDTree(np.column_stack([grid.lat + BAND, grid.lon]), boxsize=360)
    distance, cells = tree.query(np.stack([lat, lon], axis=-1))
    return np.where(distance <= 0.6 * np.hypot(grid.height, grid.width)[cells], cells, -1).astype(np.int32)

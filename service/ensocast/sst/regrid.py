"""Another product's fields on a record's grid."""

from dataclasses import replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput
from ensocast.sst import climatology, quality
from ensocast.sst.grid import Grid
from ensocast.sst.record import Record

NEIGHBOURS = 9
MAX_UNCOVERED = 0.1  # of the sea cells; two products draw their coasts differently


def regridded(record: Record, grid: Grid, sea: Array) -> Record:
    """Bilinear where there is sea all round, and from the nearest sea cell where there is none. NaN outside `sea`."""
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    source, own_sea = record.grid, quality.usual_ocean(record.fields)
    known, wanted = np.flatnonzero(own_sea), np.flatnonzero(sea)
    tree = KDTree(np.column_stack([source.lat[known] + 90, source.lon[known]]), boxsize=360)
    distances, nearest = tree.query(np.column_stack([grid.lat[wanted] + 90, grid.lon[wanted]]), NEIGHBOURS)
    cells = known[nearest]  # [wanted cell, neighbour]
    if np.mean(distances[:, 0] > np.hypot(source.height, source.width)[cells[:, 0]]) > MAX_UNCOVERED:
        raise BadInput(f"The {record.product} data do not cover the record's region. Pass the whole tropics.")
    north = np.abs(source.lat[cells] - grid.lat[wanted, None]) / source.height[cells]
    east = np.abs((source.lon[cells] - grid.lon[wanted, None] + 180) % 360 - 180) / source.width[cells]
    weights = (1 - north).clip(0) * (1 - east).clip(0)
    weights[:, 0] += 1e-6
    weights /= weights.sum(axis=1, keepdims=True)
    spreading = csr_array((weights.ravel(), (wanted.repeat(NEIGHBOURS), cells.ravel())), (grid.size, source.size))
    whole = climatology.filled(record, own_sea, np.zeros((12, source.size)))
    return replace(record, grid=grid, fields=np.where(sea, (spreading @ whole.T).T, np.nan).astype(np.float32))

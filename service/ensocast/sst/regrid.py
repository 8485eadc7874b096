"""This module interpolates a record to another grid, so that one product can stand in for another."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput
from ensocast.sst import climatology, quality, wild_cells
from ensocast.sst.grid import Grid, degrees_east, search_points, search_tree
from ensocast.sst.record import Record

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NEIGHBOURS = 9  # how many of the nearest source cells are considered for each target cell
# This fraction of the target's sea cells may have no source cell nearby, since products draw their coasts differently.
MAX_UNCOVERED = 0.1


def checked_and_regridded(record: Record, grid: Grid, sea: Array, normal: Array) -> Record:
    """Put a record through quality control and onto another grid. The result's `notes` are all the warnings about it.

    `sea` [cell] and `normal` [calendar month, cell] in °C are those of the other grid.
    """
    record, warnings = quality.cleaned_and_checked(record)
    record = regridded(replace(record, wild_cells=()), grid, sea)
    record = wild_cells.blank(record, normal)  # for a record too short to be its own normal
    quality.require_near_normal(record, normal)
    if blanked := wild_cells.by_month(record):
        warnings.append(wild_cells.warning(blanked))
    return replace(record, notes=tuple(warnings))


def regridded(record: Record, grid: Grid, sea: Array) -> Record:
    """Return the record on another grid, with values in the cells of the mask `sea` [cell] and NaN in the others.

    Interpolation is bilinear in the open sea. Along a coast it uses those of the surrounding cells that are sea, or
    the nearest sea cell if none is.
    """
    source_sea = quality.usual_ocean(record.fields)
    interpolation = _interpolation_matrix(record, source_sea, grid, sea)
    # With a climatology of zero, a missing cell simply takes the value of its nearest neighbour.
    complete = climatology.filled(record, source_sea, np.zeros((12, record.grid.size)))
    fields = (interpolation @ complete.T).T
    return replace(record, grid=grid, fields=np.where(sea, fields, np.nan).astype(np.float32))


def _interpolation_matrix(record: Record, source_sea: Array, target: Grid, target_sea: Array) -> "csr_array":
    """Return the sparse weights [target cell, source cell], or refuse a record that covers too little of the target."""
    from scipy.sparse import csr_array

    source = record.grid
    source_cells = np.flatnonzero(source_sea)
    target_cells = np.flatnonzero(target_sea)
    target_lat = target.lat[target_cells]
    target_lon = target.lon[target_cells]

    tree = search_tree(source.lat[source_cells], source.lon[source_cells])
    distances, found = tree.query(search_points(target_lat, target_lon), NEIGHBOURS)
    neighbours = source_cells[found]  # [target sea cell, neighbour], the nearest first

    source_diagonals = np.hypot(source.height, source.width)
    is_uncovered = distances[:, 0] > source_diagonals[neighbours[:, 0]]
    if is_uncovered.mean() > MAX_UNCOVERED:
        raise BadInput(f"The {record.product} data do not cover the record's region. Pass the whole tropics.")

    # A bilinear weight falls from 1 at a source cell's centre to 0 at one cell's distance along either axis.
    cells_north = np.abs(source.lat[neighbours] - target_lat[:, None]) / source.height[neighbours]
    cells_east = np.abs(degrees_east(source.lon[neighbours] - target_lon[:, None])) / source.width[neighbours]
    weights = (1 - cells_north).clip(0) * (1 - cells_east).clip(0)
    weights[:, 0] += 1e-6  # so that the nearest cell gets all the weight where no other has any
    weights /= weights.sum(axis=1, keepdims=True)

    rows = target_cells.repeat(NEIGHBOURS)
    return csr_array((weights.ravel(), (rows, neighbours.ravel())), shape=(target.size, source.size))

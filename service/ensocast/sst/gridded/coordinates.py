"""This module builds the grid of the tropical band from a file's latitudes and longitudes.

A regular grid has one axis of each. A curvilinear grid, as ocean models use, has both as arrays [y, x]. Cell sizes are
estimated from the spacing of the centres, after repairing what models and file-joining tools do to coordinates.
"""

from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.errors import BadInput
from ensocast.sst.grid import BAND, Grid, degrees_east

_MAX_LATITUDE = 90.01  # degrees, allowing for rounding
_ROUNDING = 1e-3  # degrees: two values of an axis that are closer than this are one value, written in two precisions


class Band(NamedTuple):
    """A band is the grid of 30S–30N, with where its cells are in a file.

    A "position" is an index into one of the file's fields [y, x] after it has been flattened.
    """

    grid: Grid
    positions: Array  # [cell]
    # A file may hold a place more than once, as at both 0° and 360°. Each further copy has an entry in these two.
    duplicate_cells: Array  # [copy]: the cell that it is a copy of
    duplicate_positions: Array  # [copy]


def tropical_band(lat: Array, lon: Array, area: Array | None = None) -> Band:
    """Return the cells between 30S and 30N of a file's grid.

    `lat` and `lon` are in degrees north and east. They are the axes [y] and [x] of a regular grid, or both [y, x] for
    a curvilinear one. `area` [y, x] gives the cells' areas in any unit, if the file has them.
    """
    lat = np.asarray(lat, float)
    lon = np.asarray(lon, float)
    if lat.ndim == 2 and min(lat.shape) >= 2:
        lat, lon = _replace_placeholders(lat, lon)
    if min(*lat.shape, *lon.shape) < 2 or (np.abs(lat) > _MAX_LATITUDE).any():
        raise BadInput("its latitudes and longitudes are empty, or not a grid in degrees. Pass gridded SST.")

    if lat.ndim == 1:
        lat = _merge_near_values(lat)
        lon = _merge_near_values(lon)
        height, width = np.meshgrid(_latitude_spacing(lat), _longitude_spacing(lon), indexing="ij")
        lat, lon = np.meshgrid(lat, lon, indexing="ij")
    else:
        height, width = _curvilinear_extents(lat, lon)
    estimated_area = np.cos(np.radians(lat)) * height * width
    area = _complete_areas(area, estimated_area)

    # Rounding makes the copies of a place equal. It may turn 359.999999 into 360, so that is wrapped again.
    lat = lat.round(5)
    lon = (lon % 360).round(5) % 360
    return _select_band(lat.ravel(), lon.ravel(), height.ravel(), width.ravel(), area.ravel())


def _select_band(lat: Array, lon: Array, height: Array, width: Array, area: Array) -> Band:
    """Pick out the band's distinct cells in the order of a `Grid`. Each array is [position]."""
    is_usable = np.isfinite(lon + height + width) & (area > 0)
    in_band = np.flatnonzero((np.abs(lat) <= BAND) & is_usable)
    if not in_band.size:
        raise BadInput("it has no cells between 30S and 30N. Pass SST that covers the tropics.")

    places = _as_places(lat[in_band], lon[in_band])
    _, first_copies, cell_of_copy = np.unique(places, return_index=True, return_inverse=True)
    positions = in_band[first_copies]
    is_duplicate = positions[cell_of_copy] != in_band
    grid = Grid(lat[positions], lon[positions], height[positions], width[positions], area[positions].astype(float))
    return Band(grid, positions, duplicate_cells=cell_of_copy[is_duplicate], duplicate_positions=in_band[is_duplicate])


def _as_places(lat: Array, lon: Array) -> Array:
    """Return each place as one complex number, which `np.unique` sorts by latitude and then by longitude."""
    return lat + 1j * lon


def _complete_areas(given: Array | None, estimated: Array) -> Array:
    """Return the file's areas [y, x]. Where it gives none, as over land, use the estimates, scaled to its unit."""
    if given is None:
        return estimated
    is_known = (given > 0) & (given < 1e30) & (estimated > 0)  # a huge area is a fill value
    if not is_known.any():
        return estimated
    scale = np.median(given[is_known] / estimated[is_known])
    return np.where(is_known, given, estimated * scale)


# Regular grids


def _merge_near_values(axis: Array) -> Array:
    """Return the axis with values that differ only by rounding made equal to the lowest of them.

    Joining files whose axes differ in their last digits leaves each value twice.
    """
    if not np.isfinite(axis).all():
        return axis
    values, value_of_entry = np.unique(axis, return_inverse=True)
    starts_group = np.diff(values, prepend=-np.inf) > _ROUNDING
    group_of_value = np.cumsum(starts_group) - 1
    merged_values = values[starts_group][group_of_value]
    return merged_values[value_of_entry]


def _latitude_spacing(lat: Array) -> Array:
    """Return the height in degrees of each row [y], from an axis in any order and perhaps with repeats."""
    values, value_of_row = np.unique(lat, return_inverse=True)
    if len(values) < 2:
        return np.zeros(len(lat))
    return np.gradient(values)[value_of_row]


def _longitude_spacing(lon: Array) -> Array:
    """Return the width in degrees of each column [x], which is the mean of the gaps to its two neighbours."""
    values, value_of_column = np.unique(_merge_near_values(lon % 360), return_inverse=True)
    gap_to_east = np.diff(values, append=values[0] + 360)
    gap_to_west = np.roll(gap_to_east, 1)
    smaller_gap = np.minimum(gap_to_east, gap_to_west)
    larger_gap = np.maximum(gap_to_east, gap_to_west)
    is_at_edge = larger_gap > 1.9 * smaller_gap  # the wide gap is the part of the globe that a regional grid leaves out
    widths = np.where(is_at_edge, smaller_gap, (smaller_gap + larger_gap) / 2)
    return widths[value_of_column]


# Curvilinear grids


def _replace_placeholders(lat: Array, lon: Array) -> tuple[Array, Array]:
    """Return the coordinates [y, x] with placeholders replaced by interpolation from the cells around them.

    Models that leave out blocks of land give those cells coordinates such as −1, 0 or a fill value.
    """
    is_valid = (np.abs(lat) <= _MAX_LATITUDE) & (np.abs(lon) <= 720)
    places = np.where(is_valid, _as_places(lat, lon), 0)
    _, place_of_cell, counts = np.unique(places, return_inverse=True, return_counts=True)
    copies = counts[place_of_cell].reshape(lat.shape)

    is_too_common = copies > 4  # the seams of a real grid repeat a place up to four times
    is_usual_placeholder = (copies > 1) & (lat == lon) & np.isin(lat, (-1, 0))
    is_away_from_poles = np.abs(lat) < 89  # at a pole, many cells rightly meet
    is_placeholder = ~is_valid | ((is_too_common | is_usual_placeholder) & is_away_from_poles)
    if not is_placeholder.any() or is_placeholder.mean() > 0.9:  # there is nothing to mend, or too little to go by
        return lat, lon

    lat = _interpolate_gaps(np.where(is_placeholder, np.nan, lat))
    lon = _interpolate_gaps(np.where(is_placeholder, np.nan, lon))
    return lat.clip(-90, 90), lon


def _interpolate_gaps(degrees: Array) -> Array:
    """Fill the NaNs of a coordinate [y, x] in place, linearly along each row and then each column, and return it."""
    from scipy.interpolate import make_interp_spline

    for line in (*degrees, *degrees.T):
        known = np.flatnonzero(np.isfinite(line))
        gaps = np.flatnonzero(np.isnan(line))
        if len(known) >= 2 and gaps.size:
            continuous = np.unwrap(line[known], period=360)
            line[gaps] = make_interp_spline(known, continuous, k=1)(gaps)  # which extrapolates, unlike np.interp
    return degrees


def _curvilinear_extents(lat: Array, lon: Array) -> Array:
    """Return the extents [height or width, y, x] in degrees: how far latitude and longitude change across each cell."""
    coordinates = np.array([lat, lon])
    along_y = _change_across_cells(coordinates, axis=1)
    along_x = _change_across_cells(coordinates, axis=2)
    return np.hypot(along_y, along_x)


def _change_across_cells(coordinates: Array, axis: int) -> Array:
    """Return how far the coordinates [latitude or longitude, y, x] change across each cell along one axis.

    That is the mean of the steps to the cell before and the cell after. But a step that is far longer than the other is
    a jump, where a region was cut out across the grid's seam, and then the shorter step alone is used.
    """
    steps = np.abs(degrees_east(np.diff(coordinates, axis=axis)))
    step_before = np.concatenate([steps.take([0], axis), steps], axis)
    step_after = np.concatenate([steps, steps.take([-1], axis)], axis)
    length_before = np.hypot(*step_before)
    length_after = np.hypot(*step_after)

    change = (step_before + step_after) / 2
    change = np.where(length_after > 3 * length_before + 1, step_before, change)
    return np.where(length_before > 3 * length_after + 1, step_after, change)

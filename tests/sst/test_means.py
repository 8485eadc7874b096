"""Means over boxes and filled gaps, on fields whose answers are known."""

import numpy as np
import pytest

from ensocast.sst import climatology
from ensocast.sst.grid import region_means
from ensocast.sst.gridded.coordinates import tropical_band
from ensocast.sst.indices import INDICES
from ensocast.sst.record import Record

GRID = tropical_band(np.arange(-29.5, 30), np.arange(0.5, 360)).grid


def test_the_relative_index_takes_the_area_mean_of_20s_to_20n():
    field = np.sin(np.radians(GRID.lat)) ** 2
    nino34, tropics = np.sin(np.radians([5, 20])) ** 2 / 3  # the exact area means of that field
    mean = region_means(field[None], GRID, [INDICES["relative_nino34"].region])
    assert mean.item() == pytest.approx(nino34 - tropics, abs=2e-5)


def test_a_missing_cell_takes_its_own_normal_and_its_neighbours_anomaly():
    normal = np.tile(np.arange(GRID.size, dtype=np.float32) % 7, (12, 1))
    field = normal[:1] + np.float32(1.5)
    field[0, 1000] = np.nan
    filled = climatology.filled(Record("any", GRID, np.array([0]), field), np.ones(GRID.size, bool), normal)
    assert filled[0, 1000] == normal[0, 1000] + 1.5

"""The cells of the 30S–30N band as one flat list, in the same order whatever the file's layout."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array

BAND = 30.0
_SAME_PLACE = 0.01  # degrees


@dataclass(frozen=True, eq=False)
class Grid:
    """Centres and extents in degrees, and relative areas, sorted south to north and then eastward from 0°."""

    lat: Array
    lon: Array
    height: Array
    width: Array
    area: Array

    @property
    def size(self) -> int:
        return len(self.lat)

    def describe(self) -> str:
        return f"{np.median(self.height):.2g}° × {np.median(self.width):.2g}°, {self.size:,} cells"

    def locate(self, other: "Grid") -> Array | None:
        """Where each cell of `other` is in this grid, or None if some are not there."""
        if np.array_equal(self.lat, other.lat) and np.array_equal(self.lon, other.lon):
            return np.arange(self.size)
        from scipy.spatial import KDTree

        tree = KDTree(np.column_stack([self.lat + 90, self.lon]), boxsize=360)
        distance, cells = tree.query(np.column_stack([other.lat + 90, other.lon]))
        stretch = np.median(self.height[cells] * self.width[cells] / (other.height * other.width))
        return cells if distance.max() < _SAME_PLACE and abs(stretch - 1) < 0.1 else None

    def same_as(self, other: "Grid") -> bool:
        return self.size == other.size and self.locate(other) is not None

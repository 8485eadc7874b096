"""The array type of the numerical layers. Shapes are given in docstrings, as [month, cell]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def plain(value: Any, digits: int = 4) -> Any:
    """For JSON: arrays, also inside dicts, as rounded lists with None for NaN."""
    if isinstance(value, dict):
        return {key: plain(item, digits) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        wide = np.asarray(value, float if value.dtype.kind == "f" else None)
        rounded = np.array(wide.round(digits) + 0, object)  # adding 0 turns −0 into 0
        rounded[~np.isfinite(value)] = None
        return rounded.tolist()
    return value

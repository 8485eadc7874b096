"""The array type of the numerical layers. Shapes are given in docstrings, as [month, cell]."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

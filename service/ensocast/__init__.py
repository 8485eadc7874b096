"""ensocast forecasts El Niño from monthly sea-surface temperature.

From Python, call `fit` to train a model on an xarray object, or `load` to read one that was saved.
`read_series` reads a series of your own, such as rain, from a file.
"""

from typing import TYPE_CHECKING, Any

from ensocast.errors import EnsocastError
from ensocast.version import __version__

if TYPE_CHECKING:
    from ensocast.python_api import FittedModel, fit, load, read_series

__all__ = ["EnsocastError", "FittedModel", "__version__", "fit", "load", "read_series"]


def __getattr__(name: str) -> Any:
    """Import the Python API on first use, so that the command starts without loading NumPy and xarray."""
    if name in ("fit", "load", "read_series", "FittedModel"):
        from ensocast import python_api

        return getattr(python_api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""The array type of the numerical layers. Shapes are given in docstrings, as [month, cell].

NumPy and SciPy each bring a pool of BLAS threads. Fitting uses them in turn, and each starves the other.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

Array = NDArray[Any]


def json_ready(value: Any, digits: int = 4) -> Any:
    """For JSON: arrays, also inside dicts, as rounded lists with None for NaN."""
    if isinstance(value, dict):
        return {key: json_ready(item, digits) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        wide = np.asarray(value, float if value.dtype.kind == "f" else None)
        rounded = np.array(wide.round(digits) + 0, object)  # adding 0 turns −0 into 0
        rounded[~np.isfinite(value)] = None
        return rounded.tolist()
    return value


_lock, _limit, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so it is put back when the last of any threads that use this is done."""
    global _users
    import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)

    with _lock:
        if not _users:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()

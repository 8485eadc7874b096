"""This module holds the array type of the numerical code, and two helpers: for JSON, and for limiting BLAS threads.

The type says nothing of shapes, so docstrings give them in brackets. [month, cell] is an array with one row for each
month and one column for each grid cell.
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
    """Return a value in a form that JSON can hold.

    Arrays become nested lists and NumPy scalars become Python numbers, rounded to `digits` decimals, with None in place
    of NaN and infinity. A dict has each of its values converted. Anything else is returned as it is.
    """
    if isinstance(value, dict):
        return {key: json_ready(item, digits) for key, item in value.items()}
    if not isinstance(value, np.ndarray | np.generic):
        return value
    # Rounding in single precision would leave stray digits, such as 0.10000000149.
    dtype = float if value.dtype.kind == "f" else None
    rounded = np.asarray(value, dtype).round(digits) + 0  # adding 0 turns −0 into 0
    numbers = np.array(rounded, object)
    numbers[~np.isfinite(value)] = None
    return numbers.tolist()


_blas_lock = threading.Lock()  # guards the next two
_blas_limit = ExitStack()  # holds the limit while it is in force
_blas_users = 0  # how many callers are inside `one_blas_thread`


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread inside the `with` block.

    NumPy and SciPy each bring a pool of BLAS threads. Fitting uses the two in turn, and each pool starves the other, so
    one thread is faster. The limit applies to the whole process, so when several Python threads are inside the block,
    the earlier setting is put back only as the last of them leaves.
    """
    global _blas_users
    import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)

    with _blas_lock:
        if _blas_users == 0:
            _blas_limit.enter_context(threadpool_limits(1, "blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()

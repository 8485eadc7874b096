"""Arrays as bytes for the database."""

import io
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from ensocast.common.arrays import Array

Row = TypeVar("Row")

_THREADS_FROM = 10_000  # values in a row; with fewer, two threads only wait for each other


def pack(values: Array, dtype: str, level: int = 1) -> bytes:
    """Compress an array without its shape. All first bytes go together, then all second ones, which suits floats."""
    flat = np.ascontiguousarray(values, dtype).ravel()
    planes = flat.view(np.uint8).reshape(-1, flat.itemsize).T.tobytes()
    # The last bytes of a float are noise, in which zlib's usual search for repeats takes long and finds nothing.
    compressor = zlib.compressobj(level, strategy=zlib.Z_RLE)
    return compressor.compress(planes) + compressor.flush()


def unpack(packed: bytes, dtype: str) -> Array:
    """Return the values that `pack` was given, as a flat array."""
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return np.column_stack(tuple(planes)).view(dtype).ravel()


def unpack_each(unpack_one: Callable[[Row], Array], rows: Sequence[Row], size: int) -> Array:
    """Unpack rows of `size` values each into one array [row, value] in single precision."""
    values = np.empty((len(rows), size), np.float32)

    def fill_every_other_row(first: int) -> None:
        for position in range(first, len(rows), 2):
            values[position] = unpack_one(rows[position])

    if size < _THREADS_FROM:
        fill_every_other_row(0)
        fill_every_other_row(1)
    else:
        with ThreadPoolExecutor(2) as pool:  # inflating and hashing release the GIL
            list(pool.map(fill_every_other_row, (0, 1)))
    return values


def pack_named(**arrays: Any) -> bytes:
    """Pack several arrays with their names and shapes, as an `.npz` file."""
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def unpack_named(packed: bytes) -> dict[str, Array]:
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        return dict(arrays)

"""Arrays as compressed bytes. Equal-ranked bytes of all values are put together first, which packs floats better."""

import io
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from ensocast.common.arrays import Array

T = TypeVar("T")


def pack(values: Array, dtype: str, level: int = 1) -> bytes:
    flat = np.ascontiguousarray(values, dtype).ravel()
    planes = flat.view(np.uint8).reshape(-1, flat.itemsize).T.tobytes()
    # The last bytes of a float are noise, in which zlib's usual search for repeats takes long and finds nothing.
    compressor = zlib.compressobj(level, strategy=zlib.Z_RLE)
    return compressor.compress(planes) + compressor.flush()


def unpack(blob: bytes, dtype: str) -> Array:
    """The values, flat."""
    planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return np.column_stack(tuple(planes)).view(dtype).ravel()


def unpack_each(unpack_one: Callable[[T], Array], rows: Sequence[T], size: int) -> Array:
    """[row, value] in single precision. Inflating and hashing release the GIL, so two threads share the rows."""
    values = np.empty((len(rows), size), np.float32)

    def fill(first: int) -> None:
        for n in range(first, len(rows), 2):
            values[n] = unpack_one(rows[n])

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fill, (0, 1)))
    return values


def pack_named(**arrays: Any) -> bytes:
    """Several arrays with their shapes, as an `.npz`."""
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def unpack_named(blob: bytes) -> dict[str, Array]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        return dict(arrays)

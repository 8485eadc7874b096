"""Arrays as compressed bytes. Equal-ranked bytes of all values are put together first, which packs floats better."""

import io
import zlib
from typing import Any

import numpy as np

from ensocast.common.arrays import Array


def pack(values: Array, dtype: str) -> bytes:
    flat = np.ascontiguousarray(values, dtype).ravel()
    return zlib.compress(flat.view(np.uint8).reshape(-1, flat.itemsize).T.tobytes(), 1)


def unpack(blob: bytes, dtype: str) -> Array:
    """The values, flat."""
    planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return planes.T.copy().view(dtype).ravel()


def pack_named(**arrays: Any) -> bytes:
    """Several arrays with their shapes, as an `.npz`."""
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def unpack_named(blob: bytes) -> dict[str, Array]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        return dict(arrays)

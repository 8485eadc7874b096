"""Arrays as compressed bytes. Equal-ranked bytes of all values are put together first, which packs floats better."""

import zlib

import numpy as np

from ensocast.common.arrays import Array


def pack(values: Array, dtype: str) -> bytes:
    flat = np.ascontiguousarray(values, dtype).ravel()
    return zlib.compress(flat.view(np.uint8).reshape(-1, flat.itemsize).T.tobytes(), 1)


def unpack(blob: bytes, dtype: str) -> Array:
    """The values, flat."""
    planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return planes.T.copy().view(dtype).ravel()

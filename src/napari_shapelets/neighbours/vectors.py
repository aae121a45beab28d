"""Response vectors: each pixel's magnitudes, scaled to unit length."""

import numba
import numpy as np
from numpy.typing import NDArray


def response_vectors(magnitude: NDArray, floor: float) -> NDArray[np.float32]:
    """(pixels, orders) vectors from (orders, pixels) magnitudes."""
    vectors = np.empty(magnitude.shape, np.float32)
    lengths = np.empty(magnitude.shape[1], np.float32)
    normalise(np.ascontiguousarray(magnitude), np.float32(floor), 0, vectors, lengths)
    return np.ascontiguousarray(vectors.T)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def normalise(
    magnitude: NDArray, floor: np.float32, start: int, vectors: NDArray, scale: NDArray
) -> None:
    """Fill (orders, pixels) `vectors` from pixel `start` on, and `scale` with the factors used.

    A flat area's vector has no direction, so vectors fade to zero as their length falls to
    `floor`. The factor is then 0, and it is NaN for a masked pixel.
    """
    count = min(vectors.shape[1], magnitude.shape[1] - start)
    zero, one = np.float32(0), np.float32(1)
    scale[:] = 0
    inverse = one / floor  # Dividing first keeps the squares of tiny heights within float32.
    for order in range(len(magnitude)):
        source, target = magnitude[order, start : start + count], vectors[order]
        for pixel in range(count):
            target[pixel] = source[pixel] * inverse
            scale[pixel] += target[pixel] * target[pixel]
    for pixel in range(count):
        length = np.sqrt(scale[pixel])
        scale[pixel] = min(max(length - one, zero), one) / max(length, one) + zero * length
    for order in range(len(magnitude)):
        target = vectors[order]
        for pixel in range(count):
            target[pixel] *= scale[pixel]

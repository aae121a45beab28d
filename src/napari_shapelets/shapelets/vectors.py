"""The response vector: a pixel's responses, scaled to unit length."""

import numpy as np
from numpy.typing import NDArray


def response_vectors(magnitude: NDArray, floor: float) -> NDArray[np.float32]:
    """r = (|w_1|, …, |w_p|) / ‖(|w_1|, …, |w_p|)‖, for each pixel.

    Parameters
    ----------
    magnitude : float32 array, (orders, pixels)
        The result has the same shape, and is NaN where this is.
    floor : float
        A flat area's vector has no direction, so vectors fade to zero as they shrink to this.
    """
    # Dividing first keeps the squares of tiny heights within float32.
    vectors = magnitude * np.float32(1 / floor)
    length = np.sqrt(sum(component * component for component in vectors))
    vectors *= np.clip(length - 1, 0, 1) / np.maximum(length, 1)
    return vectors

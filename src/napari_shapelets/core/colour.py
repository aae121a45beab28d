"""From colour pixels to one value per pixel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


def is_colour(shape: tuple[int, ...]) -> bool:
    """Whether the last axis holds grey and alpha, RGB or RGBA."""
    return len(shape) >= 3 and shape[-1] in (2, 3, 4)


def colour_decoder(sample: NDArray) -> Callable[[NDArray], NDArray[np.float32]]:
    """How to turn any block of the image that `sample` is from into values."""
    return _brightness


def _brightness(pixels: NDArray) -> NDArray[np.float32]:
    if pixels.shape[-1] == 2:
        return pixels[..., 0].astype(np.float32)
    return pixels[..., :3].astype(np.float32) @ np.array([0.2126, 0.7152, 0.0722], np.float32)

"""Turning a picture as its Orientation tag asks, which TIFF and EXIF define alike."""

from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import is_colour
from .channel import Channel

ORIENTATION_TAG = 274

# For each value of the tag: whether to transpose, and then to reverse the rows and the columns.
_TURNS = {
    2: (False, False, True),
    3: (False, True, True),
    4: (False, True, False),
    5: (True, False, False),
    6: (True, False, True),
    7: (True, True, True),
    8: (True, True, False),
}


def upright(stored: Channel, orientation: int | None) -> Channel:
    if orientation not in _TURNS:
        return stored
    transpose, *reverse = _TURNS[orientation]

    def load() -> NDArray:
        pixels = stored.load()
        axes = (-3, -2) if is_colour(pixels.shape) else (-2, -1)
        pixels = pixels.swapaxes(*axes) if transpose else pixels
        return np.flip(pixels, tuple(compress(axes, reverse)))

    spacing = stored.spacing[::-1] if stored.spacing and transpose else stored.spacing
    return replace(stored, load=load, spacing=spacing)

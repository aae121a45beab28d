"""Pictures whose pixels are indices into a table of colours."""

import numpy as np
from numpy.typing import NDArray

_MOST_ANNOTATION = 0.05  # Of the pixels. With more in colour, the picture itself is coloured.
_FEWEST_SHADES = 64  # A shorter palette was made to compress a picture.
_LARGEST_STEP = 0.1  # Of the full brightness, between neighbouring entries of a colour scale.


def is_colour_scale(palette: NDArray) -> bool:
    """Whether (entries, 3) colours change gradually, so that the indices are the measurement.

    Indices into a palette that was chosen to compress a picture mean nothing.
    """
    steps = np.abs(np.diff(palette.astype(float), axis=0))
    return bool(
        len(palette) >= _FEWEST_SHADES
        and np.ptp(palette, axis=1).any()
        and steps.max() <= _LARGEST_STEP * palette.max()
    )


def grey_if_possible(colours: NDArray) -> NDArray:
    """One value per pixel, unless the picture that a palette gave is coloured or transparent.

    SEMs reserve a few entries of a grey palette for coloured annotations; these do not count.
    """
    if colours.shape[-1] == 4 and colours[..., 3].min() < np.iinfo(colours.dtype).max:
        return colours
    red, green, blue = (colours[..., index] for index in range(3))
    coloured = (red != green) | (green != blue)
    if coloured.mean() > _MOST_ANNOTATION:
        return colours
    grey = green.copy()
    grey[coloured] = colours[coloured][:, :3].mean(axis=-1)
    return grey

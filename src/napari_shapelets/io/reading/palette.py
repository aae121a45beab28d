"""Pictures whose pixels are indices into a table of colours."""

import numpy as np
from numpy.typing import NDArray

_MOST_ANNOTATION = 0.05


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

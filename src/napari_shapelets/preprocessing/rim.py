"""The edge of the specimen, where the shapelets overhang the image or its mask."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..utils.arrays import Spacing

RIM_WIDTH = 1.5
"""In periods. Farther in, the widest shapelet has next to no weight beyond the edge."""

FILL_REACH = 1.75
"""How far, in periods, `fill_masked` looks for values."""

# In periods: how far close neighbours bridge a speck, which therefore has no rim. Over a quarter of
# a period the pattern changes little.
_SPECK_RADIUS = 1 / 8
_BRIDGE_REACH = 0.1
# The share of those neighbours that must be known. At the edge of a real hole only half are.
_BRIDGED = 0.7
# Where a smaller share of the surroundings is known, the fill fades out.
_FADING = 0.01


def interior(mask: NDArray, wavelength: float, spacing: Spacing = (1, 1)) -> NDArray[np.bool_]:
    """The pixels of a 2-D mask that are clear of the rim.

    Holes under a quarter of a period across are bridged well enough to have no rim.
    """
    widths = [math.ceil(RIM_WIDTH * wavelength / step) for step in spacing]
    inside = np.zeros(mask.shape, bool)
    inside[widths[0] : -widths[0], widths[1] : -widths[1]] = True
    if mask.all():
        return inside
    speck = [2 * max(1, round(_SPECK_RADIUS * wavelength / step)) + 1 for step in spacing]
    holes = ~ndimage.maximum_filter(mask, speck)
    extent = [2 * width + size for width, size in zip(widths, speck, strict=True)]
    return inside & mask & ~ndimage.maximum_filter(holes, extent)


def fill_masked(values: NDArray, wavelength: Spacing) -> NDArray[np.float32]:
    """NaN replaced by the mean of the values nearby, so that a mask's edge makes no step.

    `wavelength` is in pixels along (rows, columns). Far from any value the fill fades to zero.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    known = np.stack([np.where(missing, np.float32(0), values), ~missing], dtype=np.float32)

    def local_sums(reach: float) -> NDArray:
        size = [1, *(2 * max(1, int(reach * period)) + 1 for period in wavelength)]
        return ndimage.uniform_filter(known, size, mode="constant")

    # Close neighbours bridge a speck; a mean over whole periods serves a real hole.
    near, far = local_sums(_BRIDGE_REACH), local_sums(FILL_REACH)
    total, weight = np.where(near[1] > _BRIDGED, near, far)
    return np.where(missing, total / np.maximum(weight, np.float32(_FADING)), values)

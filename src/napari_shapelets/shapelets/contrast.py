"""Showing a heatmap: leaving out its rim, and choosing the range that its colours span."""

import numpy as np
from numpy.typing import NDArray

from ..preprocessing.rim import interior
from ..utils.arrays import Spacing

# In distances. In a perfect crystal the distance is noise, which should stay dark. The pooled one
# is about 1 at a dislocation, and the paper's about 0.2.
_LEAST_SPAN, _LEAST_POOLED_SPAN = 0.08, 0.5
# In percent of the pixels: those that are left black, and those that are not yet white.
_DARKEST, _BRIGHTEST = 5, 99
# As a share of the highest distance. Below this lies the reference itself.
_ON_REFERENCE = 0.02
# So many pixels fix a percentile well enough.
_SAMPLE = 2**18


def clear_of_rim(values: NDArray, wavelength: float, spacing: Spacing) -> NDArray:
    """The values that can be trusted, or failing that any values at all."""
    known = ~np.isnan(values)
    inside = interior(known, wavelength, spacing)
    sample = values[inside if inside.any() else known]
    return sample if len(sample) else np.zeros(1, values.dtype)


def without_rim(values: NDArray, wavelength: float, spacing: Spacing) -> NDArray[np.float32]:
    """A frame of the paper's distance, with NaN where the shapelets overhang the specimen."""
    return np.where(interior(~np.isnan(values), wavelength, spacing), values, np.float32(np.nan))


def heatmap_limits(sample: NDArray, pooled: bool = False) -> tuple[float, float]:
    """The distances at the dark and the bright end of the colours."""
    sample = sample[:: 1 + len(sample) // _SAMPLE]
    if pooled:  # Good ground is near zero.
        return 0, max(float(np.percentile(sample, _BRIGHTEST)), _LEAST_POOLED_SPAN)
    # Good ground is far above the reference's zero, which would use up the dark colours.
    unpainted = sample[sample >= _ON_REFERENCE * sample.max()]
    mostly_painted = len(unpainted) <= len(sample) / 4
    low, high = np.percentile(sample if mostly_painted else unpainted, [_DARKEST, _BRIGHTEST])
    return float(low), float(max(high, low + _LEAST_SPAN))

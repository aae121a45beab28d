"""Choosing the range of values that a map's colours span."""

import numpy as np
from numpy.typing import NDArray

from ..preprocessing.rim import interior
from ..utils.arrays import Spacing

# In a perfect crystal the distance is noise, which should stay dark.
_LEAST_SPAN = 0.08


def clear_of_rim(values: NDArray, wavelength: float, spacing: Spacing) -> NDArray:
    """The values that can be trusted, or failing that any values at all."""
    known = ~np.isnan(values)
    inside = interior(known, wavelength, spacing)
    sample = values[inside if inside.any() else known]
    return sample if len(sample) else np.zeros(1, values.dtype)


def heatmap_limits(sample: NDArray) -> tuple[float, float]:
    sample = sample[:: 1 + len(sample) // 2**18]
    # The reference itself is at zero, and would use up the dark end of the colours.
    unpainted = sample[sample >= 0.02 * sample.max()]
    low, high = np.percentile(unpainted if len(unpainted) > len(sample) / 4 else sample, [5, 99])
    return float(low), float(max(high, low + _LEAST_SPAN))

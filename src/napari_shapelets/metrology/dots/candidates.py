"""The places at which there may be a dot, as either detector reports them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...utils.measured import Missing
from .field import Field
from .points import spaced_out
from .profile import Profile
from .raster import Raster

TOO_FEW = Missing("There are too few dots to measure. Use a wider field of view.")
NOT_DOTS = Missing("The pattern is not made of separate dots, or the noise hides them.")
TOO_NOISY = Missing("Single dots cannot be told from the noise. Scan more slowly.")
FEWEST_DOTS = 7
"""One dot and its neighbours."""

# A contrast is 1 for a dot like those nearby, and 0 for bare ground.
STRONG = 0.45
"""A little under half way from ground to a dot, since dots vary and ground does not."""
MARGINAL = 0.3, 0.55
"""Between these, a little more or less noise would decide a dot the other way."""
BAND = 0.27
"""The width of a bin in a histogram of contrasts."""
MOST_NOISE = 0.28
"""The noise's own peaks are then as high as the dimmer dots."""

# Two peaks nearer than either of these are one dot.
_CLOSEST_PITCHES, _CLOSEST_RADII = 0.55, 1.5


@dataclass(frozen=True, eq=False)
class Candidates:
    points: NDArray
    are_dots: NDArray[np.bool_]
    doubtful: NDArray[np.bool_]
    """Those that are marginal."""
    contrast: Callable[[NDArray], NDArray]
    """At any points."""
    noise: float
    """The standard deviation of a contrast."""


def separate_peaks(
    score: Raster, lowest: float, profile: Profile, field: Field, pitch: float
) -> tuple[NDArray, NDArray]:
    """The points and heights of the maxima in the field that have room for a dot."""
    points, heights = score.peaks(lowest)
    inside = np.flatnonzero(field.clearance(points) > 0)
    closest = max(_CLOSEST_PITCHES * pitch, _CLOSEST_RADII * profile.radius)
    kept = inside[spaced_out(points[inside], heights[inside], closest)]
    return points[kept], heights[kept]


def local_standard(clear: NDArray, values: NDArray, count: int) -> Callable[[NDArray], NDArray]:
    """A function of points: the median of the values, or of their rows, at the nearest clear dots.

    Against such a standard, uneven lighting does not matter.
    """
    tree, ranks = KDTree(clear), range(1, min(count, len(clear)) + 1)
    return lambda points: np.median(values[tree.query(points, ranks)[1]], axis=1)


def count_near(contrasts: NDArray, middle: float) -> int:
    """The height of the contrasts' histogram at one of them."""
    return int(np.sum(abs(contrasts - middle) < BAND / 2))

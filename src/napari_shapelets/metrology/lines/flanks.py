"""The flank of the mean line: where its edge lies, and whether it looks like a line's.

A profile here runs outwards, from the middle of a bright line to the middle of the next gap.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.jackknife import jackknife
from ...utils.measured import Estimate
from .profiles import mean_profile

_STEEP = 0.7
"""Of the steepest slope. An SEM's glow, which trails off into the gap, is less steep than this."""

_SLOPE_BLURS = 0.25, 0.5, 1.0
"""σ, over the length of the flank's middle third. Each has about half the noise of the last, but
moves the edge of a narrow or glowing line farther out."""

_STEADY = 0.003
"""In periods: a standard error of the edge that is smaller than what more blur would move it."""

_PARTS = 8
"""Of the lines. Their disagreement gives that error."""

_MOST_UNLIKE = 0.18
"""The root mean square difference between the two edges' profiles, over their range of grey.
An SEM's detector, which sits to one side, makes about 0.08."""

_LONGEST_FALL = 0.3
"""As a share of the way from line to gap. The softest single edge, a sine's, takes 0.22."""

_HIGHEST_RISE = 0.8
"""Of the range of grey. A dip between two bright edges that is this deep is as dark as a gap."""


def mean_edge(offsets: NDArray, profiles: NDArray) -> Estimate:
    """The offset at which the mean of some profiles falls most steeply, and its standard error.

    On a plain flank that is its half height. The slope is blurred no more than the noise demands.
    """
    parts = np.array([mean_profile(part) for part in np.array_split(profiles, _PARTS)])
    length = max(_middle_third(parts.mean(0)) * len(offsets), 1)
    for blur in _SLOPE_BLURS:
        falls = -ndimage.gaussian_filter1d(parts, blur * length, order=1, mode="nearest")
        edge, error = jackknife(partial(_steepest, offsets), falls)
        if error < _STEADY:
            break
    return Estimate(float(edge), float(error))


def is_side_lit(flanks: NDArray) -> bool:
    """Whether the two mean profiles look unlike, or one falls in two steps with a level between.

    Light from one side makes one flank of a line bright and the other dark, and leaves its top as
    grey as the ground.
    """
    unlike = np.sqrt(np.mean((flanks[0] - flanks[1]) ** 2)) / np.ptp(flanks)
    return bool(unlike > _MOST_UNLIKE or max(map(_middle_third, flanks)) > _LONGEST_FALL)


def is_doubled(flanks: NDArray) -> bool:
    """Whether the mean profiles rise nearly as far as they fall: a period has two bright lines."""
    rise = flanks - np.minimum.accumulate(flanks, axis=1)
    return bool(rise.max() > _HIGHEST_RISE * np.ptp(flanks))


def _steepest(offsets: NDArray, fall: NDArray) -> NDArray:
    """The centroid of the slope's peak, which is far less noisy than its very top."""
    weights = np.maximum(fall - _STEEP * fall.max(), np.finfo(np.float32).tiny)
    return weights @ offsets / weights.sum()


def _middle_third(profile: NDArray) -> float:
    """The share of a profile's length in which it falls from 2/3 of its height to 1/3."""
    fall = profile[profile.argmax() : profile.argmin()] - profile.min()
    return np.sum(abs(fall - np.ptp(profile) / 2) < np.ptp(profile) / 6) / len(profile)

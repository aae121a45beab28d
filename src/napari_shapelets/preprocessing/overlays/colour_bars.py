"""Colour bars along one side of a picture: a few equal lines, each a smooth ramp."""

import numpy as np
from numpy.typing import NDArray

from .sides import WIDEST_MARGIN, Side

# In ranges of a line. The brightness of a rainbow rises and falls once, where texture does so many
# times, and no step between samples is an edge.
_LONGEST_PATH = 2.5
_LARGEST_STEP = 0.3
# Lines of a bar differ by less than this share of their range: by compression alone.
_EQUAL = 0.02
_FEWEST_RAMPS = 3
# Shares of lines that are ramps. In the middle, more mean a tilted specimen; within the bar, ticks
# and compression spoil a few.
_MOST_RAMPS_IN_SPECIMEN = 0.1
_FEWEST_RAMPS_IN_BAR = 0.7
# Shares of the ramp's range: the scatter of the margin outside it, and the step at its inner edge.
_EVEN_MARGIN = 0.1
_INNER_STEP = 0.1
# Shares of the range of the specimen's lines. A bar shows all of the picture's colours, and the
# gap beside it is blank.
_LEAST_RANGE = 0.5
_BLANK_GAP = 0.5


def colour_bar_depth(side: Side) -> int:
    """The number of lines up to and including a strip of equal, smooth ramps and its gap, or 0."""
    reach = int(WIDEST_MARGIN * len(side.samples))
    lines, span = side.samples[: reach + 2], side.span[:reach]
    is_ramp = _are_ramps(lines[:reach]) & (abs(lines[2:] - lines[:-2]).mean(1) < _EQUAL * span)
    if (
        is_ramp.sum() < _FEWEST_RAMPS
        or _are_ramps(side.samples[side.middle]).mean() > _MOST_RAMPS_IN_SPECIMEN
    ):
        return 0
    first, last = np.flatnonzero(is_ramp)[[0, -1]]
    # Each line was compared with the next but one, which is thus in the bar too.
    depth, ramp_range = last + 3, span[last]
    unbroken = is_ramp[first:last].mean() > _FEWEST_RAMPS_IN_BAR
    outermost = (side.scatter[: max(first - 3, 0)] < _EVEN_MARGIN * ramp_range).all()
    spans_specimen = ramp_range > _LEAST_RANGE * np.median(side.span[side.middle])
    ends_abruptly = abs(side.samples[depth + 2] - lines[last]).mean() > _INNER_STEP * ramp_range
    if not (unbroken and outermost and spans_specimen and ends_abruptly):
        return 0
    is_blank = side.span[depth + 1 : depth + reach] < _BLANK_GAP * side.span[side.middle].min()
    return int(depth + 1 + is_blank.argmin())


def _are_ramps(lines: NDArray) -> NDArray[np.bool_]:
    steps, extent = abs(np.diff(lines)), np.ptp(lines, axis=1)
    return (steps.sum(1) < _LONGEST_PATH * extent) & (steps.max(1) < _LARGEST_STEP * extent)

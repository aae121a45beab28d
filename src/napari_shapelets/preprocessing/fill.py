"""Fill: what a program puts where it has no data.

Rotation, a round field, drift correction and a stopped scan all leave a convex picture with one
level round it, or with its last line repeated. The clipped background of a film is of one level
too, but runs all through the picture, and a saturated patch is reached gradually.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, spatial

from .overlays.find import SMALLEST_SIDE
from .texture import grown, joined_to, opened, sample_places

# Fill lies along at least this share of a side, and this many pixels.
_SHORTEST_RUN, _FEWEST_IN_RUN = 0.08, 16
# A picture may be turned on black and then shifted on white.
_MOST_LEVELS = 2
# In pixels: how far interpolation mixes fill with film, and how far JPEG's ripples reach.
_MIXED, _RIPPLE_REACH = 2, 8
# The height of those ripples, as a share of the film's distance from the fill's level.
_RIPPLE = 0.15
# If more than this share of the film is that near to the level, ripples cannot be told from it.
_MOST_LIKE_RIPPLES = 0.15
# Just inside its edge, the film is at least this share of its usual distance from that level.
_ABRUPT = 0.5
# If one piece holds this share of all that is not fill, the rest is lettering on the fill.
_MAIN_PIECE = 0.9
# A level is rare in the film if less than this share of it has that level.
_RARE = 0.03
# If it is common, fill must be this many times as deep as the film's own flat patches are wide.
_DEEPER = 2
# As a share of the shorter side: a notch so wide is fill too, such as a mosaic's missing tile.
_NARROWEST_NOTCH = 0.1
# As a share of the picture.
_LARGEST_NOTCHES = 0.3


def find_fill(frame: NDArray) -> NDArray[np.bool_] | None:
    """The pixels of a frame that are fill, or mixed with it; None if there are none."""
    if min(frame.shape) <= SMALLEST_SIDE:
        return None
    fill = None
    sides = [side for side in (frame, frame.T) if _varies(side)]
    for level in _levels_along_edges(sides):
        found = _fill_of_level(frame, level)
        if found is not None:
            fill = found if fill is None else fill | found
    for turned in sides:
        for way in 1, -1:
            if depth := _blank_or_repeated_lines(turned[::way]):
                fill = np.zeros(frame.shape, bool) if fill is None else fill
                (fill if turned is frame else fill.T)[::way][:depth] = True
    if fill is None:
        return None
    # Of two flat areas, neither is the fill round the other.
    picture = frame[~fill & np.isfinite(frame)]
    return fill if len(picture) and picture.min() < picture.max() else None


def _varies(frame: NDArray) -> bool:
    """Whether the rows are not all flat, as those of drawn stripes are."""
    lines = frame[:: max(1, len(frame) // 16)]
    return bool((lines[:, 1:] != lines[:, :-1]).any())


def _levels_along_edges(sides: list[NDArray]) -> list[float]:
    """The levels of the longest runs of equal pixels in the first and last rows."""
    runs = []
    for line in (side[end] for side in sides for end in (0, -1)):
        starts = np.flatnonzero(np.r_[True, line[1:] != line[:-1], True])
        lengths = np.diff(starts)
        level = line[starts[lengths.argmax()]]
        if lengths.max() >= max(_SHORTEST_RUN * len(line), _FEWEST_IN_RUN) and np.isfinite(level):
            runs.append((lengths.max(), float(level)))
    return list(dict.fromkeys(level for _, level in sorted(runs, reverse=True)))[:_MOST_LEVELS]


def _fill_of_level(frame: NDArray, level: float) -> NDArray[np.bool_] | None:
    departure = np.nan_to_num(abs(frame.astype(float) - level), copy=False, posinf=0)
    flat = frame == level
    sample = departure[sample_places(frame.shape)]
    if not sample.any():
        return None
    usual = np.median(sample[sample > 0])
    if np.mean(sample[sample > 0] < _RIPPLE * usual) < _MOST_LIKE_RIPPLES:
        flat |= (departure < _RIPPLE * usual) & grown(opened(flat, 1), _RIPPLE_REACH)
    fill = _round_one_piece(flat)
    if fill is None:
        fill = _round_all_features(flat)
    if fill is None:
        return None
    fill = grown(fill, _MIXED)
    shore = grown(fill, 1) & ~fill
    if not shore.any():
        return None
    np.minimum(departure, usual, out=departure)
    return fill if departure[shore].mean() > _ABRUPT * departure[~fill].mean() else None


def _round_one_piece(flat: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """The fill, if the film is in one piece and seldom has the fill's level."""
    labels, count = ndimage.label(~flat)
    areas = np.bincount(labels[~flat])
    if not count or areas.max() < _MAIN_PIECE * areas.sum():
        return None
    picture = _convex_hull(labels == areas.argmax())
    if picture is None:
        return None
    fill = ~picture
    notches = opened(flat, int(_NARROWEST_NOTCH * min(flat.shape) / 2)) & picture
    if 0 < notches.sum() < _LARGEST_NOTCHES * picture.sum():
        fill |= joined_to(grown(fill, 1), notches)
    return fill if fill.any() and flat[~fill].mean() < _RARE else None


def _round_all_features(flat: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """The fill round a clipped film, if it is more than the gap between two features."""
    picture = _convex_hull(~flat)
    if picture is None:
        return None
    gaps, reach = flat & picture, 1
    while (~grown(~gaps, reach)).sum() > _RARE * gaps.sum():
        reach += 1 + reach // 4
    return None if grown(picture, 2 * _DEEPER * reach).all() else ~picture


def _convex_hull(marked: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """Drawn from the ends of the rows alone, which is quick. None if it is too small for a film."""
    rows, width = np.flatnonzero(marked.any(1)), marked.shape[1]
    if len(rows) < SMALLEST_SIDE or marked.any(0).sum() < SMALLEST_SIDE:
        return None
    starts, stops = marked.argmax(1)[rows], width - marked[:, ::-1].argmax(1)[rows]
    points = np.c_[np.r_[rows, rows], np.r_[starts - 0.5, stops - 0.5]]
    corners = np.sort(spatial.ConvexHull(points).vertices)
    left, right = (
        np.interp(np.arange(len(marked)), points[chain, 0], points[chain, 1], np.nan, np.nan)
        for chain in (corners[corners < len(rows)], corners[corners >= len(rows)])
    )
    columns = np.arange(width)
    return (columns > left[:, None]) & (columns < right[:, None])


def _blank_or_repeated_lines(frame: NDArray) -> int:
    """How many of the first rows are flat, each at any level, or are copies of the next row."""

    def is_dead(row: int) -> bool:
        line = frame[row]
        return bool((line == line[0]).all() or (line == frame[row + 1]).all())

    last = len(frame) - SMALLEST_SIDE
    depth = next((row for row in range(last) if not is_dead(row)), 0)
    # The rows of an enlarged picture, or of a drawing, are like that throughout.
    recurs = any(is_dead(row) for row in range(depth, len(frame) - 1 - depth)) if depth else False
    # A saturated area is flat too, but gives way to the film gradually.
    is_live = np.mean(frame[depth + 1] != frame[depth + 1, 0]) > 1 / 2
    return depth if is_live and not recurs else 0

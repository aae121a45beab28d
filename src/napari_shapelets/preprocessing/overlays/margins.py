"""Frames and figure margins that go all the way round a picture, and blank lines along one side.

A pixel is "marked" if it differs from the margin's level, its paper, by more than a tolerance.
"""

import numpy as np
from numpy.typing import NDArray

from .lettering import as_levels
from .sides import PAPER_TOLERANCE, PROBE_COUNT, WIDEST_MARGIN, Side, probed

# The tolerance, in the specimen's departure from the paper. It is the loosest for a JPEG, and falls
# with the noise of the outermost lines, so that a pale specimen is told from a clean white page.
_LOOSEST_TOLERANCE = 0.2
_TIGHTEST_SHARE_OF_LOOSEST = 1 / 3
_TOLERANCE_IN_NOISES = 4
# The share of each outermost line that is paper. A label may touch the edge.
_BLANK_OUTLINE = 0.85
# As a share of the area. Anything smaller is an object on a blank field.
_SMALLEST_PICTURE = 0.15
# Shares of a line that are marked. Just outside the picture there are only ticks and labels, and
# within `_EDGE_LINES` of its edge the share jumps.
_EDGE_LINES = 3
_MOST_MARKED_OUTSIDE = 0.35
_LEAST_JUMP = 0.4
# The paper is white if less than this share of the picture is brighter.
_BRIGHTER_THAN_WHITE = 0.005
# A line is in the picture if it is this much marked, against the most marked line. Ticks and
# compression noise cling to the edge, so the first and last must come nearer the median line.
_PARTLY_MARKED = 0.3
_FULLY_MARKED = 0.7

# As a share of the picture, but at least `_EDGE_LINES`. A wider blank strip may be bare substrate.
_WIDEST_LONE_LINE = 0.02
# Shares of the range of the specimen's flattest line: a lone line's range, and the tolerance.
_LONE_LINE_RANGE = 0.03
_LONE_LINE_TOLERANCE = 0.1
# Shares of a line that are marked: a lone line has almost none, and the specimen begins at once.
_MOST_MARKED_IN_LONE_LINE = 0.1
_LEAST_MARKED_AFTER = 0.6


def margin_depths(sides: list[Side]) -> list[int] | None:
    """The depths (top, bottom, left, right) of a border of one level round a sharp rectangle."""
    paper = float(np.median([side.level[0] for side in sides]))
    loosest = _LOOSEST_TOLERANCE * sides[0].departure(paper)
    outlines = [abs(side.samples[0] - paper) for side in sides]
    if not all(np.mean(outline < loosest) >= _BLANK_OUTLINE for outline in outlines):
        return None
    noise = max(np.sort(outline)[PROBE_COUNT * 2 // 3] for outline in outlines)
    tolerance = min(
        loosest, max(_TOLERANCE_IN_NOISES * noise, _TIGHTEST_SHARE_OF_LOOSEST * loosest)
    )
    page = sides[0].pixels
    top, bottom = _blank_ends(abs(sides[0].samples - paper) > tolerance)
    left, right = _blank_ends(abs(probed(page[top : len(page) - bottom].T) - paper) > tolerance)
    depths = [top, bottom, left, right]
    if not all(depths) or page[top:-bottom, left:-right].size < _SMALLEST_PICTURE * page.size:
        return None
    spans = [slice(left, -right)] * 2 + [slice(top, -bottom)] * 2
    for side, depth, span in zip(sides, depths, spans, strict=True):
        edge = side.pixels[max(depth - _EDGE_LINES, 0) : depth + _EDGE_LINES, span]
        marked = (abs(as_levels(edge) - paper) > tolerance).mean(1)
        outside, inside = marked[0], marked[-_EDGE_LINES:].max()
        if outside > _MOST_MARKED_OUTSIDE or inside < outside + _LEAST_JUMP:
            return None
    return depths if _is_drawn(sides, depths, paper) else None


def _is_drawn(sides: list[Side], depths: list[int], paper: float) -> bool:
    """A flat substrate round a patterned field is neither a frame, nor white, nor lettered."""
    pairs = list(zip(sides, depths, strict=True))
    narrow = all(depth <= WIDEST_MARGIN * len(side.samples) for side, depth in pairs)
    even = max(depths) <= 2 * min(depths) + 2
    white = np.mean(sides[0].samples > paper) < _BRIGHTER_THAN_WHITE
    return bool(
        (narrow and even) or white or any(side.is_lettered(depth, paper) for side, depth in pairs)
    )


def _blank_ends(marked: NDArray) -> tuple[int, int]:
    """The number of lines before and after the longest stretch that is not mostly blank."""
    share = marked.mean(1)
    in_picture = share > _PARTLY_MARKED * share.max()
    ends = np.flatnonzero(np.diff(in_picture, prepend=False, append=False))
    if not len(ends):
        return 0, 0
    start, stop = ends.reshape(-1, 2)[np.diff(ends)[::2].argmax()]
    full = np.flatnonzero(share[start:stop] >= _FULLY_MARKED * np.median(share[start:stop]))
    return int(start + full[0]), int(len(share) - start - full[-1] - 1)


def lone_line_depth(side: Side) -> int:
    """The number of blank lines, if they are few, end abruptly, and the specimen has none."""
    flattest = side.span[side.middle].min()
    if not side.span[0] < _LONE_LINE_RANGE * flattest:
        return 0
    paper = side.level[0]
    tolerance = min(PAPER_TOLERANCE * side.departure(paper), _LONE_LINE_TOLERANCE * flattest)
    widest = max(_EDGE_LINES, int(_WIDEST_LONE_LINE * len(side.samples)))
    marked = (abs(side.samples[: widest + _EDGE_LINES] - paper) > tolerance).mean(1)
    depth = int((marked > _MOST_MARKED_IN_LONE_LINE).argmax())
    ends_abruptly = marked[depth : depth + 2].max() >= _LEAST_MARKED_AFTER
    return depth if depth <= widest and ends_abruptly else 0

"""Info bars: the lettered strips that microscopes put along one side of a picture.

A bar is drawn, so it is far flatter than a specimen and ends in a straight edge. A lattice drawn
in two tones is flat between its rows too, but is so throughout.
"""

import numpy as np
from numpy.typing import NDArray

from .lettering import as_levels
from .sides import PAPER_TOLERANCE, Side

# As a share of the picture. A deeper bar would reach the middle, which stands for the specimen.
_DEEPEST_BAR = 0.33
# In lines: the smallest legible text, and a line of paper on either side.
_THINNEST_BAR = 7
# An edge is a change of this many times the scatter of the line before it, which noise never makes.
_EDGE_CONTRAST = 3
# Only this many of the outermost and of the innermost edges are tried, to bound the time.
_MOST_EDGES = 12

# Shares of a bar's samples. A strip of NaN is a gap in the data, and lettering leaves about half
# of even a crowded bar blank.
_MOST_MISSING = 0.25
_LEAST_PAPER = 0.45
# The scatter of a bar's blanker lines is under this share of the specimen's; beside a blank
# specimen, under this share of the tolerance.
_FLAT_BESIDE_TEXTURE = 0.5
_FLAT_BESIDE_BLANK = 0.1
# Most lines of a bar show some paper. The rest are rules, a colour bar, or a sliver of specimen.
_SOME_PAPER = 0.25
_FEWEST_LINES_WITH_PAPER = 0.6

# The rule that closes a bar is up to this many lines thick, or a tenth of the bar.
_THICKEST_RULE = 4
# Shares of a line that are paper. Ticks may stand on a bar's last blank line, and within two lines
# of it the paper falls away, though a dark specimen has some pixels of the same level.
_LAST_BLANK_LINE = 0.8
_ABRUPT_FALL = 0.35
# Beyond a bar there is no more paper: few lines are wholly blank, and the first is not mostly so.
_WHOLLY_BLANK = 0.9
_MOST_BLANK_LINES_BEYOND = 0.03
_MOSTLY_BLANK = 0.65


def info_bar_depth(side: Side) -> int:
    """The number of lines in the deepest lettered strip that ends in a straight edge, or 0."""
    edges = _straight_edges(side)
    # Lattice rows along the side make an edge each, all of them deeper than the bar's own.
    for depth in np.union1d(edges[:_MOST_EDGES], edges[-_MOST_EDGES:])[::-1]:
        if _is_bar(side, depth):
            return int(depth)
    return 0


def _straight_edges(side: Side) -> NDArray:
    """Depths at which an even line gives way to another level, or to texture."""
    reach = int(_DEEPEST_BAR * len(side.samples))
    level, scatter = side.level[: reach + 2], side.scatter[: reach + 2]

    def is_edge(gap: int) -> NDArray:
        change = np.maximum(abs(level[gap:] - level[:-gap]), scatter[gap:])
        return (change > _EDGE_CONTRAST * scatter[:-gap])[:reach]

    # Resizing smears an edge over two lines.
    edges = is_edge(1) | is_edge(2)
    depths = 1 + np.flatnonzero(edges & ~np.r_[edges[1:], False])
    return depths[depths >= _THINNEST_BAR]


def _is_bar(side: Side, depth: int) -> bool:
    """Whether the outer lines are mostly flat paper, which ends at `depth` and bears text."""
    if np.isnan(side.samples[:depth]).mean() > _MOST_MISSING:
        return False
    paper = np.sort(side.level[:depth])[depth // 2]
    tolerance = PAPER_TOLERANCE * side.departure(paper)
    paper_share = (abs(side.samples[: side.middle.stop] - paper) <= tolerance).mean(1)
    blank_scatter = np.sort(side.scatter[:depth])[depth // 4]
    if (
        paper_share[:depth].mean() < _LEAST_PAPER
        or blank_scatter > max(_FLAT_BESIDE_TEXTURE * side.texture, _FLAT_BESIDE_BLANK * tolerance)
        or np.mean(paper_share[:depth] >= _SOME_PAPER) < _FEWEST_LINES_WITH_PAPER
    ):
        return False

    rule = max(_THICKEST_RULE, depth // 10)
    around_edge = as_levels(side.pixels[depth - rule - 1 : depth + 2])
    edge_share = (abs(around_edge - paper) <= tolerance).mean(1)
    ends_in_blank_line = edge_share[:-2].max() >= _LAST_BLANK_LINE
    ends_abruptly = np.max(edge_share[:-2] - edge_share[2:]) >= _ABRUPT_FALL
    paper_recurs = (
        np.mean(paper_share[depth + 2 :] > _WHOLLY_BLANK) > _MOST_BLANK_LINES_BEYOND
        or edge_share[-1] > _MOSTLY_BLANK
    )
    # Beside a blank specimen, where the tolerance is 0, only a rule marks the edge.
    if not (ends_in_blank_line and ends_abruptly) or (paper_recurs and tolerance > 0):
        return False
    return side.is_lettered(depth, paper)

"""Telling printed characters from the features of a specimen.

A "mark" is a connected patch of ink, and a "glyph" a mark that is made of strokes.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.tiles import Region

EIGHT_NEIGHBOURS = np.ones((3, 3), bool)

# In pixels. No smaller character is legible.
_SMALLEST_HEIGHT = 5
# In heights. Characters that touch make one mark, but a longer one is a rule or a stripe.
_WIDEST_GLYPH = 10
# The share of a glyph's rows, or of its columns, that cut more than one stroke.
_LEAST_RECROSSED = 0.3
# More marks are texture, and comparing them all would be slow.
_MOST_MARKS = 2000
# In heights of a glyph. On one line, tops and bottoms differ by no more than an ascender, and
# either the tops or the bottoms agree (to a pixel, at least).
_ASCENDER = 0.6
_ALIGNED = 1 / 12
# In heights of a glyph: the reach within which other glyphs vouch for it, and that of its line.
_WORD_REACH = 2
_LINE_REACH = 5


def as_levels(pixels: NDArray) -> NDArray[np.float64]:
    """A copy that is safe to subtract, with NaN for anything not finite."""
    levels = pixels.astype(float, order="C")
    levels[np.isinf(levels)] = np.nan
    return levels


def ink_on(patch: NDArray, paper: float) -> NDArray[np.bool_]:
    """The pixels that lie nearer to the strongest ink than to the level of the paper."""
    contrast = abs(patch - paper)
    return contrast > np.nanmax(contrast, initial=0) / 2


def shifted(inner: Region, outer: Region) -> Region:
    """Where a rectangle within the part `outer` of a picture lies in the whole."""
    rows, columns = (
        slice(span.start + origin.start, span.stop + origin.start)
        for span, origin in zip(inner, outer, strict=True)
    )
    return rows, columns


def has_text(ink: NDArray, fewest_glyphs: int = 3) -> bool:
    return bool(text_lines(ink, fewest_glyphs))


def text_lines(ink: NDArray, fewest_glyphs: int) -> list[Region]:
    """A rectangle round the marks on each glyph's line, if enough glyphs stand close on it."""
    labels, count = ndimage.label(ink, EIGHT_NEIGHBOURS)
    if not fewest_glyphs <= count <= _MOST_MARKS:
        return []
    boxes = ndimage.find_objects(labels)
    glyph = np.array([_is_glyph(labels[box] == label) for label, box in enumerate(boxes, 1)])
    top, bottom, left, right = np.array([(r.start, r.stop, c.start, c.stop) for r, c in boxes]).T
    # From here on, arrays are (glyphs, marks).
    height = (bottom - top)[glyph, None]
    offsets = abs(np.array([top - top[glyph, None], bottom - bottom[glyph, None]]))
    same_line = offsets.max(0) <= height * _ASCENDER
    aligned = same_line & (offsets.min(0) <= np.maximum(height * _ALIGNED, 1))
    gap = np.maximum(left - right[glyph, None], left[glyph, None] - right)
    is_text = (aligned & glyph & (gap <= _WORD_REACH * height)).sum(1) >= fewest_glyphs
    return [
        np.s_[top[line].min() : bottom[line].max(), left[line].min() : right[line].max()]
        for line in (same_line & (gap <= _LINE_REACH * height))[is_text]
    ]


def _is_glyph(mark: NDArray) -> bool:
    """Dots, grains and dust are convex; a line across most characters cuts several strokes."""
    height, width = mark.shape
    if height < _SMALLEST_HEIGHT or width > _WIDEST_GLYPH * height:
        return False
    return max(_share_recrossed(mark), _share_recrossed(mark.T)) >= _LEAST_RECROSSED


def _share_recrossed(mark: NDArray) -> float:
    strokes = mark[:, 0] + (mark[:, 1:] > mark[:, :-1]).sum(1)
    return (strokes > 1).mean()

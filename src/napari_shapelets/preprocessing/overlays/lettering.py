"""Telling printed characters from the features of a specimen."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Rectangle = tuple[slice, slice]

_SMALLEST_HEIGHT = 5
_MOST_MARKS = 2000


def ink_on(patch: NDArray, paper: float) -> NDArray[np.bool_]:
    """The pixels that lie nearer to the strongest ink than to the level of the paper."""
    contrast = abs(patch - paper)
    return contrast > np.nanmax(contrast, initial=0) / 2


def shifted(inner: Rectangle, outer: Rectangle) -> Rectangle:
    """Where a rectangle within the part `outer` of a picture lies in the whole."""
    rows, columns = (
        slice(span.start + origin.start, span.stop + origin.start)
        for span, origin in zip(inner, outer, strict=True)
    )
    return rows, columns


def has_text(ink: NDArray, least: int = 3) -> bool:
    return bool(text_lines(ink, least))


def text_lines(ink: NDArray, least: int) -> list[Rectangle]:
    """Wherever `least` marks made of strokes stand close together on one line."""
    labels, count = ndimage.label(ink, np.ones((3, 3)))
    if not least <= count <= _MOST_MARKS:
        return []
    boxes = ndimage.find_objects(labels)
    glyph = np.array([_is_glyph(labels[box] == label) for label, box in enumerate(boxes, 1)])
    top, bottom, left, right = np.array([(r.start, r.stop, c.start, c.stop) for r, c in boxes]).T
    height = (bottom - top)[glyph, None]
    offsets = abs(np.array([top - top[glyph, None], bottom - bottom[glyph, None]]))
    level = offsets.max(0) <= height * 0.6
    aligned = level & (offsets.min(0) <= np.maximum(height / 12, 1))
    gap = np.maximum(left - right[glyph, None], left[glyph, None] - right)
    is_text = (aligned & glyph & (gap <= 2 * height)).sum(1) >= least
    return [
        np.s_[top[line].min() : bottom[line].max(), left[line].min() : right[line].max()]
        for line in (level & (gap <= 5 * height))[is_text]
    ]


def _is_glyph(pixels: NDArray) -> bool:
    """Dots, grains and dust are convex; a line across most characters cuts several strokes."""
    height, width = pixels.shape
    if height < _SMALLEST_HEIGHT or width > 10 * height:
        return False
    return max(_share_recrossed(pixels), _share_recrossed(pixels.T)) >= 0.3


def _share_recrossed(pixels: NDArray) -> float:
    strokes = pixels[:, 0] + (pixels[:, 1:] > pixels[:, :-1]).sum(1)
    return (strokes > 1).mean()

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


def marks(ink: NDArray) -> list[tuple[Rectangle, NDArray[np.bool_]]]:
    """The bounding box and the pixels of each connected piece of ink."""
    labels, count = ndimage.label(ink, np.ones((3, 3)))
    boxes = ndimage.find_objects(labels) if count <= _MOST_MARKS else []
    return [(box, labels[box] == label) for label, box in enumerate(boxes, 1)]


def has_text(ink: NDArray, least: int = 3) -> bool:
    """Whether `least` marks made of strokes stand close together on one line."""
    boxes = [box for box, pixels in marks(ink) if _is_glyph(pixels)]
    if len(boxes) < least:
        return False
    top, bottom, left, right = np.array([(r.start, r.stop, c.start, c.stop) for r, c in boxes]).T
    height = (bottom - top)[:, None]
    level = (abs(bottom - bottom[:, None]) <= height / 3) & (abs(top - top[:, None]) <= height / 2)
    near = np.maximum(left - right[:, None], left[:, None] - right) <= 2 * height
    return bool((level & near).sum(1).max() >= least)


def _is_glyph(pixels: NDArray) -> bool:
    """Dots, grains and dust are convex; a line across most characters cuts several strokes."""
    height, width = pixels.shape
    if height < _SMALLEST_HEIGHT or width > 10 * height:
        return False
    return max(_share_recrossed(pixels), _share_recrossed(pixels.T)) >= 0.3


def _share_recrossed(pixels: NDArray) -> float:
    strokes = pixels[:, 0] + (pixels[:, 1:] > pixels[:, :-1]).sum(1)
    return (strokes > 1).mean()

"""Lettering, arrows and bars drawn straight on the film: in black, in white, or in colour on grey.

Ink has one extreme level, ends within two pixels, and forms strokes that stand apart from anything
else of that level. The clipped crests of a film fade out, and have others like them alongside.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.tiles import pad_region
from ..texture import evenly_spaced, grown, has_any_pattern, joined_to, sample_places
from .lettering import EIGHT_NEIGHBOURS

# As shares of the frame's range, from its brightest level: pure ink, for all JPEG's ripples; and
# the thinner parts of a stroke.
_PURE, _INKED = 0.05, 0.15
# In pixels: the width of a drawn edge after smoothing, and the gap between the letters of a word.
_EDGE, _LETTER_GAP = 2, 8
# As a share of the frame's range: the least fall across that edge.
_FALL = 0.25
# A small letter has this many pixels of ink along such edges, within a square of this side.
_LEAST_INK, _LETTER_SIDE = 10, 32
# This share of a mark is pure, and this share of a drawing is within `_EXACT` of the brightest
# level. A crest only peaks there.
_PURE_SHARE, _EXACT_SHARE, _EXACT = 0.55, 0.35, 0.01
# The share of the fall that may remain beyond the edge.
_LINGERING = 0.2
# Of a letter, and of a whole word or arrow. A dot's slenderness is 0.8, and half a dot's 1.6.
_SLENDER_MARK, _SLENDER_DRAWING = 1.8, 2.5
# In pixels of ink.
_SMALLEST_DRAWING = 50
# The ground round a drawing, this many pixels wide, has less than this share of pure ink.
_CLEAR_GROUND, _STRAY_INK = 16, 0.04
# More drawings than this, or more of the frame, are the specimen: rods, or thin lines.
_MOST_DRAWINGS, _MOST_COVERED = 16, 0.12
_MOST_MARKS = 300
# With more than this share of the frame to look at, a look takes longer than the search.
_QUICKER_TO_SEARCH = 0.02

# As shares of white: the difference between primaries in a grey pixel of a JPEG, and in ink.
_GREY, _COLOURED = 0.06, 0.3
# The picture is grey if this share of it is.
_MOSTLY_GREY = 0.85


def find_ink(levels: NDArray) -> NDArray[np.bool_] | None:
    """The pixels on and between white strokes, and black ones; None if there are none."""
    lowest, highest = np.fmin.reduce(levels, None), np.fmax.reduce(levels, None)
    found = None
    for ink, opposite in (highest, lowest), (lowest, highest):
        if _has_crisp_ink(levels, ink, opposite):
            drawings = _drawings((levels - ink) / (opposite - ink))
            if drawings is not None:
                found = drawings if found is None else found | drawings
    return found


def _has_crisp_ink(levels: NDArray, ink: float, opposite: float) -> bool:
    """A quick look at the most inked pixels, which spares a clean frame the search for marks."""
    limit = ink + _EXACT * (opposite - ink)
    exact = np.flatnonzero(levels > limit if ink > opposite else levels < limit)
    if len(exact) > _QUICKER_TO_SEARCH * levels.size:
        return True
    width, flat = levels.shape[1], levels.ravel()

    def paleness(step: int) -> NDArray:
        return (flat.take(exact + step, mode="clip") - ink) / (opposite - ink)

    def on_edge(along: int, across: int) -> NDArray:
        line = -along, 0, along
        is_exact = np.maximum.reduce([paleness(step) for step in line]) < _EXACT
        sides = [[paleness(step + way * _EDGE * across) for step in line] for way in (1, -1)]
        return is_exact & (np.mean(sides, axis=1).max(0) > _FALL)

    directions = (1, width), (width, 1), (width + 1, width - 1), (width - 1, width + 1)
    edges = np.logical_or.reduce([on_edge(*steps) for steps in directions])
    rows, columns = np.divmod(exact[edges], width)
    squares = rows // _LETTER_SIDE * width + columns // _LETTER_SIDE
    return bool(np.bincount(squares).max(initial=0) >= _LEAST_INK)


def _drawings(paleness: NDArray) -> NDArray[np.bool_] | None:
    """Groups of strokes on clear ground. `paleness` runs from 0, pure ink, to 1."""
    pure, strokes = paleness < _PURE, _strokes(paleness)
    if not strokes.any():
        return None
    found = np.zeros(strokes.shape, bool)
    groups, _ = ndimage.label(grown(strokes, _LETTER_GAP))
    corners = []
    for label, box in enumerate(ndimage.find_objects(groups), 1):
        window = pad_region(box, (_CLEAR_GROUND, _CLEAR_GROUND), strokes.shape)
        near = groups[window] == label
        own, ground = near & strokes[window], grown(near, _CLEAR_GROUND) & ~near
        if own.sum() < _SMALLEST_DRAWING or not ground.any():
            continue
        is_flat = np.mean(paleness[window][own] < _EXACT) > _EXACT_SHARE
        stands_apart = pure[window][ground].mean() < _STRAY_INK
        if is_flat and stands_apart and _slenderness(own) > _SLENDER_DRAWING:
            # Full stops, and letters too thin to pass for strokes, lie among them.
            found[window] |= _with_gaps(joined_to(near & pure[window], paleness[window] < _INKED))
            corners.append((box[0].start, box[1].start))
    if not 0 < len(corners) <= _MOST_DRAWINGS or found.mean() > _MOST_COVERED:
        return None
    lies_on_film = has_any_pattern(np.where(found, np.nan, paleness))
    return found if lies_on_film and not evenly_spaced(np.array(corners)) else None


def _strokes(paleness: NDArray) -> NDArray[np.bool_]:
    """The marks of ink that are mostly pure, crisp and slender."""
    labels, count = ndimage.label(paleness < _INKED, EIGHT_NEIGHBOURS)
    areas = np.bincount(labels[labels > 0], minlength=count + 1)
    pure_areas = np.bincount(labels[paleness < _PURE], minlength=count + 1)
    candidates = np.flatnonzero((areas >= _LEAST_INK) & (pure_areas > _PURE_SHARE * areas))
    strokes = np.zeros(labels.shape, bool)
    if not 0 < len(candidates) <= _MOST_MARKS:
        return strokes
    boxes = ndimage.find_objects(labels)
    candidates = candidates[areas[candidates] < _MOST_COVERED * labels.size]
    # Marks that would tile the frame are its stripes.
    if sum(labels[boxes[label - 1]].size for label in candidates) > labels.size:
        return strokes
    for label in candidates:
        window = pad_region(boxes[label - 1], (3 * _EDGE, 3 * _EDGE), labels.shape)
        mark = labels[window] == label
        if _is_crisp(mark, paleness[window]) and _slenderness(mark) > _SLENDER_MARK:
            strokes[window] |= mark
    return strokes


def _is_crisp(mark: NDArray[np.bool_], paleness: NDArray) -> bool:
    """Whether the ground is nearly as pale at the mark's edge as it is farther out."""
    ground, edge = paleness >= _INKED, grown(mark, _EDGE)
    near = paleness[ground & edge & ~grown(mark, _EDGE - 1)]
    far = paleness[ground & grown(edge, 2 * _EDGE) & ~grown(edge, 1)]
    return bool(len(near) and len(far) and near.mean() > max(_FALL, (1 - _LINGERING) * far.mean()))


def _slenderness(marks: NDArray[np.bool_]) -> float:
    """The area over the square of the greatest width: for a stroke, its length in widths."""
    return float(marks.sum() / (2 * ndimage.distance_transform_edt(marks).max()) ** 2)


def _with_gaps(strokes: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With their soft edges, and the scraps of film between them."""
    reach = _LETTER_GAP // 2
    return grown(strokes, _EDGE) | ~grown(~grown(strokes, reach + _EDGE), reach)


def find_coloured_ink(colours: NDArray) -> NDArray[np.bool_] | None:
    """The strongly coloured pixels of a (rows, columns, RGB) picture that is otherwise grey."""
    sample = colours[sample_places(colours.shape)].astype(float)
    sample = sample[np.isfinite(sample).all(1)]
    white = sample.max(initial=0)
    if not white or np.mean(np.ptp(sample, axis=1) < _GREY * white) < _MOSTLY_GREY:
        return None
    red, green, blue = np.moveaxis(colours, -1, 0)
    chroma = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
    coloured = chroma > _COLOURED * white
    return _with_gaps(coloured) if coloured.any() else None

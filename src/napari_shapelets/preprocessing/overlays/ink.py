"""Lettering, arrows and bars drawn straight on the film: in black, in white, or in colour on grey.

Ink has one extreme level, ends within two pixels, and forms strokes that stand apart from anything
else of that level. The clipped crests of a film fade out, and have others like them alongside.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.tiles import pad_region
from ..texture import evenly_spaced, grown, sample_places
from .lettering import EIGHT_NEIGHBOURS

# As shares of the frame's range, from its brightest level: pure ink, for all JPEG's ripples; and
# the thinner parts of a stroke.
_PURE, _INKED = 0.05, 0.15
# In pixels: the width of a drawn edge after smoothing, and the gap between the letters of a word.
_EDGE, _LETTER_GAP = 2, 8
# As a share of the frame's range: the least fall across that edge.
_FALL = 0.25
# In pixels of pure ink at such an edge. One small letter has this many.
_LEAST_INK = 10
# At least this share of a mark is pure, where a crest only peaks at that level.
_FLAT = 0.4
# The share of the fall that may remain beyond the edge.
_LINGERING = 0.2
# A mark's length squared, over its area. It is 1.3 for a dot, and 2 for an arrowhead.
_SLENDER = 1.9
# In pixels.
_SHORTEST_MARK = 7
# The ground round a drawing, this many pixels wide, has less than this share of pure ink.
_CLEAR_GROUND, _STRAY_INK = 16, 0.02
# More drawings than this, or more of the frame, are the specimen: rods, or thin lines.
_MOST_DRAWINGS, _MOST_COVERED = 16, 0.12
_MOST_MARKS = 300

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
    """A quick look, at the pure pixels alone, that spares a clean frame the search for marks."""
    limit = ink + _PURE * (opposite - ink)
    pure = np.flatnonzero(levels > limit if ink > opposite else levels < limit)
    width, flat = levels.shape[1], levels.ravel()

    def paleness(step: int) -> NDArray:
        return (flat.take(pure + step, mode="clip") - ink) / (opposite - ink)

    def on_edge(along: int, across: int) -> NDArray:
        in_line = np.maximum(paleness(along), paleness(-along)) < _PURE
        return in_line & (np.maximum(paleness(_EDGE * across), paleness(-_EDGE * across)) > _FALL)

    edges = on_edge(1, width) | on_edge(width, 1)
    edges |= on_edge(width + 1, width - 1) | on_edge(width - 1, width + 1)
    return bool(edges.sum() >= _LEAST_INK)


def _drawings(paleness: NDArray) -> NDArray[np.bool_] | None:
    """Groups of strokes on clear ground. `paleness` runs from 0, pure ink, to 1."""
    pure = paleness < _PURE
    labels, count = ndimage.label(paleness < _INKED, EIGHT_NEIGHBOURS)
    pure_areas = np.bincount(labels[pure], minlength=count + 1)
    candidates = np.flatnonzero(pure_areas >= _LEAST_INK / 2)
    if len(candidates) > _MOST_MARKS:
        return None
    boxes, strokes = ndimage.find_objects(labels), np.zeros(labels.shape, bool)
    for label in candidates:
        box = boxes[label - 1]
        window = pad_region(box, (3 * _EDGE, 3 * _EDGE), labels.shape)
        mark = labels[window] == label
        if _is_stroke(mark, paleness[window], max(labels[box].shape)):
            strokes[window] |= mark
    if not strokes.any():
        return None

    found = np.zeros(labels.shape, bool)
    groups, _ = ndimage.label(grown(strokes, _LETTER_GAP))
    corners = []
    for label, box in enumerate(ndimage.find_objects(groups), 1):
        window = pad_region(box, (_CLEAR_GROUND, _CLEAR_GROUND), labels.shape)
        near = groups[window] == label
        ground = grown(near, _CLEAR_GROUND) & ~near
        if ground.any() and pure[window][ground].mean() < _STRAY_INK:
            # Full stops, and letters too thin to be pure, lie among the strokes.
            found[window] |= _with_gaps(near & (strokes[window] | pure[window]))
            corners.append((box[0].start, box[1].start))
    is_specimen = len(corners) > _MOST_DRAWINGS or found.mean() > _MOST_COVERED
    return None if not corners or is_specimen or evenly_spaced(np.array(corners)) else found


def _is_stroke(mark: NDArray[np.bool_], paleness: NDArray, length: int) -> bool:
    if length < _SHORTEST_MARK or length**2 < _SLENDER * mark.sum():
        return False
    if np.mean(paleness[mark] < _PURE) < _FLAT:
        return False
    known = paleness >= _INKED
    edge, beyond = grown(mark, _EDGE - 1), grown(mark, _EDGE)
    rings = paleness[beyond & ~edge & known], paleness[~grown(beyond, 1) & grown(beyond, 4) & known]
    if not all(map(len, rings)):
        return False
    near, far = map(np.mean, rings)
    return bool(near > _FALL and near > (1 - _LINGERING) * far)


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

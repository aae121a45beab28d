"""Scale bars, and the boxes round them, drawn near a corner of a picture."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.tiles import Region, pad_region
from .lettering import EIGHT_NEIGHBOURS, as_levels, has_text, ink_on, shifted, text_lines
from .rectangles import Seed, drawn_rectangle, find_seeds

# In pixels: how far smoothing and compression smear an outline.
_SMEAR = 2

# The share of a box that is blank: mostly, but not wholly.
_LEAST_PAPER, _MOST_PAPER = 0.5, 0.99
# Print is meant to be read, so it spans at least this share of the picture's range.
_FAINTEST_PRINT = 1 / 3
# Print keeps this share of its ink off the outline of its box, unlike holes in a saturated area.
_INK_INSIDE = 0.9
# A length and its unit, with ticks.
_MOST_MARKS_IN_BOX = 30
# As a share of the box's width. With so long a bar in it, one glyph is evidence enough.
_SHORTEST_BOXED_BAR = 0.5

# A bar's length, in thicknesses.
_STUBBIEST_BAR = 4
# In pixels. With no label, anything thinner may be a scan line.
_THINNEST_LONE_BAR = 3
# A bar is solid: this share of it is within the tolerance.
_SOLID = 0.95
# Shares of the outline, `_SMEAR` outside a bar, that differ from it: by the tolerance, by many
# times the bar's own ripple, and by a good share of the picture's range.
_OUTLINE_DIFFERENT = 0.7
_OUTLINE_ABOVE_RIPPLE, _RIPPLES = 0.5, 20
_OUTLINE_CONTRASTING, _CONTRAST = 0.6, 0.2

# A label is sought within this share of the picture's height, or this many pixels, of its bar.
_LABEL_REACH, _LEAST_LABEL_REACH = 0.1, 24
# As a share of that reach. Taller marks are the specimen's.
_TALLEST_LABEL = 0.8
# In heights of the label.
_FARTHEST_LABEL = 2
_WIDEST_LABEL = 8


def find_scale_bars(frame: NDArray) -> list[Region]:
    """Rectangles round each lettered box, and each bar with its label."""
    found: list[Region] = []
    for seed in find_seeds(frame):
        drawn = drawn_rectangle(frame, seed)
        scale_bar = drawn and _scale_bar(frame, seed, drawn)
        if scale_bar:
            found.append(pad_region(scale_bar, (_SMEAR, _SMEAR), frame.shape))
    found.sort(key=lambda box: -frame[box].size)
    return [
        box
        for index, box in enumerate(found)
        if not any(_contains(larger, box) for larger in found[:index])
    ]


def _contains(outer: Region, inner: Region) -> bool:
    return all(o.start <= i.start and i.stop <= o.stop for i, o in zip(inner, outer, strict=True))


def _scale_bar(frame: NDArray, seed: Seed, drawn: Region) -> Region | None:
    """A lettered box, or a bar and its label; None for what may be part of the specimen."""
    height, width = frame[drawn].shape
    if _is_lettered_box(as_levels(frame[drawn]), seed):
        return drawn
    if width < _STUBBIEST_BAR * height or not seed.rare or not _is_crisp(frame, seed, drawn):
        return None
    label = _label(frame, seed, drawn)
    if label is None:
        return drawn if height >= _THINNEST_LONE_BAR else None
    rows, columns = (
        slice(min(bar.start, text.start), max(bar.stop, text.stop))
        for bar, text in zip(drawn, label, strict=True)
    )
    return rows, columns


def _is_lettered_box(box: NDArray, seed: Seed) -> bool:
    mostly_blank = _LEAST_PAPER < seed.matches(box).mean() < _MOST_PAPER
    if not (mostly_blank and np.ptp(box) > _FAINTEST_PRINT * seed.contrast):
        return False
    ink = ink_on(box, seed.level)
    keeps_off_outline = ink[1:-1, 1:-1].sum() > _INK_INSIDE * ink.sum()
    few_marks = ndimage.label(ink, EIGHT_NEIGHBOURS)[1] <= _MOST_MARKS_IN_BOX
    has_bar = ink.mean(1).max() > _SHORTEST_BOXED_BAR
    return bool(keeps_off_outline and few_marks) and has_text(ink, 1 if has_bar else 2)


def _label(frame: NDArray, seed: Seed, bar: Region) -> Region | None:
    """The line of text, in the bar's own tone, that lies nearest to it."""
    reach = max(int(_LABEL_REACH * len(frame)), _LEAST_LABEL_REACH)
    window = pad_region(bar, (reach, 2 * reach), frame.shape)
    departure = seed.departure(frame[window])
    # Thin strokes reach the full tone only here and there.
    strokes, _ = ndimage.label(departure <= 2 * seed.tolerance, EIGHT_NEIGHBOURS)
    ink = np.isin(strokes, strokes[departure <= seed.tolerance])
    lines = [shifted(line, window) for line in text_lines(ink, 2)]

    def gap(line: Region, axis: int) -> int:
        return max(line[axis].start - bar[axis].stop, bar[axis].start - line[axis].stop)

    def is_label(line: Region) -> bool:
        height, width = frame[line].shape
        near = max(gap(line, 0), gap(line, 1)) <= _FARTHEST_LABEL * height
        return near and height <= _TALLEST_LABEL * reach and width <= _WIDEST_LABEL * height

    return min(filter(is_label, lines), key=lambda line: gap(line, 0), default=None)


def _is_crisp(frame: NDArray, seed: Seed, bar: Region) -> bool:
    """Whether a bar has the square corners and abrupt sides that no rod or ridge has."""
    inside = seed.departure(frame[bar])
    around = seed.departure(frame[pad_region(bar, (_SMEAR, _SMEAR), frame.shape)])
    if around.shape != (inside.shape[0] + 2 * _SMEAR, inside.shape[1] + 2 * _SMEAR):
        return False
    outline = np.r_[around[0], around[-1], around[:, 0], around[:, -1]]
    return bool(
        np.mean(inside <= seed.tolerance) > _SOLID
        and np.mean(outline > seed.tolerance) > _OUTLINE_DIFFERENT
        and np.mean(outline > _RIPPLES * np.median(inside)) > _OUTLINE_ABOVE_RIPPLE
        and np.mean(outline > _CONTRAST * seed.contrast) > _OUTLINE_CONTRASTING
    )

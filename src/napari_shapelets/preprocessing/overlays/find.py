"""Finding what an instrument or an export has drawn round the specimen, or in a box on it."""

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Array
from ...utils.tiles import Region
from .colour_bars import colour_bar_depth
from .info_bars import info_bar_depth
from .lettering import shifted
from .margins import lone_line_depth, margin_depths
from .scale_bars import find_scale_bars
from .sides import Side, sides_of

SMALLEST_SIDE = 12
"""Of a specimen, in pixels: about three of the shortest periods."""

# In pixels: how much of each end, and of the middle, of a long axis is read.
_PIECE = 768
# Borders nest: an info bar inside a frame line inside a margin, beside a colour bar.
_DEEPEST_NESTING = 4


def find_annotations(frame: Array) -> list[Region]:
    """The (rows, columns) rectangles of a 2-D frame that hold an info bar, frame or scale box."""
    height, width = frame.shape
    row_spans, column_spans = _spans(height), _spans(width)
    pieces = [[np.asarray(frame[rows, columns]) for columns in column_spans] for rows in row_spans]
    mosaic = pieces[0][0] if len(row_spans) == len(column_spans) == 1 else np.block(pieces)
    return [
        (_in_frame(rows, row_spans), _in_frame(columns, column_spans))
        for rows, columns in _annotations(mosaic)
    ]


def _spans(length: int) -> list[slice]:
    """Annotations keep to the edges, so the ends and the middle of a long axis are enough."""
    if length <= 3 * _PIECE:
        return [slice(0, length)]
    return [slice(start, start + _PIECE) for start in (0, (length - _PIECE) // 2, length - _PIECE)]


def _in_frame(part: slice, spans: list[slice]) -> slice:
    positions = np.r_[tuple(spans)]
    return slice(int(positions[part.start]), int(positions[part.stop - 1]) + 1)


def _annotations(frame: NDArray) -> list[Region]:
    height, width = frame.shape
    rows, columns = _inside_borders(frame)
    borders = [
        np.s_[0 : rows.start, 0:width],
        np.s_[rows.stop : height, 0:width],
        np.s_[0:height, 0 : columns.start],
        np.s_[0:height, columns.stop : width],
    ]
    boxes = [shifted(box, (rows, columns)) for box in find_scale_bars(frame[rows, columns])]
    return [border for border in borders if frame[border].size] + boxes


def _inside_borders(frame: NDArray) -> Region:
    """What is left of a frame once its borders have been peeled off, from the outside in."""
    rows, columns = range(frame.shape[0]), range(frame.shape[1])
    for _ in range(_DEEPEST_NESTING):
        sides = sides_of(frame[rows.start : rows.stop, columns.start : columns.stop])
        top, bottom, left, right = depths = _outermost_border(sides)
        left_over = min(len(rows) - top - bottom, len(columns) - left - right)
        if not any(depths) or left_over < SMALLEST_SIDE:
            break
        rows, columns = rows[top : len(rows) - bottom], columns[left : len(columns) - right]
    return slice(rows.start, rows.stop), slice(columns.start, columns.stop)


def _outermost_border(sides: list[Side]) -> list[int]:
    """The depth on each side of a margin; failing that, of bars; failing that, of blank lines."""
    depths = margin_depths(sides) or [
        info_bar_depth(side) or colour_bar_depth(side) for side in sides
    ]
    return depths if any(depths) else [lone_line_depth(side) for side in sides]

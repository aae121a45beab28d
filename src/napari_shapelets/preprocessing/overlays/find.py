"""Finding what an instrument or an export has drawn over the specimen."""

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Array
from .info_bars import specimen_rectangle
from .lettering import Rectangle, shifted
from .scale_bars import find_scale_boxes

_PIECE = 768


def find_annotations(frame: Array) -> list[Rectangle]:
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


def _annotations(frame: NDArray) -> list[Rectangle]:
    height, width = frame.shape
    rows, columns = specimen_rectangle(frame)
    borders = [
        np.s_[0 : rows.start, 0:width],
        np.s_[rows.stop : height, 0:width],
        np.s_[0:height, 0 : columns.start],
        np.s_[0:height, columns.stop : width],
    ]
    boxes = [shifted(box, (rows, columns)) for box in find_scale_boxes(frame[rows, columns])]
    return [border for border in borders if frame[border].size] + boxes

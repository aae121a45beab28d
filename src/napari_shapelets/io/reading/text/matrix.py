"""Matrices: a line of numbers for each row of pixels."""

import re
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from ....utils.errors import InputError
from ..channel import Channel, loaded
from ..limits import COPY_AGAIN
from .cells import (
    DELIMITERS,
    EXPORT_ADVICE,
    SMALLEST_MICROGRAPH,
    Layout,
    all_rows,
    is_axis,
    is_blank,
    is_mostly_numbers,
    not_a_number,
    number_of,
    numbers_of,
)
from .headers import Header, starts_channel

_FEWEST_COLUMNS = 5
_PREVIEW_ROWS = 32
_FEWEST_LABELLED_ROWS = 4  # Fewer could be lines of a header.


def channels(lines: list[str]) -> list[Channel]:
    """Gwyddion puts several channels in one file, each under its header or after an empty line."""
    starts = [index for index, line in enumerate(lines) if starts_channel(line)][1:]
    doubt = ""
    if not starts and (starts := _gaps_between_matrices(_layout(lines))):
        doubt = (
            f"Empty lines part it into {len(starts) + 1} matrices, which are taken for channels. "
            "If they are one image, delete those lines."
        )
    # Empty lines stand in for the earlier parts, so that errors give the file's line numbers.
    parts = ([""] * start + lines[start:stop] for start, stop in pairwise([0, *starts, len(lines)]))
    return [replace(_channel(part), doubt=doubt) for part in parts]


def starts_as_matrix(lines: list[str], is_cut: bool) -> bool:
    if Header(lines[:_PREVIEW_ROWS]).stated_shape:
        return True
    layout = _layout(lines)
    rows = [cells for _, cells in islice(layout.rows(), SMALLEST_MICROGRAPH)]
    tall = len(rows) == SMALLEST_MICROGRAPH or is_cut
    return tall and len(rows[0]) >= SMALLEST_MICROGRAPH and not _has_named_columns(layout)


def _channel(lines: list[str]) -> Channel:
    layout = _layout(lines)
    header = Header(lines[: layout.first])
    shape, width = header.stated_shape, len(next(layout.rows())[1])
    # A wider line starts with its position, and one as long as a column means that x runs down.
    if shape and (width == shape[1] or shape[0] != width < shape[1]):
        pixels = in_shape(all_rows(layout), shape)
    else:
        if _has_named_columns(layout):
            raise InputError(f"It is a table with named columns, not an image. {EXPORT_ADVICE}")
        _refuse_damaged_first_row(layout)
        _refuse_thousands(layout)
        pixels = _without_axes(all_rows(layout))
    return loaded(pixels, header.spacing(*pixels.shape), header.name)


def in_shape(values: NDArray, shape: tuple[int, int]) -> NDArray:
    """The first of the values, however many stand on a line, as the matrix that a header states."""
    rows, columns = shape
    if values.size < rows * columns:
        raise InputError(
            f"It is truncated: it has {values.size:,} values for {rows} × {columns} pixels. "
            + COPY_AGAIN
        )
    return values.ravel()[: rows * columns].reshape(shape)


def _layout(lines: list[str]) -> Layout:
    # Under a header that states the shape, the values may stand one to a line.
    is_stated = Header(lines[:_PREVIEW_ROWS]).stated_shape is not None
    for index, line in enumerate(lines):
        if is_blank(line):
            continue
        for delimiter in DELIMITERS:
            plain = Layout(lines, index, delimiter)
            cells = plain.cells(line)
            if len(cells) >= _FEWEST_COLUMNS and numbers_of(cells[1:]) is not None:
                layout = replace(plain, has_labels=_has_row_labels(plain))
                if layout.has_labels or number_of(cells[0]) is not None:
                    return _after_numeric_header(layout)
        if is_stated and number_of(line) is not None:
            return Layout(lines, index, None)
    raise InputError(f"It holds no matrix of numbers. {EXPORT_ADVICE}")


def _has_row_labels(layout: Layout) -> bool:
    """Whether the next rows are a word and then numbers. The first may be the columns' labels."""
    rows = [cells for _, cells in islice(layout.rows(), _FEWEST_LABELLED_ROWS)]
    return len(rows) == _FEWEST_LABELLED_ROWS and all(
        len(cells) == len(rows[0])
        and number_of(cells[0]) is None
        and numbers_of(cells[1:]) is not None
        for cells in rows[1:]
    )


def _after_numeric_header(layout: Layout) -> Layout:
    """Skip a first line of numbers that is no row: a size, settings or the columns' indices."""
    rows = list(islice(layout.rows(), 3))
    if len(rows) == 3:
        first, second, third = (sum(map(bool, cells)) for _, cells in rows)
        widths = [len(cells) for _, cells in rows]
        padded = first < _FEWEST_COLUMNS <= min(second, third) and not rows[0][1][-1]
        if padded or widths[0] != widths[1] == widths[2]:
            return _after_numeric_header(replace(layout, first=rows[1][0] - 1))
    return layout


def _gaps_between_matrices(layout: Layout) -> list[int]:
    """The lines at which further matrices start. A stray empty line parts unlike pieces of one."""
    rows = [
        (number - 1, len(cells)) for number, cells in layout.rows() if len(cells) >= _FEWEST_COLUMNS
    ]
    if not rows:
        return []
    firsts = [0, *(at for at in range(1, len(rows)) if rows[at][0] > rows[at - 1][0] + 1)]
    shapes = [(stop - start, rows[start][1]) for start, stop in pairwise([*firsts, len(rows)])]
    heights, widths = map(set, zip(*shapes, strict=True))
    is_parted = all(is_blank(layout.lines[rows[at][0] - 1]) for at in firsts[1:])
    if is_parted and min(heights) >= SMALLEST_MICROGRAPH and (len(heights) == 1 or len(widths) > 1):
        return [rows[at][0] for at in firsts[1:]]
    return []


def _has_named_columns(layout: Layout) -> bool:
    if not layout.header:
        return False
    _, cells = next(layout.rows())
    names = layout.cells(layout.header[-1])
    # "X0", "X1" and so on only count the columns.
    words = {re.sub(r"[\d\W]", "", name) for name in names}
    return len(names) == len(cells) and len(words) > max(2, len(cells) / 2)


def _refuse_damaged_first_row(layout: Layout) -> None:
    """A first row with a word in it would otherwise pass for a header."""
    if not layout.header:
        return
    cells = layout.cells(layout.header[-1])
    numbers = [number for number in map(number_of, cells) if number is not None]
    is_row = len(cells) == len(next(layout.rows())[1]) and is_mostly_numbers(cells)
    if is_row and len(numbers) < len(cells) and not is_axis(np.array(numbers)):
        raise not_a_number(layout.lines.index(layout.header[-1]) + 1, cells)


def _refuse_thousands(layout: Layout) -> None:
    """Beside "987", "1,234" is more likely a thousand than a decimal, but it could be either."""
    cells = [cell.strip() for _, row in islice(layout.rows(), _PREVIEW_ROWS) for cell in row]
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if (
        marked
        and all(re.fullmatch(r"-?[1-9]\d{0,2}[,.]\d{3}", cell) for cell in marked)
        and any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
    ):
        raise InputError(
            f"The separator in {marked[0]!r} could mark thousands or decimals. {EXPORT_ADVICE}"
        )


def _without_axes(matrix: NDArray) -> NDArray:
    """Drop a first row or column of indices or positions, as pandas and ImageJ write."""
    if min(matrix.shape) < _FEWEST_COLUMNS:
        return matrix
    top, left = (is_axis(each[0, 1:]) and not is_axis(each[1, 1:]) for each in (matrix, matrix.T))
    return matrix[int(top) :, int(left) :]

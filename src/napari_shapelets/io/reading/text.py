"""Matrices of numbers in text, as AFM software and spreadsheets export them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Spacing
from ...utils.errors import InputError
from ...utils.units import nanometres, spacing_or_none
from .channel import Channel
from .encoding import read_text
from .limits import require_memory

_FEWEST_COLUMNS = 5
_SMALLEST_MICROGRAPH = 12
_PREVIEW_BYTES = 1 << 20
_PREVIEW_ROWS = 32
# The comma is last, because with any other delimiter it is a decimal comma. None is white space.
_DELIMITERS = (";", "\t", "|", None, ",")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_EXPORT_ADVICE = (
    "Export the image as a matrix: a line of plain numbers for each row of pixels, "
    "with no units, brackets or thousands separators."
)


@dataclass(frozen=True)
class _Layout:
    lines: list[str]
    first: int
    """The index of the first line of numbers."""
    delimiter: str | None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each line after the header that is not empty."""
        for number, line in enumerate(self.lines[self.first :], self.first + 1):
            if not _is_blank(line):
                yield number, _cells(line, self.delimiter)

    @property
    def header(self) -> list[str]:
        return [line for line in self.lines[: self.first] if not _is_blank(line)]


def channels(path: Path) -> list[Channel]:
    preview = read_text(path, _PREVIEW_BYTES)
    return [Channel(partial(_load, path), _gwyddion_spacing(path, preview))]


def is_matrix(path: Path) -> bool:
    """Whether a file starts as an image does, rather than as notes or a table."""
    try:
        layout = _layout(read_text(path, _PREVIEW_BYTES))
        rows = [cells for _, cells in islice(layout.rows(), _SMALLEST_MICROGRAPH)]
        tall = len(rows) == _SMALLEST_MICROGRAPH or path.stat().st_size > _PREVIEW_BYTES
        return tall and len(rows[0]) >= _SMALLEST_MICROGRAPH and not _has_named_columns(layout)
    except (InputError, OSError, csv.Error):
        return False


def _load(path: Path) -> NDArray:
    require_memory((path.stat().st_size,), 8)
    layout = _layout(read_text(path))
    if _has_named_columns(layout):
        raise InputError(f"It is a table with named columns, not an image. {_EXPORT_ADVICE}")
    _refuse_damaged_first_row(layout)
    _refuse_thousands(layout)
    return _without_axes(_matrix(layout))


def _layout(text: str) -> _Layout:
    lines = text.replace("\N{MINUS SIGN}", "-").rstrip("\0\x1a").splitlines()
    for index, line in enumerate(lines):
        if _is_blank(line):
            continue
        for delimiter in _DELIMITERS:
            cells = _cells(line, delimiter)
            if len(cells) >= _FEWEST_COLUMNS and _numbers(cells) is not None:
                return _after_numeric_header(_Layout(lines, index, delimiter))
    raise InputError(f"It holds no matrix of numbers. {_EXPORT_ADVICE}")


def _after_numeric_header(layout: _Layout) -> _Layout:
    """Skip a first line of numbers that is no row: a size, settings or the columns' indices."""
    rows = list(islice(layout.rows(), 3))
    if len(rows) == 3:
        first, second, third = (sum(map(bool, cells)) for _, cells in rows)
        widths = [len(cells) for _, cells in rows]
        padded = first < _FEWEST_COLUMNS <= min(second, third) and not rows[0][1][-1]
        if padded or widths[0] != widths[1] == widths[2]:
            return _after_numeric_header(_Layout(layout.lines, rows[1][0] - 1, layout.delimiter))
    return layout


def _is_blank(line: str) -> bool:
    """Whether a line has nothing but delimiters, or is a comment, which "#DIV/0!" is not."""
    return bool(re.match(r'[\s,;|"]*(#(?!N/A|[A-Z/0]+[!?])|$)', line))


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.replace('"', "").split()
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _numbers(cells: list[str]) -> NDArray | None:
    try:
        return np.array(cells, float)
    except ValueError:
        numbers = [_number(cell) for cell in cells]
        return None if None in numbers else np.array(numbers)


def _number(cell: str) -> float | None:
    cell = cell.strip()
    if cell.lower() in _MISSING:
        return np.nan
    try:
        # A comma at the end of a cell is a delimiter, not a decimal comma.
        return None if cell.endswith(",") else float(cell.replace(",", "."))
    except ValueError:
        return None


def _has_named_columns(layout: _Layout) -> bool:
    if not layout.header:
        return False
    _, cells = next(layout.rows())
    names = _cells(layout.header[-1], layout.delimiter)
    # "X0", "X1" and so on only count the columns.
    words = {re.sub(r"[\d\W]", "", name) for name in names}
    return len(names) == len(cells) and len(words) > max(2, len(cells) / 2)


def _refuse_damaged_first_row(layout: _Layout) -> None:
    """A first row with a word in it would otherwise pass for a header."""
    if not layout.header:
        return
    cells = _cells(layout.header[-1], layout.delimiter)
    numbers = [number for number in map(_number, cells) if number is not None]
    is_row = len(cells) == len(next(layout.rows())[1]) and _is_mostly_numbers(cells)
    if is_row and len(numbers) < len(cells) and not _is_axis(np.array(numbers)):
        raise _not_a_number(layout.lines.index(layout.header[-1]) + 1, cells)


def _refuse_thousands(layout: _Layout) -> None:
    """Beside "987", "1,234" is more likely a thousand than a decimal, but it could be either."""
    cells = [cell.strip() for _, row in islice(layout.rows(), _PREVIEW_ROWS) for cell in row]
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if (
        marked
        and all(re.fullmatch(r"-?[1-9]\d{0,2}[,.]\d{3}", cell) for cell in marked)
        and any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
    ):
        raise InputError(
            f"The separator in {marked[0]!r} could mark thousands or decimals. {_EXPORT_ADVICE}"
        )


def _is_mostly_numbers(cells: list[str]) -> bool:
    return sum(_number(cell) is not None for cell in cells if cell) > len(cells) / 2


def _not_a_number(line_number: int, cells: list[str]) -> InputError:
    word = next(cell for cell in cells if _number(cell) is None).strip()[:40]
    return InputError(
        f"Line {line_number} holds {word!r}, which is not a number. "
        "Correct it, or export one matrix on its own, without thousands separators."
    )


def _matrix(layout: _Layout) -> NDArray:
    rows: list[NDArray] = []
    not_numbers = None
    for number, cells in layout.rows():
        values = _numbers(cells)
        if values is None:
            not_numbers = not_numbers or _not_a_number(number, cells)
            # Words are harmless only as a footer, which is not laid out like a row.
            if _is_mostly_numbers(cells):
                raise not_numbers
        elif not_numbers:
            raise not_numbers
        elif rows and len(values) != len(rows[0]):
            raise InputError(
                f"Line {number} has {len(values)} values, but the lines before it have "
                f"{len(rows[0])}, so the file may be truncated. {_EXPORT_ADVICE}"
            )
        else:
            rows.append(values)
    return _without_empty_margin(np.array(rows), layout)


def _without_empty_margin(matrix: NDArray, layout: _Layout) -> NDArray:
    """Drop the empty columns that delimiters at the ends of lines have added."""
    filled = ~np.isnan(matrix)
    for index, (_, cells) in zip(range(len(matrix)), layout.rows(), strict=False):
        if not filled[index].all():
            filled[index] = [bool(cell.strip()) for cell in cells]
    columns = np.flatnonzero(filled.any(axis=0))
    return matrix[:, columns[0] : columns[-1] + 1]


def _without_axes(matrix: NDArray) -> NDArray:
    """Drop a first row or column of indices or positions, as pandas and ImageJ write."""
    if min(matrix.shape) < _FEWEST_COLUMNS:
        return matrix
    top, left = (_is_axis(each[0, 1:]) and not _is_axis(each[1, 1:]) for each in (matrix, matrix.T))
    return matrix[int(top) :, int(left) :]


def _is_axis(numbers: NDArray) -> bool:
    """Whether numbers go up or down in equal steps, but for rounding."""
    steps = np.diff(numbers)
    return bool(np.ptp(steps) < 0.05 * abs(steps.mean()))


def _gwyddion_spacing(path: Path, preview: str) -> Spacing | None:
    """Gwyddion's header gives the size of the whole scan."""
    sizes = dict(re.findall(r'# (Width|Height): *([\d.,eE+-]+ +[^\s,;"]+)', preview))
    if len(sizes) < 2:
        return None
    rows, columns = _load(path).shape
    return spacing_or_none(
        nanometres(*sizes["Height"].split()) / rows, nanometres(*sizes["Width"].split()) / columns
    )

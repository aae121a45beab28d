"""From lines of text to cells and numbers, whatever the delimiter and the decimal mark."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....utils.errors import InputError

# The comma is last, because with any other delimiter it is a decimal comma. None is white space.
DELIMITERS = (";", "\t", "|", None, ",")
SMALLEST_MICROGRAPH = 12
"""In pixels along a side. A batch takes anything smaller for a table."""
EXPORT_ADVICE = (
    "Export the image as a matrix: a line of plain numbers for each row of pixels, "
    "with no units, brackets or thousands separators."
)

_UNEVENNESS = 0.05  # Of a step: the most that rounding makes the steps of an axis differ.
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_BLANK = re.compile(r'[\s,;|"-]*$|[\s,;|"]*#(?!N/A|[A-Z/0]+[!?])')
_TOTALS = re.compile(r'[\s"]*(totals?|sum|mean|average)\b', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    lines: list[str]
    first: int
    """The index of the first line of numbers."""
    delimiter: str | None
    has_labels: bool = False
    """Whether each row starts with a label, which is left out of its cells."""

    def cells(self, line: str) -> list[str]:
        return cells_of(line, self.delimiter)[int(self.has_labels) :]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each line after the header that is a row."""
        for index in range(self.first, len(self.lines)):
            line = self.lines[index]
            if not (is_blank(line) or (self.has_labels and _TOTALS.match(line))):
                yield index + 1, self.cells(line)

    @property
    def header(self) -> list[str]:
        return [line for line in self.lines[: self.first] if not is_blank(line)]


def lines_of(text: str) -> list[str]:
    return text.replace("\N{MINUS SIGN}", "-").rstrip("\0\x1a").splitlines()


def is_blank(line: str) -> bool:
    """Whether a line has only delimiters and dashes, or is a comment, which "#DIV/0!" is not."""
    return bool(_BLANK.match(line))


def cells_of(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.replace('"', "").split()
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def numbers_of(cells: list[str]) -> NDArray | None:
    try:
        return np.array(cells, float)
    except ValueError:
        numbers = [number_of(cell) for cell in cells]
        return None if None in numbers else np.array(numbers)


def number_of(cell: str) -> float | None:
    cell = cell.strip()
    if cell.lower() in _MISSING:
        return np.nan
    try:
        # A comma at the end of a cell is a delimiter, not a decimal comma.
        return None if cell.endswith(",") else float(cell.replace(",", "."))
    except ValueError:
        return None


def all_rows(layout: Layout) -> NDArray:
    """(rows, cells), less a footer, and the empty cells that delimiters add at a line's ends."""
    rows: list[NDArray] = []
    not_numbers = None
    for number, cells in layout.rows():
        values = numbers_of(cells) if cells else None
        if values is None:
            not_numbers = not_numbers or not_a_number(number, cells)
            # Words are harmless only as a footer, which is not laid out like a row.
            if is_mostly_numbers(cells):
                raise not_numbers
        elif not_numbers:
            raise not_numbers
        elif rows and len(values) != len(rows[0]):
            raise InputError(
                f"Line {number} has {len(values)} values, but the lines before it have "
                f"{len(rows[0])}, so the file may be truncated. {EXPORT_ADVICE}"
            )
        else:
            rows.append(values)
    return _without_empty_margin(np.array(rows), layout)


def is_mostly_numbers(cells: list[str]) -> bool:
    return sum(number_of(cell) is not None for cell in cells if cell) > len(cells) / 2


def not_a_number(line_number: int, cells: list[str]) -> InputError:
    word = next((cell for cell in cells if number_of(cell) is None), "").strip()[:40]
    return InputError(
        f"Line {line_number} holds {word!r}, which is not a number. "
        "Correct it, or export one matrix on its own, without thousands separators."
    )


def is_axis(numbers: NDArray) -> bool:
    """Whether numbers go up or down in equal steps, but for rounding."""
    steps = np.diff(numbers)
    return bool(np.ptp(steps) < _UNEVENNESS * abs(steps.mean()))


def _without_empty_margin(matrix: NDArray, layout: Layout) -> NDArray:
    filled = ~np.isnan(matrix)
    if filled.all():
        return matrix
    for index, (_, cells) in zip(range(len(matrix)), layout.rows(), strict=False):
        if not filled[index].all():
            filled[index] = [bool(cell.strip()) for cell in cells]
    columns = np.flatnonzero(filled.any(axis=0))
    return matrix[:, columns[0] : columns[-1] + 1]

"""XYZ lists: a line for each point of a regular grid, in any order."""

import re
from itertools import islice
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ....utils.errors import InputError
from ....utils.units import nanometres, spacing_or_none
from ..channel import Channel, loaded
from .cells import (
    DELIMITERS,
    EXPORT_ADVICE,
    SMALLEST_MICROGRAPH,
    Layout,
    all_rows,
    is_blank,
    is_mostly_numbers,
    numbers_of,
)
from .headers import Header

_LONGEST_HEADER = 500  # Lines.
_LARGEST_MISFIT = 0.25  # Of a step: coordinates are rounded, or read from a sensor.
_LEAST_FILLED = 0.5  # Of the grid's points. Those that are not listed are holes.
_FEWEST_STEPS = 2
_PREVIEW_POINTS = 20_000  # Several scan lines of the widest image.
_MOST_COLUMNS = 32  # A line of more numbers is a row of a matrix.
# A column's title, as in "X", "x_nm", "Y [µm]" or "Height(nm)".
_TITLE = re.compile(r"([^\W\d_]\w*?)(?:[ _]?[\[(] ?([^])]*?) ?[])]|[_/]([nuµμm]?m))?(?![\w/])")


def grid_layout(lines: list[str]) -> Layout | None:
    """That of lines of three numbers, or of more under titles that include x and y."""
    for index, line in enumerate(lines[:_LONGEST_HEADER]):
        for delimiter in () if is_blank(line) else DELIMITERS:
            # pandas and R leave the title of their column of indices empty.
            is_indexed = index > 0 and re.match(r'("")?[,;\t]"?x', lines[index - 1].lower())
            layout = Layout(lines, index, delimiter, has_labels=bool(is_indexed))
            cells = layout.cells(line)
            if len(cells) > _MOST_COLUMNS and is_mostly_numbers(cells):
                return None
            if len(cells) >= 3 and _starts_table(layout):
                count = len(cells) - (not cells[-1].strip())  # A delimiter may end each line.
                return layout if count == 3 or _titles(layout, count)[0][0] else None
    return None


def _starts_table(layout: Layout) -> bool:
    rows = [cells for _, cells in islice(layout.rows(), 3)]
    return all(len(cells) == len(rows[0]) and numbers_of(cells) is not None for cells in rows)


def starts_as_raster(lines: list[str]) -> bool:
    """Whether the coordinates repeat as a grid's do, unlike those of a table of particles."""
    layout = grid_layout(lines)
    if layout is None:
        return False
    rows = [cells for _, cells in islice(layout.rows(), _PREVIEW_POINTS)]
    if len(rows) < SMALLEST_MICROGRAPH**2:
        return False
    # The last line of a preview may be cut.
    fewer, more = sorted(
        len({"".join(cells[at : at + 1]) for cells in rows[:-1]})
        for at in _x_and_y(layout, len(rows[0]) - (not rows[0][-1].strip()))
    )
    return more >= SMALLEST_MICROGRAPH and fewer * SMALLEST_MICROGRAPH <= len(rows)


def channels(layout: Layout) -> list[Channel]:
    """The least y is the top row, as Gwyddion exports it."""
    table = all_rows(layout)
    titles = _titles(layout, table.shape[1])
    x, y = _x_and_y(layout, table.shape[1])
    (row, row_step), (column, column_step) = _on_grid(table[:, y]), _on_grid(table[:, x])
    shape = row.max() + 1, column.max() + 1
    points = len(np.unique(row * shape[1] + column))
    if points < len(table) or points < _LEAST_FILLED * shape[0] * shape[1]:
        raise _no_grid()
    header = Header(layout.lines[: layout.first])
    row_unit, column_unit = (titles[at][1] or header.lateral_unit for at in (y, x))
    spacing = spacing_or_none(nanometres(row_step, row_unit), nanometres(column_step, column_unit))
    found = []
    for at in sorted(set(range(table.shape[1])) - {x, y}):
        pixels = np.full(shape, np.nan)
        pixels[row, column] = table[:, at]
        found.append(loaded(pixels, spacing, titles[at][0] or header.name))
    return found


def _titles(layout: Layout, count: int) -> list[tuple[str, str]]:
    """Each column's name and unit; empty where the lines above the numbers do not give them."""
    above = [normalize("NFKC", line) for line in layout.lines[: layout.first]]
    above = [line for line in above if re.search(r"\w", line)]
    for line in reversed(above[-2:]):
        titles = [(name, enclosed or joined) for name, enclosed, joined in _TITLE.findall(line)]
        if len(titles) == count and {"x", "y"} <= {name.lower() for name, _ in titles}:
            # The units may have a line of their own.
            units = re.findall(r"[^\W\d]+", above[-1]) if line is not above[-1] else []
            if len(units) >= 2:
                units += [""] * count
                return [(name, units[at]) for at, (name, _) in enumerate(titles)]
            return titles
    return [("", "")] * count


def _x_and_y(layout: Layout, count: int) -> tuple[int, int]:
    names = [name.lower() for name, _ in _titles(layout, count)]
    return (names.index("x"), names.index("y")) if "x" in names else (0, 1)


def _on_grid(positions: NDArray) -> tuple[NDArray, float]:
    """Each position's index, and the step."""
    values, which = np.unique(positions, return_inverse=True)
    if len(values) <= _FEWEST_STEPS or not np.isfinite(values).all():
        raise _no_grid()
    # Half of the range lies in gaps as wide as the step, even with jitter or a missing line.
    gaps = np.diff(values)
    rough_step = np.quantile(gaps, 0.5, weights=gaps, method="inverted_cdf")
    indices = np.cumsum([0, *np.rint(gaps / rough_step)]).astype(int)
    step, _ = np.polyfit(indices, values, 1)
    if indices[-1] < _FEWEST_STEPS or np.ptp(values - step * indices) > 2 * _LARGEST_MISFIT * step:
        raise _no_grid()
    return indices[which], float(f"{step:.9g}")


def _no_grid() -> InputError:
    return InputError(f"It is no matrix, and its points are not on a regular grid. {EXPORT_ADVICE}")

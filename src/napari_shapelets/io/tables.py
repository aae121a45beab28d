"""Tables as text that a spreadsheet opens safely, and as a spreadsheet saves them."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..utils.errors import InputError
from .reading.encoding import read_text

Cells: TypeAlias = list[list[str | float]]
"""Rows of equal length. A cell is a number only if a workbook says that it is one."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_NUMBER_FORMAT = "%.7g"
_SEPARATORS = "\t;,|"
_WORKBOOK, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Save it again as CSV, or as an .xlsx workbook with no password."


def table_text(table: pd.DataFrame, separator: str = ",") -> str:
    """Missing values are empty, and text that would run as a formula gets an apostrophe."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(_inert) for name in texts})
    return table.to_csv(
        sep=separator, index=False, float_format=_NUMBER_FORMAT, lineterminator="\n"
    )


def write_table(table: pd.DataFrame, path: Path) -> None:
    _write_text(table_text(table), path)


def cell_text(value: object) -> str:
    """One value as `table_text` writes it."""
    if pd.isna(value):
        return ""
    return _NUMBER_FORMAT % value if isinstance(value, float) else str(_inert(value))


def plain_text(cell: str) -> str:
    """A cell less the apostrophe that `cell_text` gave it."""
    return cell[1:] if _inert(cell[1:]) == cell else cell


def write_cells(rows: Iterable[Sequence[str]], path: Path) -> None:
    """Write each cell exactly as it is."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    _write_text(text.getvalue(), path)


def read_sheets(path: Path) -> list[Cells]:
    """The one sheet of a text file, or each visible sheet of an Excel workbook."""
    with path.open("rb") as file:
        start = file.read(4)
    if start == _OLD_WORKBOOK:
        raise InputError(f"{path} is an old or protected Excel file. {_SAVE_AGAIN}")
    try:
        sheets = _workbook_sheets(path) if start == _WORKBOOK else [_text_sheet(read_text(path))]
    except OSError:
        raise
    except Exception as error:  # openpyxl lets errors of many types through.
        raise InputError(f"{path} cannot be read as a table. {_SAVE_AGAIN}") from error
    for rows in sheets:
        width = max(map(len, rows), default=0)
        for row in rows:
            row.extend([""] * (width - len(row)))
    return sheets


def _text_sheet(text: str) -> Cells:
    """Split at the separator that divides the most lines, or that Excel's "sep=" line names."""

    def split(separator: str) -> Cells:
        lines = io.StringIO(text.rstrip("\x1a\0"), newline="")
        return [list(row) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)]

    if named := re.match(r'"?sep=(.)"?\s*[\r\n]', text):
        return [[], *split(named[1])[1:]]
    return max(map(split, _SEPARATORS), key=lambda rows: sum(len(row) > 1 for row in rows))


def _workbook_sheets(path: Path) -> list[Cells]:
    import openpyxl

    # An open file, as openpyxl judges a name by its suffix. It warns of styles that it lacks.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        workbook = openpyxl.load_workbook(file, data_only=True)
    sheets = []
    for sheet in workbook.worksheets:
        if sheet.sheet_state != "visible":
            continue
        rows = [[_workbook_cell(value) for value in row] for row in sheet.values]
        for merged in sheet.merged_cells.ranges:  # Only the first of them holds the value.
            for row, column in merged.cells:
                rows[row - 1][column - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        sheets.append(rows)
    return sheets


def _workbook_cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _write_text(text: str, path: Path) -> None:
    # Excel garbles UTF-8 that has no byte-order mark. File names need not be valid Unicode.
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _inert(value: object) -> object:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value

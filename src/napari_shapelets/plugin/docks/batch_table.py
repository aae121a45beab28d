"""A batch's files as a table that can be sorted."""

import html
import math
from pathlib import Path
from typing import Any

import pandas as pd
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from ...analysis.comparison import COMPARED, lower_bounds, main_keys
from ...analysis.digits import plus_minus, significant
from ...batch.run import Run
from ...batch.sources import natural_order, shown_names
from ...plots.summary import is_percent

# In pixels.
_ROW_HEIGHT, _WIDEST_COLUMN = 19, 110
_FEWEST_ROWS = 6
_COLOURS = {"failed": "#e5484d", "caveat": "#d89000", "skipped": "#8a8f98", "earlier": "#8a8f98"}
_FOLDER = Qt.ItemDataRole.UserRole


class _Cell(QTableWidgetItem):
    """It sorts by its value, not its text: 9 comes before 10, and blanks come last."""

    def __init__(self, text: str, value: Any = None) -> None:
        super().__init__(text)
        self._order = natural_order(Path(text)) if value is None else value

    def __lt__(self, other: Any) -> bool:
        if self.text() and other.text():
            return self._order < other._order
        order = self.tableWidget().horizontalHeader().sortIndicatorOrder()
        is_reversed = order == Qt.SortOrder.DescendingOrder
        return bool(other.text() if is_reversed else self.text())


class BatchTable(QTableWidget):
    noted = Signal(str)
    """On a click: the row's caveats, or why it failed or was skipped."""
    chosen = Signal(str, str)
    """On a double click: the name of the row's folder of results, if it has one, and its note."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setWordWrap(False)
        self.setMinimumHeight((_FEWEST_ROWS + 3) * _ROW_HEIGHT)
        self.setToolTip("Click a heading to sort, or a row for its note. Double-click to open it.")
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.cellClicked.connect(lambda row, _: self.noted.emit(self._note(row)))
        self.cellDoubleClicked.connect(self._choose)

    def display(self, run: Run) -> None:
        """A row for each file: a stack's last frame, and failed and skipped files too."""
        files = run.results.table.drop_duplicates("source_path", keep="last")
        keys = main_keys(files)
        headings = ["File", "Status", "Group", *map(_heading, keys), "Pattern", "Note"]
        names = files["file"].str.rpartition("/")[2]
        if not names.duplicated().any():  # The dock is narrow.
            files = files.assign(file=names)
        rows = [(_cells(file, keys), file["folder"]) for _, file in files.iterrows()]
        skipped = zip(shown_names(list(run.skipped)), run.skipped.values(), strict=True)
        for name, reason in skipped:
            texts = [name, "skipped", *[""] * (len(headings) - 3), f"Skipped: {reason}."]
            rows.append(([_Cell(text) for text in texts], ""))

        self.setSortingEnabled(False)
        self.clear()
        self.setColumnCount(len(headings))
        self.setRowCount(len(rows))
        self.setHorizontalHeaderLabels(headings)
        for row, (cells, folder) in enumerate(rows):
            cells[0].setData(_FOLDER, folder)
            if colour := _COLOURS.get(cells[1].text()):
                cells[1].setForeground(QColor(colour))
            for column, cell in enumerate(cells):
                cell.setToolTip(_tooltip(cells[0].text(), cells[-1].text()))
                self.setItem(row, column, cell)
        self.resizeColumnsToContents()
        for column in 0, 2:
            self.setColumnWidth(column, min(self.columnWidth(column), _WIDEST_COLUMN))
        self.setColumnHidden(2, files["group"].nunique() < 2)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)

    def _choose(self, row: int, column: int) -> None:
        self.chosen.emit(self.item(row, 0).data(_FOLDER), self._note(row))

    def _note(self, row: int) -> str:
        return self.item(row, self.columnCount() - 1).text()


def _tooltip(*texts: str) -> str:
    """Qt wraps only rich text, in which a file's name must be escaped."""
    return "".join(f"<p>{html.escape(text)}</p>" for text in texts if text)


def _heading(key: str) -> str:
    return f"{COMPARED[key].label}\n{'%' if is_percent(key) else COMPARED[key].unit}".strip()


def _number(file: pd.Series, key: str) -> _Cell:
    """As the Summary tab gives it. A length that is too long to measure has its lower bound."""
    factor, bound = 100 if is_percent(key) else 1, lower_bounds(file.to_frame().T, key).item()
    if not math.isnan(value := file[key]):
        return _Cell(plus_minus(factor * value, factor * file.get(f"{key}_error", math.nan)), value)
    return _Cell("") if math.isnan(bound) else _Cell(f"≥ {significant(bound)}", bound)


def _cells(file: pd.Series, keys: list[str]) -> list[_Cell]:
    notes = {"failed": file["error"], "caveat": file["caveats"], "earlier": file["status"]}
    status = next((name for name, note in notes.items() if note), "")
    # The warnings hold the caveats too, with any that came from reading the file.
    note = " ".join(
        filter(None, [file["error"], file["warning"] or file["caveats"], file["status"]])
    )
    numbers = [_number(file, key) for key in keys]
    texts = file["file"], status or ("caveat" if file["warning"] else "ok"), file["group"]
    return [*map(_Cell, texts), *numbers, _Cell(file["pattern"]), _Cell(note)]

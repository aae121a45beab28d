"""The table of an analysis's measurements, and its plots."""

from itertools import groupby
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from ...analysis.comparison import main_keys
from ...analysis.result import Analysis
from ...analysis.summary import METRICS
from ...plots.panels import PLOTS
from ...plots.summary import Line, summary_lines

_ROW_HEIGHT = 19
_LEAST_ROWS = 5
_LABEL_SHARE = 0.58
# The starts of the keys that are listed above the groups, where the pattern has them.
_MAIN = (
    "wavelength_nm",
    "wavelength_px",
    "defect_density_per_",
    "correlation_length_",
    "dot_diameter_nm",
    "dot_diameter_px",
    "line_width_nm",
    "line_width_px",
    "ler_3sigma_",
)
_BEFORE_ANALYSIS = "Press Analyze to measure one image. For a folder of them, open the Batch tab."
_FOLDED, _UNFOLDED = "▸", "▾"


class SummaryTable(QTableWidget):
    """The main measurements, and under them all of them, in groups that fold."""

    def __init__(self) -> None:
        super().__init__(0, 2)
        self._unfolded: set[str] = set()
        self._headings: dict[int, str] = {}
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setShowGrid(False)
        self.setMinimumHeight(_LEAST_ROWS * _ROW_HEIGHT)
        self.setToolTip("Point at a measurement to see what it means. ± is its standard error.")
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.horizontalHeader().hide()
        self.horizontalHeader().setStretchLastSection(True)
        self.cellClicked.connect(self._toggle)

    def display(self, result: Analysis | None, note: str = "") -> None:
        """`note` follows the values that count defects."""
        everything = [] if result is None else summary_lines(result)
        scrolled = self.verticalScrollBar().value()
        self._headings = {}
        self.clearSpans()
        self.setRowCount(0)
        if result is None:
            self.setSpan(self._add_row((_BEFORE_ANALYSIS, ""), ""), 0, 1, 2)
        for start in _MAIN:
            if matches := [line for line in everything if line.key.startswith(start)]:
                # A lower bound says more than the reason why there is no value.
                self._add_line(min(matches, key=lambda line: bool(line.reason)), note)
        # They are no part of the defect density, which may be 0 beside them.
        if result is not None and result.summary["vacancy_count"] > 0:
            self._add_line(next(line for line in everything if line.key == "vacancy_fraction"), "")
        for group, members in groupby(everything, lambda line: line.group):
            self._add_heading(group)
            for line in members:
                self._add_line(line, note, indent="   ")
        self._fold()
        self.verticalScrollBar().setValue(scrolled)

    def resizeEvent(self, event: Any) -> None:  # noqa: N802
        super().resizeEvent(event)
        self.setColumnWidth(0, round(_LABEL_SHARE * self.viewport().width()))
        self._fit_rows()

    def keyPressEvent(self, event: Any) -> None:  # noqa: N802
        if event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return):
            self._toggle(self.currentRow())
        else:
            super().keyPressEvent(event)

    def _add_line(self, line: Line, note: str, indent: str = "") -> None:
        value = line.reason or line.value
        if note and line.key.startswith(("defect_", "dislocation_", "disclination_")):
            value = f"{value} {note}"
        self._add_row(
            (indent + line.label, value),
            f"{line.label}. {METRICS[line.key].meaning}\n{line.reason}",
        )

    def _add_heading(self, group: str) -> None:
        row = self._add_row((group, ""), "Click to fold or unfold.")
        self._headings[row] = group
        font = self.font()
        font.setBold(True)
        self.item(row, 0).setFont(font)
        self.setSpan(row, 0, 1, 2)

    def _add_row(self, texts: tuple[str, str], tooltip: str) -> int:
        row = self.rowCount()
        self.insertRow(row)
        for column, text in enumerate(texts):
            item = QTableWidgetItem(text)
            item.setToolTip(tooltip.strip())
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.setItem(row, column, item)
        return row

    def _toggle(self, row: int) -> None:
        if row in self._headings:
            self._unfolded ^= {self._headings[row]}
            self._fold()
            if self._headings[row] in self._unfolded:
                self.scrollToItem(self.item(row, 0), QAbstractItemView.ScrollHint.PositionAtTop)

    def _fold(self) -> None:
        is_open = True
        for row in range(self.rowCount()):
            if group := self._headings.get(row):
                is_open = group in self._unfolded
                self.item(row, 0).setText(f"{_UNFOLDED if is_open else _FOLDED} {group}")
            self.setRowHidden(row, not (group or is_open))
        self._fit_rows()

    def _fit_rows(self) -> None:
        """The reason why a measurement is missing takes several lines."""
        for row in range(self.rowCount()):
            if not self.isRowHidden(row):
                wanted = self.sizeHintForRow(row)
                self.setRowHeight(row, wanted if wanted > 1.4 * _ROW_HEIGHT else _ROW_HEIGHT)


def plot_choices(result: Analysis | None, frame: Analysis | None) -> list[tuple[str, str]]:
    """The plots that have something to show; for a stack, first the measurements over time."""
    if result is None or frame is None:
        return []
    keys = main_keys(result.table) if len(result.table) > 1 else []
    return [
        *((f"{METRICS[key].label} over time", key) for key in keys),
        *((plot.title, name) for name, plot in PLOTS.items() if plot.exists(frame)),
    ]

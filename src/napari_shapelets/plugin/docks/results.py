"""The tabs that show an analysis: its table, its plots, and the key to its maps."""

from typing import Any

from matplotlib.figure import Figure
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...analysis.result import Analysis
from ...analysis.summary import METRICS
from ...plots import legends, statistics
from ...plots.summary import summary_lines
from ...plots.theme import FONT_SIZE, Theme, remark

_ROW_HEIGHT = 19

PLOTS = {
    "Orientation histogram": statistics.draw_orientations,
    "Correlation decay": statistics.draw_correlation,
    "Grain sizes": statistics.draw_grain_sizes,
}


class SummaryTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, 2)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setShowGrid(False)
        self.setMinimumHeight(8 * _ROW_HEIGHT)
        self.setToolTip("Point at a figure to see what it means.")
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.horizontalHeader().hide()
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setStretchLastSection(True)

    def display(self, result: Analysis | None) -> None:
        lines = [] if result is None else summary_lines(result)
        self.setRowCount(len(lines))
        for row, line in enumerate(lines):
            value = f"{line.value} {line.reason}".strip()
            for column, text in enumerate((line.label, value)):
                item = QTableWidgetItem(text)
                item.setToolTip(f"{METRICS[line.key].meaning}\n{line.reason}".strip())
                item.setFlags(Qt.ItemFlag.ItemIsEnabled)
                self.setItem(row, column, item)
            self.setRowHeight(row, 2 * _ROW_HEIGHT if line.reason else _ROW_HEIGHT)


def plot_choices(result: Analysis | None) -> list[tuple[str, str]]:
    """The plots of one frame, and for a stack each figure over time."""
    choices = [(name, name) for name in PLOTS]
    if result is None or len(result.table) == 1:
        return choices
    length, area = ("px", "wavelength2") if result.unit == "px" else ("nm", "um2")
    keys = (
        f"defect_density_per_{area}",
        f"correlation_length_{length}",
        f"grain_diameter_{length}",
        "ordered_fraction",
        f"wavelength_{length}",
    )
    return [*((f"{METRICS[key].label} over time", key) for key in keys), *choices]


def draw_key(figure: Figure, theme: Theme, roles: tuple[str, ...], pattern: str) -> None:
    """What the colours or symbols of the visible layers stand for."""
    style: dict[str, Any] = {
        "fontsize": FONT_SIZE,
        "labelcolor": theme.text,
        "frameon": False,
        "loc": "center",
    }
    if "orientation" in roles:
        fan, words = figure.subplots(1, 2, width_ratios=(3, 2))
        legends.draw_orientation_key(fan, theme, pattern)
        words.set_axis_off()
        remark(
            words,
            theme,
            "Stripes or rows run\nalong the line of\ntheir colour. Faded\nmeans disordered.",
        )
    elif "pattern" in roles:
        figure.legend(handles=legends.pattern_handles(), ncols=3, columnspacing=1, **style)
    elif "defects" in roles:
        figure.legend(handles=legends.defect_handles(), ncols=2, **style)
    else:
        text = (
            "Each colour is one grain."
            if "grains" in roles
            else "Yellow is perfect order; blue is none."
        )
        figure.text(0.5, 0.5, text, color=theme.text, size=FONT_SIZE, ha="center", va="center")

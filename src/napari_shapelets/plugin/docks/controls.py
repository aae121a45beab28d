"""Small controls that the docks share."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from magicgui import widgets
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QComboBox, QSizePolicy, QTabWidget, QWidget

from ...plots.theme import Theme
from ...shapelets.responses import HIGHEST_ORDER, checked_orders
from ...utils.errors import InputError

_LABEL_WIDTH = 84
WARNING_STYLE = "border-left: 3px solid #e0a000; padding-left: 4px;"
ERROR_STYLE = "border-left: 3px solid #e5484d; padding-left: 4px;"


def row(*children: widgets.Widget, label: str = "") -> widgets.Container:
    container = widgets.Container(widgets=children, layout="horizontal", labels=False, label=label)
    container.margins = (0, 0, 0, 0)
    return container


def labelled(*children: widgets.Widget) -> widgets.Container:
    """A row under its first control's label, which lines up with other such rows."""
    label = widgets.Label(value=children[0].label)
    label.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
    label.min_width = _LABEL_WIDTH
    return row(label, *children)


def column(*children: widgets.Widget) -> widgets.Container:
    container = widgets.Container(widgets=children, labels=False)
    container.margins = (0, 0, 0, 0)
    return container


def form(*controls: widgets.Widget) -> widgets.Container:
    """Each beside its label. magicgui's own labels are measured in another font, and are ragged."""
    return column(*map(labelled, controls))


def embedded(native: QWidget) -> widgets.Container:
    """A place among magicgui's widgets for one of Qt's own."""
    container = column()
    container.native.layout().addWidget(native)
    return container


class Tabs(QTabWidget):
    """They ask only for the least height of the page in front.

    Qt's ask for all that the tallest page would like, so that the dock scrolls its buttons away.
    """

    def __init__(self, pages: dict[str, widgets.Container]) -> None:
        super().__init__()
        self.setStyleSheet("QTabBar::tab { padding: 3px 5px; min-width: 0; }")
        for name, page in pages.items():
            page.margins = (4, 6, 4, 4)
            self.addTab(page.native, name)
        self.currentChanged.connect(self._ignore_other_pages)
        self._ignore_other_pages(0)

    def hasHeightForWidth(self) -> bool:  # noqa: N802
        return False

    def sizeHint(self) -> QSize:  # noqa: N802
        return self.minimumSizeHint()

    def _ignore_other_pages(self, current: int) -> None:
        for index in range(self.count()):
            policy = (
                QSizePolicy.Policy.Preferred if index == current else QSizePolicy.Policy.Ignored
            )
            self.widget(index).setSizePolicy(policy, policy)


def button(text: str, tooltip: str) -> widgets.PushButton:
    return widgets.PushButton(text=text, tooltip=tooltip)


def chooser(label: str, tooltip: str, choices: Any) -> widgets.ComboBox:
    """A long name in it does not widen the dock."""
    box = widgets.ComboBox(label=label, tooltip=tooltip, choices=choices)
    box.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.native.setMinimumContentsLength(4)
    return box


def renew_choices(box: widgets.ComboBox) -> None:
    """In their order. `reset_choices` alone would put new ones after those that stay."""
    value = box.value
    with box.changed.blocked():
        box.native.clear()
        box.reset_choices()
        if value in box.choices:
            box.value = value


def heatmap_chooser() -> widgets.ComboBox:
    """Its value is whether the distance is pooled."""
    return chooser(
        "Heatmap",
        "Pooled: compares averages over a unit cell, so that good ground is dark.\n"
        "Per pixel: the exact distance of the method's paper, less its rim.",
        [("Pooled", True), ("Per pixel (the paper's)", False)],
    )


def paragraph(text: str = "", tooltip: str | None = None, style: str = "") -> widgets.Label:
    """Wrapped, selectable and plain: a layer's name is never taken for HTML."""
    label = widgets.Label(value=text, tooltip=tooltip)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setWordWrap(True)
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(True)
    label.native.setSizePolicy(policy)
    label.native.setStyleSheet(style)
    return label


def orders_field() -> widgets.LineEdit:
    return widgets.LineEdit(
        value="1-6",
        label="Orders",
        tooltip="The rotational symmetries m to measure, such as 1-6 or 2, 4, 6.\n"
        "1-6 suits stripes, squares and hexagons.",
    )


def parse_orders(text: str) -> tuple[int, ...]:
    orders: list[int] = []
    for word in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").replace(";", " ").split():
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", word)
        if match is None or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"Write the orders as 1-6 or as 2, 4, 6, from 1 to {HIGHEST_ORDER}.")
        orders += range(int(match[1]), int(match[2] or match[1]) + 1)
    return checked_orders(orders)


def format_orders(orders: Sequence[int]) -> str:
    run = len(orders) > 2 and list(orders) == list(range(orders[0], orders[-1] + 1))
    return f"{orders[0]}-{orders[-1]}" if run else ", ".join(map(str, orders))


def on_entry(field: widgets.LineEdit, callback: Callable[[], Any]) -> None:
    """When the user has finished typing something new; `changed` fires at every key."""

    def finished() -> None:
        if field.native.isModified():
            field.native.setModified(False)
            callback()

    field.native.editingFinished.connect(finished)


class Plot:
    """A Matplotlib figure in the viewer's colours."""

    def __init__(self, viewer: Any, height: int, tooltip: str) -> None:
        self._viewer = viewer
        self.figure = Figure(layout="constrained")
        self.canvas = FigureCanvasQTAgg(self.figure)
        self.canvas.setFixedHeight(height)
        self.canvas.setMinimumWidth(240)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.canvas.setToolTip(tooltip)
        self.widget = embedded(self.canvas)

    def set_height(self, height: int) -> None:
        for native in (self.canvas, self.widget.native):
            native.setFixedHeight(height)

    @contextmanager
    def drawing(self) -> Iterator[tuple[Figure, Theme]]:
        colours = get_theme(self._viewer.theme)
        theme = Theme(colours.background.as_hex(), colours.text.as_hex())
        self.figure.clear()
        self.figure.set_facecolor(theme.background)
        yield self.figure, theme
        self.canvas.draw_idle()

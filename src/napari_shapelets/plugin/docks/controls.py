"""Small controls that the docks share."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from magicgui import widgets
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QSizePolicy, QTabWidget, QWidget

from ...plots.theme import Theme
from ...shapelets.responses import HIGHEST_ORDER, checked_orders
from ...utils.errors import InputError

_LABEL_WIDTH = 66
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


def form(*children: widgets.Widget, labels: bool = True) -> widgets.Container:
    container = widgets.Container(widgets=children, labels=labels)
    container.margins = (0, 0, 0, 0)
    return container


def embedded(native: QWidget) -> widgets.Container:
    """A place among magicgui's widgets for one of Qt's own."""
    container = form(labels=False)
    container.native.layout().addWidget(native)
    return container


def fit_to_current_page(tabs: QTabWidget) -> None:
    """Otherwise the tallest page would set the height of them all, and make the dock scroll."""
    for index in range(tabs.count()):
        is_current = index == tabs.currentIndex()
        policy = QSizePolicy.Policy.Preferred if is_current else QSizePolicy.Policy.Ignored
        tabs.widget(index).setSizePolicy(policy, policy)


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
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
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

"""Controls that save one map or plot for a journal, and copy the methods paragraph."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from magicgui import widgets
from napari.layers import Image
from qtpy.QtGui import QGuiApplication
from qtpy.QtWidgets import QPlainTextEdit

from ...analysis.result import Analysis
from ...batch.records import safe_name
from ...io.panels import COLUMN_WIDTH, NARROWEST, WIDEST, save_panel
from ...plots.panels import FOURIER, MAPS, panel_titles
from ...utils.tiles import Region
from ..actions.action import Action
from ..actions.opening import path_of
from ..actions.views import DEFAULT_VIEW
from ..outputs import record_of
from . import dialogs
from .controls import button, chooser, column, embedded, form, renew_choices, row
from .dock import Dock

_FORMATS = {
    ".png": "PNG, at full resolution",
    ".tif": "TIFF, at full resolution",
    ".pdf": "PDF, with editable text",
    ".svg": "SVG, with editable text",
}
# The role of the layer whose contrast each panel takes over.
_LAYERS = {
    "heatmap": "heatmap",
    "defects_on_heatmap": "heatmap",
    "order": "order",
    "strain": "strain",
}


class PanelSaver:
    """`result_of` gives the result as it would be exported, and `frame_of` the frame on screen."""

    def __init__(
        self, dock: Dock, result_of: Callable[[], Analysis], frame_of: Callable[[], int]
    ) -> None:
        self._dock, self._result_of, self._frame_of = dock, result_of, frame_of
        self._titles: dict[str, str] = {}
        self._offer: str | None = DEFAULT_VIEW
        """The title of the panel to pick as soon as there is one."""
        self.panel = chooser("Panel", "The map or plot to save.", self._choices)
        self.format = chooser(
            "Format", "The kind of file.", [(text, suffix) for suffix, text in _FORMATS.items()]
        )
        self.width = widgets.SpinBox(
            value=COLUMN_WIDTH,
            min=NARROWEST,
            max=WIDEST,
            label="Width (mm)",
            tooltip="On the page. One column of a journal is about 85 mm, and two are 175.",
        )
        self.cropped = widgets.CheckBox(
            text="Only the part in view", tooltip="Zoom in on the image to save a detail of a map."
        )
        self.save = button(
            "Save panel…", "Save it with a scale bar and a key, in the contrast that is on screen."
        )
        self.copy = button("Copy methods", "Copy this paragraph, to paste into a paper.")
        self.methods = QPlainTextEdit(readOnly=True)
        self.methods.setToolTip("The settings of this result, and the work to cite.")
        self.methods.setMinimumHeight(60)
        self.widget = column(
            form(self.panel, self.format, self.width),
            self.cropped,
            row(self.save, self.copy),
            embedded(self.methods),
        )
        dock.on(self.save, self._save)
        dock.on(self.copy, self._copy)

    def refresh(self, result: Analysis | None) -> None:
        self._titles = {} if result is None else panel_titles(result, self._frame_of())
        renew_choices(self.panel)
        self.offer(self._offer)
        self.methods.setPlainText("" if result is None else result.methods)
        self.save.enabled = self.copy.enabled = result is not None

    def offer(self, view: str | None) -> None:
        """Pick the panel of a view that has come on screen. They have the same title."""
        name = next((name for name, title in self._titles.items() if title == view), None)
        self._offer = None if name else view
        if name:
            self.panel.value = name

    def _choices(self, _: object) -> list[tuple[str, str]]:
        return [(title, name) for name, title in self._titles.items()]

    def _save(self) -> None:
        result, frame, image = self._result_of(), self._frame_of(), self._dock.image.value
        name, suffix, width, data = (
            self.panel.value,
            self.format.value,
            self.width.value,
            image.data,
        )
        layer = self._dock.output(_LAYERS[name]) if name in _LAYERS else None
        limits = None if layer is None else _limits_of(layer)
        suggestion = (path_of(image) or Path()).parent / f"{safe_name(image.name)}-{name}{suffix}"
        path = dialogs.file_to_save(
            self._dock.native,
            "Save the panel",
            str(suggestion),
            f"{suffix[1:].upper()} (*{suffix})",
        )
        if path is None:
            return
        options: dict[str, Any] = {
            "frame": frame,
            "width": width,
            "limits": limits,
            "overwrite": True,
        }
        if self.cropped.value and name in (*MAPS, FOURIER):
            options["region"] = _part_in_view(image)
        action: Action = Action(lambda _: save_panel(result, data, name, path, **options), str)
        self._dock.runner.start(action, lambda saved: f"Saved {saved}", lasting=True)

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self._result_of().methods)
        self._dock.say("Copied the methods paragraph.")


def _part_in_view(image: Image) -> Region:
    """In pixels of the finest level."""
    factors = image.downsample_factors[image.data_level][-2:]
    (top, left), (bottom, right) = np.add(image.corner_pixels[:, -2:], [[0], [1]]) * factors
    return slice(int(top), int(bottom)), slice(int(left), int(right))


def _limits_of(layer: Image) -> tuple[float, float]:
    """In distances, even if the heatmap's layer was stretched to run from 0 to 1."""
    low, high = record_of(layer).get("range") or (0, 1)
    darkest, brightest = (low + (high - low) * limit for limit in layer.contrast_limits)
    return darkest, brightest

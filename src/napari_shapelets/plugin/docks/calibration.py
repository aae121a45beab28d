"""Controls that give an image its pixel size."""

import math
from collections.abc import Callable
from pathlib import Path

from magicgui import widgets
from napari.layers import Image

from ...io.reading import file_spacing
from ...utils.arrays import Spacing
from ...utils.units import parse_nanometres, parse_pixel_size, spacing_in_nm
from ..actions.wavelength import calibrate, calibrate_from_ruler, start_ruler
from ..geometry import calibration_of
from .controls import button, column, form, on_entry, row
from .dock import Dock

_SET = "The pixel size is set, and the layers follow it."


class FileSizeOffer:
    """A button that appears when the file knows a pixel size that the layer lacks."""

    def __init__(self, dock: Dock, then: Callable[[], None]) -> None:
        self._dock, self._then = dock, then
        self._file: tuple[str | None, Spacing | None] = None, None
        self.button = button("", "The instrument recorded this pixel size in the file.")
        dock.on(self.button, self._accept)

    def refresh(self) -> None:
        image = self._dock.open_image
        path = image and image.source.path
        if path != self._file[0]:
            self._file = path, file_spacing(path) if path and Path(path).is_file() else None
        offered = _text(self._file[1])
        self.button.visible = offered not in ("", _text(_spacing_nm(image)))
        self.button.text = f"Use the file's pixel size, {offered} nm"

    def _accept(self) -> None:
        if self._file[1] is not None:
            calibrate(self._dock.snapshot(), self._file[1], "nm")
            self._then()


class CalibrationPanel:
    def __init__(self, dock: Dock) -> None:
        self._dock = dock
        self.pixel_size = widgets.LineEdit(
            tooltip="Type the width of one pixel in nm and press Enter, or 2 x 3 for its height\n"
            "and width. Lengths and densities are then physical, in every output."
        )
        self.pixel_size.native.setPlaceholderText("unknown")
        self.from_bar = button(
            "Scale bar…", "Take the pixel size from a line drawn along the image's scale bar."
        )
        self.from_file = FileSizeOffer(dock, lambda: dock.say(_SET))
        self.bar_length = widgets.LineEdit(tooltip="The length printed beside the scale bar.")
        self.bar_unit = widgets.ComboBox(
            choices=["nm", "µm"], tooltip="The unit printed beside the scale bar."
        )
        self.apply = button("Set", "Set the pixel size from the line and this length.")
        self._bar = form(row(self.bar_length, self.bar_unit, self.apply, label="Bar length"))
        self.widget = column(
            form(
                row(self.pixel_size, widgets.Label(value="nm"), self.from_bar, label="Pixel size")
            ),
            self._bar,
            self.from_file.button,
        )
        on_entry(self.pixel_size, dock.guarded(self._typed))
        self.bar_length.native.returnPressed.connect(dock.guarded(self._apply_ruler))
        dock.on(self.from_bar, self._start_ruler)
        dock.on(self.apply, self._apply_ruler)

    def refresh(self) -> None:
        image = self._dock.open_image
        self.widget.enabled = image is not None
        self._bar.visible = self._dock.output("ruler") is not None
        self.pixel_size.value = _text(_spacing_nm(image))
        self.from_file.refresh()

    def _typed(self) -> None:
        calibrate(self._dock.snapshot(), parse_pixel_size(self.pixel_size.value), "nm")
        self._dock.say(_SET)

    def _start_ruler(self) -> None:
        start_ruler(self._dock.snapshot(), self._dock.guarded(self._ask_for_length))
        self.bar_length.value = ""
        self._dock.say("Drag along the scale bar, then type its length and press Enter.")

    def _ask_for_length(self) -> None:
        self.bar_length.native.setFocus()
        self.bar_length.native.selectAll()  # What is typed replaces an earlier length.

    def _apply_ruler(self) -> None:
        length = parse_nanometres(self.bar_length.value, self.bar_unit.value)
        calibrate_from_ruler(self._dock.snapshot(), length, "nm")
        self._dock.say(_SET)


def _spacing_nm(image: Image | None) -> Spacing | None:
    if image is None:
        return None
    calibration = calibration_of(image)
    return spacing_in_nm(calibration.spacing, calibration.unit or "px")


def _text(spacing: Spacing | None) -> str:
    if spacing is None:
        return ""
    row, column = spacing
    if math.isclose(row, column, rel_tol=1e-4):
        return f"{column:.5g}"
    return f"{row:.5g} x {column:.5g}"

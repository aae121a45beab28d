"""An image's wavelength and pixel size."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Vectors

from ...shapelets.responses import check_wavelength
from ...utils.arrays import Spacing, checked_spacing
from ...utils.errors import InputError, NoPatternError
from ...utils.tasks import Progress
from ...wavelength.choose import WavelengthEstimate
from ...wavelength.spectrum import Spectrum
from ..canvas import scale_bar_of
from ..geometry import fit_to_canvas, shape_of, world_per_unit
from ..outputs import add_output, output_of
from ..specimens import bring_forward
from ..styles import RULER
from ..workspace import LayerSnapshot
from .action import Action

# As a share of the image's side: a bar may end at the very edge, and a hand go a little past it.
_OVERSHOOT = 0.02


@dataclass(frozen=True, eq=False)
class Measurement:
    """Lengths are in pixels."""

    image: Image
    spectrum: Spectrum
    estimate: WavelengthEstimate | NoPatternError
    error: float | None = None
    """The estimate's standard error."""


def set_wavelength(viewer: ViewerModel, image: Image, wavelength: float | None = None) -> float:
    """Choose the wavelength that the docks and the other functions use for an image.

    Parameters
    ----------
    wavelength : float, optional
        In the layer's units. By default it is estimated, and any earlier choice is dropped.

    Returns
    -------
    float
        The wavelength now in use, in the layer's units.
    """
    snapshot = LayerSnapshot.of(viewer, image, wavelength)
    if wavelength is None:
        pixels = snapshot.cache().estimate.wavelength
        choose_wavelength(snapshot, None)
        return pixels * snapshot.calibration.size
    choose_wavelength(snapshot, snapshot.chosen_wavelength)
    return float(wavelength)


def choose_wavelength(snapshot: LayerSnapshot, pixels: float | None) -> None:
    if pixels is not None:
        check_wavelength(pixels, snapshot.shape, snapshot.calibration.aspect)
    if pixels != snapshot.workspace.chosen_wavelength:
        snapshot.workspace.chosen_wavelength = pixels
        snapshot.workspace.changed.emit()


def measure_action(snapshot: LayerSnapshot) -> Action[Measurement, Measurement]:
    def compute(progress: Progress) -> Measurement:
        cache = snapshot.cache()
        progress(0.3)
        spectrum = cache.spectrum
        try:
            return Measurement(snapshot.image, spectrum, cache.estimate, cache.estimate.error)
        except NoPatternError as error:
            return Measurement(snapshot.image, spectrum, error)

    def show(measurement: Measurement) -> Measurement:
        snapshot.check()
        return measurement

    return Action(compute, show)


def calibrate(snapshot: LayerSnapshot, spacing: float | Spacing, unit: str) -> None:
    """Give an image its pixel size. One number is a pixel's width, and its shape is kept."""
    image, (row, column) = snapshot.image, snapshot.calibration.spacing
    wanted = checked_spacing(spacing)
    factors = np.array([wanted[0] / (column if np.ndim(spacing) == 0 else row), wanted[1] / column])
    image.units = (*image.units[:-2], unit, unit)
    image.scale = (*image.scale[:-2], *(image.scale[-2:] * factors))
    scale_bar_of(snapshot.viewer).visible = True
    fit_to_canvas(snapshot.viewer, image)


def start_ruler(snapshot: LayerSnapshot, drawn: Callable[[], None]) -> None:
    """Select a layer on which a drag draws a line, to be laid along the image's scale bar."""
    viewer, image = snapshot.viewer, snapshot.image
    bring_forward(viewer, image)  # Or the line might be drawn along another image's bar.
    ruler = output_of(viewer, image, RULER.role)
    if ruler is None:
        width = max(1, shape_of(image)[-1] / 400)
        ruler = add_output(viewer, image, RULER, None, {}, ndim=2, edge_width=width)
    ruler.visible = True
    viewer.layers.selection.active = ruler
    ruler.mouse_pan = False
    ruler.mouse_drag_callbacks[:] = [partial(_draw_line, viewer, drawn)]


def _draw_line(
    viewer: ViewerModel, drawn: Callable[[], None], ruler: Vectors, event: Any
) -> Iterator[None]:
    def pointer() -> Any:
        return ruler.world_to_data(np.divide(event.position, world_per_unit(viewer, ruler)))

    start = pointer()
    yield
    while event.type == "mouse_move":
        ruler.data = np.array([[start, np.subtract(pointer(), start)]])
        yield
    drawn()


def calibrate_from_ruler(snapshot: LayerSnapshot, length: float, unit: str) -> None:
    """Make the line this long."""
    ruler = output_of(snapshot.viewer, snapshot.image, RULER.role)
    row, column = snapshot.calibration.spacing
    down, right = ruler.data[0, 1] if ruler is not None and len(ruler.data) else (0, 0)
    widths = math.hypot(down * row / column, right)
    if widths < 2:
        raise InputError("Draw a line from one end of the scale bar to the other first.")
    ends = np.cumsum(ruler.data[0], axis=0) / snapshot.shape[-2:]
    if (abs(ends - 0.5) > 0.5 + _OVERSHOOT).any():
        raise InputError(
            f"The line is not on '{snapshot.image.name}'. Draw it along that image's scale bar."
        )
    if not length > 0:
        raise InputError("Type the length that is printed beside the scale bar.")
    calibrate(snapshot, length / widths, unit)
    snapshot.viewer.layers.remove(ruler)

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
from ..geometry import shape_of
from ..outputs import add_output, output_of
from ..styles import RULER
from ..workspace import Subject
from .action import Action


@dataclass(frozen=True)
class Measurement:
    """Lengths are in pixels."""

    image: Image
    spectrum: Spectrum
    estimate: WavelengthEstimate | NoPatternError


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
    subject = Subject.of(viewer, image, wavelength)
    if wavelength is None:
        pixels = subject.film().estimate.wavelength
        choose_wavelength(subject, None)
        return pixels * subject.calibration.size
    choose_wavelength(subject, subject.chosen_wavelength)
    return float(wavelength)


def choose_wavelength(subject: Subject, pixels: float | None) -> None:
    if pixels is not None:
        check_wavelength(pixels, subject.shape, subject.calibration.aspect)
    if pixels != subject.workspace.chosen_wavelength:
        subject.workspace.chosen_wavelength = pixels
        subject.workspace.changed.emit()


def measure_action(subject: Subject) -> Action[Measurement, Measurement]:
    def compute(progress: Progress) -> Measurement:
        film = subject.film()
        progress(0.3)
        spectrum = film.spectrum
        try:
            return Measurement(subject.image, spectrum, film.estimate)
        except NoPatternError as error:
            return Measurement(subject.image, spectrum, error)

    def show(measurement: Measurement) -> Measurement:
        subject.check()
        return measurement

    return Action(compute, show)


def calibrate(subject: Subject, spacing: float | Spacing, unit: str) -> None:
    """Give an image its pixel size. One number is a pixel's width, and its shape is kept."""
    image, (row, column) = subject.image, subject.calibration.spacing
    wanted = checked_spacing(spacing)
    factors = np.array([wanted[0] / (column if np.ndim(spacing) == 0 else row), wanted[1] / column])
    image.units = (*image.units[:-2], unit, unit)
    image.scale = (*image.scale[:-2], *(image.scale[-2:] * factors))
    subject.viewer.canvas.overlays.scale_bar.visible = True
    subject.viewer.reset_view()


def start_ruler(subject: Subject, drawn: Callable[[], None]) -> None:
    """Select a layer on which a drag draws a line, to be laid along the image's scale bar."""
    viewer, image = subject.viewer, subject.image
    ruler = output_of(viewer, image, RULER.role)
    if ruler is None:
        width = max(1, shape_of(image)[-1] / 400)
        ruler = add_output(viewer, image, RULER, None, {}, ndim=2, edge_width=width)
    ruler.visible = True
    viewer.layers.selection.active = ruler
    ruler.mouse_pan = False
    ruler.mouse_drag_callbacks[:] = [partial(_draw_line, drawn)]


def _draw_line(drawn: Callable[[], None], ruler: Vectors, event: Any) -> Iterator[None]:
    start = ruler.world_to_data(event.position)
    yield
    while event.type == "mouse_move":
        ruler.data = np.array([[start, np.subtract(ruler.world_to_data(event.position), start)]])
        yield
    drawn()


def calibrate_from_ruler(subject: Subject, length: float, unit: str) -> None:
    """Make the line this long."""
    ruler = output_of(subject.viewer, subject.image, RULER.role)
    row, column = subject.calibration.spacing
    down, right = ruler.data[0, 1] if ruler is not None and len(ruler.data) else (0, 0)
    widths = math.hypot(down * row / column, right)
    if widths < 2:
        raise InputError("Draw a line from one end of the scale bar to the other first.")
    if not length > 0:
        raise InputError("Type the length that is printed beside the scale bar.")
    calibrate(subject, length / widths, unit)
    subject.viewer.layers.remove(ruler)

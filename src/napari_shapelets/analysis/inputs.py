"""Checking what an analysis is given."""

import math
from typing import Any

import numpy as np

from ..preprocessing.prepare import PreparedImage, prepare_image
from ..shapelets.reference import Reference, check_not_a_path
from ..utils.arrays import Spacing, as_array, as_image, checked_spacing, is_colour, pixel_count
from ..utils.errors import InputError, NoPatternError
from ..utils.grid import Grid
from ..utils.memory import HEATMAP_BYTES_PER_PIXEL, fits_in_memory
from ..utils.units import nanometres_in
from .metrics import Scale

# The maps, the reference, the tables and the finished heatmaps, on top of one heatmap's needs.
# With the grid's cells, this covers the peak of `analyze` followed by both heatmaps.
_BYTES_PER_PIXEL = HEATMAP_BYTES_PER_PIXEL + 42
_BYTES_PER_CELL = 270


def checked_scale(spacing: float | Spacing | None, unit: str) -> Scale:
    return Scale(checked_spacing(spacing), None if spacing is None else nanometres_in(str(unit)))


def checked_misorientation(misorientation: float) -> float:
    try:
        degrees = float(misorientation)
    except (TypeError, ValueError):
        degrees = math.nan
    if not 0 < degrees <= 90:
        raise InputError(
            f"A misorientation of {misorientation!r} cannot be used. "
            "Give an angle above 0 and up to 90 degrees."
        )
    return degrees


def check_room(grid: Grid, pixels: int) -> None:
    """At the shortest wavelengths a frame's grid needs more memory than the frame itself."""
    _check_memory(math.prod(grid.shape) * _BYTES_PER_CELL + pixels * _BYTES_PER_PIXEL)


def check_reference(reference: Any, shape: tuple[int, ...]) -> None:
    """Labels of the wrong shape are refused before the work, not after it."""
    if reference is None or isinstance(reference, Reference):
        return
    check_not_a_path(reference)
    painted = as_array(reference).shape
    if painted not in (shape, shape[-2:]):
        raise InputError(
            f"The reference has shape {painted} but the image has {shape}. "
            "Paint the reference on this image, or use a saved reference."
        )


def _check_memory(size: float) -> None:
    if not fits_in_memory(size):
        raise InputError(
            f"Analysing this image needs about {size / 1e9:.1f} GB of memory, more than is free. "
            "Crop it, or analyse fewer frames at a time. The response distance alone works on "
            "an image of any size."
        )


def prepared_in_memory(image: Any, mask: Any) -> PreparedImage:
    """The specimen in memory. A constant image is one too: it has no pattern."""
    pixels = image.values if isinstance(image, PreparedImage) else as_image(image)
    _check_memory(pixel_count(pixels) * _BYTES_PER_PIXEL)
    try:
        prepared = image if isinstance(image, PreparedImage) else prepare_image(pixels, mask)
    except NoPatternError:
        usable = np.isfinite(np.asarray(pixels))
        if is_colour(usable.shape):
            usable = usable.all(-1)
        if mask is not None:
            usable &= np.asarray(mask) != 0
        if not usable.any():
            raise
        return PreparedImage(np.where(usable, np.float32(0), np.float32(np.nan)), 1)
    return PreparedImage(np.asarray(prepared.values), prepared.spread)

"""The reference that `analyze` would choose, for an image of any size."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..preprocessing.prepare import PreparedImage, prepare_image
from ..shapelets.responses import check_wavelength
from ..structure.reference_discs import NOTHING_ORDERED
from ..utils.arrays import Spacing, checked_spacing
from ..utils.errors import InputError, collected_warnings
from ..utils.memory import fits_in_memory
from ..utils.tasks import Progress
from ..utils.tiles import sample_frames
from .pipeline import analyze

# To bound the time: the frames of a stack that are searched, and how many wavelengths of each.
_SAMPLED_FRAMES, _TILE = 3, 96


def automatic_reference(
    image: Any,
    wavelength: float,
    *,
    spacing: float | Spacing | None = None,
    mask: Any = None,
    pattern: str | None = None,
    progress: Progress | None = None,
) -> NDArray[np.uint8]:
    """Labels that mark the best-ordered regions, with a value for each kind of lattice.

    Up to six discs, 2.5 wavelengths across, are chosen for each lattice, from different grains
    where possible. A few frames of a stack are searched, and the middle 96 × 96 wavelengths of
    a larger frame. The parameters are those of `analyze`.

    Raises
    ------
    InputError
        If nothing is well ordered.
    """
    spacing, prepared = checked_spacing(spacing), prepare_image(image, mask)
    values = prepared.values
    wavelength = check_wavelength(wavelength, values.shape, spacing)
    if not fits_in_memory(2 * values.size):
        raise InputError("The image is too large for a reference of its size. Use a saved one.")
    rows, columns = (
        _middle(length, math.ceil(_TILE * wavelength / step))
        for length, step in zip(values.shape[-2:], spacing, strict=True)
    )
    # The last frame of an annealing film is usually its best.
    last = tuple(length - 1 for length in values.shape[:-2])
    frames = sorted({*sample_frames(values.shape[:-2], _SAMPLED_FRAMES), last})
    tiles = np.stack([np.asarray(values[*frame, rows, columns]) for frame in frames])
    with collected_warnings():  # The caveats are about measurements, which nobody asked for.
        found = analyze(
            PreparedImage(tiles, prepared.spread),
            wavelength=wavelength,
            pattern=pattern,
            spacing=spacing,
            progress=progress,
        ).reference
    if not found.any():
        raise InputError(NOTHING_ORDERED)
    labels = np.zeros(values.shape, np.uint8)
    for frame, tile in zip(frames, found, strict=True):
        labels[*frame, rows, columns] = tile
    return labels


def _middle(length: int, most: int) -> slice:
    start = max(length - most, 0) // 2
    return slice(start, start + most)

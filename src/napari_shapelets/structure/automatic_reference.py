"""Choosing the best-ordered regions of an image as its reference."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage import draw

from ..preprocessing.prepare import as_specimen
from ..shapelets.responses import check_wavelength
from ..utils.arrays import Spacing, checked_spacing
from ..utils.errors import InputError
from ..utils.memory import fits
from ..utils.sampling import sample_frames
from ..utils.tasks import Progress, part
from .frame import Survey, survey_frame
from .lattices import checked_lattice

NOTHING_ORDERED = "No part of the image is ordered well enough to be a reference. Paint one."

# In wavelengths.
_RADIUS = 1.25
_CLEARANCE = 3
_TILE = 96

_SPOTS_PER_PHASE = 6
_LEAST_ORDER = 0.55
_NEARLY_AS_GOOD = 0.85
_SAMPLED_FRAMES = 3


@dataclass(frozen=True)
class Spot:
    """A place for a disc of the reference."""

    frame: tuple[int, ...]
    centre: tuple[float, float]
    phase: int
    grain: int
    merit: float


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
    imposed, spacing = checked_lattice(pattern), checked_spacing(spacing)
    values = as_specimen(image, mask).values
    wavelength = check_wavelength(wavelength, values.shape, spacing)
    if not fits(2 * values.size):
        raise InputError("The image is too large for a reference of its size. Use a saved one.")
    rows, columns = (
        _middle(length, math.ceil(_TILE * wavelength / step))
        for length, step in zip(values.shape[-2:], spacing, strict=True)
    )
    # The last frame of an annealing film is usually its best.
    last = tuple(length - 1 for length in values.shape[:-2])
    frames = sorted({*sample_frames(values.shape[:-2], _SAMPLED_FRAMES), last})
    spots = []
    for done, frame in enumerate(frames):
        report = part(progress, done / len(frames), (done + 1) / len(frames))
        tile = np.asarray(values[*frame, rows, columns])
        survey = survey_frame(tile, wavelength, spacing, imposed, progress=report)
        spots += best_spots(survey, frame, (rows.start, columns.start))
        report(1)
    if not spots:
        raise InputError(NOTHING_ORDERED)
    return painted(spots, values.shape, wavelength, spacing)


def _middle(length: int, most: int) -> slice:
    start = max(length - most, 0) // 2
    return slice(start, start + most)


def best_spots(
    survey: Survey, frame: tuple[int, ...], origin: tuple[int, int] = (0, 0)
) -> list[Spot]:
    """Peaks of order, clear of defects and of whatever is not analysed."""
    grid = survey.grid
    flawed = ~survey.analysed
    flawed[grid.cells_of(survey.defects[["row", "column"]].to_numpy())] = True
    clearance = grid.distance_to(flawed)
    order = grid.blurred(abs(survey.phasor), _RADIUS / 2)
    eligible = (clearance > _RADIUS + grid.step.max()) & (order >= _LEAST_ORDER)
    merit = eligible * order * np.minimum(clearance / _CLEARANCE, 1) ** 0.25
    apart = 2 * np.ceil(2.5 * _RADIUS / grid.step).astype(int) + 1
    peaks = np.argwhere(eligible & (merit == ndimage.maximum_filter(merit, apart)))
    spots = [
        Spot(frame, tuple(centre), survey.phases[*cell], survey.grains[*cell], merit[*cell])
        for cell, centre in zip(peaks, grid.to_pixels(peaks) + origin, strict=True)
    ]
    return [spot for phase in _by_phase(spots) for spot in _chosen(phase)]


def painted(
    spots: list[Spot], shape: tuple[int, ...], wavelength: float, spacing: Spacing
) -> NDArray[np.uint8]:
    labels = np.zeros(shape, np.uint8)
    height, width = _RADIUS * wavelength / np.array(spacing)
    for label, phase in enumerate(_by_phase(spots), 1):
        for spot in _chosen(phase):
            labels[spot.frame][draw.ellipse(*spot.centre, height, width, shape[-2:])] = label
    return labels


def _by_phase(spots: list[Spot]) -> Iterator[list[Spot]]:
    for phase in sorted({spot.phase for spot in spots}):
        yield [spot for spot in spots if spot.phase == phase]


def _chosen(spots: list[Spot]) -> list[Spot]:
    """The best of each grain come before the second best of any."""
    spots = sorted(spots, key=lambda spot: -spot.merit)
    earlier: Counter[tuple] = Counter()
    rank = {}
    for spot in spots:
        if spot.merit >= _NEARLY_AS_GOOD * spots[0].merit:
            rank[spot] = earlier[spot.frame, spot.grain]
            earlier[spot.frame, spot.grain] += 1
    return sorted(rank, key=rank.__getitem__)[:_SPOTS_PER_PHASE]

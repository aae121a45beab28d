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

from ..preprocessing.prepare import prepare_image
from ..shapelets.responses import check_wavelength
from ..utils.arrays import Spacing, checked_spacing
from ..utils.errors import InputError
from ..utils.memory import fits_in_memory
from ..utils.tasks import Progress, progress_between
from ..utils.tiles import sample_frames
from .frame import FrameStructure, map_structure
from .lattices import DISORDERED, checked_lattice

NOTHING_ORDERED = "No part of the image is ordered well enough to be a reference. Paint one."

# In wavelengths: a disc holds a whole unit cell with its neighbours.
_RADIUS = 1.25
# In wavelengths: farther from a defect than this, its strain no longer shows.
_CLEARANCE = 3
# In wavelengths: the side of the part of a large frame that is searched, to bound the time.
_TILE = 96

# Enough to sample several grains, and few enough to keep the search for neighbours quick.
_DISCS_PER_PHASE = 6
# Random patterns reach a local order of 0.5 by chance.
_LEAST_ORDER = 0.55
# The share of the best disc's merit that another needs, so that no flaw joins the reference.
_NEARLY_AS_GOOD = 0.85
# Of a stack, to bound the time.
_SAMPLED_FRAMES = 3


@dataclass(frozen=True)
class ReferenceDisc:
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
    values = prepare_image(image, mask).values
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
    discs = []
    for done, frame in enumerate(frames):
        report = progress_between(progress, done / len(frames), (done + 1) / len(frames))
        tile = np.asarray(values[*frame, rows, columns])
        structure = map_structure(tile, wavelength, spacing, imposed, progress=report)
        discs += best_discs(structure, frame, (rows.start, columns.start))
        report(1)
    if not discs:
        raise InputError(NOTHING_ORDERED)
    return paint_discs(discs, values.shape, wavelength, spacing)


def _middle(length: int, most: int) -> slice:
    start = max(length - most, 0) // 2
    return slice(start, start + most)


def best_discs(
    structure: FrameStructure, frame: tuple[int, ...], origin: tuple[int, int] = (0, 0)
) -> list[ReferenceDisc]:
    """Peaks of order, clear of defects and of whatever is not analysed."""
    grid = structure.grid
    flawed = ~structure.analysed | (structure.phases == DISORDERED)
    flawed[grid.cells_of(structure.defects[["row", "column"]].to_numpy())] = True
    clearance = grid.distance_to(flawed)
    order = grid.blurred(abs(structure.phasor), _RADIUS / 2)
    eligible = (clearance > _RADIUS + grid.step.max()) & (order >= _LEAST_ORDER)
    merit = eligible * order * np.minimum(clearance / _CLEARANCE, 1) ** 0.25
    apart = 2 * np.ceil(2.5 * _RADIUS / grid.step).astype(int) + 1
    peaks = np.argwhere(eligible & (merit == ndimage.maximum_filter(merit, apart)))
    discs = [
        ReferenceDisc(
            frame, tuple(centre), structure.phases[*cell], structure.grains[*cell], merit[*cell]
        )
        for cell, centre in zip(peaks, grid.to_pixels(peaks) + origin, strict=True)
    ]
    return [disc for phase in _by_phase(discs) for disc in _chosen(phase)]


def paint_discs(
    discs: list[ReferenceDisc], shape: tuple[int, ...], wavelength: float, spacing: Spacing
) -> NDArray[np.uint8]:
    labels = np.zeros(shape, np.uint8)
    height, width = _RADIUS * wavelength / np.array(spacing)
    for label, phase in enumerate(_by_phase(discs), 1):
        for disc in _chosen(phase):
            labels[disc.frame][draw.ellipse(*disc.centre, height, width, shape[-2:])] = label
    return labels


def _by_phase(discs: list[ReferenceDisc]) -> Iterator[list[ReferenceDisc]]:
    for phase in sorted({disc.phase for disc in discs}):
        yield [disc for disc in discs if disc.phase == phase]


def _chosen(discs: list[ReferenceDisc]) -> list[ReferenceDisc]:
    """The best of each grain come before the second best of any."""
    discs = sorted(discs, key=lambda disc: -disc.merit)
    earlier: Counter[tuple] = Counter()
    rank = {}
    for disc in discs:
        if disc.merit >= _NEARLY_AS_GOOD * discs[0].merit:
            rank[disc] = earlier[disc.frame, disc.grain]
            earlier[disc.frame, disc.grain] += 1
    return sorted(rank, key=rank.__getitem__)[:_DISCS_PER_PHASE]

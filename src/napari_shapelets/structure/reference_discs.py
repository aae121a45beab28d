"""Choosing the best-ordered regions of an image as its reference."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage
from skimage import draw

from ..utils.arrays import Spacing
from .frame import FrameStructure
from .lattices import DISORDERED

NOTHING_ORDERED = "No part of the image is ordered well enough to be a reference. Paint one."

# In wavelengths: a disc holds a whole unit cell with its neighbours.
_RADIUS = 1.25
# In wavelengths: farther from a defect than this, its strain no longer shows.
_CLEARANCE = 3

# Enough to sample several grains, and few enough to keep the search for neighbours quick.
_DISCS_PER_PHASE = 6
# Random patterns reach a local order of 0.5 by chance.
_LEAST_ORDER = 0.55
# The share of the best disc's merit that another needs, so that no flaw joins the reference.
_NEARLY_AS_GOOD = 0.85


@dataclass(frozen=True)
class ReferenceDisc:
    """A place for a disc of the reference."""

    frame: tuple[int, ...]
    centre: tuple[float, float]
    phase: int
    grain: int
    merit: float


def best_discs(structure: FrameStructure, vacancies: pd.DataFrame) -> list[ReferenceDisc]:
    """Peaks of order, clear of defects, of vacancies and of whatever is not analysed."""
    grid = structure.grid
    flawed = ~structure.analysed | (structure.phases == DISORDERED)
    for flaws in structure.defects, vacancies:
        flawed[grid.cells_of(flaws[["row", "column"]].to_numpy(float))] = True
    clearance = grid.distance_to(flawed)
    order = grid.blurred(abs(structure.phasor), _RADIUS / 2)
    eligible = (clearance > _RADIUS + grid.step.max()) & (order >= _LEAST_ORDER)
    merit = eligible * order * np.minimum(clearance / _CLEARANCE, 1) ** 0.25
    apart = 2 * np.ceil(2.5 * _RADIUS / grid.step).astype(int) + 1
    peaks = np.argwhere(eligible & (merit == ndimage.maximum_filter(merit, apart)))
    discs = [
        ReferenceDisc(
            (), tuple(centre), structure.phases[*cell], structure.grains[*cell], merit[*cell]
        )
        for cell, centre in zip(peaks, grid.to_pixels(peaks), strict=True)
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

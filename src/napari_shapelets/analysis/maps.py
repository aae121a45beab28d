"""One frame's maps at full size."""

import math

import numpy as np
from numpy.typing import NDArray
from skimage import segmentation

from ..structure.frame import FrameStructure
from ..structure.lattices import DISORDERED, NONE, STRIPE

MAP_TYPES = {
    "mask": np.dtype(bool),
    "analysed": np.dtype(bool),
    "pattern_map": np.dtype(np.uint8),
    "order": np.dtype(np.float32),
    "orientation": np.dtype(np.float32),
    "grains": np.dtype(np.int32),
    "local_period": np.dtype(np.float32),
}

# In %. A narrower scale would show the noise of an unstrained crystal as strain.
_LEAST_STRAIN_LIMIT = 2.0
# The few places beside a defect's core must not set the scale.
_STRAIN_PERCENTILE = 99


def blank_maps(mask: NDArray[np.bool_]) -> dict[str, NDArray]:
    return {
        "mask": mask,
        "analysed": np.zeros_like(mask),
        "pattern_map": mask * np.uint8(NONE),
        "order": np.where(mask, np.float32(0), np.float32(np.nan)),
        "orientation": np.full(mask.shape, np.nan, np.float32),
        "grains": np.zeros(mask.shape, np.int32),
        "local_period": np.full(mask.shape, np.nan, np.float32),
    }


def full_maps(structure: FrameStructure, mask: NDArray[np.bool_]) -> dict[str, NDArray]:
    grid = structure.grid
    pattern_map = grid.repeated(structure.phases) * mask
    order = grid.interpolated(np.minimum(abs(structure.phasor), 1))
    order[pattern_map == NONE] = 0
    order[~mask] = np.nan
    return {
        "mask": mask,
        "analysed": structure.analysed_pixels,
        "pattern_map": pattern_map,
        "order": order,
        "orientation": _orientation(structure, pattern_map),
        "grains": grid.repeated(real_grains(structure)) * mask,
        "local_period": np.where(mask, grid.interpolated(structure.local_period), np.nan),
    }


def real_grains(structure: FrameStructure) -> NDArray[np.int32]:
    """The grains on the grid, numbered from 1, less the pieces of curved stripes."""
    if not structure.curved:
        return structure.grains
    kept = structure.grains * (structure.phases != STRIPE.code)
    return segmentation.relabel_sequential(kept)[0]


def strain_map(local_period: NDArray) -> tuple[NDArray[np.float32], float]:
    """The local period as % above its frame's mean, and the ± limit of a diverging scale for it."""
    known = np.isfinite(local_period)
    if not known.any():
        return np.full(local_period.shape, np.nan, np.float32), _LEAST_STRAIN_LIMIT
    totals = np.nansum(local_period, (-2, -1), np.float64, keepdims=True)
    counts = known.sum((-2, -1), keepdims=True)
    means = np.divide(totals, counts, out=np.ones_like(totals), where=counts > 0)
    percent = 100 * (local_period / means.astype(np.float32) - 1)
    limit = math.ceil(np.percentile(abs(percent[known]), _STRAIN_PERCENTILE))
    return percent, max(float(limit), _LEAST_STRAIN_LIMIT)


def _orientation(structure: FrameStructure, pattern_map: NDArray[np.uint8]) -> NDArray[np.float32]:
    orientation = np.full(pattern_map.shape, np.nan, np.float32)
    if structure.lattices:
        phasor = structure.grid.interpolated(structure.phasor)
        for lattice in structure.lattices:
            own = pattern_map == lattice.code
            if lattice.name == structure.pattern:
                own |= pattern_map == DISORDERED
            np.copyto(orientation, lattice.orientation(phasor), where=own)
    return orientation

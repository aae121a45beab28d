"""One frame's maps at full size."""

import numpy as np
from numpy.typing import NDArray

from ..structure.frame import FrameStructure
from ..structure.lattices import DISORDERED, NONE

MAP_TYPES = {
    "mask": np.dtype(bool),
    "analysed": np.dtype(bool),
    "pattern_map": np.dtype(np.uint8),
    "order": np.dtype(np.float32),
    "orientation": np.dtype(np.float32),
    "grains": np.dtype(np.int32),
    "local_period": np.dtype(np.float32),
}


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
        "grains": grid.repeated(structure.grains) * mask,
        "local_period": np.where(mask, grid.interpolated(structure.local_period), np.nan),
    }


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

"""One frame's results at full size."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..structure.correlation import orientational_correlation
from ..structure.frame import FrameStructure
from ..structure.lattices import DISORDERED, NONE
from ..structure.tables import grain_table, no_correlation, no_defects, no_grains
from .lattice_metrics import (
    Scale,
    area_measurements,
    blank_measurements,
    grain_measurements,
    orientation_measurements,
    pattern_measurements,
    with_defect_measurements,
)
from .metrics import Measurements, Missing

MAP_TYPES = {
    "mask": np.dtype(bool),
    "analysed": np.dtype(bool),
    "pattern_map": np.dtype(np.uint8),
    "order": np.dtype(np.float32),
    "orientation": np.dtype(np.float32),
    "grains": np.dtype(np.int32),
}


@dataclass(frozen=True, eq=False)
class FrameTables:
    """All that is known of a frame but its maps."""

    measurements: Measurements = field(default_factory=blank_measurements)
    defects: pd.DataFrame = field(default_factory=no_defects)
    grains: pd.DataFrame = field(default_factory=no_grains)
    correlation: pd.DataFrame = field(default_factory=no_correlation)


def blank_maps(mask: NDArray[np.bool_]) -> dict[str, NDArray]:
    return {
        "mask": mask,
        "analysed": np.zeros_like(mask),
        "pattern_map": mask * np.uint8(NONE),
        "order": np.where(mask, np.float32(0), np.float32(np.nan)),
        "orientation": np.full(mask.shape, np.nan, np.float32),
        "grains": np.zeros(mask.shape, np.int32),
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


def frame_tables(
    structure: FrameStructure,
    grains: NDArray,
    wavelength: float,
    spread: float | Missing,
    scale: Scale,
) -> FrameTables:
    """`wavelength` and `spread` are the frame's own, and `grains` is at full size."""
    areas = np.bincount(grains.ravel(), minlength=structure.grains.max() + 1)[1:]
    table = grain_table(
        structure.grains, structure.phases, structure.phasor, areas * np.prod(scale.spacing)
    )
    measurements = pattern_measurements(structure, wavelength, spread, scale)
    if not structure.analysed.any():
        return FrameTables(measurements, grains=table)
    measurements |= area_measurements(structure.analysed_pixels, scale) | grain_measurements(
        table, scale
    )
    measurements = with_defect_measurements(
        measurements, structure.defects, structure.analysed_pixels
    )

    # Orientations of different lattices cannot be compared, so these are the commonest one's.
    within = structure.analysed & (structure.phases == structure.lattices[0].code)
    if not within.any():
        return FrameTables(measurements, structure.defects, table)
    correlation, length = orientational_correlation(structure.phasor, within, structure.grid)
    measurements |= orientation_measurements(structure, within) | scale.length(
        "correlation_length", length
    )
    return FrameTables(measurements, structure.defects, table, correlation)

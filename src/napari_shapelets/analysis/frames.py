"""One frame's results at full size."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..structure.correlation import orientational_correlation
from ..structure.frame import Survey
from ..structure.lattices import DISORDERED, NONE
from ..structure.tables import grain_table, no_correlation, no_defects, no_grains
from .lattice_metrics import (
    Scale,
    area_figures,
    blank_figures,
    grain_figures,
    orientation_figures,
    pattern_figures,
    with_defect_figures,
)
from .metrics import Figures, Missing

MAP_TYPES = {
    "mask": np.dtype(bool),
    "analysed": np.dtype(bool),
    "pattern_map": np.dtype(np.uint8),
    "order": np.dtype(np.float32),
    "orientation": np.dtype(np.float32),
    "grains": np.dtype(np.int32),
}


@dataclass(frozen=True, eq=False)
class Findings:
    """All that is known of a frame but its maps."""

    figures: Figures = field(default_factory=blank_figures)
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


def full_maps(survey: Survey, mask: NDArray[np.bool_]) -> dict[str, NDArray]:
    grid = survey.grid
    pattern_map = grid.repeated(survey.phases) * mask
    order = grid.interpolated(np.minimum(abs(survey.phasor), 1))
    order[pattern_map == NONE] = 0
    order[~mask] = np.nan
    return {
        "mask": mask,
        "analysed": survey.analysed_pixels,
        "pattern_map": pattern_map,
        "order": order,
        "orientation": _orientation(survey, pattern_map),
        "grains": grid.repeated(survey.grains) * mask,
    }


def _orientation(survey: Survey, pattern_map: NDArray[np.uint8]) -> NDArray[np.float32]:
    orientation = np.full(pattern_map.shape, np.nan, np.float32)
    if survey.lattices:
        phasor = survey.grid.interpolated(survey.phasor)
        for lattice in survey.lattices:
            own = pattern_map == lattice.code
            if lattice.name == survey.pattern:
                own |= pattern_map == DISORDERED
            np.copyto(orientation, lattice.orientation(phasor), where=own)
    return orientation


def findings_of(
    survey: Survey, grains: NDArray, wavelength: float, spread: float | Missing, scale: Scale
) -> Findings:
    """`wavelength` and `spread` are the frame's own, and `grains` is at full size."""
    areas = np.bincount(grains.ravel(), minlength=survey.grains.max() + 1)[1:]
    table = grain_table(survey.grains, survey.phases, survey.phasor, areas * np.prod(scale.spacing))
    figures = pattern_figures(survey, wavelength, spread, scale)
    if not survey.analysed.any():
        return Findings(figures, grains=table)
    figures |= area_figures(survey.analysed_pixels, scale) | grain_figures(table, scale)
    figures = with_defect_figures(figures, survey.defects, survey.analysed_pixels)

    # Orientations of different lattices cannot be compared, so these are the commonest one's.
    within = survey.analysed & (survey.phases == survey.lattices[0].code)
    if not within.any():
        return Findings(figures, survey.defects, table)
    correlation, length = orientational_correlation(survey.phasor, within, survey.grid)
    figures |= orientation_figures(survey, within) | scale.length("correlation_length", length)
    return Findings(figures, survey.defects, table, correlation)

"""From a frame to its skeletons and edges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, spatial

from ...preprocessing.rim import fill_masked
from ...structure.tables import lie_on
from ...utils.grid import Grid
from .edges import FEWEST_PIXELS, SHORTEST_STRETCH, Edges, find_edges
from .field import CELLS_PER_PERIOD, FineGrid, close_calls, false_defects, field_noise, line_field
from .skeleton import find_skeleton

_DEFECT_REACH = 1.0
"""In periods. This near to an end or a junction, a line's shape belongs to the defect."""

_BEYOND_REGION = 0.75
"""In periods. Edges need only half the rim that defects do, and none round a masked speck."""


@dataclass(frozen=True, eq=False)
class Lines:
    """What was traced in a region. Points are in periods."""

    defects: NDArray
    """The (row, column) of each end, junction and dot."""
    bright: NDArray[np.bool_]
    """Whether each is one of the bright phase."""
    arms: NDArray
    """How many lines leave each."""
    false_defects: float
    """How many of them the noise is expected to have made."""
    close_calls: int
    """At how many places the lines only just break, join, or fail to."""
    edges: Edges | None
    """None if the pixels are too coarse, or no line runs clear of defects."""

    @property
    def pairs(self) -> NDArray:
        """What each defect adds to ADAblock's count of defect pairs."""
        return abs(self.arms - 2) / 2


def trace_lines(values: NDArray, grid: Grid, region: NDArray[np.bool_]) -> Lines:
    """The defects of both phases in a `region` of pixels, and the bright lines' edges between them.

    `values` is one frame, NaN where masked.
    """
    fine = FineGrid(grid.frame_shape, grid.wavelength, grid.spacing)
    filled = fill_masked(values, grid.pixels_per_wavelength)
    field, contrast = line_field(filled, fine)
    bright, dark = find_skeleton(field > 0, fine), find_skeleton(field < 0, fine)
    cells = fine.sampled(region)
    traced = ndimage.maximum_filter(cells, 2 * round(_BEYOND_REGION * CELLS_PER_PERIOD) + 1)

    defects = np.vstack([bright.defects, dark.defects])
    distance = spatial.KDTree(defects).query(bright.points, distance_upper_bound=_DEFECT_REACH)[0]
    usable = traced[fine.cells_of(bright.points * grid.pixels_per_wavelength)]
    points, labels = bright.stretches(usable & np.isinf(distance), SHORTEST_STRETCH)
    measurable = len(points) and min(grid.pixels_per_wavelength) >= FEWEST_PIXELS
    counted = lie_on(region, defects * grid.pixels_per_wavelength)
    return Lines(
        defects[counted],
        (np.arange(len(defects)) < len(bright.defects))[counted],
        np.r_[bright.arms, dark.arms][counted],
        false_defects(contrast[cells], field_noise(values, filled, fine), fine),
        close_calls(field, cells),
        find_edges(values, field, fine, points, labels) if measurable else None,
    )

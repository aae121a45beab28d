"""The ground that the dots cover: the specimen, less its bare patches."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...structure.lattices import NONE, STRIPE
from ...utils.grid import Grid

WIDEST_GAP = 2.3
"""In pitches: the radius of the largest empty circle that is a gap in the film, and not its end.
A block of 3 by 3 missing dots leaves one of radius 2."""

UNSEEN = 0.3
"""In pitches. A dot whose centre is nearer than this to the field's edge may be missed."""


@dataclass(frozen=True, eq=False)
class Field:
    """The part of a frame in which dots are looked for."""

    grid: Grid
    cells: NDArray[np.bool_]
    """The specimen, less any stripes."""
    unpatterned: NDArray[np.bool_]
    """The specimen where the structure shows no dots: it is bare, or striped."""

    @classmethod
    def of(cls, grid: Grid, masked: NDArray[np.bool_], phases: NDArray[np.uint8]) -> "Field":
        """Specks and scars of the mask, up to half a period wide, do not break the field."""
        specimen = ndimage.binary_closing(np.pad(~grid.sampled(masked), 2, "edge"))[2:-2, 2:-2]
        striped = phases == STRIPE.code
        return cls(grid, specimen & ~striped, striped | (phases == NONE))

    def without(self, points: NDArray) -> "Field":
        if not len(points):
            return self
        cells = self.cells.copy()
        cells[self.cells_of(points)] = False
        return replace(self, cells=cells)

    def clearance(self, points: NDArray) -> NDArray:
        """How far each point is from the edge of the image or of the field; negative outside."""
        spacing = np.array(self.grid.spacing)
        pixels = points / spacing
        to_frame = np.minimum(pixels + 0.5, np.subtract(self.grid.frame_shape, 0.5) - pixels)
        clearance = (to_frame * spacing).min(1)
        if self.cells.all():
            return clearance
        return np.minimum(clearance, self._depth[self.cells_of(points)])

    def cells_of(self, points: NDArray) -> tuple[NDArray, ...]:
        pixels = np.clip(points / self.grid.spacing, 0, np.subtract(self.grid.frame_shape, 1))
        return self.grid.cells_of(pixels)

    def film(self, centres: NDArray, pitch: float) -> NDArray[np.bool_]:
        """The cells out of reach of every empty circle wider than `WIDEST_GAP`."""
        occupied = np.zeros_like(self.cells)
        occupied[self.cells_of(centres)] = True
        bare = self.cells & (self._distance_to(occupied) > WIDEST_GAP * pitch)
        # The film goes on for half a pitch beyond its last centres.
        return self.cells & (self._distance_to(bare) > (WIDEST_GAP - 0.5) * pitch)

    def distance_from(self, region: NDArray[np.bool_], points: NDArray) -> NDArray:
        return self._distance_to(region)[self.cells_of(points)]

    def densest_place(self, side: float) -> NDArray:
        """The centre of the square that holds the most of the pattern."""
        size = np.minimum(side / self.grid.wavelength / self.grid.step, self.cells.shape)
        sums = ndimage.uniform_filter(
            self.cells & ~self.unpatterned, size.astype(int), np.float32, mode="constant"
        )
        cell = np.unravel_index(sums.argmax(), sums.shape)
        return self.grid.to_pixels(np.array(cell)) * self.grid.spacing

    @cached_property
    def _depth(self) -> NDArray:
        half_cell = self.grid.step.mean() * self.grid.wavelength / 2
        return self._distance_to(~self.cells) - half_cell

    def _distance_to(self, region: NDArray[np.bool_]) -> NDArray:
        return self.grid.distance_to(region) * self.grid.wavelength

"""The lines alone, at an even contrast: the field whose sign tells bright from dark."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ...utils.grid import Grid

CELLS_PER_PERIOD = 8
"""A line is then four cells wide, which is enough to thin."""

# The σ of Gaussians, in periods.
_BLUR = 0.15  # Fills the dip between an SEM's two bright edges, but not the gap between lines.
_BACKGROUND = 0.4  # Leaves 4% of the lines in what is taken away as shading.

_CONTRAST_BOX = 2 * CELLS_PER_PERIOD + 1
"""In cells. It spans whole periods, and so the contrast is steady across them."""

_QUIET_RINGS = (0.45, 0.65), (1.3, 1.7), (2.3, 2.7)
"""Cycles per period. Between the harmonics of the lines, the spectrum is mostly noise."""

_FALSE_DEFECTS = 4.0
"""Per square period, times exp(−amplitude² / 2 noise²). From noise added to perfect stripes."""

_CLOSE_CALL = 0.3
"""In the field's root mean square: a tenth of the way from a dark line to a bright one."""

_RING = (0, 1), (1, 1), (1, 0), (0, -1), (-1, -1), (-1, 0)
"""A cell's neighbours in turn, with each square split into two triangles."""


class FineGrid(Grid):
    """A grid that is fine enough to show the shape of each line."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(math.ceil(side * CELLS_PER_PERIOD) for side in self.extent)

    def to_periods(self, cells: NDArray) -> NDArray:
        return self.to_pixels(cells) / self.pixels_per_wavelength

    def values_at(self, field: NDArray, points: NDArray) -> NDArray:
        """A field on this grid, interpolated at points in periods."""
        cells = (points + 0.5 / np.array(self.pixels_per_wavelength)) / self.step - 0.5
        return ndimage.map_coordinates(field, cells.T, order=1, mode="nearest")


def line_field(values: NDArray, grid: FineGrid) -> tuple[NDArray, NDArray]:
    """The pattern without its noise and shading, and of even contrast: positive on bright lines.

    It is a difference of Gaussians, divided by its own local root mean square, which is returned
    too. `values` is one frame, without NaN.
    """

    def blurred(field: NDArray, sigma: float) -> NDArray:
        return ndimage.gaussian_filter(field, sigma / grid.step, truncate=3)

    field = blurred(grid.resampled(values), _BLUR)
    field -= blurred(field, _BACKGROUND)
    contrast = np.sqrt(np.maximum(_local_mean(field**2), np.finfo(np.float32).tiny))
    return field / contrast, contrast


def _local_mean(field: NDArray) -> NDArray:
    """Two box filters, which cost far less than a Gaussian as wide."""
    return ndimage.uniform_filter(ndimage.uniform_filter(field, _CONTRAST_BOX), _CONTRAST_BOX)


def field_noise(values: NDArray, filled: NDArray, grid: Grid) -> float:
    """The standard deviation that noise leaves in the difference of Gaussians.

    A smoothed image has more noise at the lines' own frequency than above it. That level is
    extrapolated from the two higher rings as for a Gaussian blur, or interpolated from the rings
    on either side, whichever is less: a film's own mottling raises the lowest ring.
    """
    rows, columns = (
        frequencies(side) * pixels
        for frequencies, side, pixels in zip(
            (fft.fftfreq, fft.rfftfreq), values.shape, grid.pixels_per_wavelength, strict=True
        )
    )
    frequency = np.hypot(rows[:, None], columns, dtype=np.float32)
    height = abs(fft.rfft2(filled))
    rings = (height[(frequency > low) & (frequency < high)] for low, high in _QUIET_RINGS)
    below, above, far = (float(np.median(ring)) if ring.size else 0 for ring in rings)
    squares = np.mean(_QUIET_RINGS, axis=1) ** 2
    rise = max(above / far, 1) ** ((squares[1] - 1) / (squares[2] - squares[1])) if far else 1
    level = min(above * rise, math.sqrt(below * above))
    pixel_variance = level**2 / math.log(2) / np.count_nonzero(~np.isnan(values))
    narrow, wide = _BLUR**2, _BLUR**2 + _BACKGROUND**2
    gain = (1 / narrow + 1 / wide - 4 / (narrow + wide)) / (4 * math.pi)
    return math.sqrt(pixel_variance * gain / math.prod(grid.pixels_per_wavelength))


def false_defects(contrast: NDArray, noise: float, grid: Grid) -> float:
    """How many ends and junctions noise makes, by breaking and bridging lines, in some cells.

    By Rice's formula, it outweighs lines of amplitude a at a rate ∝ exp(−a² / 2 noise²), and
    a² = 2 (contrast² − noise²).
    """
    if not noise:
        return 0.0
    odds = np.exp(np.minimum(1 - (contrast.astype(float) / noise) ** 2, 0))
    return float(_FALSE_DEFECTS * grid.cell_area * odds.sum())


def close_calls(field: NDArray, cells: NDArray[np.bool_]) -> int:
    """How many breaks, bridges and dots a slightly different threshold would make or undo.

    The lines change only where the threshold passes a saddle or an extremum of the field. Round
    any other cell, the ring of six neighbours rises above it once and falls below it once.
    """
    rows, columns = np.nonzero(cells[1:-1, 1:-1] & (abs(field[1:-1, 1:-1]) < _CLOSE_CALL))
    rows, columns = rows + 1, columns + 1
    own = field[rows, columns]
    higher = np.array([field[rows + down, columns + right] > own for down, right in _RING])
    return int(np.sum(np.sum(higher != np.roll(higher, 1, axis=0), axis=0) != 2))

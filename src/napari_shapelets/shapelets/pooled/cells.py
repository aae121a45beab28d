"""The coarse grid on which pooled vectors are computed, and the way back to the pixels.

Every position is counted from the corner of the whole frame, so that any part of it can be
computed alone and still fit its neighbours.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.arrays import Spacing
from ...utils.tiles import Region

_CELLS_PER_WAVELENGTH = 2.5
# The σ of each Gaussian, in wavelengths. This one is just wide enough to hide the cells.
_INTERPOLATION = 0.22
# This one carries values over the rim, which has none of its own.
_CARRYING, _CARRYING_REACH = 0.4, 2

# Stands in for NaN in a matrix product: unlike NaN, it leaves no trace where its weight is zero.
_UNKNOWN = np.float32(1e30)
# Pixels that are interpolated at a time. For more, BLAS would start threads, at a loss.
_BAND, _BAND_WIDTH = 16, 1024

GAUSSIAN_REACH = 3
"""In σ."""


@dataclass(frozen=True)
class Cells:
    """Nearly square cells, 0.4 of a wavelength across, that tile a frame."""

    frame_shape: tuple[int, ...]
    wavelength: Spacing
    """In pixels, along (rows, columns)."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(
            math.ceil(length * _CELLS_PER_WAVELENGTH / wavelength)
            for length, wavelength in zip(self.frame_shape, self.wavelength, strict=True)
        )

    def size(self, axis: int) -> float:
        """Of a cell, in pixels."""
        return self.frame_shape[axis] / self.shape[axis]

    def centres(self, cells: slice, axis: int) -> NDArray:
        """In pixels."""
        return (np.arange(cells.start, cells.stop) + 0.5) * self.size(axis) - 0.5

    def containing(self, pixels: NDArray, axis: int) -> NDArray[np.intp]:
        return ((pixels + 0.5) / self.size(axis)).astype(np.intp)

    def reach(self, smoothing: float) -> float:
        """How many wavelengths away a cell can affect a pixel of `to_pixels`."""
        return _CARRYING_REACH + GAUSSIAN_REACH * (smoothing + _INTERPOLATION) + 1

    def around(self, region: Region, smoothing: float) -> Region:
        """The cells that `to_pixels` needs for a region of pixels."""

        def along(axis: int) -> slice:
            margin = self.reach(smoothing) * self.wavelength[axis]
            first = math.floor((region[axis].start - margin) / self.size(axis))
            last = math.ceil((region[axis].stop + margin) / self.size(axis))
            return slice(max(first, 0), min(last, self.shape[axis]))

        return along(0), along(1)

    def to_pixels(
        self, values: NDArray, cells: Region, region: Region, smoothing: float = 0
    ) -> NDArray[np.float32]:
        """A smooth map over a region of pixels, from the values of the cells around it.

        Parameters
        ----------
        values : float32 array
            One for each of `cells`. Those that are NaN take the mean of the nearest that are not,
            and stay NaN if there is none within two wavelengths.
        smoothing : float
            The σ of a further Gaussian, in wavelengths.
        """
        if smoothing:
            smooth = self._local_mean(values, smoothing, GAUSSIAN_REACH * smoothing)
            values = np.where(np.isnan(values), values, smooth)
        carried = self._local_mean(values, _CARRYING, _CARRYING_REACH)
        values = np.where(np.isnan(values), carried, values)
        unknown = np.isnan(values)
        pixels = np.where(unknown, _UNKNOWN, values)
        for axis in 1, 0:
            ends = cells[axis].start, cells[axis].stop, region[axis].start, region[axis].stop
            pixels = _product(_interpolation(self, axis, *ends), pixels.T)
        if unknown.any():
            np.copyto(pixels, np.nan, where=pixels > np.sqrt(_UNKNOWN))
        return pixels

    def _local_mean(self, values: NDArray, sigma: float, reach: float) -> NDArray[np.float32]:
        """The Gaussian mean of the values that are not NaN. Lengths are in wavelengths."""
        known = ~np.isnan(values)
        total, weight = ndimage.gaussian_filter(
            np.array([np.where(known, values, 0), known], np.float32),
            [sigma * self.wavelength[axis] / self.size(axis) for axis in (0, 1)],
            mode="constant",
            radius=math.ceil(reach * _CELLS_PER_WAVELENGTH),
            axes=(1, 2),
        )
        return total / np.where(weight > 0, weight, np.float32(np.nan))


@lru_cache(maxsize=16)
def _interpolation(
    grid: Cells, axis: int, first_cell: int, end_cell: int, first_pixel: int, end_pixel: int
) -> list[tuple[slice, NDArray]]:
    """For each band of pixels along an axis: the cells that it needs, and their weights."""
    centres = grid.centres(slice(first_cell, end_cell), axis)
    sigma = _INTERPOLATION * grid.wavelength[axis]
    bands = []
    for start in range(first_pixel, end_pixel, _BAND):
        pixels = np.arange(start, min(start + _BAND, end_pixel))
        ends = pixels[0] - GAUSSIAN_REACH * sigma, pixels[-1] + GAUSSIAN_REACH * sigma
        cells = slice(*np.searchsorted(centres, ends))
        gaps = (centres[cells] - pixels[:, None]) / sigma
        weights = np.exp(-(gaps**2) / 2) * (abs(gaps) < GAUSSIAN_REACH)
        bands.append((cells, (weights / weights.sum(1, keepdims=True)).astype(np.float32)))
    return bands


def _product(bands: list[tuple[slice, NDArray]], values: NDArray) -> NDArray[np.float32]:
    """A banded matrix times `values`: in dense pieces, it is thrice as quick as a sparse one."""
    result = np.empty((sum(len(weights) for _, weights in bands), values.shape[1]), np.float32)
    for start, (cells, weights) in zip(range(0, len(result), _BAND), bands, strict=True):
        for left in range(0, values.shape[1], _BAND_WIDTH):
            columns = slice(left, left + _BAND_WIDTH)
            np.matmul(weights, values[cells, columns], out=result[start : start + _BAND, columns])
    return result

"""The coarse grid on which pooled vectors are computed, and the way back to the pixels.

Every position is counted from the corner of the whole frame, so that any part of it can be
computed alone and still fit its neighbours.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from ...utils.arrays import Spacing
from ...utils.tiles import Region

_CELLS_PER_WAVELENGTH = 3
# The σ of each Gaussian, in wavelengths. This one is just wide enough to hide the cells.
_INTERPOLATION = 0.2
# This one carries values over the rim, which has none of its own.
_CARRYING, _CARRYING_REACH = 0.4, 2

GAUSSIAN_REACH = 3
"""In σ."""


@dataclass(frozen=True)
class Cells:
    """Nearly square cells, a third of a wavelength across, that tile a frame."""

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
        down, across = (self._interpolation(cells[axis], region[axis], axis) for axis in (0, 1))
        return down @ (across @ values.T).T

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

    def _interpolation(self, cells: slice, pixels: slice, axis: int) -> sparse.csr_array:
        sigma = _INTERPOLATION * self.wavelength[axis]
        places = np.arange(pixels.start, pixels.stop)
        weights = gaussian_weights(places, self.centres(cells, axis), sigma)
        weights.data /= np.repeat(weights.sum(1), np.diff(weights.indptr))
        return weights


def gaussian_weights(targets: NDArray, sources: NDArray, sigma: float) -> sparse.csr_array:
    """The matrix whose entry (i, j) is exp(−(target i − source j)² / 2σ²). Positions ascend."""
    first = np.searchsorted(sources, targets - GAUSSIAN_REACH * sigma)
    counts = np.searchsorted(sources, targets + GAUSSIAN_REACH * sigma, "right") - first
    starts = np.append(0, np.cumsum(counts))
    columns = np.arange(starts[-1]) + np.repeat(first - starts[:-1], counts)
    gaps = (sources[columns] - np.repeat(targets, counts)) / sigma
    weights = np.exp(-(gaps**2) / 2).astype(np.float32)
    return sparse.csr_array((weights, columns, starts), (len(targets), len(sources)))

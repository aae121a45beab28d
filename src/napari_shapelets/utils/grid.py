"""A grid of a few cells per wavelength, on which the smooth fields are computed."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .arrays import Spacing

_CELLS_PER_WAVELENGTH = 4


@dataclass(frozen=True)
class Grid:
    """Nearly square cells that tile a frame. Lengths on it are in wavelengths."""

    frame_shape: tuple[int, ...]
    wavelength: float
    spacing: Spacing

    @property
    def pixels_per_wavelength(self) -> tuple[float, float]:
        return self.wavelength / self.spacing[0], self.wavelength / self.spacing[1]

    @property
    def extent(self) -> NDArray:
        return np.divide(self.frame_shape, self.pixels_per_wavelength)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(math.ceil(side * _CELLS_PER_WAVELENGTH) for side in self.extent)

    @property
    def step(self) -> NDArray:
        """A cell's height and width."""
        return self.extent / self.shape

    @property
    def cell_area(self) -> float:
        return float(self.step.prod())

    def to_pixels(self, cells: NDArray) -> NDArray:
        """Rows of (row, column), from the grid's coordinates to the frame's."""
        return (cells + 0.5) * np.divide(self.frame_shape, self.shape) - 0.5

    def cells_of(self, pixels: NDArray) -> tuple[NDArray, ...]:
        """An index of the cells in which rows of (row, column) lie."""
        return tuple(((pixels + 0.5) * np.divide(self.shape, self.frame_shape)).astype(int).T)

    def resampled(self, frame: NDArray) -> NDArray[np.float32]:
        """A frame without NaN on the grid. Finer detail is dropped, not aliased."""
        for axis in 1, 0:
            spectrum = fft.dct(frame, axis=axis, norm="forward")
            frame = fft.idct(spectrum, n=self.shape[axis], axis=axis, norm="forward")
        return frame

    def sampled(self, frame: NDArray) -> NDArray:
        """The pixel at the centre of each cell."""
        return _nearest(frame, self.shape)

    def repeated(self, labels: NDArray) -> NDArray:
        """The cell that each pixel lies in."""
        return _nearest(labels, self.frame_shape)

    def interpolated(self, field: NDArray) -> NDArray:
        """A smooth field at every pixel."""
        for axis in 1, 0:
            cells = field.shape[axis]
            position = np.clip(_centres(self.frame_shape[axis], cells) - 0.5, 0, cells - 1)
            before = np.minimum(position.astype(int), cells - 2)
            weight = np.expand_dims((position - before).astype(np.float32), 1 - axis)
            rise = np.diff(field, axis=axis).take(before, axis)
            rise *= weight
            rise += field.take(before, axis)
            field = rise
        return field

    def blurred(self, field: NDArray, sigma: float) -> NDArray:
        """A Gaussian blur of the last two axes, with zeros beyond the edge."""
        if field.dtype == bool:
            field = field.astype(np.float32)
        return ndimage.gaussian_filter(
            field, sigma / self.step, mode="constant", truncate=3, axes=(-2, -1)
        )

    def mean_within(self, field: NDArray, within: NDArray[np.bool_], sigma: float) -> NDArray:
        """A Gaussian mean of the cells `within`; zero far from any."""
        return self.blurred(field * within, sigma) / np.maximum(self.blurred(within, sigma), 1e-6)

    def distance_to(self, region: NDArray[np.bool_]) -> NDArray:
        if not region.any():
            return np.full(region.shape, np.inf)
        return ndimage.distance_transform_edt(~region, self.step)


def refined_peaks(field: NDArray, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
    """The places of maxima between the samples, from a parabola along each axis.

    None of them may lie on the field's edge.
    """

    def offset(down: int, right: int) -> NDArray:
        before, after = field[rows - down, columns - right], field[rows + down, columns + right]
        bend = 2 * field[rows, columns] - before - after
        return np.divide(after - before, 2 * bend, out=np.zeros_like(bend), where=bend > 0)

    return rows + offset(1, 0), columns + offset(0, 1)


def _centres(count: int, length: int) -> NDArray:
    return (np.arange(count) + 0.5) * length / count


def _nearest(array: NDArray, shape: tuple[int, ...]) -> NDArray:
    for axis in 1, 0:
        array = array.take(_centres(shape[axis], array.shape[axis]).astype(int), axis)
    return array

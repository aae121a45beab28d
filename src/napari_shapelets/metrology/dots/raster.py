"""An image addressed by points rather than by pixels."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ...utils.arrays import Spacing
from ...utils.grid import refined_peaks
from .points import rays


@dataclass(frozen=True, eq=False)
class Raster:
    values: NDArray
    step: NDArray
    """The height and width of a pixel."""
    origin: NDArray
    """The point at the centre of the first pixel."""

    @classmethod
    def of(cls, frame: NDArray, spacing: Spacing) -> "Raster":
        return cls(frame, np.array(spacing, float), np.zeros(2))

    def at(self, points: NDArray) -> NDArray:
        """The values at points (..., 2), interpolated linearly."""
        pixels = [(points[..., axis] - self.origin[axis]) / self.step[axis] for axis in (0, 1)]
        return ndimage.map_coordinates(
            self.values, pixels, order=1, mode="nearest", output=np.float32
        )

    def disc_means(self, centres: NDArray, radius: float) -> NDArray:
        """From 24 samples that stand for equal areas."""
        offsets = rays(radius * np.sqrt([1 / 6, 3 / 6, 5 / 6]), 8)
        return self.at(centres[:, None, None] + offsets).mean((1, 2))

    def binned(self, widest: float) -> "Raster":
        """The means of blocks of pixels, as large as they can be without exceeding `widest`."""
        tall, wide = bins = np.clip(widest // self.step, 1, self.values.shape).astype(int)
        rows, columns = self.values.shape // bins
        if bins.max() == 1:
            return self
        bands = self.values[: rows * tall].reshape(rows, tall, -1).sum(1)
        sums = np.sum([bands[:, first : columns * wide : wide] for first in range(wide)], axis=0)
        return Raster(
            sums / np.float32(tall * wide),
            self.step * bins,
            self.origin + self.step * (bins - 1) / 2,
        )

    def cropped(self, centre: NDArray, side: float) -> "Raster":
        """A square round a point, moved as far as it must be to lie within the image."""
        size = np.minimum(side // self.step, self.values.shape).astype(int)
        start = (centre - self.origin) / self.step - size / 2
        top, left = start = np.clip(start, 0, self.values.shape - size).astype(int)
        values = self.values[top : top + size[0], left : left + size[1]]
        return Raster(values, self.step, self.origin + start * self.step)

    def offsets(self, reach: float) -> NDArray[np.complex128]:
        """row + i·column of the pixels round a central one, out to `reach`."""
        rows, columns = (
            step * np.arange(-(reach // step), reach // step + 1) for step in self.step
        )
        return rows[:, None] + 1j * columns

    def filters(self, reach: float) -> Callable[[NDArray], "Raster"]:
        """A function that convolves with a kernel on `offsets(reach)`.

        The image is transformed once, for any number of kernels. Beyond its edge it goes on at
        the mean of the nearest pixels, since a mirror would make whole dots of cut ones.
        """
        top, left = margins = (reach // self.step).astype(int)
        rows, columns = self.values.shape
        widths = np.column_stack([margins, margins])
        values = np.pad(self.values, widths, "mean", stat_length=4 * widths + 1)
        shape = [fft.next_fast_len(side, real=True) for side in values.shape]
        is_real = np.isrealobj(self.values)
        forward, inverse = (fft.rfft2, fft.irfft2) if is_real else (fft.fft2, fft.ifft2)
        spectrum = forward(values, shape)

        def convolved(kernel: NDArray) -> Raster:
            whole = inverse(spectrum * forward(kernel.astype(self.values.dtype), shape), shape)
            return replace(self, values=whole.real[2 * top :, 2 * left :][:rows, :columns])

        return convolved

    def peaks(self, lowest: float = 0) -> tuple[NDArray, NDArray]:
        """The points and heights of the local maxima, placed by a parabola on each axis."""
        values = self.values
        highest = np.maximum(np.maximum(values[:-2], values[1:-1]), values[2:])
        highest = np.maximum(np.maximum(highest[:, :-2], highest[:, 1:-1]), highest[:, 2:])
        rows, columns = np.add(np.nonzero((values[1:-1, 1:-1] == highest) & (highest > lowest)), 1)
        pixels = np.column_stack(refined_peaks(values, rows, columns))
        return self.origin + pixels * self.step, values[rows, columns]

"""Shapelet responses at every few pixels only, straight from the spectrum."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...utils.arrays import Spacing
from ...utils.tasks import idle_cores
from ...utils.tiles import Region
from ..basis import optimal_scale, transfer
from ..filtering import with_margin

# With fewer, the square of a response would alias a lattice's harmonics into its mean.
_FEWEST_SAMPLES_PER_WAVELENGTH = 3.5
# This far beyond its brightest ring, in units of its scale, a shapelet has fallen below 1e-4.
_TAIL = 3.5


class Shapelet(NamedTuple):
    m: int
    tuning: float = 1
    """The wavelength for which its scale is best, as a multiple of the pattern's."""

    def scale(self, wavelength: float) -> float:
        return optimal_scale(self.tuning * wavelength, self.m)

    def radius(self, wavelength: float) -> float:
        return self.scale(wavelength) * (math.sqrt(self.m) + _TAIL)

    def highest_frequency(self, wavelength: float) -> float:
        return (math.sqrt(self.m) + _TAIL) / (2 * math.pi * self.scale(wavelength))


@dataclass(frozen=True)
class Sampler:
    """Gives the responses at every `stride`-th pixel of a tile, from its first pixel on."""

    shapelets: tuple[Shapelet, ...]
    wavelength: Spacing
    """In pixels, along (rows, columns)."""

    @functools.cached_property
    def stride(self) -> tuple[int, ...]:
        return tuple(
            fft.prev_fast_len(max(1, int(wavelength / _FEWEST_SAMPLES_PER_WAVELENGTH)))
            for wavelength in self.wavelength
        )

    @functools.cached_property
    def radius(self) -> tuple[int, ...]:
        """Of the widest shapelet: in pixels, and a whole number of strides."""
        return tuple(
            stride * math.ceil(max(each.radius(wavelength) for each in self.shapelets) / stride)
            for wavelength, stride in zip(self.wavelength, self.stride, strict=True)
        )

    def spectrum(self, values: NDArray, tile: Region) -> NDArray[np.complex64]:
        """The frequencies of a tile and its margin that any shapelet sees; zero is central."""
        samples = self._padded_samples(tile)
        height, width = np.multiply(samples, self.stride)
        bands = [_band(each, self.wavelength, self.stride, samples) for each in self.shapelets]
        rows, columns = np.max(bands, axis=0)

        padded = with_margin(values, tile, self.radius, self.wavelength)
        right = fft.rfft(padded, width, workers=idle_cores())[:, : columns + 1]
        # At the shortest wavelengths a shapelet sees beyond Nyquist, where the spectrum repeats.
        repeated = right[:, width - np.arange(right.shape[1], columns + 1)].conj()
        right = fft.fft(np.hstack([right, repeated]), height, axis=0, workers=idle_cores())
        right = right[np.arange(-rows, rows + 1)]
        return np.hstack([right[::-1, :0:-1].conj(), right])

    def response(self, spectrum: NDArray, tile: Region, shapelet: Shapelet) -> NDArray:
        """The complex response. Keeping every n-th pixel folds a spectrum n times over itself."""
        samples = self._padded_samples(tile)
        gain = _gain(shapelet, self.wavelength, self.stride, samples)
        top, left = np.subtract(spectrum.shape, gain.shape) // 2
        product = spectrum[top : top + gain.shape[0], left : left + gain.shape[1]] * gain
        folded = np.zeros(samples, np.complex64)
        for (rows, to_rows), (columns, to_columns) in itertools.product(*map(_folds, gain.shape)):
            folded[to_rows, to_columns] += product[rows, columns]
        response = fft.ifft2(folded, norm="forward", overwrite_x=True)
        for axis in 0, 1:
            first = self.radius[axis] // self.stride[axis]
            response = response[first : first + self._samples(tile, axis)].T
        return response

    def _samples(self, tile: Region, axis: int) -> int:
        return len(range(tile[axis].start, tile[axis].stop, self.stride[axis]))

    def _padded_samples(self, tile: Region) -> tuple[int, ...]:
        return tuple(
            fft.next_fast_len(self._samples(tile, axis) + 2 * radius // stride, real=True)
            for axis, (radius, stride) in enumerate(zip(self.radius, self.stride, strict=True))
        )


def _folds(length: int) -> list[tuple[slice, slice]]:
    """Where the negative and the other frequencies lie in a centred band, and in an FFT's order."""
    half = length // 2
    return [(slice(0, half), slice(-half, None)), (slice(half, None), slice(0, half + 1))]


def _band(
    shapelet: Shapelet, wavelength: Spacing, stride: tuple[int, ...], samples: tuple[int, ...]
) -> list[int]:
    """The most cycles across a tile that a shapelet sees, along each axis."""
    return [
        min(count - 1, math.ceil(count * step * shapelet.highest_frequency(length)))
        for length, step, count in zip(wavelength, stride, samples, strict=True)
    ]


@functools.lru_cache(maxsize=48)
def _gain(
    shapelet: Shapelet, wavelength: Spacing, stride: tuple[int, ...], samples: tuple[int, ...]
) -> NDArray[np.complex64]:
    """What each frequency of its band is multiplied by. Lengths are in wavelengths."""
    lengths = np.multiply(samples, stride)
    rows, columns = (
        np.arange(-cycles, cycles + 1) * wavelength[axis] / lengths[axis]
        for axis, cycles in enumerate(_band(shapelet, wavelength, stride, samples))
    )
    gain = transfer(rows[:, None], columns, shapelet.m, shapelet.scale(1))
    return (gain / lengths.prod()).astype(np.complex64)

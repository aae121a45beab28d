"""Correlating a tile with the shapelets, by FFTs that skip the frequencies they cannot see."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..preprocessing.rim import FILL_REACH, fill_masked
from ..utils.arrays import Spacing
from ..utils.tiles import Region, pad_region, relative_to
from .basis import optimal_scale, reach, transfer

_STRIP_PIXELS = 1 << 15  # The last pass goes in strips that stay in the processor's cache.


@dataclass(frozen=True)
class FilterBank:
    """The shapelets (0, m) of some orders, each at its best scale for one wavelength."""

    orders: tuple[int, ...]
    wavelength: Spacing
    """In pixels, along (rows, columns)."""

    @property
    def radius(self) -> tuple[int, ...]:
        """How many pixels the widest kernel reaches along each axis."""
        m = max(self.orders)
        return tuple(math.ceil(optimal_scale(period, m) * reach(m)) for period in self.wavelength)

    def spectrum(self, values: NDArray, tile: Region) -> NDArray[np.complex64]:
        """The FFT of a tile and its margin, for the column frequencies that any order passes."""
        padded = with_margin(values, tile, self.radius, self.wavelength)
        height, width = self._fft_shape(tile)
        highest = max(_bandwidth(m, self.wavelength[1], width) for m in self.orders)
        positive = fft.fft(fft.rfft(padded, width)[:, : highest + 1], height, axis=0)
        negative = np.roll(positive[::-1, min(highest, (width - 1) // 2) : 0 : -1], 1, axis=0)
        return np.hstack([positive, negative.conj()])

    def correlate(self, spectrum: NDArray, tile: Region, m: int) -> Iterator[tuple[slice, NDArray]]:
        """w_m = Σ image · B(0, m), with the shapelet centred on each pixel of a tile in turn.

        It comes as (rows of the tile, complex values) strips.
        """
        height, width = self._fft_shape(tile)
        rows, columns = (span.stop - span.start for span in tile)
        top, left = self.radius
        band = _transfer(m, self.wavelength, height, width)
        positive = band.shape[1] // 2 + 1
        negative = band.shape[1] - positive

        product = np.empty_like(band)
        np.multiply(spectrum[:, :positive], band[:, :positive], out=product[:, :positive])
        np.multiply(spectrum[:, -negative:], band[:, positive:], out=product[:, positive:])
        halfway = fft.ifft(product, axis=0, norm="forward", overwrite_x=True)[top : top + rows]

        strip = np.zeros((max(8, _STRIP_PIXELS // width // 8 * 8), width), np.complex64)
        for start in range(0, rows, len(strip)):
            lines = halfway[start : start + len(strip)]
            strip[: len(lines), :positive] = lines[:, :positive]
            strip[: len(lines), -negative:] = lines[:, positive:]
            response = fft.ifft(strip[: len(lines)], norm="forward")
            yield slice(start, start + len(lines)), response[:, left : left + columns]

    def _fft_shape(self, tile: Region) -> tuple[int, ...]:
        return tuple(
            fft.next_fast_len(span.stop - span.start + 2 * radius, real=True)
            for span, radius in zip(tile, self.radius, strict=True)
        )


def with_margin(
    values: NDArray, tile: Region, radius: tuple[int, ...], wavelength: Spacing
) -> NDArray[np.float32]:
    """A tile and all that its kernels cover: gaps filled, and mirrored past the image."""
    window = pad_region(tile, radius, values.shape)
    covered = values[window]
    if np.isnan(covered.sum()):
        context = pad_region(tile, halo(radius, wavelength), values.shape)
        covered = fill_masked(values[context], wavelength)[relative_to(window, context)]
    overhang = [
        (margin - (span.start - have.start), margin - (have.stop - span.stop))
        for span, have, margin in zip(tile, window, radius, strict=True)
    ]
    return np.pad(covered, overhang, "reflect")


def halo(radius: tuple[int, ...], wavelength: Spacing) -> tuple[int, ...]:
    """How far away a pixel can affect a response, through the filling of masked ones."""
    return tuple(
        margin + math.ceil(FILL_REACH * length)
        for margin, length in zip(radius, wavelength, strict=True)
    )


def _highest_frequency(m: int, wavelength: float) -> float:
    return reach(m) / (2 * math.pi * optimal_scale(wavelength, m))


def _bandwidth(m: int, wavelength: float, length: int) -> int:
    return min(length // 2, math.ceil(length * _highest_frequency(m, wavelength)))


@functools.lru_cache(maxsize=32)
def _transfer(m: int, wavelength: Spacing, height: int, width: int) -> NDArray[np.complex64]:
    """The sampled kernel's FFT, on the columns where it is not negligible."""
    highest = _bandwidth(m, wavelength[1], width)
    columns = np.r_[: highest + 1, -min(highest, (width - 1) // 2) : 0] / width
    rows = fft.fftfreq(height)
    # Lengths are counted in pixels of unit area, so magnitudes do not depend on the unit.
    mean = math.sqrt(wavelength[0] * wavelength[1])
    row_limit, column_limit = (_highest_frequency(m, period) for period in wavelength)

    band = np.zeros((height, len(columns)), np.complex128)
    # Sampling folds frequencies past Nyquist back in, which matters at short wavelengths.
    for row_fold, column_fold in itertools.product((-1, 0, 1), repeat=2):
        seen_rows = abs(rows + row_fold) <= row_limit
        seen_columns = abs(columns + column_fold) <= column_limit
        band[np.ix_(seen_rows, seen_columns)] += transfer(
            (rows[seen_rows, None] + row_fold) * wavelength[0] / mean,
            (columns[seen_columns] + column_fold) * wavelength[1] / mean,
            m,
            optimal_scale(mean, m),
        )
    return (band / (height * width)).astype(np.complex64)

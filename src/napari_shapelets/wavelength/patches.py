"""Pieces of an image, cut and shrunk to suit one period, so that a test costs the same at any."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..utils.arrays import Spacing
from .periodogram import block_sums, fill_holes

# Of two places whose contrast is this nearly equal, the one nearer the middle is taken.
_CENTRE_ADVANTAGE = 0.2
# In periods: the blocks whose differences measure the contrast.
_CONTRAST_BLOCK = 0.4
# A speck of dust must not outweigh a field of pattern, so contrast is capped at this percentile.
_FULL_CONTRAST = 90


@dataclass(frozen=True, eq=False)
class Patch:
    """Lengths are in the unit of `spacing`."""

    values: NDArray
    """NaN where masked."""
    spacing: Spacing

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)

    @cached_property
    def filled(self) -> NDArray:
        return fill_holes(self.values)

    @property
    def extent(self) -> NDArray:
        return np.multiply(self.values.shape, self.spacing)

    def with_values(self, values: NDArray) -> "Patch":
        return Patch(np.where(self.known, values, np.float32(np.nan)), self.spacing)

    def blurred(self, values: NDArray, sigma: float) -> NDArray:
        """A Gaussian blur of the last two axes of an array on this patch's pixels."""
        return ndimage.gaussian_filter(
            values, np.divide(sigma, self.spacing), truncate=3, axes=(-2, -1)
        )

    def detail(self, sigma: float) -> NDArray:
        """The values less their local mean, and zero where masked."""
        return (self.filled - self.blurred(self.filled, sigma)) * self.known

    def frequencies(self, shape: Sequence[int]) -> NDArray[np.complex64]:
        """The wave vector of each component of an FFT of this shape, as a complex number."""
        rows, columns = map(fft.fftfreq, shape, self.spacing)
        return (columns - 1j * rows[:, None]).astype(np.complex64)

    def resampled(self, step: float, blur: float = 0) -> "Patch":
        """With pixels of about `step` or a little less, after a Gaussian blur of σ = `blur`."""
        shape = [fft.next_fast_len(math.ceil(side / step), real=True) for side in self.extent]
        return self.resized(shape, blur)

    def resized(self, shape: Sequence[int], blur: float = 0) -> "Patch":
        """Detail too fine for the new pixels is dropped, not aliased."""
        values, known = self.filled, self.known
        for axis in 1, 0:
            old, new = values.shape[axis], shape[axis]
            kept = np.arange(min(old, new))
            gain = np.exp(-((np.pi * blur * kept / self.extent[axis]) ** 2) / 2, dtype=np.float32)
            cosines = fft.dct(values, axis=axis, norm="forward")
            cosines = (
                cosines[:, : len(kept)] * gain if axis else cosines[: len(kept)] * gain[:, None]
            )
            values = fft.idct(cosines, n=new, axis=axis, norm="forward")
            known = known.take(((np.arange(new) + 0.5) * old / new).astype(int), axis)
        values[~known] = np.nan
        height, width = self.extent / shape
        return Patch(values, (float(height), float(width)))


def liveliest_patch(tiles: Sequence[Patch], period: float, periods: float) -> Patch:
    """The square, this many periods wide, that has the most contrast near the period."""
    sides = [
        min(length, fft.next_fast_len(math.ceil(periods * period / step), real=True))
        for length, step in zip(tiles[0].values.shape, tiles[0].spacing, strict=True)
    ]
    if len(tiles) == 1 and tuple(sides) == tiles[0].values.shape:
        return tiles[0]
    block = max(1, int(_CONTRAST_BLOCK * period / max(tiles[0].spacing)))
    contrast = np.array([_contrast(tile, block) for tile in tiles])
    np.minimum(contrast, np.percentile(contrast[:, ::3, ::3], _FULL_CONTRAST), out=contrast)
    tops, lefts = (
        np.unique(np.linspace(0, length - side, 2 * math.ceil(length / side) - 1).astype(int))
        for length, side in zip(tiles[0].values.shape, sides, strict=True)
    )
    merit = _span_means(_span_means(contrast, tops, sides[0], block, 1), lefts, sides[1], block, 2)
    down, across = ((np.arange(len(starts)) + 0.5) / len(starts) - 0.5 for starts in (tops, lefts))
    merit *= 1 - _CENTRE_ADVANTAGE * np.hypot(down[:, None], across)
    tile, row, column = np.unravel_index(merit.argmax(), merit.shape)
    square = np.s_[tops[row] : tops[row] + sides[0], lefts[column] : lefts[column] + sides[1]]
    return Patch(tiles[int(tile)].values[square], tiles[0].spacing)


def _span_means(blocks: NDArray, starts: NDArray, side: int, block: int, axis: int) -> NDArray:
    """The mean along one axis over `side` pixels from each start."""
    spans = [(slice(None),) * axis + (slice(i // block, (i + side) // block),) for i in starts]
    return np.stack([blocks[span].mean(axis) for span in spans], axis)


def _contrast(tile: Patch, block: int) -> NDArray:
    """How far each block differs from those around it; zero where masked."""
    blocks = block_sums(tile.filled, block)
    contrast = abs(blocks - ndimage.uniform_filter(blocks, 3))
    contrast[-2:] = contrast[:, -2:] = 0  # The last blocks are not whole.
    return contrast * tile.known[::block, ::block]

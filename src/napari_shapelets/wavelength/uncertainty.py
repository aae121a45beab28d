"""The standard error of a period, from how it varies across the image."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .patches import Patch
from .periodogram import sine_window

# In periods: the pixels, and the mean that is taken away.
_STEP = 1 / 3
_RELIEF = 0.6
# The band that is weighed: in widths of the peak, and at most as a share of its frequency.
_BAND_WIDTHS = 2
_WIDEST_BAND = 0.3
# Few enough that a block is larger than most grains, and enough to give a variance.
_BLOCKS_ACROSS = 5
# In blocks: the width of their edges.
_BLOCK_EDGE = 0.15
# Neighbouring blocks share pixels and grains, so they show only this share of the variance between
# fields. It was fitted to simulated films of stripes, squares and hexagons.
_SEEN_IN_BLOCKS = 0.33
# As a share of the band's power. A ring that is hardly a peak holds its frequency this weakly.
_LEAST_SLOPE = 0.15
# In cycles per image: the error of a flawless crystal's peak, from sampling the spectrum.
_SAMPLING_ERROR = 0.003


def standard_error(tiles: tuple[Patch, ...], period: float, spread: float) -> float:
    """The scatter that a period would show between fields of view like this one.

    The peak's frequency f₀ solves Σ P(f)·W(f)·(f - f₀) = 0, where W is a band round it. By
    Parseval's theorem that sum is also one over the image, so each block of the image has its own
    pull g on f₀. Blocks are nearly independent, and the variance of f₀ is Σ g² / D², where D is
    how fast the sum changes with f₀. `spread` is the width of the peak, as a period.
    """
    resolution = period / float(tiles[0].extent.min())
    band = min(_BAND_WIDTHS * math.hypot(spread / period, resolution), _WIDEST_BAND)
    pulls, powers, slopes = np.hstack([_block_sums(tile, period, band) for tile in tiles])
    shares = powers / powers.sum()
    pulls -= shares * pulls.sum()
    # Taking away their mean has shrunk the pulls, the more so the fewer blocks hold the pattern.
    variance = np.sum(pulls**2 / np.maximum(1 - shares, 1 / len(shares))) / _SEEN_IN_BLOCKS
    slope = max(slopes.sum(), _LEAST_SLOPE * powers.sum())
    return period * math.hypot(math.sqrt(variance) / slope, _SAMPLING_ERROR * resolution)


def _block_sums(tile: Patch, period: float, band: float) -> NDArray:
    """Each block's part of the sums of P·W·(f - f₀), of P·W, and of the first one's slope."""
    patch = tile.resampled(_STEP * period)
    shape = patch.values.shape
    down, across = map(sine_window, shape)
    transform = fft.rfft2(patch.detail(_RELIEF * period) * down[:, None] * across)
    offset = abs(patch.frequencies(shape)[:, : transform.shape[1]]) * np.float32(period) - 1
    exponent = np.minimum(abs(offset) / band, 3) ** 4
    transform *= np.exp(-exponent / 2)
    filtered = fft.irfft2([transform * offset, transform, transform * (1 - 4 * exponent)], shape)
    rows, columns = map(_soft_blocks, shape)
    return (rows @ (filtered * filtered[1]) @ columns.T).reshape(3, -1).astype(float)


def _soft_blocks(length: int) -> NDArray[np.float32]:
    """Weights that sum to 1 at each pixel. A hard edge would cut single periods in two."""
    position = (np.arange(length) + 0.5) / length * _BLOCKS_ACROSS
    beyond = np.tanh((position - np.arange(_BLOCKS_ACROSS + 1)[:, None]) / _BLOCK_EDGE)
    beyond[0], beyond[-1] = 1, -1
    return (-np.diff(beyond, axis=0) / 2).astype(np.float32)

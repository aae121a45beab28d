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
# The band that is weighed, as a σ: in widths of the peak, and at most as a share of its frequency.
_BAND_WIDTHS = 2.5
_WIDEST_BAND = 0.2
# Few enough that a block is larger than most grains, and enough to give a variance.
_BLOCKS_ACROSS = 4
# In cycles per image: the error of a flawless crystal's peak, from sampling the spectrum.
_SAMPLING_ERROR = 0.01


def standard_error(tiles: tuple[Patch, ...], period: float, spread: float) -> float:
    """The scatter that a period would show between fields of view like this one.

    The peak's frequency f₀ is the mean of f over its power. With u the image filtered to the
    peak, and v the same weighted by f - f₀, each block b of the image pulls that mean by
    gᵇ = Σᵇ u·v / Σ u². Blocks are nearly independent, so its variance is Σ (gᵇ)².
    `spread` is the width of the peak, as a period.
    """
    resolution = period / float(tiles[0].extent.min())
    band = min(_BAND_WIDTHS * math.hypot(spread / period, resolution / 2), _WIDEST_BAND)
    pulls, powers = np.hstack([_block_sums(tile, period, band) for tile in tiles])
    shares = powers / powers.sum()
    pulls = pulls / powers.sum() - shares * pulls.sum() / powers.sum()
    # Taking away their mean has shrunk the pulls, the more so the fewer blocks hold the pattern.
    variance = np.sum(pulls**2 / np.maximum(1 - shares, 1 / len(shares)))
    return period * math.sqrt(variance + (_SAMPLING_ERROR * resolution) ** 2)


def _block_sums(tile: Patch, period: float, band: float) -> NDArray:
    """Σ u·v and Σ u² over each block."""
    patch = tile.resampled(_STEP * period)
    shape = patch.values.shape
    down, across = map(sine_window, shape)
    transform = fft.rfft2(patch.detail(_RELIEF * period) * down[:, None] * across)
    offset = abs(patch.frequencies(shape)[:, : transform.shape[1]]) * np.float32(period) - 1
    transform *= np.exp(-(np.minimum(abs(offset) / band, 4) ** 4) / 2)
    filtered, weighted = fft.irfft2([transform, transform * offset], shape)
    rows, columns = map(_soft_blocks, shape)
    products = np.array([filtered * weighted, filtered**2])
    return (rows @ products @ columns.T).reshape(2, -1).astype(float)


def _soft_blocks(length: int) -> NDArray[np.float32]:
    """Weights that sum to 1 at each pixel. A hard edge would cut single periods in two."""
    position = (np.arange(length) + 0.5) / length * _BLOCKS_ACROSS
    beyond = np.tanh((position - np.arange(_BLOCKS_ACROSS + 1)[:, None]) / 0.15)
    beyond[0], beyond[-1] = 1, -1
    return (-np.diff(beyond, axis=0) / 2).astype(np.float32)

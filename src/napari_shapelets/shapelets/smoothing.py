"""Gaussian smoothing that ignores masked pixels."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..utils.arrays import Array, Spacing, is_lazy
from ..utils.chunks import map_with_halo
from ..utils.tasks import Progress, map_in_threads
from ..utils.tiles import Region, Tile, pad_region, relative_to, tiles_of, whole_frame

HEATMAP_SMOOTHING = 0.4
"""The width, in wavelengths, that evens out the distance's ripple and keeps single defects."""


def smooth(array: Array, sigma: Spacing, progress: Progress | None = None) -> Array:
    """Each frame's weighted local mean, with `sigma` in pixels along (rows, columns).

    NaN stays NaN, and neither it nor the space beyond the edge counts towards a mean.
    """
    if not any(sigma):
        return array
    if is_lazy(array):
        return map_with_halo(partial(_smooth_chunk, sigma), array, smoothing_radius(sigma))
    return smooth_region(sigma, array, whole_frame(array.shape), progress)


def _smooth_chunk(sigma: Spacing, block: NDArray, window: Region, region: Region) -> NDArray:
    return smooth_region(sigma, block, relative_to(region, window))


def smoothing_radius(sigma: Spacing) -> tuple[int, ...]:
    return tuple(math.ceil(4 * width) for width in sigma)


def smooth_region(
    sigma: Spacing, array: NDArray, region: Region, progress: Progress | None = None
) -> NDArray[np.float32]:
    result = np.empty(array[..., *region].shape, np.float32)

    def smooth_tile(job: Tile) -> None:
        frame, tile = job
        window = pad_region(tile, smoothing_radius(sigma), array.shape[-2:])
        mean = _local_mean(array[frame][window].astype(np.float32), sigma)
        result[frame][relative_to(tile, region)] = mean[relative_to(tile, window)]

    map_in_threads(
        smooth_tile, tiles_of(array.shape[:-2], region, smoothing_radius(sigma)), progress
    )
    return result


def _local_mean(values: NDArray, sigma: Spacing) -> NDArray:
    missing = np.isnan(values)
    if not missing.any():
        rows, columns = (
            _blur(np.ones(length, np.float32), width, 0)
            for length, width in zip(values.shape, sigma, strict=True)
        )
        return _blur(_blur(values, sigma[0], 0) / rows[:, None], sigma[1], 1) / columns
    values[missing] = 0
    known = np.stack([values, ~missing], dtype=np.float32)
    total, weight = _blur(_blur(known, sigma[0], 1), sigma[1], 2)
    weight[missing] = np.nan
    return total / weight


def _blur(values: NDArray, sigma: float, axis: int) -> NDArray:
    """By FFT, whose cost does not grow with `sigma`; zero is assumed beyond the ends."""
    length, radius = values.shape[axis], math.ceil(4 * sigma)
    size = fft.next_fast_len(max(length + radius, 2 * radius + 1), real=True)
    offsets = np.arange(-radius, radius + 1)
    kernel = np.zeros(size, np.float32)
    kernel[offsets] = np.exp(-((offsets / (sigma or 1)) ** 2) / 2)
    gain = fft.rfft(kernel / kernel.sum()).real
    spectrum = fft.rfft(values, size, axis)
    spectrum *= gain.reshape(-1, *[1] * (values.ndim - axis - 1))
    return fft.irfft(spectrum, size, axis)[*[slice(None)] * axis, :length]

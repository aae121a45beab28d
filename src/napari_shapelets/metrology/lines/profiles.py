"""Grey values across the lines. An array of profiles has a row for each, and NaN where masked."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

_SPARSE_SAMPLES = 1.5
"""In pixels. Interpolation between samples that are closer than this uses every pixel anyway."""

_SAMPLES_AT_ONCE = 16_384
"""Few enough to stay in the processor's cache."""

_LEAST_SEEN = 0.25
"""Of the mean profile's power. A profile that shows less gets a low contrast, and is left out."""


def averaged(values: NDArray, step: NDArray) -> NDArray:
    """A frame, blurred so that samples a `step` of pixels apart miss none of them."""
    if step.max() < _SPARSE_SAMPLES:
        return values
    known = ~np.isnan(values)
    layers = np.stack([np.nan_to_num(values), known], dtype=np.float32)
    sigma = np.sqrt(np.maximum(step**2 - 1, 0)) / 2
    total, weight = ndimage.gaussian_filter(layers, sigma, axes=(1, 2))
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=known)


def sampled(values: NDArray, origins: NDArray, directions: NDArray, offsets: NDArray) -> NDArray:
    """A frame's values at origin + direction × offset, all in pixels, with a row for each origin.

    This is `map_coordinates(order=1)` in single precision, which is several times as fast.
    """
    flat, width = values.ravel(), values.shape[1]
    # The origins come last, since NumPy is slow along an axis as short as a profile.
    origins, directions = (
        np.array(a.T[:, None], np.float32, order="C") for a in (origins, directions)
    )
    offsets = offsets.astype(np.float32)[:, None]
    last = np.array(values.shape, np.float32)[:, None, None] - 2
    profiles = np.empty((origins.shape[-1], len(offsets)), np.float32)
    at_once = _SAMPLES_AT_ONCE // len(offsets)
    for start in range(0, len(profiles), at_once):
        part = slice(start, start + at_once)
        places = origins[..., part] + directions[..., part] * offsets
        corners = np.minimum(np.maximum(np.floor(places), 0), last)
        down, right = np.clip(places - corners, 0, 1)
        index = corners[0].astype(np.intp) * width + corners[1].astype(np.intp)
        a, b, c, d = (flat[shift:].take(index) for shift in (0, 1, width, width + 1))
        upper, lower = a + right * (b - a), c + right * (d - c)
        profiles[part] = (upper + down * (lower - upper)).T
    return profiles


def mean_profile(profiles: NDArray) -> NDArray:
    known = ~np.isnan(profiles)
    return profiles.sum(0, float, where=known) / np.maximum(known.sum(0), 1)


def fill_gaps(profiles: NDArray, mean: NDArray) -> None:
    """Replace NaN by the mean profile, scaled to fit the rest, so that a speck shifts no edge."""
    rows = np.flatnonzero(np.isnan(profiles.sum(1)))
    known = ~np.isnan(profiles[rows])
    values, count = np.nan_to_num(profiles[rows]), np.maximum(known.sum(1, keepdims=True), 1)
    shape = mean - (known * mean).sum(1, keepdims=True) / count
    overlap, power = (np.sum(known * shape * each, 1, keepdims=True) for each in (values, shape))
    contrast = overlap / np.maximum(power, _LEAST_SEEN * mean.var() * len(mean))
    fitted = values.sum(1, keepdims=True) / count + contrast * shape
    profiles[rows] = np.where(known, values, fitted)

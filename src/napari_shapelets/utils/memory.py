"""Deciding whether a job fits in memory before it starts."""

import math

import psutil

from ..preprocessing.colour import is_colour
from .arrays import Array
from .errors import warn

HEATMAP_BYTES_PER_PIXEL = 48


def fits(size: float) -> bool:
    """Whether `size` more bytes leave room for the viewer and everything else."""
    return size <= 0.7 * psutil.virtual_memory().available


def too_large(size: float) -> bool:
    """Whether a job of `size` bytes has to go lazy, in which case the user is told."""
    if fits(size):
        return False
    warn(
        f"This image needs about {size / 1e9:.1f} GB, more than is free, so the results are "
        "lazy Dask arrays. View or save them a part at a time."
    )
    return True


def pixel_count(pixels: Array) -> int:
    return math.prod(pixels.shape[:-1] if is_colour(pixels.shape) else pixels.shape)


def chunked(pixels: Array) -> Array:
    """A Dask view of an image in memory, in tiles of single frames."""
    import dask.array as da

    channels = (-1,) if is_colour(pixels.shape) else ()
    frames = (1,) * (pixels.ndim - 2 - len(channels))
    return da.from_array(_Uncopied(pixels), (*frames, 1024, 1024, *channels), name=False)


class _Uncopied:
    """Hides an array's `copy` method, which `dask.array.from_array` would call."""

    def __init__(self, array: Array) -> None:
        self._array = array
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        return self._array[index]

"""Deciding whether a job fits in memory before it starts."""

import psutil

from .errors import warn

HEATMAP_BYTES_PER_PIXEL = 48


def fits_in_memory(size: float) -> bool:
    """Whether `size` more bytes leave room for the viewer and everything else."""
    return size <= 0.7 * psutil.virtual_memory().available


def must_go_lazy(size: float) -> bool:
    """Whether a job of `size` bytes has to go lazy, in which case the user is told."""
    if fits_in_memory(size):
        return False
    warn(
        f"This image needs about {size / 1e9:.1f} GB, more than is free, so the results are "
        "lazy Dask arrays. View or save them a part at a time."
    )
    return True

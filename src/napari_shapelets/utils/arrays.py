"""The kinds of array and of length that the package accepts."""

import math
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np

from .errors import InputError

Array: TypeAlias = Any
"""A NumPy array, or a Dask array where the data are lazy."""

Spacing: TypeAlias = tuple[float, float]
"""The size of a pixel along (rows, columns)."""


def is_lazy(array: Array) -> bool:
    return hasattr(array, "dask")


def as_array(data: Any) -> Array:
    """Dask for anything chunked, NumPy for the rest; the finest level of a pyramid."""
    if is_pyramid(data):
        data = data[0]
    if hasattr(data, "dims") and hasattr(data, "data"):  # xarray
        data = data.data
    if is_lazy(data):
        return data
    if getattr(data, "chunks", None):  # Zarr, HDF5
        import dask.array as da

        return da.from_array(data, chunks=data.chunks, name=False)
    if np.ma.is_masked(data) and data.dtype.kind in "iuf":
        return data.astype(float).filled(np.nan)
    return np.asarray(data)


def as_image(image: Any) -> Array:
    """`as_array`, for what a user gives as an image: it must hold real numbers."""
    if hasattr(image, "data") and not hasattr(image, "shape"):
        raise InputError(f"A {type(image).__name__} is not an array. Give its .data instead.")
    pixels = as_array(image)
    if pixels.dtype.kind in "biuf":
        return pixels
    if pixels.dtype.kind == "c":
        raise InputError("The image is complex. Use its magnitude, phase or real part.")
    name = next(iter(np.ravel(pixels).tolist()), None) if pixels.ndim < 2 else None
    if isinstance(name, str | PurePath):
        raise InputError(
            f"The image is a file name. Open the file first: give read({str(name)!r}).data."
        )
    raise InputError(f"The image holds {pixels.dtype} values. Give an array of real numbers.")


def is_pyramid(data: Any) -> bool:
    if not isinstance(data, Sequence) or not data or len(getattr(data[0], "shape", ())) < 2:
        return False
    # Equal shapes in a list are the frames of a stack.
    return len(data) == 1 or data[0].shape != data[1].shape


def checked_spacing(spacing: float | Sequence[float] | None) -> Spacing:
    """(row, column) pixel size; one number means square pixels, None means lengths in pixels."""
    try:
        row, column = np.broadcast_to(np.asarray(1 if spacing is None else spacing, float), 2)
    except (TypeError, ValueError):
        row = column = math.nan
    if not (0 < row < math.inf and 0 < column < math.inf):
        raise InputError(
            f"The pixel size {spacing!r} cannot be used. Give two positive numbers, (row, column)."
        )
    return float(row), float(column)


def pixel_size(spacing: Spacing) -> float:
    """The side of a square with the area of one pixel."""
    return math.sqrt(spacing[0] * spacing[1])


def is_colour(shape: tuple[int, ...]) -> bool:
    """Whether the last axis holds grey and alpha, RGB or RGBA."""
    return len(shape) >= 3 and shape[-1] in (2, 3, 4)


def pixel_count(pixels: Array) -> int:
    return math.prod(pixels.shape[:-1] if is_colour(pixels.shape) else pixels.shape)

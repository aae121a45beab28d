"""Finding the painted pixels in an array of labels."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..utils.arrays import Array, as_array, is_lazy
from ..utils.errors import InputError

_HIGHEST_CLASS = np.iinfo(np.int32).max
_SLAB = 1 << 22


class SparseLabels(NamedTuple):
    pixels: NDArray[np.intp]
    """Flat indices into the image, ascending."""
    classes: NDArray[np.int32]


def sparse_labels(labels: Any, shape: tuple[int, ...], step: int = 1) -> SparseLabels:
    """The non-zero labels on an image of this shape; each covers `step` × `step` pixels."""
    if isinstance(labels, SparseLabels):
        return labels
    labels = as_array(labels)
    expected = coarse_shape(shape, step)
    if labels.shape not in (expected, expected[-2:]):
        raise InputError(
            f"The reference has shape {labels.shape} but the image has {shape}. "
            "Paint the reference on this image, or use a saved reference."
        )
    pixels, classes = _lazy_nonzero(labels) if is_lazy(labels) else _nonzero(labels)
    paint = SparseLabels(pixels, _checked(classes))
    if labels.shape != expected:  # One picture of labels marks the same place in every frame.
        starts = np.arange(0, math.prod(expected), labels.size)
        paint = SparseLabels(
            (starts[:, None] + pixels).ravel(), np.tile(paint.classes, len(starts))
        )
    return paint if step == 1 else _enlarged(paint, shape, step)


def coarse_shape(shape: tuple[int, ...], step: int) -> tuple[int, ...]:
    return (*shape[:-2], *(math.ceil(length / step) for length in shape[-2:]))


def _checked(classes: NDArray) -> NDArray[np.int32]:
    if classes.dtype.kind in "biuf" and np.all((classes > 0) & (classes <= _HIGHEST_CLASS)):
        whole = classes.astype(np.int32)
        if np.array_equal(whole, classes):
            return whole
    raise InputError(
        "The reference must hold True and False, or whole labels from 0 (unpainted) to "
        f"{_HIGHEST_CLASS}. Use a Labels layer, or compare the array with a threshold."
    )


def _nonzero(labels: NDArray) -> tuple[NDArray[np.intp], NDArray]:
    flat = labels.reshape(-1)
    pixels = np.concatenate(
        [
            start + np.flatnonzero(flat[start : start + _SLAB] != 0)
            for start in range(0, len(flat), _SLAB)
        ]
    )
    classes = flat[pixels]
    still_painted = classes != 0  # The user may be erasing meanwhile.
    return pixels[still_painted], classes[still_painted]


def _lazy_nonzero(labels: Array) -> tuple[NDArray[np.intp], NDArray]:
    import dask
    from dask.array.core import slices_from_chunks

    found = dask.compute(*map(dask.delayed(_nonzero), labels.to_delayed().flat))
    pixels = []
    for (local, _), place in zip(found, slices_from_chunks(labels.chunks), strict=True):
        inside = np.unravel_index(local, [span.stop - span.start for span in place])
        indices = [index + span.start for index, span in zip(inside, place, strict=True)]
        pixels.append(np.ravel_multi_index(indices, labels.shape))
    return _sorted(np.concatenate(pixels), np.concatenate([classes for _, classes in found]))


def _enlarged(paint: SparseLabels, shape: tuple[int, ...], step: int) -> SparseLabels:
    *frames, rows, columns = np.unravel_index(paint.pixels[:, None], coarse_shape(shape, step))
    down, right = np.divmod(np.arange(step * step), step)
    *indices, classes = np.broadcast_arrays(
        *frames, rows * step + down, columns * step + right, paint.classes[:, None]
    )
    inside = (indices[-2] < shape[-2]) & (indices[-1] < shape[-1])
    pixels = np.ravel_multi_index([index[inside] for index in indices], shape)
    return SparseLabels(*_sorted(pixels, classes[inside]))


def _sorted(pixels: NDArray, classes: NDArray) -> tuple[NDArray, NDArray]:
    order = np.argsort(pixels)
    return pixels[order], classes[order]

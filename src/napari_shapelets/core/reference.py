"""The response vectors of the regions that the user calls good."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Array, as_array, is_lazy
from .errors import InputError, ShapeletWarning
from .memory import fits
from .responses import Responses
from .search import MOST_VECTORS
from .vectors import response_vectors

_HIGHEST_CLASS = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False, repr=False)
class Reference:
    """A standard of good order, which can be applied to images of any magnification.

    Attributes
    ----------
    vectors : float32 array, (count, orders)
        The response vector of each reference pixel.
    classes : int32 array, (count,)
        The label painted on each.
    orders : tuple of int
        The shapelet orders m of the columns.
    wavelength, spacing
        Those of the image that it was taken from, for the record.
    """

    vectors: NDArray[np.float32]
    classes: NDArray[np.int32]
    orders: tuple[int, ...]
    wavelength: float
    spacing: tuple[float, float]

    def __repr__(self) -> str:
        classes = np.unique(self.classes).tolist()
        return f"Reference({len(self.vectors)} vectors, orders={self.orders}, {classes=})"


def make_reference(responses: Responses, labels: Any) -> Reference:
    """Take the response vectors under the non-zero pixels of a boolean or label array.

    Pass the result to `response_distance` or `analyze` for another image, or save it.
    """
    pixels, classes = painted_pixels(labels, responses.shape)
    vectors = vectors_at(responses, pixels)
    usable = is_usable(vectors)
    check_usable(vectors, usable, responses)
    if not usable.all():
        vectors, classes = vectors[usable], classes[usable]
    return Reference(vectors, classes, responses.orders, responses.wavelength, responses.spacing)


def as_reference(reference: Any, responses: Responses) -> Reference:
    if not isinstance(reference, Reference):
        return make_reference(responses, reference)
    if reference.orders != responses.orders:
        raise InputError(
            f"The reference was made with the orders {reference.orders}, but these responses have "
            f"{responses.orders}. Use the reference's orders, or make the reference again."
        )
    return reference


def painted_pixels(
    labels: Any, shape: tuple[int, ...]
) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """The flat indices of the non-zero labels, in order, and their classes."""
    labels = as_array(labels)
    if labels.shape not in (shape, shape[-2:]):
        raise InputError(
            f"The reference has shape {labels.shape} but the image has {shape}. "
            "Paint the reference on this image, or use a saved reference."
        )
    pixels, classes = _lazy_nonzero(labels) if is_lazy(labels) else _nonzero(labels)
    if classes.dtype.kind not in "biuf" or not np.all(
        (classes > 0)
        & (classes <= _HIGHEST_CLASS)
        & (classes % 1 == 0 if classes.dtype.kind == "f" else True)
    ):
        raise InputError(
            "The reference must hold True and False, or whole labels from 0 (unpainted) to "
            f"{_HIGHEST_CLASS}. Use a Labels layer, or compare the array with a threshold."
        )
    if labels.shape != shape:  # One picture of labels marks the same place in every frame.
        starts = np.arange(0, math.prod(shape), labels.size)
        pixels, classes = (starts[:, None] + pixels).ravel(), np.tile(classes, len(starts))
    return pixels, classes.astype(np.int32)


def vectors_at(responses: Responses, pixels: NDArray[np.intp]) -> NDArray[np.float32]:
    """The response vectors at flat indices; of a lazy image, only their chunks are computed."""
    magnitude = responses.magnitude
    if len(pixels) > MOST_VECTORS or not fits(len(pixels) * (20 * len(magnitude) + 32)):
        raise InputError(
            f"A reference of {len(pixels):,} pixels does not fit in memory. "
            "Paint less: a few patches, some periods across, are enough."
        )
    if is_lazy(magnitude):
        gathered = _lazy_take(magnitude, pixels)
    else:
        gathered = magnitude.reshape(len(magnitude), -1).take(pixels, axis=1)
    return response_vectors(gathered, responses.floor)


def is_usable(vectors: NDArray) -> NDArray[np.bool_]:
    """False for a masked or flat pixel. The others have unit length, up to rounding."""
    return np.einsum("ij,ij->i", vectors, vectors) > 0.999


def check_usable(vectors: NDArray, usable: NDArray, responses: Responses) -> None:
    if not len(vectors):
        raise InputError("The reference is empty. Paint a well-ordered region of the image.")
    if not usable.any():
        place = (
            "masked pixels (an info bar, a frame or NaN)"
            if np.isnan(vectors).all()
            else "a flat area"
        )
        raise InputError(f"The reference lies wholly on {place}. Paint a region with the pattern.")
    period = math.prod(responses.period)
    if np.count_nonzero(usable) < period:
        warnings.warn(
            f"The reference covers {np.count_nonzero(usable)} px, less than one period squared "
            f"({period:.0f} px), so good regions may look defective. Paint a few periods.",
            ShapeletWarning,
            stacklevel=5,
        )


def _nonzero(labels: NDArray) -> tuple[NDArray[np.intp], NDArray]:
    pixels = np.flatnonzero(labels != 0)
    return pixels, labels.flat[pixels] if not labels.flags.c_contiguous else labels.ravel()[pixels]


def _lazy_nonzero(labels: Array) -> tuple[NDArray[np.intp], NDArray]:
    import dask
    from dask.array.core import slices_from_chunks

    found = dask.compute(*map(dask.delayed(_nonzero), labels.to_delayed().flat))
    pixels = []
    for (local, _), place in zip(found, slices_from_chunks(labels.chunks), strict=True):
        inside = np.unravel_index(local, [span.stop - span.start for span in place])
        indices = [index + span.start for index, span in zip(inside, place, strict=True)]
        pixels.append(np.ravel_multi_index(indices, labels.shape))
    flat = np.concatenate(pixels)
    order = np.argsort(flat)
    return flat[order], np.concatenate([classes for _, classes in found])[order]


def _lazy_take(magnitude: Array, pixels: NDArray[np.intp]) -> NDArray[np.float32]:
    if not len(pixels):
        return np.empty((len(magnitude), 0), np.float32)
    return magnitude.vindex[:, *np.unravel_index(pixels, magnitude.shape[1:])].compute().T

"""The response vectors of the regions that the user calls good."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..neighbours.search import MOST_VECTORS
from ..neighbours.vectors import response_vectors
from ..utils.arrays import is_lazy
from ..utils.errors import InputError, warn
from ..utils.memory import fits_in_memory
from ..utils.tiles import Region
from .labels import coarse_shape, sparse_labels
from .responses import Responses, check_responses

MagnitudeIn: TypeAlias = Callable[[tuple[int, ...], Region], NDArray]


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
    check_responses(responses)
    pixels, classes = sparse_labels(labels, responses.shape)
    vectors = vectors_at(responses, pixels)
    usable = usable_part(vectors, responses)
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


def vectors_at(
    responses: Responses, pixels: NDArray[np.intp], magnitude_in: MagnitudeIn | None = None
) -> NDArray[np.float32]:
    """The response vectors at flat indices. Of a lazy image, only those parts are computed."""
    orders = len(responses.orders)
    if len(pixels) > MOST_VECTORS or not fits_in_memory(len(pixels) * (20 * orders + 64)):
        raise InputError(
            f"A reference of {len(pixels):,} pixels does not fit in memory. "
            "Paint less: a few patches, some periods across, are enough."
        )
    if is_lazy(responses.magnitude):
        gathered = _gathered(responses, pixels, magnitude_in or responses.in_region)
    else:
        gathered = responses.magnitude.reshape(orders, -1).take(pixels, axis=1)
    return response_vectors(gathered, responses.floor)


def usable_part(vectors: NDArray, responses: Responses) -> NDArray[np.bool_]:
    """Which vectors come from neither masked nor flat pixels; there must be some."""
    if not len(vectors):
        raise InputError("The reference is empty. Paint a well-ordered region of the image.")
    usable = np.einsum("ij,ij->i", vectors, vectors) > 0.999  # Of unit length, up to rounding.
    count, period = np.count_nonzero(usable), math.prod(responses.wavelength_px)
    if not count:
        masked = np.isnan(vectors).all()
        place = "masked pixels (an info bar, a frame or NaN)" if masked else "a flat area"
        raise InputError(f"The reference lies wholly on {place}. Paint a region with the pattern.")
    if len(responses.orders) == 1:
        warn("With one order, every response vector is the same. Use several, such as 1-6.")
    if count < period:
        warn(
            f"The reference covers {count} px, less than one period squared ({period:.0f} px), "
            "so good regions may look defective. Paint a few periods."
        )
    return usable


def _gathered(responses: Responses, pixels: NDArray[np.intp], magnitude_in: MagnitudeIn) -> NDArray:
    *frames, rows, columns = np.unravel_index(pixels, responses.shape)
    side = responses.tile_side
    tiles = np.ravel_multi_index(
        [*frames, rows // side, columns // side], coarse_shape(responses.shape, side)
    )
    gathered = np.empty((len(responses.orders), len(pixels)), np.float32)
    for (members,) in ndimage.value_indices(tiles).values() if len(pixels) else ():
        down, right = rows[members], columns[members]
        frame = tuple(int(index[members[0]]) for index in frames)
        box = slice(down.min(), down.max() + 1), slice(right.min(), right.max() + 1)
        gathered[:, members] = magnitude_in(frame, box)[:, down - down.min(), right - right.min()]
    return gathered

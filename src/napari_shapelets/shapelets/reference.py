"""The vectors of the regions that the user calls good."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..neighbours.search import MOST_VECTORS
from ..utils.errors import InputError, warn
from ..utils.memory import fits_in_memory
from ..utils.tiles import Region
from .labels import SparseLabels, coarse_shape, sparse_labels
from .pooled.vectors import EXTRA_COMPONENTS
from .responses import Responses, check_responses
from .vectors import response_vectors

ValuesIn: TypeAlias = Callable[[tuple[int, ...], Region], NDArray]
"""Gives (components, rows, columns) for a region of a frame."""

NO_POOLED_VECTORS = (
    "This reference has no pooled vectors, as no file of format 1 has, so the map is the paper's "
    "per-pixel distance. For the pooled one, paint the reference again and save it."
)

_MASKED, _FLAT = "masked pixels (an info bar, a frame or NaN)", "a flat area"

# Squared lengths. The paper's vector is of unit length, and the pooled one is well away from zero,
# unless the image is flat there.
_WHOLE_VECTOR, _FLAT_POOLED_VECTOR = 0.999, 1e-4

# To ask how much memory is free would slow every stroke of the brush.
_TRIFLING_BYTES = 1 << 24


class RimError(InputError):
    """No part of a reference has a pooled vector."""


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
    pooled_vectors, pooled_classes : arrays, or None
        Likewise for the pooled distance. A file of format 1 has none.
    """

    vectors: NDArray[np.float32]
    classes: NDArray[np.int32]
    orders: tuple[int, ...]
    wavelength: float
    spacing: tuple[float, float]
    pooled_vectors: NDArray[np.float32] | None = None
    pooled_classes: NDArray[np.int32] | None = None

    def __repr__(self) -> str:
        classes = np.unique(self.classes).tolist()
        return f"Reference({len(self.vectors)} vectors, orders={self.orders}, {classes=})"


@dataclass(frozen=True, eq=False)
class ReferenceVectors:
    """A reference as one kind of distance sees it."""

    vectors: NDArray[np.float32]
    classes: NDArray[np.int32]
    places: NDArray[np.intp] | None = None
    """The flat index of each vector's pixel or cell, ascending; None for a saved reference."""

    def index_of(self, places: NDArray) -> NDArray[np.intp]:
        """Which of the vectors lies at each place; −1 where none does."""
        if self.places is None:
            return np.full(len(places), -1)
        at = np.minimum(np.searchsorted(self.places, places), len(self.places) - 1)
        return np.where(self.places[at] == places, at, -1)


def make_reference(responses: Responses, labels: Any) -> Reference:
    """Take the vectors under the non-zero pixels of a boolean or label array.

    Pass the result to `response_distance` or `analyze` for another image, or save it.
    """
    check_responses(responses)
    painted = checked_paint(labels, responses)
    pixels = pixel_reference(responses, painted)
    record = responses.orders, responses.wavelength, responses.spacing
    try:
        pooled = pooled_reference(responses, painted)
    except RimError:  # It still serves the paper's distance.
        return Reference(pixels.vectors, pixels.classes, *record)
    return Reference(pixels.vectors, pixels.classes, *record, pooled.vectors, pooled.classes)


def checked_reference(reference: Any, responses: Responses) -> Reference | SparseLabels:
    """A saved reference that suits these responses, or the painted pixels of a label array."""
    check_responses(responses)
    if not isinstance(reference, Reference):
        return checked_paint(reference, responses)
    if reference.orders != responses.orders:
        raise InputError(
            f"The reference was made with the orders {reference.orders}, but these responses have "
            f"{responses.orders}. Use the reference's orders, or make the reference again."
        )
    return reference


def check_not_a_path(reference: Any) -> None:
    if isinstance(reference, str | os.PathLike):
        raise InputError(
            f"The reference is a file name. Give load_reference({os.fspath(reference)!r}) for a "
            "saved reference, or read(...).data for a picture of labels."
        )


def checked_paint(labels: Any, responses: Responses) -> SparseLabels:
    check_not_a_path(labels)
    painted = sparse_labels(labels, responses.shape)
    count, period = len(painted.pixels), math.prod(responses.wavelength_px)
    if not count:
        raise InputError("The reference is empty. Paint a well-ordered region of the image.")
    size = count * (20 * len(responses.orders) + 64)
    if count > MOST_VECTORS or (size > _TRIFLING_BYTES and not fits_in_memory(size)):
        raise InputError(
            f"A reference of {count:,} pixels does not fit in memory. "
            "Paint less: a few patches, some periods across, are enough."
        )
    if not responses.is_lazy:  # Otherwise it is found out as the vectors are computed.
        count = int(np.isfinite(responses.prepared.values.take(painted.pixels)).sum())
    if not count:
        raise _unusable(_MASKED)
    if count < period:
        warn(
            f"The reference covers {count} px, less than one period squared ({period:.0f} px), "
            "so good regions may look defective. Paint a few periods."
        )
    return painted


def can_be_pooled(reference: Any) -> bool:
    """False, with a warning, for a saved reference that has the paper's vectors only."""
    if isinstance(reference, Reference) and reference.pooled_vectors is None:
        warn(NO_POOLED_VECTORS)
        return False
    return True


def pixel_reference(
    responses: Responses,
    reference: Reference | SparseLabels,
    magnitude_in: ValuesIn | None = None,
    known: ReferenceVectors | None = None,
) -> ReferenceVectors:
    """The paper's vector of each painted pixel that is neither masked nor flat.

    Only the painted parts of a lazy image are computed, and none whose vectors are `known`.
    """
    if isinstance(reference, Reference):
        return ReferenceVectors(reference.vectors, reference.classes)
    if len(responses.orders) == 1:
        warn("With one order, every response vector is the same. Use several, such as 1-6.")

    def vectors_at(pixels: NDArray) -> NDArray:
        values_in = magnitude_in or responses.in_region
        magnitude = _gather(pixels, responses.shape, responses.tile_side, values_in)
        return response_vectors(magnitude, responses.floor)

    vectors = _reusing(known, reference.pixels, len(responses.orders), vectors_at)
    usable = np.einsum("ij,ij->i", vectors, vectors) > _WHOLE_VECTOR
    if not usable.any():
        raise _unusable(_MASKED if np.isnan(vectors).all() else _FLAT)
    return ReferenceVectors(vectors[usable], reference.classes[usable], reference.pixels[usable])


def pooled_reference(
    responses: Responses,
    reference: Reference | SparseLabels,
    vectors_in: ValuesIn | None = None,
    known: ReferenceVectors | None = None,
) -> ReferenceVectors:
    """The pooled vector of each cell that has paint in it, but for the rim and flat areas."""
    if isinstance(reference, Reference):
        if reference.pooled_vectors is None or reference.pooled_classes is None:
            raise InputError(NO_POOLED_VECTORS)
        return ReferenceVectors(reference.pooled_vectors, reference.pooled_classes)
    pooler = responses.pooler
    shape = (*responses.shape[:-2], *pooler.cells.shape)
    *frames, rows, columns = np.unravel_index(reference.pixels, responses.shape)
    indices = *frames, pooler.cells.containing(rows, 0), pooler.cells.containing(columns, 1)
    places, first = np.unique(np.ravel_multi_index(indices, shape), return_index=True)

    def vectors_at(cells: NDArray) -> NDArray:
        return _gather(cells, shape, pooler.tile_side, vectors_in or responses.pooled)

    vectors = _reusing(known, places, len(responses.orders) + EXTRA_COMPONENTS, vectors_at)
    usable = np.einsum("ij,ij->i", vectors, vectors) > _FLAT_POOLED_VECTOR
    if np.isnan(vectors).all():
        raise RimError(
            "The reference lies wholly on the edge of the image or of its mask. "
            "Paint a region that is more than a period from both."
        )
    if not usable.any():
        raise _unusable(_FLAT)
    return ReferenceVectors(vectors[usable], reference.classes[first][usable], places[usable])


def _unusable(place: str) -> InputError:
    return InputError(f"The reference lies wholly on {place}. Paint a region with the pattern.")


def _reusing(
    known: ReferenceVectors | None,
    places: NDArray,
    components: int,
    vectors_at: Callable[[NDArray], NDArray],
) -> NDArray[np.float32]:
    """A row for each place: the known vector, or else the column that `vectors_at` gives."""
    vectors = np.empty((len(places), components), np.float32)
    new = np.ones(len(places), bool)
    if known is not None:
        at = known.index_of(places)
        new = at < 0
        vectors[~new] = known.vectors[at[~new]]
    if new.any():
        vectors[new] = vectors_at(places[new]).T
    return vectors


def _gather(places: NDArray, shape: tuple[int, ...], side: int, values_in: ValuesIn) -> NDArray:
    """(components, places), from the box round the places in each tile of this side."""
    *frames, rows, columns = np.unravel_index(places, shape)
    tiles = np.ravel_multi_index(
        [*frames, rows // side, columns // side], coarse_shape(shape, side)
    )
    order, pieces = [], []
    for (members,) in ndimage.value_indices(tiles).values():
        down, right = rows[members], columns[members]
        frame = tuple(int(index[members[0]]) for index in frames)
        box = slice(down.min(), down.max() + 1), slice(right.min(), right.max() + 1)
        order.append(members)
        pieces.append(values_in(frame, box)[:, down - down.min(), right - right.min()])
    gathered = np.empty((len(pieces[0]), len(places)), np.float32)
    gathered[:, np.concatenate(order)] = np.hstack(pieces)
    return gathered

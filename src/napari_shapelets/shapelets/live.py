"""The response distance of an image whose reference keeps changing, a part at a time.

Each pixel remembers its nearest reference vector. New paint can only lower a distance, so only
the new vectors are searched; after erasing, only the pixels that lost theirs are searched again.
"""

import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..neighbours.search import search
from ..neighbours.strokes import LARGEST_SHARE, pixel_tree, search_in_reverse
from ..neighbours.tree import Tree, build_tree
from ..utils.arrays import is_lazy
from ..utils.cache import Cache
from ..utils.memory import fits_in_memory
from ..utils.tasks import Progress, map_in_threads
from ..utils.tiles import Region, pad_region, relative_to, stitch, tiles_over, top_left, whole_frame
from .distance import fresh_search, smoothing_sigma
from .labels import SparseLabels, sparse_labels
from .reference import Reference, as_reference, usable_part, vectors_at
from .responses import Quantity, Responses
from .smoothing import smooth_region, smoothing_radius

CACHE_BYTES = 512 << 20
LARGEST_WHOLE_FRAME = 2048 * 2048
"""The most pixels that a lazy frame has for it to be computed in one piece."""

_SPARE_SERIALS = 1 << 22
_versions = itertools.count()


@dataclass(frozen=True, eq=False)
class ReferenceState:
    """One state of a reference. A vector keeps its serial number for as long as it is painted."""

    paint: SparseLabels
    vectors: NDArray[np.float32]
    serials: NDArray[np.int32]
    class_of: NDArray[np.int32]
    """By serial number, from 1; 0 if erased."""
    family: object = field(default_factory=object)
    """Shared by the paintings that number their vectors alike."""
    version: int = field(default_factory=lambda: next(_versions))

    @cached_property
    def tree(self) -> Tree:
        return build_tree(self.vectors, self.serials)


@dataclass(frozen=True)
class _Found:
    """A tile's search results for one painting."""

    family: object
    version: int
    serials_seen: int
    distance: NDArray[np.float32]
    nearest: NDArray[np.int32]

    @property
    def nbytes(self) -> int:
        return self.distance.nbytes + self.nearest.nbytes


class LiveDistance:
    """Gives what `response_distance` and `nearest_class` give, reusing earlier work."""

    def __init__(self, responses: Responses) -> None:
        self.responses = responses
        rows, columns = responses.shape[-2:]
        self.tiled = is_lazy(responses.magnitude) and rows * columns > LARGEST_WHOLE_FRAME
        self.side = responses.tile_side if self.tiled else max(rows, columns)
        self.cache = Cache(CACHE_BYTES)
        self._latest: ReferenceState | None = None
        self._saved: tuple[Reference, ReferenceState] | None = None
        self._lock, self._preparing = threading.Lock(), threading.Lock()

    def __reduce__(self) -> tuple:
        # Under dask.distributed, a lazy layer's tasks are sent away; caches and locks stay.
        return LiveDistance, (self.responses,)

    def take_reference(self, reference: Any) -> ReferenceState:
        """Take in labels, their `SparseLabels`, or a saved `Reference`."""
        with self._lock:
            if not isinstance(reference, Reference):
                self._latest = self._repainted(sparse_labels(reference, self.responses.shape))
                return self._latest
            if self._saved is None or self._saved[0] is not reference:
                self._saved = reference, _from_saved(as_reference(reference, self.responses))
            return self._saved[1]

    def expect_strokes(self, frame: tuple[int, ...]) -> None:
        """Make strokes on this frame quicker, at about the cost of a heatmap. It is optional."""
        size = 4 * (len(self.responses.orders) + 2) * math.prod(self.responses.shape[-2:])
        if self.tiled or size > CACHE_BYTES / 2 or not self._preparing.acquire(blocking=False):
            return
        try:
            if self.cache.get(("pixels", frame)) is None and fits_in_memory(3 * size):
                magnitude = self.response(frame, whole_frame(self.responses.shape))
                if (tree := pixel_tree(magnitude, self.responses.floor)) is not None:
                    self.cache.put(("pixels", frame), tree)
        finally:
            self._preparing.release()

    def response(
        self, frame: tuple[int, ...], region: Region, quantity: Quantity = "magnitude"
    ) -> NDArray[np.float32]:
        if not is_lazy(self.responses.magnitude):
            return self.responses.in_region(frame, region, quantity)
        return self._over(
            region,
            lambda tile: self.cache.get_or(
                (quantity, frame, top_left(tile)),
                lambda: self.responses.in_region(frame, tile, quantity),
            ),
        )

    def distance(
        self,
        state: ReferenceState,
        frame: tuple[int, ...],
        region: Region,
        smoothing: float = 0,
        progress: Progress | None = None,
    ) -> NDArray[np.float32]:
        sigma = smoothing_sigma(smoothing, self.responses)
        window = pad_region(region, smoothing_radius(sigma), self.responses.shape[-2:])
        report = None if self.tiled else progress
        exact = self._over(window, lambda tile: self._found(state, frame, tile, report).distance)
        return (
            smooth_region(sigma, exact, relative_to(region, window)) if smoothing else exact.copy()
        )

    def classes(self, state: ReferenceState, frame: tuple[int, ...], region: Region) -> NDArray:
        nearest = self._over(region, lambda tile: self._found(state, frame, tile).nearest)
        return state.class_of[nearest]

    def _over(self, region: Region, compute: Callable[[Region], NDArray]) -> NDArray:
        tiles = tiles_over(region, self.side, self.responses.shape)
        return stitch(region, tiles, map_in_threads(compute, tiles))

    def _repainted(self, paint: SparseLabels) -> ReferenceState:
        old = self._latest
        if old is None or len(old.class_of) > 2 * len(paint.pixels) + _SPARE_SERIALS:
            old = _blank(len(self.responses.orders))
        at = np.searchsorted(old.paint.pixels, paint.pixels)
        kept = np.append(old.paint.pixels, -1)[at] == paint.pixels
        added = vectors_at(self.responses, paint.pixels[~kept], self.response)
        vectors = np.empty((len(kept), added.shape[1]), np.float32)
        serials = np.empty(len(kept), np.int32)
        vectors[kept], vectors[~kept] = old.vectors[at[kept]], added
        serials[kept], serials[~kept] = (
            old.serials[at[kept]],
            len(old.class_of) + np.arange(len(added)),
        )

        usable = usable_part(vectors, self.responses)
        if not usable.all():
            paint = SparseLabels(paint.pixels[usable], paint.classes[usable])
            vectors, serials = vectors[usable], serials[usable]
        same_pixels = np.array_equal(paint.pixels, old.paint.pixels)
        if same_pixels and np.array_equal(paint.classes, old.paint.classes):
            return old
        class_of = np.zeros(max(len(old.class_of), serials.max() + 1), np.int32)
        class_of[serials] = paint.classes
        return ReferenceState(paint, vectors, serials, class_of, old.family)

    def _found(
        self,
        state: ReferenceState,
        frame: tuple[int, ...],
        tile: Region,
        progress: Progress | None = None,
    ) -> _Found:
        key = "found", frame, top_left(tile)
        old: _Found | None = self.cache.get(key)
        if old is not None and old.version == state.version:
            return old
        related = old is not None and old.family is state.family
        outdated = related and old is not None and old.version > state.version
        magnitude, floor = self.response(frame, tile), self.responses.floor
        if old is not None and related and not outdated:
            pixels = self.cache.get(("pixels", frame))
            distance, nearest = _updated(old, state, magnitude, floor, pixels, progress)
        else:
            distance, nearest = fresh_search(state.tree, magnitude, floor, progress)
        found = _Found(state.family, state.version, len(state.class_of), distance, nearest)
        if not outdated:
            self.cache.put(key, found)
        return found


def _updated(
    old: _Found,
    state: ReferenceState,
    magnitude: NDArray,
    floor: float,
    pixels: Tree | None,
    progress: Progress | None,
) -> tuple[NDArray, NDArray]:
    # Copies, so that a cancelled search spoils nothing.
    distance, nearest = old.distance.flatten(), old.nearest.flatten()
    magnitude = magnitude.reshape(len(magnitude), -1)
    added = state.serials >= old.serials_seen
    erased = state.class_of[: old.serials_seen] == 0
    erased[0] = False
    if erased.any():
        lost = np.flatnonzero(erased[nearest])
        if len(lost):
            again = magnitude.take(lost, axis=1)
            distance[lost], nearest[lost] = fresh_search(state.tree, again, floor, progress)
    new = state.vectors[added], state.serials[added]
    if pixels is not None and 0 < added.sum() <= LARGEST_SHARE * len(distance):
        search_in_reverse(pixels, *new, distance, nearest, progress)
    elif added.any():
        search(build_tree(*new), magnitude, floor, distance, nearest, progress)
    return distance.reshape(old.distance.shape), nearest.reshape(old.nearest.shape)


def _blank(orders: int) -> ReferenceState:
    nothing = np.empty(0, np.int32)
    paint = SparseLabels(np.empty(0, np.intp), nothing)
    return ReferenceState(paint, np.empty((0, orders), np.float32), nothing, np.zeros(1, np.int32))


def _from_saved(reference: Reference) -> ReferenceState:
    serials = np.arange(1, len(reference.vectors) + 1, dtype=np.int32)
    paint = SparseLabels(np.empty(0, np.intp), reference.classes)
    return ReferenceState(
        paint, reference.vectors, serials, np.append(np.int32(0), reference.classes)
    )

"""The response distance of an image whose reference keeps changing, a part at a time."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..utils.cache import Cache
from ..utils.tasks import Progress, map_in_threads, progress_between
from ..utils.tiles import Region, pad_region, relative_to, stitch, tiles_over, top_left
from .distance import smoothing_sigma
from .labels import SparseLabels
from .nearest import (
    Nearest,
    PixelSearch,
    PooledSearch,
    SearchOf,
    find_nearest,
    search_for,
    update_nearest,
)
from .pooled.maps import PooledMap
from .reference import (
    Reference,
    ReferenceVectors,
    checked_reference,
    pixel_reference,
    pooled_reference,
)
from .responses import Quantity, Responses
from .smoothing import smooth_region, smoothing_radius

CACHE_BYTES = 512 << 20
LARGEST_WHOLE_FRAME = 2048 * 2048
"""The most pixels that a lazy frame has for it to be computed in one piece."""


class LiveDistance:
    """The tiles of an image's responses, and its two kinds of distance: `paper` and `pooled`."""

    def __init__(self, responses: Responses) -> None:
        self.responses = responses
        rows, columns = responses.shape[-2:]
        self.tiled = responses.is_lazy and rows * columns > LARGEST_WHOLE_FRAME
        self.side = responses.tile_side if self.tiled else max(rows, columns)
        self.cache = Cache(CACHE_BYTES)
        self.paper, self.pooled = _PaperMaps(self), _PooledMaps(self)

    def __reduce__(self) -> tuple:
        # Under dask.distributed, a lazy layer's tasks are sent away; caches and locks stay.
        return LiveDistance, (self.responses,)

    def response(
        self, frame: tuple[int, ...], region: Region, quantity: Quantity = "magnitude"
    ) -> NDArray[np.float32]:
        if not self.responses.is_lazy:
            return self.responses.in_region(frame, region, quantity)
        compute = partial(self.responses.in_region, quantity=quantity)
        return self.cached(quantity, compute, frame, region, self.side, self.responses.shape)

    def cached(
        self,
        name: str,
        compute: Callable[[tuple[int, ...], Region], NDArray],
        frame: tuple[int, ...],
        region: Region,
        side: int,
        shape: tuple[int, ...],
    ) -> NDArray:
        """A region of what `compute` gives, from tiles that are computed once."""

        def of_tile(tile: Region) -> NDArray:
            return self.cache.get_or((name, frame, top_left(tile)), lambda: compute(frame, tile))

        return _from_tiles(of_tile, region, side, shape)


class LiveMaps(ABC):
    """Gives what `response_distance` and `nearest_class` give, reusing earlier work."""

    name: str
    """That of the attribute of `LiveDistance` that holds it."""

    def __init__(
        self, live: LiveDistance, search_of: SearchOf, shape: tuple[int, ...], side: int
    ) -> None:
        """`shape` and `side`, of a frame and of a tile, are in places: pixels, or cells."""
        self._live, self._responses = live, live.responses
        self._search_of, self._shape, self._side = search_of, shape, side
        self._latest: tuple[Reference | SparseLabels, ReferenceVectors] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple:
        return getattr, (self._live, self.name)

    def take_reference(self, reference: Any) -> ReferenceVectors:
        """The vectors of labels, of their `SparseLabels`, or of a saved `Reference`."""
        reference = checked_reference(reference, self._responses)
        with self._lock:
            if self._latest is None or not _same(self._latest[0], reference):
                known = self._latest and self._latest[1]
                self._latest = reference, self._vectors_of(reference, known)
            return self._latest[1]

    @abstractmethod
    def distance(
        self,
        reference: ReferenceVectors,
        frame: tuple[int, ...],
        region: Region,
        smoothing: float = 0,
        progress: Progress | None = None,
    ) -> NDArray[np.float32]: ...

    @abstractmethod
    def classes(
        self, reference: ReferenceVectors, frame: tuple[int, ...], region: Region
    ) -> NDArray: ...

    @abstractmethod
    def _values(self, frame: tuple[int, ...], region: Region) -> NDArray:
        """What is searched, for a region of places."""

    @abstractmethod
    def _vectors_of(
        self, reference: Reference | SparseLabels, known: ReferenceVectors | None
    ) -> ReferenceVectors: ...

    def _nearest(
        self,
        output: str,
        reference: ReferenceVectors,
        frame: tuple[int, ...],
        region: Region,
        progress: Progress | None = None,
    ) -> NDArray:
        """An attribute of `Nearest`, for a region of places."""
        report = None if self._live.tiled else progress

        def of_tile(tile: Region) -> NDArray:
            key = self.name, frame, top_left(tile)
            found: Nearest | None = self._live.cache.get(key)
            if found is None:
                search = search_for(reference, self._search_of)
                found = find_nearest(reference, search, self._values(frame, tile), report)
            elif found.reference is not reference:
                values = self._values(frame, tile)
                found = update_nearest(found, reference, self._search_of, values, report)
            self._live.cache.put(key, found)
            return getattr(found, output)

        return _from_tiles(of_tile, region, self._side, self._shape)


class _PaperMaps(LiveMaps):
    name = "paper"

    def __init__(self, live: LiveDistance) -> None:
        search_of = partial(PixelSearch.of, floor=live.responses.floor)
        super().__init__(live, search_of, live.responses.shape[-2:], live.side)

    def distance(
        self,
        reference: ReferenceVectors,
        frame: tuple[int, ...],
        region: Region,
        smoothing: float = 0,
        progress: Progress | None = None,
    ) -> NDArray[np.float32]:
        sigma = smoothing_sigma(smoothing, self._responses)
        window = pad_region(region, smoothing_radius(sigma), self._shape)
        exact = self._nearest("distance", reference, frame, window, progress)
        if not smoothing:
            return exact.copy()
        return smooth_region(sigma, exact, relative_to(region, window))

    def classes(
        self, reference: ReferenceVectors, frame: tuple[int, ...], region: Region
    ) -> NDArray:
        return self._nearest("classes", reference, frame, region)

    def _values(self, frame: tuple[int, ...], region: Region) -> NDArray:
        return self._live.response(frame, region)

    def _vectors_of(
        self, reference: Reference | SparseLabels, known: ReferenceVectors | None
    ) -> ReferenceVectors:
        return pixel_reference(self._responses, reference, self._values, known)


class _PooledMaps(LiveMaps):
    name = "pooled"

    def __init__(self, live: LiveDistance) -> None:
        self._cells = live.responses.pooler.cells
        side = math.ceil(live.side / min(self._cells.size(0), self._cells.size(1)))
        super().__init__(live, PooledSearch, self._cells.shape, side)

    def distance(
        self,
        reference: ReferenceVectors,
        frame: tuple[int, ...],
        region: Region,
        smoothing: float = 0,
        progress: Progress | None = None,
    ) -> NDArray[np.float32]:
        smoothing_sigma(smoothing, self._responses)
        progress_between(progress, 0, 1)(0)
        target = self._target(frame, region, smoothing)
        return target.distance(self._nearest("distance", reference, frame, target.cells), smoothing)

    def classes(
        self, reference: ReferenceVectors, frame: tuple[int, ...], region: Region
    ) -> NDArray:
        target = self._target(frame, region, 0)
        return target.classes(self._nearest("classes", reference, frame, target.cells))

    def _values(self, frame: tuple[int, ...], region: Region) -> NDArray:
        pooled = self._responses.pooled
        if not self._responses.is_lazy:
            return pooled(frame, region)
        return self._live.cached("pooled vectors", pooled, frame, region, self._side, self._shape)

    def _vectors_of(
        self, reference: Reference | SparseLabels, known: ReferenceVectors | None
    ) -> ReferenceVectors:
        return pooled_reference(self._responses, reference, self._values, known)

    def _target(self, frame: tuple[int, ...], region: Region, smoothing: float) -> PooledMap:
        live, values = self._live, self._responses.prepared.values

        def masked(frame: tuple[int, ...], tile: Region) -> NDArray:
            return np.isnan(np.asarray(values[*frame, *tile]))

        return PooledMap(
            self._cells,
            self._cells.around(region, smoothing),
            region,
            live.cached("masked", masked, frame, region, live.side, values.shape),
        )


def _from_tiles(
    of_tile: Callable[[Region], NDArray], region: Region, side: int, shape: tuple[int, ...]
) -> NDArray:
    tiles = tiles_over(region, side, shape)
    return stitch(region, tiles, map_in_threads(of_tile, tiles))


def _same(one: Reference | SparseLabels, other: Reference | SparseLabels) -> bool:
    if isinstance(one, Reference) or isinstance(other, Reference):
        return one is other
    return np.array_equal(one.pixels, other.pixels) and np.array_equal(one.classes, other.classes)

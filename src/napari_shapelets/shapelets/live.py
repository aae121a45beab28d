"""The response distance of an image whose reference keeps changing, a part at a time."""

import math
import threading
from abc import ABC, abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..utils.tasks import Progress, progress_between
from ..utils.tiles import Region, pad_region, relative_to, top_left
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
from .response_tiles import ResponseTiles, from_tiles
from .responses import Responses
from .smoothing import smooth_region, smoothing_radius


class LiveDistance:
    """An image's responses, and its two kinds of distance: `paper` and `pooled`."""

    def __init__(self, responses: Responses) -> None:
        self.responses, self.tiles = responses, ResponseTiles(responses)
        self.paper, self.pooled = _PaperMaps(self.tiles), _PooledMaps(self.tiles)

    def __reduce__(self) -> tuple:
        return LiveDistance, (self.responses,)


class LiveMaps(ABC):
    """Gives what `response_distance` and `nearest_class` give, reusing earlier work."""

    name: str
    """Sets its results apart in the cache."""

    def __init__(
        self, tiles: ResponseTiles, search_of: SearchOf, shape: tuple[int, ...], side: int
    ) -> None:
        """`shape` and `side`, of a frame and of a tile, are in places: pixels, or cells."""
        self._tiles, self._responses = tiles, tiles.responses
        self._search_of, self._shape, self._side = search_of, shape, side
        self._latest: tuple[Reference | SparseLabels, ReferenceVectors] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple:
        return type(self), (self._tiles,)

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
        report = None if self._tiles.tiled else progress

        def of_tile(tile: Region) -> NDArray:
            key = self.name, frame, top_left(tile)
            found: Nearest | None = self._tiles.cache.get(key)
            if found is None:
                search = search_for(reference, self._search_of)
                found = find_nearest(reference, search, self._values(frame, tile), report)
            elif found.reference is not reference:
                values = self._values(frame, tile)
                found = update_nearest(found, reference, self._search_of, values, report)
            self._tiles.cache.put(key, found)
            return getattr(found, output)

        return from_tiles(of_tile, region, self._side, self._shape)


class _PaperMaps(LiveMaps):
    name = "paper"

    def __init__(self, tiles: ResponseTiles) -> None:
        search_of = partial(PixelSearch.of, floor=tiles.responses.floor)
        super().__init__(tiles, search_of, tiles.responses.shape[-2:], tiles.side)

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
        return self._tiles.response(frame, region)

    def _vectors_of(
        self, reference: Reference | SparseLabels, known: ReferenceVectors | None
    ) -> ReferenceVectors:
        return pixel_reference(self._responses, reference, self._values, known)


class _PooledMaps(LiveMaps):
    name = "pooled"

    def __init__(self, tiles: ResponseTiles) -> None:
        self._cells = tiles.responses.pooler.cells
        side = math.ceil(tiles.side / min(self._cells.size(0), self._cells.size(1)))
        super().__init__(tiles, PooledSearch, self._cells.shape, side)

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
        return self._tiles.cached("pooled vectors", pooled, frame, region, self._side, self._shape)

    def _vectors_of(
        self, reference: Reference | SparseLabels, known: ReferenceVectors | None
    ) -> ReferenceVectors:
        return pooled_reference(self._responses, reference, self._values, known)

    def _target(self, frame: tuple[int, ...], region: Region, smoothing: float) -> PooledMap:
        tiles, values = self._tiles, self._responses.prepared.values

        def masked(frame: tuple[int, ...], tile: Region) -> NDArray:
            return np.isnan(np.asarray(values[*frame, *tile]))

        return PooledMap(
            self._cells,
            self._cells.around(region, smoothing),
            region,
            tiles.cached("masked", masked, frame, region, tiles.side, values.shape),
        )


def _same(one: Reference | SparseLabels, other: Reference | SparseLabels) -> bool:
    if isinstance(one, Reference) or isinstance(other, Reference):
        return one is other
    return np.array_equal(one.pixels, other.pixels) and np.array_equal(one.classes, other.classes)

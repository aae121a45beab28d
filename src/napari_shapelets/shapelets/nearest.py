"""Each pixel's or cell's nearest reference vector, found afresh or brought up to date."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..neighbours.product import nearest_of
from ..neighbours.search import search
from ..neighbours.tree import Tree, build_tree
from ..utils.tasks import Progress, map_in_threads
from .reference import ReferenceVectors
from .vectors import response_vectors

Search: TypeAlias = Callable[[NDArray, NDArray, NDArray, Progress | None], None]
"""Takes (components, places) values, and lowers their distances and nearest indices in place."""

SearchOf: TypeAlias = Callable[[NDArray, NDArray], Search]
"""Makes the search for some reference vectors and their indices."""

NONE = -1
"""The nearest index of a place that has no vector."""

# Pixels for one thread at a time: their vectors stay in the processor's cache.
_TASK = 1 << 15


@dataclass(frozen=True)
class PixelSearch:
    """Among the paper's vectors. Its values are the magnitudes of the responses."""

    tree: Tree
    floor: float

    @classmethod
    def of(cls, vectors: NDArray, indices: NDArray, floor: float) -> "PixelSearch":
        return cls(build_tree(vectors, indices), floor)

    def __call__(
        self, magnitude: NDArray, distance: NDArray, nearest: NDArray, progress: Progress | None
    ) -> None:
        def search_from(start: int) -> None:
            span = slice(start, start + _TASK)
            vectors = response_vectors(magnitude[:, span], self.floor)
            search(self.tree, vectors, distance[span], nearest[span])

        map_in_threads(search_from, range(0, len(distance), _TASK), progress)


@dataclass(frozen=True)
class PooledSearch:
    vectors: NDArray
    indices: NDArray

    def __call__(
        self, vectors: NDArray, distance: NDArray, nearest: NDArray, progress: Progress | None
    ) -> None:
        found, at = nearest_of(self.vectors, vectors.T)
        np.copyto(nearest, self.indices[at], where=found < distance, casting="unsafe")
        np.minimum(distance, found, out=distance)


@dataclass(frozen=True)
class Nearest:
    reference: ReferenceVectors
    distance: NDArray[np.float32]
    index: NDArray[np.int32]
    """Into the reference's vectors, or `NONE`."""

    @property
    def nbytes(self) -> int:
        return self.distance.nbytes + self.index.nbytes

    @property
    def classes(self) -> NDArray[np.int32]:
        """0 where there is no vector."""
        return np.append(self.reference.classes, np.int32(0))[self.index]


def search_for(reference: ReferenceVectors, search_of: SearchOf) -> Search:
    return search_of(reference.vectors, np.arange(len(reference.vectors)))


def find_nearest(
    reference: ReferenceVectors, search: Search, values: NDArray, progress: Progress | None = None
) -> Nearest:
    """For (components, ...) values."""
    distance = np.full(values.shape[1:], np.inf, np.float32)
    index = np.full(values.shape[1:], NONE, np.int32)
    search(values.reshape(len(values), -1), distance.ravel(), index.ravel(), progress)
    return Nearest(reference, distance, index)


def update_nearest(
    old: Nearest,
    reference: ReferenceVectors,
    search_of: SearchOf,
    values: NDArray,
    progress: Progress | None = None,
) -> Nearest:
    """What `find_nearest` would give for a reference that has been painted on, or erased.

    New paint can only lower a distance, so only the new vectors are searched. After erasing, only
    the places that lost their nearest vector are searched again.
    """
    if old.reference.places is None or reference.places is None:
        return find_nearest(reference, search_for(reference, search_of), values, progress)
    values = values.reshape(len(values), -1)
    renumbered = np.append(reference.index_of(old.reference.places), NONE).astype(np.int32)
    # Copies, so that a cancelled search spoils nothing.
    distance, index = old.distance.flatten(), renumbered.take(old.index.ravel())

    lost = np.flatnonzero((index == NONE) & (old.index.ravel() != NONE))
    if len(lost):
        search = search_for(reference, search_of)
        again = find_nearest(reference, search, values.take(lost, axis=1), progress)
        distance[lost], index[lost] = again.distance, again.index
    added = np.flatnonzero(old.reference.index_of(reference.places) < 0)
    if len(added) and len(lost) < len(index):
        search_of(reference.vectors[added], added)(values, distance, index, progress)
    return Nearest(reference, distance.reshape(old.index.shape), index.reshape(old.index.shape))

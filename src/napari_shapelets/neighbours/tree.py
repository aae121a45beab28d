"""A sixteen-way tree of bounding boxes over the reference vectors."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..utils.tasks import cpu_count, map_in_threads
from .compiling import kernel
from .simd import LANES

_FAR = 1e6  # Fills the unused lanes: beyond any unit vector, and safe to square.
# In vectors: enough to tell the principal axes, and the widest axis of a span.
_ROTATION_SAMPLE, _AXIS_SAMPLE = 2048, 32
# In vectors. A shorter span is sorted sooner than a thread starts.
_WORTH_A_THREAD = 16_384


class Tree(NamedTuple):
    """Groups of boxes come first, level by level from the root; then the leaves."""

    rotation: NDArray[np.float32]
    """Onto the vectors' principal axes, along which boxes fit them most tightly."""
    boxes: NDArray[np.float32]
    level_starts: NDArray[np.intp]
    """Lane j of a level's group i bounds group 16 i + j of the next level, or that leaf."""
    leaves: NDArray[np.float32]
    tags: NDArray[np.int32]
    """The tag of the vector in each lane of each leaf."""


def build_tree(vectors: NDArray[np.float32], tags: NDArray[np.integer]) -> Tree:
    """Halve the vectors along their widest axis down to leaves of 16, and box those 16 at a time.

    Parameters
    ----------
    vectors : float32 array, (count, components)
    tags : integer array, (count,)
        What a search reports of the vector that it finds.
    """
    sample = vectors[:: max(1, len(vectors) // _ROTATION_SAMPLE)].astype(float)
    sample -= sample.mean(0)
    rotation = np.ascontiguousarray(
        np.linalg.eigh(np.einsum("ij,ik", sample, sample))[1].T[::-1], np.float32
    )
    points = _rotated(np.require(vectors, np.float32, ["C", "W"]), rotation)
    tags = tags.astype(np.int32)

    spans = [(0, len(points))]
    while len(spans) < 4 * cpu_count() and spans[0][1] > _WORTH_A_THREAD:
        middles = map_in_threads(lambda span: _halve(points, tags, *span), spans)
        edges = sorted({0, *middles, *(stop for _, stop in spans)})
        spans = list(itertools.pairwise(edges))
    map_in_threads(lambda span: _halve_down_to_leaves(points, tags, *span), spans)

    leaves, bounds = _leaves(points)
    levels: list[NDArray] = []
    while not levels or len(bounds) > 1:
        level, bounds = _boxes(bounds)
        levels.insert(0, level)
    level_starts = np.cumsum([0, *map(len, levels[:-1])], dtype=np.intp)
    return Tree(rotation, _aligned(np.concatenate(levels)), level_starts, _aligned(leaves), tags)


def _aligned(array: NDArray[np.float32]) -> NDArray[np.float32]:
    """A copy in which no vector straddles two cache lines."""
    buffer = np.empty(array.size + LANES, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    copy = buffer[start : start + array.size].reshape(array.shape)
    copy[...] = array
    return copy


@kernel
def _rotated(vectors: NDArray, rotation: NDArray) -> NDArray:
    points = np.empty_like(vectors)
    for index in range(len(vectors)):
        for axis in range(len(rotation)):
            total = np.float32(0)
            for order in range(len(rotation)):
                total += rotation[axis, order] * vectors[index, order]
            points[index, axis] = total
    return points


@kernel
def _halve_down_to_leaves(points: NDArray, tags: NDArray, start: int, stop: int) -> None:
    pending = [(start, stop)]
    while pending:
        start, stop = pending.pop()
        if stop - start > LANES:
            middle = _halve(points, tags, start, stop)
            pending.append((middle, stop))
            pending.append((start, middle))


@kernel
def _halve(points: NDArray, tags: NDArray, start: int, stop: int) -> int:
    """Sort a span into a low and a high part along its widest axis.

    The low part's length is a power of two, so that every group but the last is full.
    """
    count, low = stop - start, LANES
    if count <= LANES:
        return stop
    while 2 * low < count:
        low *= 2
    keys = points[start:stop, _widest_axis(points, start, stop)].copy()
    threshold = _kth_smallest(keys.copy(), low)
    ties_going_low = low - np.count_nonzero(keys < threshold)

    # Collect the misplaced points of each part without branching, then swap them in pairs.
    misplaced = np.empty(count + 1, np.int32)
    found = 0
    for index in range(count):
        tie = (keys[index] == threshold) & (ties_going_low > 0)
        ties_going_low -= tie
        misplaced[found] = index
        found += ((keys[index] < threshold) | tie) != (index < low)
    for pair in range(found // 2):
        a, b = start + misplaced[pair], start + misplaced[found // 2 + pair]
        tags[a], tags[b] = tags[b], tags[a]
        for axis in range(points.shape[1]):
            points[a, axis], points[b, axis] = points[b, axis], points[a, axis]
    return start + low


@partial(kernel, fastmath=True)
def _widest_axis(points: NDArray, start: int, stop: int) -> int:
    step = max(1, (stop - start) // _AXIS_SAMPLE)
    count = len(range(start, stop, step))
    widest, largest = 0, np.float32(-1)
    for axis in range(points.shape[1]):
        total = squares = np.float32(0)
        for index in range(start, stop, step):
            offset = points[index, axis] - points[start, axis]
            total += offset
            squares += offset * offset
        if squares - total * total / count > largest:
            widest, largest = axis, squares - total * total / count
    return widest


@kernel
def _kth_smallest(keys: NDArray, k: int) -> float:
    """Quickselect with no branch on the data, several times as fast as Numba's `np.partition`."""
    count, spare = len(keys), np.empty(len(keys) + 1, keys.dtype)
    while True:
        a, b, c = keys[count // 4], keys[count // 2], keys[3 * count // 4]
        pivot = max(min(a, b), min(max(a, b), c))
        below = above = 0
        for index in range(count):
            key = keys[index]
            keys[below] = spare[above] = key
            below += key < pivot
            above += key > pivot
        if k < below:
            count = below
        elif k >= count - above:
            k, count = k - (count - above), above
            keys, spare = spare, keys
        else:
            return pivot


@kernel
def _leaves(points: NDArray) -> tuple[NDArray, NDArray]:
    """The points in groups, and each group's (axis, low or high) bounds."""
    groups, axes = -(-len(points) // LANES), points.shape[1]
    leaves = np.empty((groups, axes, LANES), np.float32)
    bounds = np.empty((groups, axes, 2), np.float32)
    for group in range(groups):
        for axis in range(axes):
            low = high = points[group * LANES, axis]
            for lane in range(LANES):
                # The last point is repeated to fill its group.
                value = points[min(group * LANES + lane, len(points) - 1), axis]
                leaves[group, axis, lane] = value
                low, high = min(low, value), max(high, value)
            bounds[group, axis, 0], bounds[group, axis, 1] = low, high
    return leaves, bounds


def _boxes(bounds: NDArray) -> tuple[NDArray, NDArray]:
    """The boxes in groups, and each group's own bounds."""
    starts = np.arange(0, len(bounds), LANES)
    padded = np.full((len(starts) * LANES, *bounds.shape[1:]), _FAR, np.float32)
    padded[: len(bounds)] = bounds
    low = np.minimum.reduceat(bounds[..., 0], starts)
    high = np.maximum.reduceat(bounds[..., 1], starts)
    boxes = np.moveaxis(padded.reshape(len(starts), LANES, *bounds.shape[1:]), 1, -1)
    return np.ascontiguousarray(boxes), np.stack([low, high], -1)

"""The exact nearest-neighbour search, which is where a heatmap spends most of its time.

Pixels go through the tree in batches, a level at a time. The steps for different pixels do not
depend on one another, so the processor overlaps them and has few branches to guess.
"""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from ..utils.tasks import Progress, map_in_threads
from .simd import (
    LANES,
    append_lanes,
    boxes_within,
    nearest_box_lane,
    nearest_point,
    nearest_point_lane,
    row_as_point,
)
from .tree import Tree
from .vectors import normalise

# A queue entry is a pixel of the batch in its top byte, and a group of boxes or a leaf below.
_BATCH = 256
_GROUP_BITS = 24
_GROUP_MASK = (1 << _GROUP_BITS) - 1
MOST_VECTORS = LANES << _GROUP_BITS

_TASK = 128 * _BATCH
_NO_LEAF = -1

_kernel = numba.njit(cache=True, nogil=True, error_model="numpy")


class _Batch(NamedTuple):
    points: NDArray[np.float32]
    """Each pixel's vector, in the tree's axes."""
    square: NDArray[np.float32]
    """The smallest squared distance so far."""
    leaf: NDArray[np.int32]
    """Where that was found."""
    queues: NDArray[np.uint32]
    """For each level, the groups that may still hold something closer."""


def search(
    tree: Tree,
    magnitude: NDArray[np.float32],
    floor: float,
    distance: NDArray[np.float32],
    nearest: NDArray[np.int32],
    progress: Progress | None = None,
) -> None:
    """Lower each pixel's `distance` to that of the nearest vector in the tree, if that is less.

    `magnitude` is (orders, pixels). Where a distance falls, `nearest` takes that vector's tag.
    Start from infinity for a fresh search. A masked pixel gets NaN, and a flat one gets 1.
    """
    axes = (0,) * len(magnitude)  # A tuple's length is compiled in, which unrolls the loops.
    magnitude = np.require(magnitude, np.float32, ["C", "W"])

    def search_from(start: int) -> None:
        span = slice(start, start + _TASK)
        _search(tree, magnitude, np.float32(floor), start, distance[span], nearest[span], axes)

    map_in_threads(search_from, range(0, len(distance), _TASK), progress)


@_kernel
def _search(
    tree: Tree,
    magnitude: NDArray,
    floor: np.float32,
    start: int,
    distance: NDArray,
    nearest: NDArray,
    axes: tuple,
) -> None:
    vectors, scale = np.zeros((len(axes), _BATCH), np.float32), np.empty(_BATCH, np.float32)
    batch = _Batch(
        np.empty((_BATCH, len(axes)), np.float32),
        np.empty(_BATCH, np.float32),
        np.empty(_BATCH, np.int32),
        np.empty((len(tree.level_starts) + 1, (_BATCH + 1) * LANES), np.uint32),
    )
    for first in range(0, len(distance), _BATCH):
        span = slice(first, first + _BATCH)
        normalise(magnitude, floor, start + first, vectors, scale)
        _rotate(tree.rotation, vectors, batch.points, axes)
        count = _enqueue(tree, batch, scale, distance[span], axes)
        _guess(tree, batch, count, axes)
        _exhaust(tree, batch, count, axes)
        _record(tree, batch, distance[span], nearest[span], axes)


@_kernel
def _rotate(rotation: NDArray, vectors: NDArray, points: NDArray, axes: tuple) -> None:
    # The sums run in the tree's own order, so that a reference pixel's distance is exactly 0.
    rotated = np.empty((len(axes), _BATCH), np.float32)
    for axis in range(len(axes)):
        for pixel in range(_BATCH):
            total = np.float32(0)
            for order in range(len(axes)):
                total += rotation[axis, order] * vectors[order, pixel]
            rotated[axis, pixel] = total
    for pixel in range(_BATCH):
        for axis in range(len(axes)):
            points[pixel, axis] = rotated[axis, pixel]


@_kernel
def _enqueue(tree: Tree, batch: _Batch, scale: NDArray, distance: NDArray, axes: tuple) -> int:
    """Queue the pixels that the tree could bring closer, and count them."""
    points, square, leaf, queues = batch
    boxes, count = tree.boxes, 0
    leaf[:] = _NO_LEAF
    for pixel in range(len(distance)):
        if scale[pixel] > 0:
            square[pixel] = bound = distance[pixel] * distance[pixel]
            queues[0, count] = pixel << _GROUP_BITS
            if bound == np.inf:
                count += 1
            else:
                count += boxes_within(boxes, 0, row_as_point(points, pixel, axes), bound) != 0
        else:
            distance[pixel] = scale[pixel] + np.float32(1)
    return count


@_kernel
def _guess(tree: Tree, batch: _Batch, count: int, axes: tuple) -> None:
    """Follow the nearest box down to one leaf, whose distance then rules most others out."""
    points, boxes, guesses = batch.points, tree.boxes, batch.queues[-1]
    guesses[:count] = batch.queues[0, :count]
    for level_start in tree.level_starts:
        for index in range(count):
            pixel, group = guesses[index] >> _GROUP_BITS, guesses[index] & _GROUP_MASK
            lane = nearest_box_lane(boxes, level_start + group, row_as_point(points, pixel, axes))
            guesses[index] = (pixel << _GROUP_BITS) + group * LANES + lane
    _visit_leaves(tree, batch, count, axes)


@_kernel
def _exhaust(tree: Tree, batch: _Batch, count: int, axes: tuple) -> None:
    """Visit every leaf whose box is closer than the best so far, deepest queue first."""
    depth = len(tree.level_starts)
    sizes = np.zeros(depth + 1, np.intp)
    sizes[0], level = count, 0
    while level >= 0:
        if sizes[level] == 0:
            level -= 1
        elif level == depth:
            _visit_leaves(tree, batch, sizes[level], axes)
            sizes[level] = 0
        else:
            left = max(0, sizes[level] - _BATCH)
            entries = batch.queues[level, left : sizes[level]]
            sizes[level], sizes[level + 1] = left, _open_boxes(tree, batch, level, entries, axes)
            level += 1


@_kernel
def _open_boxes(tree: Tree, batch: _Batch, level: int, entries: NDArray, axes: tuple) -> int:
    points, square, children = batch.points, batch.square, batch.queues[level + 1]
    boxes, size = tree.boxes[tree.level_starts[level] :], 0
    for entry in entries:
        pixel, group = entry >> _GROUP_BITS, entry & _GROUP_MASK
        lanes = boxes_within(boxes, group, row_as_point(points, pixel, axes), square[pixel])
        size = append_lanes(children, size, (pixel << _GROUP_BITS) + group * LANES, lanes)
    return size


@_kernel
def _visit_leaves(tree: Tree, batch: _Batch, count: int, axes: tuple) -> None:
    points, square, best, queues = batch
    leaves = tree.leaves
    for entry in queues[-1, :count]:
        pixel, leaf = entry >> _GROUP_BITS, entry & _GROUP_MASK
        found = nearest_point(leaves, leaf, row_as_point(points, pixel, axes))
        best[pixel] ^= (best[pixel] ^ leaf) & -np.int32(found < square[pixel])  # No branch.
        square[pixel] = min(found, square[pixel])


@_kernel
def _record(tree: Tree, batch: _Batch, distance: NDArray, nearest: NDArray, axes: tuple) -> None:
    points, square, best, _ = batch
    leaves, tags = tree.leaves, tree.tags
    for pixel in range(len(distance)):
        if best[pixel] != _NO_LEAF:
            lane = nearest_point_lane(leaves, best[pixel], row_as_point(points, pixel, axes))
            distance[pixel] = np.sqrt(square[pixel])
            nearest[pixel] = tags[best[pixel] * LANES + lane]

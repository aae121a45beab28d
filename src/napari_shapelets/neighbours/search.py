"""Searching a tree for each pixel's nearest vector, where the paper's map spends most of its time.

A pixel follows the nearest boxes down to one leaf, which bounds its distance, and then opens only
the boxes that are closer than its best so far. So the answer is that of a brute-force search.

Pixels go through the tree in batches, a level at a time. The steps for different pixels do not
depend on one another, so the processor overlaps them and has few branches to guess.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiling import kernel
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

# A queue entry is a pixel of the batch in its top byte, and a group of boxes or a leaf below.
_BATCH = 256
_GROUP_BITS = 24
_GROUP_MASK = (1 << _GROUP_BITS) - 1
MOST_VECTORS = LANES << _GROUP_BITS

_NO_LEAF = -1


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
    tree: Tree, vectors: NDArray[np.float32], distance: NDArray[np.float32], nearest: NDArray
) -> None:
    """Lower each pixel's `distance` to that of the nearest vector in the tree, if that is less.

    Parameters
    ----------
    vectors : float32 array, (components, pixels)
        No component is negative. A vector of NaN gets the distance NaN, and one of zeros gets 1.
    distance : float32 array, (pixels,)
        The smallest so far; infinity for a fresh search.
    nearest : int32 array, (pixels,)
        Where a distance falls, this takes the tag of the vector that was found.
    """
    axes = (0,) * len(vectors)  # A tuple's length is compiled in, which unrolls the loops.
    _search(tree, np.require(vectors, np.float32, ["C", "W"]), distance, nearest, axes)


@kernel
def _search(tree: Tree, vectors: NDArray, distance: NDArray, nearest: NDArray, axes: tuple) -> None:
    batch = _Batch(
        np.empty((_BATCH, len(axes)), np.float32),
        np.empty(_BATCH, np.float32),
        np.empty(_BATCH, np.int32),
        np.empty((len(tree.level_starts) + 1, (_BATCH + 1) * LANES), np.uint32),
    )
    for first in range(0, len(distance), _BATCH):
        span = slice(first, first + _BATCH)
        sums = _rotate(tree.rotation, vectors, first, batch.points, axes)
        count = _enqueue(tree, batch, sums, distance[span], axes)
        _guess(tree, batch, count, axes)
        _exhaust(tree, batch, count, axes)
        _record(tree, batch, distance[span], nearest[span], axes)


@kernel
def _rotate(
    rotation: NDArray, vectors: NDArray, first: int, points: NDArray, axes: tuple
) -> NDArray:
    """Put a batch of vectors in the tree's axes, and give the sum of each one's components."""
    count = min(_BATCH, vectors.shape[1] - first)
    rotated, sums = np.zeros((len(axes), _BATCH), np.float32), np.zeros(_BATCH, np.float32)
    # The sums run in the tree's own order, so that a reference pixel's distance is exactly 0.
    for order in range(len(axes)):
        components = vectors[order, first : first + count]
        for pixel in range(count):
            sums[pixel] += components[pixel]
        for axis in range(len(axes)):
            weight, totals = rotation[axis, order], rotated[axis]
            for pixel in range(count):
                totals[pixel] += weight * components[pixel]
    for pixel in range(count):
        for axis in range(len(axes)):
            points[pixel, axis] = rotated[axis, pixel]
    return sums


@kernel
def _enqueue(tree: Tree, batch: _Batch, sums: NDArray, distance: NDArray, axes: tuple) -> int:
    """Queue the pixels that the tree could bring closer, and count them."""
    points, square, leaf, queues = batch
    boxes, count = tree.boxes, 0
    leaf[:] = _NO_LEAF
    for pixel in range(len(distance)):
        if sums[pixel] > 0:
            square[pixel] = bound = distance[pixel] * distance[pixel]
            queues[0, count] = pixel << _GROUP_BITS
            if bound == np.inf:
                count += 1
            else:
                count += boxes_within(boxes, 0, row_as_point(points, pixel, axes), bound) != 0
        else:
            distance[pixel] = sums[pixel] + np.float32(1)
    return count


@kernel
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


@kernel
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


@kernel
def _open_boxes(tree: Tree, batch: _Batch, level: int, entries: NDArray, axes: tuple) -> int:
    points, square, children = batch.points, batch.square, batch.queues[level + 1]
    boxes, size = tree.boxes[tree.level_starts[level] :], 0
    for entry in entries:
        pixel, group = entry >> _GROUP_BITS, entry & _GROUP_MASK
        lanes = boxes_within(boxes, group, row_as_point(points, pixel, axes), square[pixel])
        size = append_lanes(children, size, (pixel << _GROUP_BITS) + group * LANES, lanes)
    return size


@kernel
def _visit_leaves(tree: Tree, batch: _Batch, count: int, axes: tuple) -> None:
    points, square, best, queues = batch
    leaves = tree.leaves
    for entry in queues[-1, :count]:
        pixel, leaf = entry >> _GROUP_BITS, entry & _GROUP_MASK
        found = nearest_point(leaves, leaf, row_as_point(points, pixel, axes))
        best[pixel] ^= (best[pixel] ^ leaf) & -np.int32(found < square[pixel])  # No branch.
        square[pixel] = min(found, square[pixel])


@kernel
def _record(tree: Tree, batch: _Batch, distance: NDArray, nearest: NDArray, axes: tuple) -> None:
    points, square, best, _ = batch
    leaves, tags = tree.leaves, tree.tags
    for pixel in range(len(distance)):
        if best[pixel] != _NO_LEAF:
            lane = nearest_point_lane(leaves, best[pixel], row_as_point(points, pixel, axes))
            distance[pixel] = np.sqrt(square[pixel])
            nearest[pixel] = tags[best[pixel] * LANES + lane]

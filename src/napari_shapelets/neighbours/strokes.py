"""The search in reverse, for a brush stroke: each new vector finds the pixels it is nearest to.

A stroke has hundreds of times fewer vectors than the image has pixels. With the pixels in a tree,
a vector opens only the boxes within their reach: the present distance of their worst pixel.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from ..utils.tasks import Progress, map_in_threads
from .simd import (
    LANES,
    append_lanes,
    boxes_within_each,
    largest_square,
    lower_squares,
    row_as_point,
)
from .tree import Tree, build_tree, rotated
from .vectors import response_vectors

LARGEST_SHARE = 1 / 80
"""With more new vectors than this for each pixel, the ordinary search is the quicker."""

# A block is all that lies under one group of boxes, two levels up. It fits the processor's cache.
_BLOCK_LEAVES = LANES * LANES
_BLOCK = _BLOCK_LEAVES * LANES
_BLOCKS_PER_TASK = 8
_BATCH = 128

_kernel = numba.njit(cache=True, nogil=True, error_model="numpy")


def pixel_tree(magnitude: NDArray, floor: float) -> Tree | None:
    """Of the pixels that are neither masked nor flat, tagged by position; None if they are few."""
    vectors = response_vectors(magnitude.reshape(len(magnitude), -1), floor)
    pixels = np.flatnonzero(np.einsum("ij->i", vectors) > 0)
    if len(pixels) < _BLOCK:
        return None
    tree = build_tree(vectors if len(pixels) == len(vectors) else vectors[pixels], pixels)
    # No blocks, but it compiles the kernels before a stroke has to wait for that.
    _search_blocks(tree, 0, 0, vectors, tree.tags, vectors[0], tree.tags, (0,) * len(magnitude))
    return tree


def search_in_reverse(
    pixels: Tree,
    vectors: NDArray[np.float32],
    tags: NDArray[np.int32],
    distance: NDArray[np.float32],
    nearest: NDArray[np.int32],
    progress: Progress | None = None,
) -> None:
    """As `search`, with a tree of the pixels in the place of a tree of the vectors."""
    points = rotated(vectors, pixels.rotation)
    blocks, axes = -(-len(pixels.tags) // _BLOCK), (0,) * vectors.shape[1]

    def search_from(first: int) -> None:
        last = min(blocks, first + _BLOCKS_PER_TASK)
        _search_blocks(pixels, first, last, points, tags, distance, nearest, axes)

    map_in_threads(search_from, range(0, blocks, _BLOCKS_PER_TASK), progress)


@_kernel
def _search_blocks(
    tree: Tree,
    first: int,
    last: int,
    points: NDArray,
    tags: NDArray,
    distance: NDArray,
    nearest: NDArray,
    axes: tuple,
) -> None:
    squares, winners = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.int32)
    for block in range(first, last):
        pixels = tree.tags[block * _BLOCK : (block + 1) * _BLOCK]
        squares[:], winners[:] = 0, -1  # Nothing is closer than 0, so spare lanes are never opened.
        for index, pixel in enumerate(pixels):
            squares[index] = distance[pixel] * distance[pixel]
        _search_block(tree, block, points, squares, winners, axes)
        for index, pixel in enumerate(pixels):
            if winners[index] >= 0:
                distance[pixel], nearest[pixel] = np.sqrt(squares[index]), tags[winners[index]]


@_kernel
def _search_block(
    tree: Tree, block: int, points: NDArray, squares: NDArray, winners: NDArray, axes: tuple
) -> None:
    upper = tree.boxes[tree.level_starts[-2] :]
    lower = tree.boxes[tree.level_starts[-1] + block * LANES :]
    leaves = tree.leaves[block * _BLOCK_LEAVES :]
    leaf_reach, group_reach = np.empty(_BLOCK_LEAVES, np.float32), np.empty(LANES, np.float32)
    # As in `search`, a batch goes down a level at a time. An entry is a vector, then a box.
    groups = np.empty((_BATCH + 1) * LANES, np.uint32)
    visits = np.empty((_BATCH + 1) * _BLOCK_LEAVES, np.uint32)
    for start in range(0, len(points), _BATCH):
        batch, count = points[start : start + _BATCH], 0
        _maxima(squares, leaf_reach)
        _maxima(leaf_reach, group_reach)
        for index in range(len(batch)):
            point = row_as_point(batch, index, axes)
            lanes = boxes_within_each(upper, block, point, group_reach, 0)
            count = append_lanes(groups, count, index * LANES, lanes)
        entries, count = groups[:count], 0
        for entry in entries:
            point, group = row_as_point(batch, entry // LANES, axes), entry % LANES
            lanes = boxes_within_each(lower, group, point, leaf_reach, group)
            count = append_lanes(visits, count, entry * LANES, lanes)
        for entry in visits[:count]:
            index, leaf = entry // _BLOCK_LEAVES, entry % _BLOCK_LEAVES
            point = row_as_point(batch, index, axes)
            lower_squares(leaves, leaf, point, squares, winners, start + index)


@_kernel
def _maxima(squares: NDArray, maxima: NDArray) -> None:
    for row in range(len(maxima)):
        maxima[row] = largest_square(squares, row)

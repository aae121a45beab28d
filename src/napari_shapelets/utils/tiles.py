"""Tiles of frames: for work that looks a limited way around each pixel, and as samples."""

import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Array

Region: TypeAlias = tuple[slice, slice]
Tile: TypeAlias = tuple[tuple[int, ...], Region]
"""A frame's index, and a region of that frame."""

# In pixels: the FFTs of such a tile stay in the processor's cache.
_SIDE = 512
# A tile is at least this many margins across, so that they less than double its area.
_MARGINS_ACROSS = 6


def whole_frame(shape: tuple[int, ...]) -> Region:
    return slice(0, shape[-2]), slice(0, shape[-1])


def central_region(shape: tuple[int, ...], side: int) -> Region:
    """The middle of a frame, at most `side` across."""
    rows, columns = (
        slice(max(0, length - side) // 2, min(length, (length + side) // 2))
        for length in shape[-2:]
    )
    return rows, columns


def split_evenly(span: slice, longest: int) -> list[slice]:
    length = span.stop - span.start
    count = math.ceil(length / longest)
    edges = [span.start + length * index // count for index in range(count + 1)]
    return list(itertools.starmap(slice, itertools.pairwise(edges)))


def tiles_of(frames: tuple[int, ...], region: Region, margin: tuple[int, ...]) -> list[Tile]:
    """Even tiles over a region of every frame, large enough for their margins to cost little."""
    rows, columns = (
        split_evenly(span, max(_SIDE, _MARGINS_ACROSS * extra))
        for span, extra in zip(region, margin, strict=True)
    )
    return list(itertools.product(np.ndindex(frames), itertools.product(rows, columns)))


def tile_side(margin: tuple[int, ...]) -> int:
    """A round size of tile, large enough for its margins to cost little."""
    return _SIDE * max(1, math.ceil(_MARGINS_ACROSS * max(margin) / _SIDE))


def tiles_over(region: Region, side: int, shape: tuple[int, ...]) -> list[Region]:
    """The squares of a fixed grid that a region touches, cut off at the frame's edge."""
    rows, columns = (
        [
            slice(start, min(start + side, length))
            for start in range(span.start // side * side, span.stop, side)
        ]
        for span, length in zip(region, shape[-2:], strict=True)
    )
    return list(itertools.product(rows, columns))


def stitch(region: Region, tiles: Sequence[Region], pieces: Sequence[NDArray]) -> NDArray:
    """A region, from the contents of the tiles that cover it."""
    if len(tiles) == 1:
        return pieces[0][..., *relative_to(region, tiles[0])]
    sides = [span.stop - span.start for span in region]
    result = np.empty((*pieces[0].shape[:-2], *sides), pieces[0].dtype)
    for tile, piece in zip(tiles, pieces, strict=True):
        rows, columns = (
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(tile, region, strict=True)
        )
        result[..., *relative_to((rows, columns), region)] = piece[
            ..., *relative_to((rows, columns), tile)
        ]
    return result


def top_left(tile: Region) -> tuple[int, int]:
    return int(tile[0].start), int(tile[1].start)


def pad_region(region: Region, margin: tuple[int, ...], shape: tuple[int, ...]) -> Region:
    """A region with a margin, as far as the array goes."""
    rows, columns = (
        slice(max(0, span.start - extra), min(length, span.stop + extra))
        for span, extra, length in zip(region, margin, shape, strict=True)
    )
    return rows, columns


def relative_to(region: Region, outer: Region) -> Region:
    """A region, counted from the corner of another."""
    rows, columns = (
        slice(span.start - origin.start, span.stop - origin.start)
        for span, origin in zip(region, outer, strict=True)
    )
    return rows, columns


def sample_frames(leading: tuple[int, ...], most: int) -> list[tuple[int, ...]]:
    """Indices of up to `most` frames, spread evenly through a stack's leading axes."""
    count = math.prod(leading)
    chosen = np.unique(((np.arange(most) + 0.5) * count / most).astype(int))
    return [tuple(map(int, np.unravel_index(index, leading))) for index in chosen]


def sample_tiles(frame: Array, side: int, across: int) -> list[NDArray]:
    """Up to `across` × `across` full-resolution tiles, spread over the first two axes.

    An axis that so many tiles would cover is taken whole.
    """

    def spans(length: int) -> list[slice]:
        if length <= side * across:
            return [slice(None)]
        centres = (np.arange(across) + 0.5) * length / across
        return [slice(start, start + side) for start in (centres - side / 2).astype(int)]

    rows, columns = frame.shape[:2]
    return [np.asarray(frame[row, column]) for row in spans(rows) for column in spans(columns)]

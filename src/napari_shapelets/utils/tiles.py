"""Cutting frames into tiles, for operations that look a limited way around each pixel."""

import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Region: TypeAlias = tuple[slice, slice]
Tile: TypeAlias = tuple[tuple[int, ...], Region]
"""A frame's index, and a region of that frame."""

_SIDE = 512


def whole(shape: tuple[int, ...]) -> Region:
    return slice(0, shape[-2]), slice(0, shape[-1])


def centre(shape: tuple[int, ...], side: int) -> Region:
    """The middle of a frame, at most `side` across."""
    rows, columns = (
        slice(max(0, length - side) // 2, min(length, (length + side) // 2))
        for length in shape[-2:]
    )
    return rows, columns


def tiles_of(frames: tuple[int, ...], region: Region, margin: tuple[int, ...]) -> list[Tile]:
    """Even tiles over a region of every frame, large enough for their margins to cost little."""

    def cut(span: slice, extra: int) -> list[slice]:
        length = span.stop - span.start
        count = math.ceil(length / max(_SIDE, 6 * extra))
        edges = [span.start + length * index // count for index in range(count + 1)]
        return list(itertools.starmap(slice, itertools.pairwise(edges)))

    rows, columns = map(cut, region, margin)
    return list(itertools.product(np.ndindex(frames), itertools.product(rows, columns)))


def tile_side(margin: tuple[int, ...]) -> int:
    """A round size of tile, large enough for its margins to cost little."""
    return _SIDE * max(1, math.ceil(6 * max(margin) / _SIDE))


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


def stitched(region: Region, tiles: Sequence[Region], pieces: Sequence[NDArray]) -> NDArray:
    """A region, from the contents of the tiles that cover it."""
    if len(tiles) == 1:
        return pieces[0][..., *within(region, tiles[0])]
    sides = [span.stop - span.start for span in region]
    result = np.empty((*pieces[0].shape[:-2], *sides), pieces[0].dtype)
    for tile, piece in zip(tiles, pieces, strict=True):
        rows, columns = (
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(tile, region, strict=True)
        )
        result[..., *within((rows, columns), region)] = piece[..., *within((rows, columns), tile)]
    return result


def corner(tile: Region) -> tuple[int, int]:
    return int(tile[0].start), int(tile[1].start)


def grown(region: Region, margin: tuple[int, ...], shape: tuple[int, ...]) -> Region:
    """A region with a margin, as far as the array goes."""
    rows, columns = (
        slice(max(0, span.start - extra), min(length, span.stop + extra))
        for span, extra, length in zip(region, margin, shape, strict=True)
    )
    return rows, columns


def within(region: Region, outer: Region) -> Region:
    """A region, counted from the corner of another."""
    rows, columns = (
        slice(span.start - origin.start, span.stop - origin.start)
        for span, origin in zip(region, outer, strict=True)
    )
    return rows, columns

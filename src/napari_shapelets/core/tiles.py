"""Cutting frames into tiles, for operations that look a limited way around each pixel."""

import itertools
import math
from typing import TypeAlias

import numpy as np

Region: TypeAlias = tuple[slice, slice]
Tile: TypeAlias = tuple[tuple[int, ...], Region]
"""A frame's index, and a region of that frame."""

_SIDE = 512


def whole(shape: tuple[int, ...]) -> Region:
    return slice(0, shape[-2]), slice(0, shape[-1])


def tiles_of(frames: tuple[int, ...], region: Region, margin: tuple[int, ...]) -> list[Tile]:
    """Even tiles over a region of every frame, large enough for their margins to cost little."""

    def cut(span: slice, extra: int) -> list[slice]:
        length = span.stop - span.start
        count = math.ceil(length / max(_SIDE, 6 * extra))
        edges = [span.start + length * index // count for index in range(count + 1)]
        return list(itertools.starmap(slice, itertools.pairwise(edges)))

    rows, columns = map(cut, region, margin)
    return list(itertools.product(np.ndindex(frames), itertools.product(rows, columns)))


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

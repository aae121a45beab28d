"""Layer data that are computed when they are looked at.

A stack is a Dask array of frames. A very large image is a pyramid, whose finest level is exact
and lazy, and whose overviews show what has been computed so far.
"""

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from ..shapelets.labels import coarse_shape
from ..shapelets.live import LiveDistance
from ..utils.cache import Cache
from ..utils.tiles import Region, stitch, tiles_over, top_left, whole_frame

Compute: TypeAlias = Callable[[tuple[int, ...], Region], NDArray]

# napari keeps a copy of the last level for its thumbnail, so that one must never be displayed.
_LAST_LEVEL_SIDE = 128
_OVERVIEW_CHUNK = 2048
_BYTES_PER_LEVEL = 96 << 20


@dataclass(frozen=True, eq=False)
class Map:
    """One quantity over an image."""

    engine: LiveDistance
    compute: Compute
    dtype: type = np.float32

    @property
    def shape(self) -> tuple[int, ...]:
        return self.engine.responses.shape

    def preview(self, frame: tuple[int, ...], on_screen: Region) -> NDArray:
        """Compute what the viewer will ask for first: a frame, or part of a very large one."""
        return self.compute(
            frame, on_screen if self.engine.tiles.tiled else whole_frame(self.shape)
        )

    def layer_data(self, preview: NDArray | None = None) -> Any:
        if not self.engine.responses.is_lazy:
            return self.compute((), whole_frame(self.shape)) if preview is None else preview
        exact = _lazy(self.compute, self.shape, self.engine.tiles.side, self.dtype)
        return Pyramid(self, exact) if self.engine.tiles.tiled else exact


class Pyramid(list):
    """The levels of a multiscale layer. Level k holds every 2^k-th pixel."""

    def __init__(self, source: Map, exact: da.Array) -> None:
        self.source = source
        count = math.ceil(math.log2(max(source.shape[-2:]) / _LAST_LEVEL_SIDE))
        self._overviews = [_Overview(source, 2**level) for level in range(1, count + 1)]
        super().__init__([exact, *(overview.array() for overview in self._overviews)])

    def missing(self, level: int, frame: tuple[int, ...], region: Region) -> list[Region]:
        """The tiles in a region that a level still lacks, from the middle outwards."""
        tiles = (
            tiles_over(region, self.source.engine.tiles.side, self.source.shape) if level else []
        )
        pieces = self._overviews[level - 1].pieces
        middle = [(span.start + span.stop - self.source.engine.tiles.side) / 2 for span in region]
        absent = [tile for tile in tiles if pieces.get((frame, top_left(tile))) is None]
        return sorted(absent, key=lambda tile: math.dist(top_left(tile), middle))

    def fill(self, level: int, frame: tuple[int, ...], tile: Region) -> None:
        values = self.source.compute(frame, tile)
        for overview in self._overviews[level - 1 :]:
            overview.store(frame, tile, values)


class _Overview:
    def __init__(self, source: Map, step: int) -> None:
        self.source, self.step = source, step
        self.pieces = Cache(_BYTES_PER_LEVEL)

    def __reduce__(self) -> tuple:
        return _Overview, (self.source, self.step)

    def array(self) -> da.Array:
        shape = coarse_shape(self.source.shape, self.step)
        return _lazy(self._read, shape, _OVERVIEW_CHUNK, self.source.dtype)

    def store(self, frame: tuple[int, ...], tile: Region, values: NDArray) -> None:
        top, left = (-start % self.step for start in top_left(tile))
        self.pieces.put((frame, top_left(tile)), values[top :: self.step, left :: self.step].copy())

    def _read(self, frame: tuple[int, ...], region: Region) -> NDArray:
        shape, blank = self.source.shape, np.nan if self.source.dtype is np.float32 else 0
        rows, columns = (
            slice(span.start * self.step, min(length, span.stop * self.step))
            for span, length in zip(region, shape[-2:], strict=True)
        )
        places, pieces = [], []
        for tile in tiles_over((rows, columns), self.source.engine.tiles.side, shape):
            down, right = (slice(-(-s.start // self.step), -(-s.stop // self.step)) for s in tile)
            piece = self.pieces.get((frame, top_left(tile)))
            if piece is None:
                sides = down.stop - down.start, right.stop - right.start
                piece = np.broadcast_to(self.source.dtype(blank), sides)
            places.append((down, right))
            pieces.append(piece)
        return np.array(stitch(region, places, pieces))


def _lazy(compute: Compute, shape: tuple[int, ...], side: int, dtype: type) -> da.Array:
    chunks = da.core.normalize_chunks((*[1] * (len(shape) - 2), side, side), shape)
    return da.map_blocks(
        partial(_block, compute, shape, side),
        chunks=chunks,
        name=f"shapelets-{uuid.uuid4().hex}",
        meta=np.empty((0,) * len(shape), dtype),
    )


def _block(
    compute: Compute, shape: tuple[int, ...], side: int, block_id: tuple[int, ...] = ()
) -> NDArray:
    rows, columns = (
        slice(index * side, min(length, (index + 1) * side))
        for index, length in zip(block_id[-2:], shape[-2:], strict=True)
    )
    return compute(tuple(block_id[:-2]), (rows, columns))[(None,) * (len(shape) - 2)]

"""Applying a local operation to a Dask array, with no seams between its chunks."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .arrays import Array, is_colour
from .tasks import single_threaded
from .tiles import Region, pad_region

# Along a side, in pixels. Smaller chunks are mostly halo, and larger ones hold much memory.
_SMALLEST_CHUNK, _LARGEST_CHUNK = 384, 2048


def map_with_halo(
    operation: Callable[[NDArray, Region, Region], NDArray],
    array: Array,
    halo: tuple[int, ...],
    layers: int | None = None,
    dtype: type = np.float32,
) -> Array:
    """Call `operation(block, window, region)` for each chunk of each frame.

    The region is the chunk's place in the frame, the window is that with its halo, as far as the
    frame goes, and the block is what lies in the window. The operation returns values for the
    region, with a new first axis if `layers`.
    """
    from dask.array.overlap import overlap

    frames = array.ndim - 2
    tiles = map(_workable, array.chunks[-2:], halo)
    array = array.rechunk((*[1] * frames, *tiles))
    depth = {frames + axis: halo[axis] * (array.numblocks[frames + axis] > 1) for axis in (0, 1)}
    return overlap(array, depth, boundary="none", allow_rechunk=False).map_blocks(
        partial(_apply, operation, array.chunks[-2:], halo),
        chunks=array.chunks if layers is None else ((layers,), *array.chunks),
        new_axis=None if layers is None else 0,
        meta=np.empty(0, dtype),
    )


def _workable(chunks: tuple[int, ...], halo: int) -> tuple[int, ...]:
    """An axis's own chunks if their size suits; otherwise even ones that do."""
    smallest = max(_SMALLEST_CHUNK, 2 * halo)
    if min(chunks) >= halo and smallest <= max(chunks) <= max(_LARGEST_CHUNK, 2 * smallest):
        return chunks
    length = sum(chunks)
    target = max(smallest, 512 if max(chunks) < smallest else 1024)
    count = max(1, math.floor(length / target))
    return tuple(np.diff(np.linspace(0, length, count + 1).astype(int)).tolist())


def _apply(
    operation: Callable[[NDArray, Region, Region], NDArray],
    chunks: tuple[tuple[int, ...], ...],
    halo: tuple[int, ...],
    block: NDArray,
    block_id: tuple[int, ...] = (),
) -> NDArray:
    rows, columns = (
        slice(sum(sizes[:index]), sum(sizes[: index + 1]))
        for index, sizes in zip(block_id[-2:], chunks, strict=True)
    )
    window = pad_region((rows, columns), halo, tuple(map(sum, chunks)))
    with single_threaded():  # Dask already keeps the cores busy.
        return operation(block, window, (rows, columns))


def as_chunks(pixels: Array) -> Array:
    """A Dask view of an image in memory, in tiles of single frames."""
    import dask.array as da

    channels = (-1,) if is_colour(pixels.shape) else ()
    frames = (1,) * (pixels.ndim - 2 - len(channels))
    return da.from_array(_Uncopied(pixels), (*frames, 1024, 1024, *channels), name=False)


class _Uncopied:
    """Hides an array's `copy` method, which `dask.array.from_array` would call."""

    def __init__(self, array: Array) -> None:
        self._array = array
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        return self._array[index]

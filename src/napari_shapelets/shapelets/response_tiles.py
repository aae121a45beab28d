"""An image's responses, and what follows from them, in tiles that are kept for a while."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..utils.cache import Cache
from ..utils.tasks import map_in_threads
from ..utils.tiles import Region, stitch, tiles_over, top_left
from .responses import Quantity, Responses

CACHE_BYTES = 512 << 20
LARGEST_WHOLE_FRAME = 2048 * 2048
"""The most pixels that a lazy frame has for it to be computed in one piece."""


class ResponseTiles:
    """A frame is one tile, unless it is lazy and large."""

    def __init__(self, responses: Responses) -> None:
        self.responses = responses
        rows, columns = responses.shape[-2:]
        self.tiled = responses.is_lazy and rows * columns > LARGEST_WHOLE_FRAME
        self.side = responses.tile_side if self.tiled else max(rows, columns)
        self.cache = Cache(CACHE_BYTES)

    def __reduce__(self) -> tuple:
        # Under dask.distributed, a lazy layer's tasks are sent away; caches and locks stay.
        return ResponseTiles, (self.responses,)

    def response(
        self, frame: tuple[int, ...], region: Region, quantity: Quantity = "magnitude"
    ) -> NDArray[np.float32]:
        if not self.responses.is_lazy:
            return self.responses.in_region(frame, region, quantity)
        compute = partial(self.responses.in_region, quantity=quantity)
        return self.cached(quantity, compute, frame, region, self.side, self.responses.shape)

    def cached(
        self,
        name: str,
        compute: Callable[[tuple[int, ...], Region], NDArray],
        frame: tuple[int, ...],
        region: Region,
        side: int,
        shape: tuple[int, ...],
    ) -> NDArray:
        """A region of what `compute` gives, from tiles that are computed once."""

        def of_tile(tile: Region) -> NDArray:
            return self.cache.get_or((name, frame, top_left(tile)), lambda: compute(frame, tile))

        return from_tiles(of_tile, region, side, shape)


def from_tiles(
    of_tile: Callable[[Region], NDArray], region: Region, side: int, shape: tuple[int, ...]
) -> NDArray:
    tiles = tiles_over(region, side, shape)
    return stitch(region, tiles, map_in_threads(of_tile, tiles))

"""Bounded samples of images of any size."""

import math

import numpy as np
from numpy.typing import NDArray

from .arrays import Array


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

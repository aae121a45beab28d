"""Standard errors from how much the parts of one field of view disagree."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

BLOCKS = 16
"""Few, so that each is larger than most correlations; enough to know an error to a fifth."""


def compact_blocks(points: NDArray) -> NDArray[np.intp]:
    """A label below `BLOCKS` for each (row, column), from halving them along their longer side."""
    parts = [np.arange(len(points))]
    while len(parts) < BLOCKS:
        parts = [half for part in parts for half in _halves(points, part)]
    labels = np.empty(len(points), np.intp)
    for label, part in enumerate(parts):
        labels[part] = label
    return labels


def block_sums(blocks: NDArray, values: NDArray) -> NDArray:
    """The rows of `values` summed by block, for the blocks that have any."""
    return np.array([values[blocks == label].sum(0, dtype=float) for label in np.unique(blocks)])


def jackknife(statistic: Callable[[NDArray], NDArray], sums: NDArray) -> tuple[NDArray, NDArray]:
    """A statistic of the total of `sums`, which has a row for each block, and its standard error.

    The error is √(n − 1) times the spread of the n values that each leave one block out. One
    block cannot tell it, and gives NaN.
    """
    total = sums.sum(0)
    value = statistic(total)
    if len(sums) < 2:
        return value, np.full_like(value, np.nan)
    return value, np.std([statistic(total - own) for own in sums], 0) * np.sqrt(len(sums) - 1)


def _halves(points: NDArray, part: NDArray) -> list[NDArray]:
    if len(part) < 2:
        return [part, part[:0]]
    along = max(points[part].T, key=np.ptp)
    return np.array_split(part[np.argsort(along, kind="stable")], 2)

"""Means over a region, with standard errors from how much its blocks disagree."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from ..utils.jackknife import compact_blocks, jackknife
from ..utils.measured import Estimate

# Enough places to draw the borders between the blocks, however large the region.
_LANDMARKS = 4000


class Blocks:
    """A region of at least one cell or pixel, cut into compact blocks of about one area."""

    def __init__(self, region: NDArray[np.bool_]) -> None:
        self._region = region
        stride = max(1, round(math.sqrt(np.count_nonzero(region) / _LANDMARKS)))
        if not region[::stride, ::stride].any():
            stride = 1
        self._stride = stride
        self._landmarks = np.argwhere(region[::stride, ::stride]) * stride
        self._labels = np.unique(compact_blocks(self._landmarks), return_inverse=True)[1]

    def mean(self, field: NDArray) -> Estimate:
        """Of a real field that has the region's shape."""
        # Each landmark stands for the square that it begins, so that no noise is added by sampling.
        sums, areas = (
            np.bincount(self._labels, self._squares(values))
            for values in (np.where(self._region, field, 0), self._region)
        )
        return Estimate(float(field[self._region].mean(dtype=float)), _ratio_error(sums, areas))

    def count(self, points: NDArray) -> Estimate:
        """The number of (row, column) points, and how much it would vary between like regions."""
        areas = np.bincount(self._labels)
        nearest = spatial.KDTree(self._landmarks).query(points)[1]
        counts = np.bincount(self._labels[nearest], minlength=len(areas))
        return Estimate(len(points), _ratio_error(counts, areas) * float(areas.sum()))

    def _squares(self, values: NDArray) -> NDArray:
        for axis, side in enumerate(values.shape):
            values = np.add.reduceat(values, np.arange(0, side, self._stride), axis, float)
        return values[*(self._landmarks // self._stride).T]


def _ratio_error(sums: NDArray, areas: NDArray) -> float:
    return float(jackknife(lambda total: total[0] / total[1], np.column_stack([sums, areas]))[1])

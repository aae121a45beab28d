"""Many stretches of line held end to end in one array, with a label for each point.

Labels rise from 0 without a gap, and the points of a stretch are in order along it.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg


def first_points(labels: NDArray) -> NDArray:
    """The index at which each stretch starts."""
    return np.flatnonzero(np.diff(labels, prepend=-1))


def middle_points(labels: NDArray) -> NDArray:
    """The index that is half-way along each stretch."""
    return first_points(labels) + np.bincount(labels) // 2


def long_runs(labels: NDArray, good: NDArray[np.bool_], fewest: float) -> tuple[NDArray, NDArray]:
    """Cut the stretches where they are not `good`, and keep the pieces of `fewest` points or more.

    Returns the indices of the points that are kept, and their new labels.
    """
    pieces = np.cumsum((np.diff(labels, prepend=-1) > 0) | ~good)
    kept = np.flatnonzero(good & (np.bincount(pieces, good)[pieces] >= fewest))
    return kept, np.unique(pieces[kept], return_inverse=True)[1]


def smoothed(values: NDArray, labels: NDArray, cutoff: float, order: int = 2) -> NDArray:
    """Whittaker's smoother: the z that minimises |values − z|² + stiffness · |differences of z|².

    A wave of length L keeps 1 / (1 + (cutoff / L)^(2·order)) of its height, with both in points.
    A polynomial of a degree below `order` is kept whole, right to the ends of its stretch.
    `values` has a row for each point.
    """
    within = labels[order:] == labels[:-order]
    stiffness = (2 * math.sin(math.pi / cutoff)) ** (-2 * order)
    # Solving for the differences, not for z, keeps the precision when the stiffness is huge.
    bands = np.zeros((order + 1, len(within)))
    bands[0] = math.comb(2 * order, order) + 1 / stiffness
    for lag in range(1, order + 1):
        weight = (-1) ** lag * math.comb(2 * order, order + lag)
        bands[lag, :-lag] = weight * (within[lag:] & within[:-lag])
    differences = np.diff(values, order, axis=0) * within[:, None]
    solved = linalg.solveh_banded(bands, differences, lower=True, check_finite=False)
    padded = np.pad(solved, ((order, order), (0, 0)))
    return values - (-1) ** order * np.diff(padded, order, axis=0)


def evenly_spaced(points: NDArray, labels: NDArray, step: float) -> tuple[NDArray, NDArray]:
    """Points a `step` apart along each stretch, and their labels."""
    travelled = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    first = first_points(labels)
    start, end = travelled[first], travelled[np.r_[first[1:], len(labels)] - 1]
    new = np.repeat(np.arange(len(first)), ((end - start) / step).astype(int) + 1)
    wanted = start[new] + step * (np.arange(len(new)) - first_points(new)[new])
    return np.column_stack([np.interp(wanted, travelled, axis) for axis in points.T]), new


def normals(points: NDArray, labels: NDArray) -> NDArray:
    """Unit vectors across smooth stretches: towards higher columns where a stretch runs down."""
    steps = np.diff(points, axis=0) * (labels[1:] == labels[:-1])[:, None]
    along = np.pad(steps, ((1, 0), (0, 0))) + np.pad(steps, ((0, 1), (0, 0)))
    return along[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*along.T), 1e-12)[:, None]

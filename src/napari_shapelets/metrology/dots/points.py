"""Small tools for sets of points."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_BATCH = 2048
"""So many dots' samples stay in the processor's cache."""


def spaced_out(points: NDArray, merits: NDArray, distance: float) -> NDArray[np.intp]:
    """The indices of the points that are left when each, best first, removes those near it."""
    pairs = KDTree(points).query_pairs(distance, output_type="ndarray")
    swapped = merits[pairs[:, 0]] < merits[pairs[:, 1]]
    better, worse = np.where(swapped, pairs.T[::-1], pairs.T)
    kept = np.ones(len(points), bool)
    while len(better):
        challenged = np.zeros(len(points), bool)
        challenged[worse] = True
        kept[worse[~challenged[better]]] = False
        undecided = kept[better] & kept[worse]
        better, worse = better[undecided], worse[undecided]
    return np.flatnonzero(kept)


def rays(radii: NDArray, count: int) -> NDArray:
    """Points (radius, ray, 2) on evenly spread rays from the origin."""
    # Half a step keeps the rays off the pixels' own axes.
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    return radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def fixed_sample(count: int, most: int) -> NDArray[np.intp]:
    """Indices of at most `most` of `count` things: at random, but the same every time."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def batches(count: int) -> list[NDArray[np.intp]]:
    """The indices of `count` things, a few thousand at a time."""
    return np.split(np.arange(count), range(_BATCH, count, _BATCH))

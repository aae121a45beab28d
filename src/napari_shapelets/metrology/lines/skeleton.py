"""The bright and the dark lines thinned to skeletons, and the defects of those."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from skimage.morphology import skeletonize

from .field import CELLS_PER_PERIOD, FineGrid
from .stretches import first_points, long_runs

KINDS = {0: "dot", 1: "end", 3: "three-way", 4: "four-way"}
"""A defect's name, by the number of lines that leave it. The rare larger ones go with the last."""

_SHORTEST_BRANCH = 0.5
"""In periods. A branch that is no longer than a line is wide is a bump, or part of a junction."""


@dataclass(frozen=True, eq=False)
class Skeleton:
    """The middles of the lines of one phase."""

    points: NDArray
    links: sparse.csr_array
    """The graph that joins neighbouring points."""
    defects: NDArray
    """Their (row, column)."""
    arms: NDArray
    """How many lines leave each defect."""

    def stretches(self, usable: NDArray[np.bool_], shortest: float) -> tuple[NDArray, NDArray]:
        """The unbranched runs of `usable` points, each in order, and their labels."""
        kept = np.flatnonzero(usable & (np.diff(self.links.indptr) == 2))
        links = self.links[kept][:, kept]
        # A closed loop has no end to start from, so every run loses its first or its end point.
        runs = csgraph.connected_components(links, directed=False)[1]
        by_run = np.lexsort([np.diff(links.indptr), runs])
        opened = np.delete(by_run, first_points(runs[by_run]))
        links, runs, points = links[opened][:, opened], runs[opened], self.points[kept[opened]]

        by_run = np.lexsort([np.diff(links.indptr), runs])
        ends = by_run[first_points(runs[by_run])]
        along = csgraph.dijkstra(links, indices=ends, unweighted=True, min_only=True)
        order = np.lexsort([along, runs])
        long, labels = long_runs(
            runs[order], np.ones(len(order), bool), shortest * CELLS_PER_PERIOD
        )
        return points[order[long]], labels


def find_skeleton(phase: NDArray[np.bool_], grid: FineGrid) -> Skeleton:
    """Thin the cells of one phase, and find where its lines do not simply carry on.

    A node is a cluster of ends, forks and the short branches among them. The number of longer
    branches that leave a node tells a dot (0), an end (1), a mere bump (2) and a junction apart.
    """
    thin = skeletonize(phase)
    points, links = grid.to_periods(np.argwhere(thin)), _links(thin)
    plain = np.diff(links.indptr) == 2
    branches = _clusters(links, plain)
    in_node = ~plain
    in_node[plain] = np.bincount(branches)[branches] < _SHORTEST_BRANCH * CELLS_PER_PERIOD

    nodes = _clusters(links, in_node)
    arms = np.bincount(nodes, (links @ (~in_node).astype(float))[in_node]).astype(int)
    sums = np.column_stack([np.bincount(nodes, axis) for axis in points[in_node].T])
    centres = sums / np.bincount(nodes)[:, None]
    return Skeleton(points, links, centres[arms != 2], arms[arms != 2])


def _links(thin: NDArray[np.bool_]) -> sparse.csr_array:
    """Join neighbouring cells, but cut no corner: that would make a fork of every stair."""
    count, width = np.count_nonzero(thin), thin.shape[1] + 2
    on = np.pad(thin, 1).ravel()
    cells = np.flatnonzero(on)
    pairs = []
    for down, right in (0, 1), (1, 0), (1, 1), (1, -1):
        neighbours = cells + down * width + right
        joined = on[neighbours]
        if down and right:
            joined &= ~on[cells + width] & ~on[cells + right]
        pairs.append([np.flatnonzero(joined), np.searchsorted(cells, neighbours[joined])])
    first, second = np.hstack(pairs).astype(np.int32)
    one_way = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return one_way + one_way.T


def _clusters(links: sparse.csr_array, chosen: NDArray[np.bool_]) -> NDArray:
    """A label for each chosen point, shared by those that are linked."""
    return csgraph.connected_components(links[chosen][:, chosen], directed=False)[1]

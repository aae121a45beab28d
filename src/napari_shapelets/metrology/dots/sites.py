"""The sites of a lattice, continued from its dots into its gaps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from ...structure.lattices import SQUARE
from ...structure.strain import UnitCell
from .field import WIDEST_GAP, Field
from .points import fixed_sample, spaced_out

# Lengths here are in pitches.
_LONGEST_BOND = 1.25
"""Short of the diagonal of a square, 1.41."""
_CHAIN_LINK = 1.2
"""In longest bonds. The two sides of a crack are seldom in register."""
_ROOM = 0.75
"""A site is this far from all others. The gaps in a dislocation's core are narrower."""
_TAKEN = 0.6
"""A prediction this near to a dot is of that dot."""
_AGREEMENT = 0.25
"""Predictions this close together are of one site."""

_BORROWED_BONDS = 6
"""A dot predicts from so many bonds near it: enough to show each direction of the lattice."""
_FEWEST_WITNESSES = 2
"""One dot alone may be a stray."""
_ROUNDS = 4
"""Each fills one more layer of a cluster. A cluster any deeper is a bare patch."""

_LEAST_ORDER = 0.55
"""The |ψ| of a vacancy, and the usual one of a film that has any. A liquid's is about 0.45."""
_SAMPLE = 1000
"""So many sites are enough for a median."""
_NEXT_SHELL = 1.35
"""A site at the image's edge lacks some neighbours, and must not borrow from this far out."""

_WIDEST_OPENING = np.radians(195)
"""A site in the film's outermost row sees no dot over half a turn; one beyond it, over more."""
_MOST_AROUND = 20
"""No more dots than this lie within `WIDEST_GAP` of a site."""


class Sites(NamedTuple):
    gaps: NDArray
    """Those within the film that have no dot."""
    occupied: NDArray
    bays: int
    """How many more gaps have dots all round, but are joined to bare ground by other gaps."""


def lattice_sites(
    centres: NDArray, pitch: float, margin: float, fold: int, cell: UnitCell | None, field: Field
) -> Sites | None:
    """All the sites `margin` clear of the field's edge; None if the film is too disordered."""
    outside = field.unpatterned | (field.cells & ~field.film(centres, pitch))

    def visible(points: NDArray) -> NDArray[np.bool_]:
        return ~outside[field.cells_of(points)] & (field.clearance(points) > margin)

    longest = pitch * _longest_bond(cell, fold)
    gaps = _continued(centres, pitch, fold, longest, visible)
    sites = np.concatenate([centres, gaps])
    if np.median(_bond_order(sites[fixed_sample(len(sites), _SAMPLE)], sites, fold)) < _LEAST_ORDER:
        return None
    regular = _bond_order(gaps, sites, fold, _NEXT_SHELL) >= _LEAST_ORDER
    # A chain of gaps that opens onto bare ground is a bay or a crack.
    chains = _chains(gaps, _CHAIN_LINK * longest)
    opening = np.isin(chains, chains[field.distance_from(outside, gaps) < longest])
    within = regular & _surrounded(gaps, centres, pitch)
    return Sites(gaps[within & ~opening], centres[visible(centres)], int(np.sum(within & opening)))


def _longest_bond(cell: UnitCell | None, fold: int) -> float:
    """In pitches: beyond a site's farthest neighbour, and short of the next shell."""
    if cell is None:
        return _LONGEST_BOND
    b = cell.b / cell.a * np.exp(1j * np.radians(cell.angle))
    farthest, beyond = np.abs([b, b - 1] if fold == SQUARE.fold else [b - 1, b + 1])
    return min(_LONGEST_BOND * farthest, (farthest + beyond) / 2)


def _continued(
    centres: NDArray,
    pitch: float,
    fold: int,
    longest: float,
    visible: Callable[[NDArray], NDArray[np.bool_]],
) -> NDArray:
    """Continue the lattice into its gaps.

    A dot with fewer than `fold` bonds predicts its neighbours from the bonds nearest to
    it, so the prediction follows each grain's own cell. Where several dots agree, and there is
    room, is a site. The sites found then predict in turn, which fills clusters from their rims.
    """
    tree = KDTree(centres)
    first, second = tree.query_pairs(longest, output_type="ndarray").T
    if len(first) < _BORROWED_BONDS:
        return np.empty((0, 2))
    bonds = centres[second] - centres[first]
    middles = KDTree(centres[first] + bonds / 2)
    sites = centres
    for _ in range(_ROUNDS):
        bonded = tree.query_ball_point(sites, longest, return_length=True) - 1
        witnesses = sites[bonded < fold]
        steps = bonds[middles.query(witnesses, _BORROWED_BONDS)[1]]
        votes = (witnesses[:, None] + np.concatenate([steps, -steps], axis=1)).reshape(-1, 2)
        voters = np.repeat(np.arange(len(witnesses)), 2 * _BORROWED_BONDS)
        free = tree.query(votes, distance_upper_bound=_TAKEN * pitch)[0] > _TAKEN * pitch
        places, support = _agreed(votes[free], voters[free], _AGREEMENT * pitch)
        good = (support >= _FEWEST_WITNESSES) & (tree.query(places)[0] >= _ROOM * pitch)
        good &= visible(places)
        if not good.any():
            break
        found = places[good][spaced_out(places[good], support[good], _ROOM * pitch)]
        sites = np.concatenate([sites, found])
        tree = KDTree(sites)
    return sites[len(centres) :]


def _chains(points: NDArray, link: float) -> NDArray:
    """A label that points share if steps shorter than `link` lead from one to the other."""
    pairs = KDTree(points).query_pairs(link, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    return sparse.csgraph.connected_components(graph, directed=False)[1]


def _surrounded(sites: NDArray, centres: NDArray, pitch: float) -> NDArray[np.bool_]:
    """Which sites have dots on all sides. The lattice could also be continued beyond the film."""
    distances, nearest = KDTree(centres).query(sites, min(_MOST_AROUND, len(centres)))
    angles = np.angle((centres[nearest] - sites[:, None]) @ [1, 1j])
    angles = np.sort(np.where(distances <= WIDEST_GAP * pitch, angles, angles[:, :1]))
    return np.diff(angles, append=angles[:, :1] + 2 * np.pi).max(1) < _WIDEST_OPENING


def _bond_order(places: NDArray, sites: NDArray, fold: int, longest: float = np.inf) -> NDArray:
    """|ψ| of some of the sites, each over its nearest `fold` others.

    Bonds over `longest` times the second shortest are left out.
    """
    distances, nearest = KDTree(sites).query(places, range(2, fold + 2))
    bonded = distances <= longest * distances[:, 1:2]
    turns = np.sign((sites[nearest] - places[:, None]) @ [1, 1j]) ** fold
    return abs(np.average(turns, axis=1, weights=bonded))


def _agreed(votes: NDArray, voters: NDArray, reach: float) -> tuple[NDArray, NDArray]:
    """For each vote, the mean of those within reach of it, and how many voters cast them."""
    pairs = KDTree(votes).query_pairs(reach, output_type="ndarray")
    own = np.arange(len(votes))
    one, other = np.concatenate([pairs, pairs[:, ::-1], np.column_stack([own, own])]).T
    sums = np.column_stack([np.bincount(one, votes[other, axis]) for axis in (0, 1)])
    count = voters.max(initial=0) + 1
    support = np.bincount(np.unique(one * count + voters[other]) // count)
    return sums / np.bincount(one)[:, None], support

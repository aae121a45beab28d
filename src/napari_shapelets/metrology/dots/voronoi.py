"""Each dot's neighbours, from the Delaunay triangulation, and the order of its bonds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from ...structure.lattices import HEXAGONAL, SQUARE
from .field import UNSEEN, WIDEST_GAP, Field

_SHORTEST_WALL = 0.3
"""As a share of its bond. Four cells of a square lattice meet at a point, which the least
disorder opens into a short wall between two that are no neighbours."""

_ACROSS_VACANCY = 0.68
"""In pitches, from a vacancy to the middle of a bond: 0.5 at most if that crosses it, else 0.87."""


@dataclass(frozen=True, eq=False)
class Cells:
    """For each dot; NaN where its cell is not known, at the edge of the field or of the film."""

    neighbours: NDArray
    area: NDArray
    share: NDArray
    """The area, with that of any vacancies' cells shared out among the dots nearest to them."""
    distance: NDArray
    """The mean length of its bonds, less those that cross a vacancy."""
    psi: NDArray[np.complex128]
    """The mean of exp(i·fold·θ) over its bonds."""


def symmetry_of(pattern: str) -> int:
    """The regular number of neighbours. Any packing in a plane has a mean of six."""
    return (SQUARE if pattern == SQUARE.name else HEXAGONAL).fold


def cell_owners(centres: NDArray, vacancies: NDArray, fold: int) -> NDArray:
    """On squares a vacancy keeps its cell, or the dots round it would be joined diagonally."""
    return np.concatenate([centres, vacancies]) if fold == SQUARE.fold else centres


def voronoi_cells(
    centres: NDArray, vacancies: NDArray, fold: int, field: Field, pitch: float
) -> Cells:
    """Two dots are neighbours if their Voronoi cells share a wall.

    A corner of a cell is the centre of an empty circle through three dots. The cell is known if
    all its circles lie within the field, since no unseen dot can then change it.
    """
    points, count = cell_owners(centres, vacancies, fold), len(centres)
    mesh = Delaunay(points, qhull_options="QJ")
    z = points @ [1, 1j]
    corners = _circumcentres(*z[mesh.simplices].T)
    circles = abs(corners - z[mesh.simplices[:, 0]])
    places = np.column_stack([corners.real, corners.imag])
    in_film = (circles <= WIDEST_GAP * pitch) & ~field.unpatterned[field.cells_of(places)]
    seen = in_film & (field.clearance(places) >= circles + UNSEEN * pitch)
    known = np.ones(len(points), bool)
    known[mesh.simplices[~seen]] = known[mesh.convex_hull] = False

    # Going round each triangle gives every bond of a known cell once, from its own end.
    start, end = (np.roll(mesh.simplices, -shift, axis=1).ravel() for shift in (1, 2))
    bonds = z[end] - z[start]
    walls = abs(corners[:, None] - corners[mesh.neighbors]).ravel()
    counted = end < count
    if fold == SQUARE.fold:
        counted &= walls >= _SHORTEST_WALL * abs(bonds)
    direct = counted.copy()
    if len(vacancies) and fold != SQUARE.fold:
        reach, middles = _ACROSS_VACANCY * pitch, (points[start] + points[end]) / 2
        direct &= KDTree(vacancies).query(middles, distance_upper_bound=reach)[0] > reach

    def total(values: NDArray) -> NDArray:
        return np.where(known, np.bincount(start, values, len(points)), np.nan)

    def mean(values: NDArray, chosen: NDArray[np.bool_]) -> NDArray:
        number = total(chosen)
        return (total(chosen * values) / np.where(number > 0, number, np.nan))[:count]

    areas, turns = total(walls * abs(bonds) / 4), np.sign(bonds) ** fold
    heirs = KDTree(centres).query(points[count:], fold)[1].ravel()
    inherited = np.repeat(np.nan_to_num(areas[count:]) / fold, fold)
    return Cells(
        neighbours=total(counted)[:count],
        area=areas[:count],
        share=areas[:count] + np.bincount(heirs, inherited, count),
        distance=mean(abs(bonds), direct),
        psi=mean(turns.real, counted) + 1j * mean(turns.imag, counted),
    )


def _circumcentres(a: NDArray, b: NDArray, c: NDArray) -> NDArray:
    b, c = b - a, c - a
    twice_area = np.maximum((b.conj() * c).imag, 1e-9 * abs(b) * abs(c))
    return a + (abs(b) ** 2 * c - abs(c) ** 2 * b) / (2j * twice_area)

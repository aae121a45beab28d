"""Dislocations and disclinations: the points round which a lattice does not close.

On the grid, a defect is a row of (row, column, turn, Burgers vector). The turn is in sectors of
the lattice, and the vector is the complex number (right + i·up), in wavelengths.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, spatial

from .cells import unstretched
from .lattices import Lattice
from .order import OrderFields
from .waves import Waves

DEFECT = np.dtype([("cell", float, 2), ("turn", int), ("burgers", complex)])

# Distances in wavelengths, within which two singularities are parts of one defect.
_CORE = {"stripe": 0.7, "square": 0.9, "hexagonal": 0.9}
_SPLIT_CORE = {"stripe": 1.0, "square": 1.5, "hexagonal": 1.5}
# A lone dislocation in an ideal lattice gives 0.1 to 0.2.
_LEAST_DISTURBANCE = 0.05


def find_defects(fields: OrderFields, waves: Waves, within: NDArray[np.bool_]) -> NDArray:
    """The points round which the lattice turns, or one of its waves gains a wavelength.

    Each corner between four cells is circled. A turn of the orientation is a disclination, and a
    gain of phase a dislocation. Those that share a core are then summed, so that one physical
    defect is one row of `DEFECT`.

    Parameters
    ----------
    fields : OrderFields
        The order, and the responses from which the waves were steered.
    waves : Waves
        Those of the lattice to follow.
    within : boolean array
        The cells to search.
    """
    disclinations, windings = singularities(waves, within)
    disclinations, windings = _join_split_cores(waves, disclinations, windings)
    dislocations = _dislocations(windings, waves)
    disturbance = _disturbance(fields, waves.lattice, dislocations["cell"])
    dislocations = dislocations[disturbance > _LEAST_DISTURBANCE]
    defects = _one_per_core(np.concatenate([disclinations, dislocations]), waves)
    stretch = fields.stretch[*np.round(defects["cell"]).astype(int).T]
    defects["burgers"] = unstretched(defects["burgers"], stretch)
    return defects


def defect_rows(cells: NDArray, turns: NDArray | int = 0, burgers: NDArray | int = 0) -> NDArray:
    """Rows of `DEFECT` at these (row, column) places."""
    defects = np.empty(len(cells), DEFECT)
    defects["cell"], defects["turn"], defects["burgers"] = cells, turns, burgers
    return defects


def _windings(cells: NDArray, gains: NDArray, directions: NDArray) -> NDArray:
    """A row for each wave that gains a wavelength, with a unit vector along the gain."""
    path, wave = np.nonzero(gains)
    return defect_rows(cells[path], 0, gains[path, wave] * np.exp(1j * directions[path, wave]))


def singularities(waves: Waves, within: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
    """The corners between four cells round which the lattice turns, and where a wave slips."""
    corners = np.argwhere(within[:-1, :-1] & waves.suspect_corners())
    turns, gains, directions = waves.circuits(
        corners[:, :1] + [0, 1, 1, 0], corners[:, 1:] + [0, 0, 1, 1]
    )
    turned = turns != 0
    gains[turned] = 0
    cells = corners + 0.5
    return defect_rows(cells[turned], turns[turned]), _windings(cells, gains, directions)


def _join_split_cores(
    waves: Waves, disclinations: NDArray, windings: NDArray
) -> tuple[NDArray, NDArray]:
    """Opposite disclinations side by side are a dislocation, or nothing at all."""
    pairs = _close_pairs(disclinations, _SPLIT_CORE[waves.lattice.name], waves.step)
    pairs = _matched(pairs[disclinations["turn"][pairs].sum(1) == 0])
    unpaired = np.ones(len(disclinations), bool)
    found = []
    for pair in pairs:
        cells = disclinations["cell"][pair]
        low, high = np.floor(cells.min(0)).astype(int), np.ceil(cells.max(0)).astype(int)
        rows, columns = _rectangle(low, high)
        turn, gains, directions = waves.circuits(rows[None], columns[None])
        if turn[0] == 0:
            unpaired[pair] = False
            inside = ((windings["cell"] > low) & (windings["cell"] < high)).all(1)
            windings = windings[~inside]
            found.append(_windings(cells.mean(0)[None], gains, directions))
    return disclinations[unpaired], np.concatenate([windings, *found])


def _rectangle(low: NDArray, high: NDArray) -> tuple[NDArray, NDArray]:
    down, right = np.arange(low[0], high[0]), np.arange(low[1], high[1])
    rows = np.r_[down, np.full(len(right), high[0]), down[::-1] + 1, np.full(len(right), low[0])]
    columns = np.r_[np.full(len(down), low[1]), right, np.full(len(down), high[1]), right[::-1] + 1]
    return rows, columns


def _dislocations(windings: NDArray, waves: Waves) -> NDArray:
    pairs = _close_pairs(windings, _CORE[waves.lattice.name], waves.step)
    opposite = abs(windings["burgers"][pairs].sum(1)) < 0.5
    windings = np.delete(windings, _matched(pairs[opposite]).ravel())
    if waves.lattice.waves < 3:
        return windings
    # A dislocation among hexagons adds a row to two of the waves, 60° apart.
    pairs = _close_pairs(windings, _SPLIT_CORE["hexagonal"], waves.step)
    first, second = windings["burgers"][pairs].T
    pairs = _matched(pairs[abs(abs(np.angle(first / second)) - np.pi / 3) < np.pi / 6])
    joined = defect_rows(
        windings["cell"][pairs].mean(1), 0, windings["burgers"][pairs].sum(1) * 2 / 3
    )
    return np.concatenate([joined, np.delete(windings, pairs.ravel())])


def _disturbance(fields: OrderFields, lattice: Lattice, cells: NDArray) -> NDArray:
    """How much order and orientation vary within a wavelength, relative to the order.

    The phase also slips where two periods beat, as in a rectangular lattice with two kinds of
    site. Unlike a dislocation, that leaves the lattice as it was.
    """
    ring = np.exp(2j * np.pi * np.arange(8) / 8)
    offsets = np.array([[0, *ring.real], [0, *ring.imag]]) / fields.grid.step[:, None]
    places = cells.T[..., None] + offsets[:, None]
    around = ndimage.map_coordinates(fields.phasor(lattice), places, order=1, mode="nearest")
    return around.std(1) / np.maximum(abs(around).mean(1), 1e-6)


def _one_per_core(defects: NDArray, waves: Waves) -> NDArray:
    """Singularities too close to tell apart become one defect, with the sum of their charges."""
    while len(pairs := _matched(_close_pairs(defects, _CORE[waves.lattice.name], waves.step))):
        parts = defects[pairs]
        # A disclination stays where it is when it takes in a dislocation.
        weights = np.where(parts["turn"], 1, 1e-3)[..., None]
        cells = (parts["cell"] * weights).sum(1) / weights.sum(1)
        joined = defect_rows(cells, parts["turn"].sum(1), parts["burgers"].sum(1))
        remains = (joined["turn"] != 0) | (abs(joined["burgers"]) > 0.5)
        defects = np.concatenate([np.delete(defects, pairs.ravel()), joined[remains]])
    return defects


def _close_pairs(defects: NDArray, radius: float, step: NDArray) -> NDArray:
    """Rows of two indices, the closest first."""
    points = defects["cell"] * step
    pairs = spatial.KDTree(points).query_pairs(radius, output_type="ndarray")
    gaps = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    return pairs[gaps.argsort(kind="stable")]


def _matched(pairs: NDArray) -> NDArray:
    """The pairs that share no member with an earlier one."""
    taken: set[int] = set()
    kept = []
    for pair in pairs.tolist():
        if taken.isdisjoint(pair):
            taken.update(pair)
            kept.append(pair)
    return np.array(kept, int).reshape(-1, 2)

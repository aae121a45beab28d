"""Dislocations and disclinations: the points round which a lattice does not close.

On the grid, a defect is a row of (row, column, turn, Burgers vector). The turn is in sectors of
the lattice, and the vector is the complex number (right + i·up), in wavelengths.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from .fields import Fields
from .lattices import Lattice
from .waves import Waves, steer_waves

DEFECT = np.dtype([("cell", float, 2), ("turn", int), ("burgers", complex)])

# Distances in wavelengths, within which two singularities are parts of one defect.
SPLIT_CORE = {"stripe": 1.0, "square": 1.5, "hexagonal": 1.5}
SAME_CORE = 1.5
CANCELLING = 0.7
DISCLINATION_CORE = 0.7


def find_defects(fields: Fields, lattice: Lattice, within: NDArray[np.bool_]) -> NDArray:
    waves = steer_waves(fields, lattice)
    disclinations, windings = _singularities(waves, within)
    disclinations, windings = _join_split_cores(waves, disclinations, windings)
    windings = windings[~_near(windings, disclinations, DISCLINATION_CORE, waves.step)]
    return np.concatenate([disclinations, _dislocations(windings, waves)])


def _defects(cells: NDArray, turns: NDArray | int = 0, burgers: NDArray | int = 0) -> NDArray:
    defects = np.empty(len(cells), DEFECT)
    defects["cell"], defects["turn"], defects["burgers"] = cells, turns, burgers
    return defects


def _windings(cells: NDArray, gains: NDArray, directions: NDArray) -> NDArray:
    """A row for each wave that gains a wavelength, with a unit vector along the gain."""
    path, wave = np.nonzero(gains)
    return _defects(cells[path], 0, gains[path, wave] * np.exp(1j * directions[path, wave]))


def _singularities(waves: Waves, within: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
    """Walk round every corner between four cells."""
    corners = np.argwhere(within[:-1, :-1])
    turns, gains, directions = waves.circuits(
        corners[:, :1] + [0, 1, 1, 0], corners[:, 1:] + [0, 0, 1, 1]
    )
    turned = turns != 0
    gains[turned] = 0
    cells = corners + 0.5
    return _defects(cells[turned], turns[turned]), _windings(cells, gains, directions)


def _join_split_cores(
    waves: Waves, disclinations: NDArray, windings: NDArray
) -> tuple[NDArray, NDArray]:
    """Opposite disclinations side by side are a dislocation, or nothing at all."""
    pairs = _close_pairs(disclinations, SPLIT_CORE[waves.lattice.name], waves.step)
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
    pairs = _close_pairs(windings, CANCELLING, waves.step)
    opposite = abs(windings["burgers"][pairs].sum(1)) < 0.5
    windings = np.delete(windings, _matched(pairs[opposite]).ravel())
    if waves.lattice.waves < 3:
        return windings
    # A dislocation among hexagons adds a row to two of the waves, 60° apart.
    pairs = _close_pairs(windings, SAME_CORE, waves.step)
    first, second = windings["burgers"][pairs].T
    pairs = _matched(pairs[abs(abs(np.angle(first / second)) - np.pi / 3) < np.pi / 6])
    joined = _defects(windings["cell"][pairs].mean(1), 0, windings["burgers"][pairs].sum(1) * 2 / 3)
    return np.concatenate([joined, np.delete(windings, pairs.ravel())])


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


def _near(defects: NDArray, others: NDArray, radius: float, step: NDArray) -> NDArray[np.bool_]:
    return spatial.KDTree(others["cell"] * step).query(defects["cell"] * step)[0] <= radius

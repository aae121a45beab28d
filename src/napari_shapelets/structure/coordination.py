"""The defects of a hexagonal lattice: its sites that do not have six neighbours.

Counting neighbours parts cores that touch, and needs no order round them, so it serves a glass
as well as a crystal. The sites are read from the lattice's waves and not from single dots, so
that noise, a dim dot or a vacancy makes no defect.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse, spatial
from scipy.sparse import csgraph

from ..utils.grid import refined_peaks
from .cells import stretched, unstretched
from .defects import defect_rows, singularities
from .lattices import HEXAGONAL
from .order import OrderFields
from .waves import Waves

# In wavelengths: the σ within which the orientation's scatter marks a place as disturbed.
_SURROUNDINGS = 1.0
# The circular variance of 6θ at which a place is fully disturbed: a scatter of 4°.
_DISTURBED = 0.1
# Over 1, to give back some of the detail that the band-pass filter took from crowded sites.
_MOST_DETAIL = 1.4
# The share of noise in the filtered power at which the detail is no longer worth its noise.
_NOISE_WITHOUT_DETAIL = 0.3
# Of the local root mean square. Lower maxima are ripples in the gaps between sites.
_LOWEST_SITE = 0.1
# A maximum with under this share of another's height, within so many wavelengths, is its shoulder.
_SHOULDER, _SHOULDER_REACH = 0.5, 0.75
# In wavelengths. Nearer than this to the end of the lattice, a site lacks neighbours anyway.
_BORDER = 0.9
# In wavelengths: how far from a 5-7 pair the slips of its waves lie, at most.
_CORE_REACH = 1.7
# A vacancy is two or three dislocations that cancel, within this many wavelengths of each other.
_LARGEST_FLAW, _GROUP_REACH = 3, 1.8


def miscoordinated_sites(fields: OrderFields, waves: Waves, within: NDArray[np.bool_]) -> NDArray:
    """The dislocations and disclinations among the cells `within`, as rows of `DEFECT`.

    The sites are triangulated (Delaunay), and one with z neighbours has a charge of 6 − z. As
    many opposite charges as possible are paired along bonds. Each pair, such as a 5 beside a 7,
    is one dislocation, and each site with charge left over is a disclination.

    The filters of `fields` must have one stretch throughout.
    """
    grid, stretch = fields.grid, complex(fields.stretch.flat[0])
    cells = _sites(fields, waves, within)
    places = stretched(cells[:, 1] * grid.step[1] - 1j * cells[:, 0] * grid.step[0], stretch)
    clearance = grid.distance_to(np.pad(~within, 1, constant_values=True))[1:-1, 1:-1]
    surrounded = clearance[*np.round(cells).astype(int).T] > _BORDER
    bonds = _bonds(places)
    if bonds is None:
        return defect_rows(np.empty((0, 2)))
    charges = (HEXAGONAL.fold - np.diff(bonds.indptr)) * surrounded
    few, many = _paired(charges, bonds)
    np.subtract.at(charges, few, 1)
    np.add.at(charges, many, 1)

    cores = (cells[few] + cells[many]) / 2
    # The extra rows end at the site with too few neighbours; the lattice step lies across them.
    across = np.angle(1j * (places[few] - places[many]))
    along_rows = np.angle(fields.phasor(HEXAGONAL)[*np.round(cores).astype(int).T]) / HEXAGONAL.fold
    direction = along_rows + waves.sector * np.round((across - along_rows) / waves.sector)
    burgers = unstretched(HEXAGONAL.step * np.exp(1j * direction), stretch)
    lone = charges != 0
    defects = np.concatenate(
        [defect_rows(cells[lone], charges[lone]), defect_rows(cores, 0, burgers)]
    )
    return _centred(defects[~_point_flaws(defects, grid.step)], waves, within)


def _centred(defects: NDArray, waves: Waves, within: NDArray[np.bool_]) -> NDArray:
    """A lone dislocation moved to where its two waves slip: its pair can be half a step off."""
    slips, places = singularities(waves, within)[1]["cell"], defects["cell"] * waves.step
    others = (
        spatial.KDTree(places).query_ball_point(places, 2 * _CORE_REACH, return_length=True) - 1
    )
    lone = np.flatnonzero((others == 0) & (defects["turn"] == 0))
    nearby = spatial.KDTree(slips * waves.step).query_ball_point(places[lone], _CORE_REACH)
    for index, own in zip(lone, nearby, strict=True):
        if len(own) == 2:
            defects["cell"][index] = slips[own].mean(0)
    return defects


def _point_flaws(defects: NDArray, step: NDArray) -> NDArray[np.bool_]:
    """The small, lone groups round which the lattice closes: a site is missing or out of place."""
    pairs = spatial.KDTree(defects["cell"] * step).query_pairs(_GROUP_REACH, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(defects),) * 2)
    count, groups = csgraph.connected_components(links, directed=False)
    burgers = np.zeros(count, complex)
    np.add.at(burgers, groups, defects["burgers"])
    turned = np.bincount(groups, abs(defects["turn"]), count) > 0
    small = np.bincount(groups, minlength=count) <= _LARGEST_FLAW
    return (small & ~turned & (abs(burgers) < HEXAGONAL.step / 2))[groups]


def _sites(fields: OrderFields, waves: Waves, within: NDArray[np.bool_]) -> NDArray:
    """The (row, column) of each maximum of the lattice, between the cells."""
    grid, lattice = fields.grid, _lattice_image(fields, waves, within)
    floor = _LOWEST_SITE * np.sqrt(grid.blurred(lattice**2, _SURROUNDINGS))
    peaks = (lattice == ndimage.maximum_filter(lattice, 3)) & (lattice > floor) & within
    rows, columns = np.nonzero(peaks)
    mirrored = np.pad(lattice, 1, "reflect")
    cells = np.column_stack(refined_peaks(mirrored, rows + 1, columns + 1)) - 1
    pairs = spatial.KDTree(cells * grid.step).query_pairs(_SHOULDER_REACH, output_type="ndarray")
    heights = lattice[rows, columns][pairs]
    return np.delete(cells, pairs[heights < _SHOULDER * heights[:, ::-1]], axis=0)


def _lattice_image(fields: OrderFields, waves: Waves, within: NDArray[np.bool_]) -> NDArray:
    """The sum of the three waves, with the detail that they lack added where the lattice turns.

    Its sites are bright: of dots and the gaps between them, the dots stand out farther.
    """
    grid, band = fields.grid, fields.responses[0].real
    smooth = waves.amplitudes.real.sum(0)
    smooth *= np.sum(smooth * band) / max(np.sum(smooth**2), np.finfo(np.float32).tiny)
    mean_direction = grid.mean_within(np.sign(fields.phasor(HEXAGONAL)), within, _SURROUNDINGS)
    disturbed = np.clip((1 - abs(mean_direction)) / _DISTURBED, 0, 1)
    trust = max(1 - fields.noise_share(within) / _NOISE_WITHOUT_DETAIL, 0)
    lattice = smooth + _MOST_DETAIL * trust * disturbed * (band - smooth)
    # Each place has one vote, however bright it is.
    skew = np.sum(
        (band / np.sqrt(np.maximum(fields.power, np.finfo(np.float32).tiny)))[within] ** 3
    )
    return lattice if skew >= 0 else -lattice


def _bonds(places: NDArray) -> sparse.csr_array | None:
    """Which sites are neighbours; None if they are too few to enclose any."""
    if len(places) <= HEXAGONAL.fold:
        return None
    try:
        triangles = spatial.Delaunay(np.column_stack([places.real, places.imag]))
    except spatial.QhullError:  # They lie on one line.
        return None
    starts, others = triangles.vertex_neighbor_vertices
    return sparse.csr_array((np.ones(len(others), bool), others, starts), (len(places),) * 2)


def _paired(charges: NDArray, bonds: sparse.csr_array) -> tuple[NDArray, NDArray]:
    """The two sites of each pair: the one with too few neighbours, and the one with too many."""
    few, many = (np.repeat(np.arange(len(charges)), (sign * charges).clip(0)) for sign in (1, -1))
    partners = csgraph.maximum_bipartite_matching(bonds[few][:, many], perm_type="column")
    return few[partners >= 0], many[partners[partners >= 0]]

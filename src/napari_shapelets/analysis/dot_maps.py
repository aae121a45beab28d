"""The Voronoi picture: each dot's cell, classed by its number of neighbours."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..metrology.dots.voronoi import cell_owners, symmetry_of
from .result import Analysis

VORONOI_CLASSES = (
    "unknown",
    "wall",
    "two or more neighbours short",
    "one neighbour short",
    "regular",
    "one neighbour over",
    "two or more neighbours over",
)
"""The name of each code of `voronoi_map`. Regular is six neighbours, or four on squares."""

UNKNOWN, WALL, REGULAR = map(VORONOI_CLASSES.index, ("unknown", "wall", "regular"))


def voronoi_sites(result: Analysis) -> tuple[NDArray, NDArray[np.uint8]]:
    """The (row, column) in pixels of each cell's owner in one frame, and the cell's class."""
    fold = symmetry_of(result.pattern)
    dots, vacancies = (
        table[["row", "column"]].to_numpy() for table in (result.dots, result.vacancies)
    )
    sites = cell_owners(dots, vacancies, fold)
    excess = np.clip(result.dots["neighbours"].to_numpy() - fold, -2, 2)
    classes = np.full(len(sites), UNKNOWN, np.uint8)
    classes[: len(dots)] = np.nan_to_num(REGULAR + excess, nan=UNKNOWN)
    return sites, classes


def voronoi_map(result: Analysis) -> NDArray[np.uint8]:
    """For each pixel of each frame, an index into `VORONOI_CLASSES`."""
    picture = np.zeros(result.mask.shape, np.uint8)
    for index, place in enumerate(np.ndindex(picture.shape[:-2])):
        frame = picture[place]
        sites, classes = voronoi_sites(result.frame(index))
        if not classes.any():
            continue
        owners = _nearest_sites(sites, frame.shape, result.spacing)
        frame[:] = classes[owners]
        known = frame != UNKNOWN
        for own, next_ in (np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:]):
            frame[own][(owners[own] != owners[next_]) & (known[own] | known[next_])] = WALL
    return picture


def _nearest_sites(
    sites: NDArray, shape: tuple[int, ...], spacing: tuple[float, float] | None
) -> NDArray[np.int32]:
    """Each site is moved to its pixel, which moves no wall by more than about half of one."""
    owners = np.full(shape, -1, np.int32)
    owners[*np.clip(np.round(sites), 0, np.subtract(shape, 1)).astype(int).T] = range(len(sites))
    nearest = ndimage.distance_transform_edt(
        owners < 0, spacing, return_distances=False, return_indices=True
    )
    return owners[*nearest]

"""How far the dots' positions and bond directions stay correlated."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.spatial import KDTree

from .field import Field
from .points import fixed_sample

_REACH = 10
"""In pitches: past the shells of a liquid, and across a small grain."""
_BINS_PER_PITCH = 20
"""Enough to part the shells at √3 and 2 pitches."""
_MOST_ORIGINS = 1500
"""Pairs are counted from a sample of the dots. This many give g(r) to about 5% in each bin."""
_LEAST_OVERLAP = 0.25
"""A distance is left out when a smaller share of its pairs can lie within the film."""


def pair_correlation(
    centres: NDArray, psi: NDArray, field: Field, pitch: float
) -> tuple[NDArray, NDArray, NDArray]:
    """Distances r, with g(r) and the mean of ψ(0)·ψ*(r), which is NaN where there is no pair.

    g(r) is the number of pairs at r over the number that dots strewn at random on the same film
    would have. So it tends to 1 whatever the shape of the film.
    """
    film = field.film(centres, pitch)
    origins = fixed_sample(len(centres), _MOST_ORIGINS)
    width, bins = pitch / _BINS_PER_PITCH, _REACH * _BINS_PER_PITCH
    pairs = KDTree(centres[origins]).sparse_distance_matrix(
        KDTree(centres), _REACH * pitch, output_type="ndarray"
    )
    pairs = pairs[pairs["v"] > 0]
    which = np.minimum(pairs["v"] / width, bins - 1).astype(int)
    distances = (np.arange(bins) + 0.5) * width
    cell = field.grid.step * field.grid.wavelength
    overlap = _overlap(film, cell, distances)
    density = (len(centres) - 1) / (film.sum() * cell.prod())
    expected = len(origins) * density * 2 * np.pi * distances * width * overlap

    products = (psi[origins][pairs["i"]] * psi.conj()[pairs["j"]]).real
    known = ~np.isnan(products)
    sums, counts = (np.bincount(which[known], each, bins) for each in (products[known], None))
    kept = np.minimum.accumulate(overlap) >= _LEAST_OVERLAP
    g = np.bincount(which, minlength=bins)[kept] / expected[kept]
    return distances[kept], g, (sums / np.where(counts, counts, np.nan))[kept]


def _overlap(film: NDArray[np.bool_], cell: NDArray, distances: NDArray) -> NDArray:
    """The share of the film that is still on it when moved by each distance, in any direction."""
    margins = np.ceil(distances[-1] / cell).astype(int) + 1
    shape = [fft.next_fast_len(side, real=True) for side in film.shape + 2 * margins]
    shares = fft.irfft2(abs(fft.rfft2(film.astype(np.float32), shape)) ** 2, shape) / film.sum()
    rows, columns = (np.arange(-margin, margin + 1) for margin in margins)
    shares = shares[np.ix_(rows, columns)].ravel()
    shifts = np.hypot(rows[:, None] * cell[0], columns * cell[1]).ravel()
    rings = np.round(shifts / cell.max()).astype(int)
    counts = np.bincount(rings)
    return np.interp(
        distances, np.bincount(rings, shifts) / counts, np.bincount(rings, shares) / counts
    )

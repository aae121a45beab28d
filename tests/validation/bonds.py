"""The classical analysis of a hexagonal film: find the dots, and triangulate them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize, spatial
from skimage import feature


@dataclass
class Bonds:
    dots: np.ndarray
    neighbours: np.ndarray
    psi6: np.ndarray
    """Each dot's mean of exp(6iθ) over its bonds."""

    @property
    def miscoordinated(self):
        return self.dots[self.neighbours != 6]

    def order_at(self, points):
        return abs(self.psi6)[spatial.KDTree(self.dots).query(points)[1]]


def triangulate(image, wavelength, blur=0.25):
    """Bright dots are the peaks of a band-pass filter; `blur` is in wavelengths."""
    image = image.astype(float)
    band = ndimage.gaussian_filter(image, blur * wavelength)
    band -= ndimage.gaussian_filter(image, wavelength / 2)
    dots = feature.peak_local_max(band, round(0.4 * wavelength), threshold_abs=0, p_norm=2)
    starts, ends = spatial.Delaunay(dots).vertex_neighbor_vertices
    neighbours = np.diff(starts)
    down, right = (dots[ends] - dots.repeat(neighbours, 0)).T
    psi6 = np.add.reduceat(np.exp(6j * np.arctan2(-down, right)), starts[:-1]) / neighbours
    return Bonds(dots, neighbours, psi6)


def f1_score(found, true, within, reach):
    """Points count if they lie on the `within` pixels, and match if they are `reach` apart."""

    def matched(points, others):
        points = points[within[tuple(np.round(points).astype(int).T)]]
        return np.mean(spatial.KDTree(others).query(points)[0] <= reach) if len(points) else 0

    precision, recall = matched(found, true), matched(true, found)
    return 2 * precision * recall / max(precision + recall, 1e-12)


def coordination_defects(sites, side):
    """The places of the 5-7 pairs among known sites, and of the 5s and 7s left over.

    Pairs are taken greedily, those with the fewest other partners first.
    """
    starts, ends = spatial.Delaunay(sites).vertex_neighbor_vertices
    charges = (6 - np.diff(starts)) * ((sites > 0) & (sites < side)).all(1)

    def partners(site):
        around = ends[starts[site] : starts[site + 1]]
        return around[charges[around] * charges[site] < 0]

    pairs = []
    while free := [site for site in np.flatnonzero(charges) if len(partners(site))]:
        one = min(free, key=lambda site: len(partners(site)))
        pair = [one, partners(one)[0]]
        charges[pair] -= np.sign(charges[pair])
        pairs.append(sites[pair].mean(0))
    return np.reshape(pairs, (-1, 2)), sites[charges != 0]


def paired_up(found, true, reach):
    """Which of the found points, and which of the true ones, match one to one within `reach`."""
    gaps = spatial.distance_matrix(found, true)
    rows, columns = optimize.linear_sum_assignment(gaps > reach)
    near = gaps[rows, columns] <= reach
    return np.isin(range(len(found)), rows[near]), np.isin(range(len(true)), columns[near])

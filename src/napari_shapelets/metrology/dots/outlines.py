"""Each dot's outline, as the ellipse that best turns the mean dot into it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .points import batches, rays
from .profile import Edge, Profile, edge_at
from .raster import Raster

_RADII, _RAYS = 12, 16
"""The polar grid on which a dot is fitted."""

# Lengths here are in radii of the dot.
_LARGEST_STEP = 0.15
"""The fit is linear only over about the width of the edge."""
_SETTLED = 0.015
"""After a step this small the next is several times smaller, and is not taken."""
_MOST_STEPS = 5
"""Enough to halve or double a dot."""
_FAINTEST = 0.02
"""An amplitude: a floor that keeps the steps finite where there is no dot."""
_REACH = 1.15, 2.2
"""The least and the most ground that is fitted with a dot."""
_REACH_PITCHES = 0.5
"""Any farther, and the neighbours' edges would hold every dot to the mean size."""
_REACH_FEET = 1.05
"""But it goes past the foot of the edge, or a dome's size could not be told from its height."""
_SCALES = np.geomspace(0.7, 1.35, 12)
"""The sizes at which a touching dot is first tried: 6% apart, or about the width of a rim."""
_EDGE_ZONE = 0.25
"""The edge of the sharpened mean dot is this near to that of the blurred one."""
_OPEN_SHARE = 0.4
"""The share of the directions, those farthest from a neighbour, that may set the edge."""
_CROWDED = 1.0
"""Ground nearer than this to the edge of a neighbour is partly hidden by it."""
_NEIGHBOURS = 7
"""The most that can touch a dot."""
_RESAMPLINGS = 16
"""A bootstrap with so many knows the edge's error to a fifth."""


@dataclass(frozen=True, eq=False)
class Outlines:
    """The edge of dot n is at centres[n] + axes[n] @ u, for all unit vectors u."""

    centres: NDArray
    axes: NDArray
    """(dots, 2, 2), symmetric."""

    @classmethod
    def alike(cls, centres: NDArray, axes: NDArray) -> "Outlines":
        return cls(centres, np.tile(axes, (len(centres), 1, 1)))

    @property
    def diameters(self) -> NDArray:
        """Of discs with the ellipses' areas."""
        return 2 * np.sqrt(_determinants(self.axes))

    @property
    def ellipticities(self) -> NDArray:
        short, long = np.linalg.eigvalsh(self.axes).T
        return long / short

    def points(self, radii: NDArray) -> NDArray:
        """(dots, radii, rays, 2): a polar grid on each dot, with its edge at radius 1."""
        places = rays(radii, _RAYS).reshape(-1, 2) @ self.axes + self.centres[:, None]
        return places.reshape(-1, len(radii), _RAYS, 2)


@dataclass(frozen=True, eq=False)
class MeanDot:
    profile: Profile
    """With the edge at radius 1."""
    axes: NDArray
    edge_error: float
    """The relative standard error of the edge's place. All the diameters share it."""

    @property
    def radius(self) -> float:
        return float(np.sqrt(np.linalg.det(self.axes)))


def learn_dot(
    image: Raster, sample: NDArray, others: NDArray, rough: Profile, pitch: float
) -> MeanDot:
    """The mean of a sample of the dots, sharpened by bringing them all to one size and shape.

    Its edge is where it is at half height. Where a dot touches one of the `others` the ground is
    hidden, so the edge is taken in the directions of the gaps.
    """
    outlines = Outlines.alike(sample, rough.radius * np.eye(2))
    reach = max(_REACH_PITCHES * pitch, _REACH_FEET * rough.edge.foot) / rough.radius
    radii = np.linspace(0, np.clip(reach, *_REACH), 3 * _RADII)
    unit_edge = Edge(1, rough.edge.foot / rough.radius, rough.edge.fall)
    levels = image.at(outlines.points(radii)).mean((0, 2), dtype=float)
    # Only once: each further round would sharpen the noise too.
    outlines, _ = fit_outlines(image, outlines, Profile(radii, levels, unit_edge))
    samples = image.at(outlines.points(radii))

    ranks = range(2, min(len(others), 1 + _NEIGHBOURS) + 1)
    neighbours = others[KDTree(others).query(sample, ranks)[1]]
    gaps = outlines.points(np.ones(1)) - neighbours[:, :, None]
    room = np.linalg.norm(gaps, axis=-1).min(1) / rough.radius - 1
    is_open = room >= min(np.quantile(room, 1 - _OPEN_SHARE), _CROWDED)
    sums = np.einsum("nrk,nk->nr", samples, is_open)
    draws = np.random.default_rng(0).integers(len(sums), size=(_RESAMPLINGS, len(sums)))
    edge = _edge(radii, sums.sum(0), rough.sign)
    error = np.std([_edge(radii, sums[draw].sum(0), rough.sign) for draw in draws]) / edge
    profile = Profile(radii / edge, samples.mean((0, 2), dtype=float), unit_edge)
    return MeanDot(profile, edge * np.median(outlines.axes, axis=0), float(error))


def _edge(radii: NDArray, levels: NDArray, sign: int) -> float:
    falls = np.where(abs(radii[:-1] - 1) < _EDGE_ZONE, -sign * np.diff(levels), -np.inf)
    return edge_at(radii, levels, int(falls.argmax())).radius


def roughly_scaled(image: Raster, start: Outlines, profile: Profile) -> Outlines:
    """Each outline at the size, of a few, at which the mean dot explains the most.

    The fit sees no farther than an edge is wide, and would lose a dot with a thin rim.
    """
    radii = _SCALES[-1] * profile.radii[-1] * (np.arange(2 * _RADII) + 0.5) / (2 * _RADII)
    templates = []
    for scale in _SCALES:
        weights, levels = radii * (radii < scale * profile.radii[-1]), profile(radii / scale)
        levels -= np.average(levels, weights=weights)
        templates.append(weights * levels / np.sqrt(np.sum(weights * levels**2)))
    best = np.empty(len(start.centres), int)
    for part in batches(len(best)):
        seen = image.at(Outlines(start.centres[part], start.axes[part]).points(radii)).mean(2)
        best[part] = (seen @ np.transpose(templates)).argmax(1)
    return Outlines(start.centres, start.axes * _SCALES[best, None, None])


def fit_outlines(image: Raster, start: Outlines, profile: Profile) -> tuple[Outlines, NDArray]:
    """Gauss-Newton steps on the model a·profile(r − δ(θ)) + b + a slope.

    The harmonics of δ are the changes of size (0), centre (1) and ellipticity (2). Each step
    samples the dot on its present ellipse, so one matrix solves it for all dots. An ellipse has
    no third harmonic: what is found there is a draw of the noise, and is returned too. Its root
    mean square over many dots is the relative error of one diameter.
    """
    radii = profile.radii[-1] * (np.arange(_RADII) + 0.5) / _RADII
    solver = _solver(profile, radii)
    # The size is less certain than the third harmonic, as it trades against a and b.
    noise_ratio = np.linalg.norm(solver[1]) / np.linalg.norm(solver[-2:])

    centres, axes = start.centres.copy(), start.axes.copy()
    size_noise = np.zeros(len(centres))
    for moving in batches(len(centres)):
        for _ in range(_MOST_STEPS):
            seen = image.at(Outlines(centres[moving], axes[moving]).points(radii))
            amplitude, *harmonics = solver @ seen.reshape(-1, solver.shape[1]).T
            shifts, third = np.split(harmonics / np.maximum(amplitude, _FAINTEST), [-2])
            size, down, across, plus, cross = np.clip(shifts, -_LARGEST_STEP, _LARGEST_STEP)
            centres[moving] += np.einsum("nij,jn->ni", axes[moving], [down, across])
            change = np.array([[1 + size + plus, cross], [cross, 1 + size - plus]]).T
            axes[moving] = _symmetric(axes[moving] @ change)
            size_noise[moving] = noise_ratio * np.hypot(*third)
            moving = moving[abs(shifts).max(0, initial=0) > _SETTLED]
    return Outlines(centres, axes), size_noise


def _solver(profile: Profile, radii: NDArray) -> NDArray:
    """The matrix from a dot's samples to a, and to a times each harmonic of δ.

    After a, its rows are the size, and then a cosine and a sine for each of the harmonics 1 to 3.
    """
    half = (radii[1] - radii[0]) / 2
    fall = ((profile(radii - half) - profile(radii + half)) / (2 * half))[:, None]
    down, across = np.moveaxis(rays(np.ones(1), _RAYS), -1, 0)
    turn, r = down + 1j * across, radii[:, None]
    terms = [profile(r), fall * r]
    for harmonic in fall * turn, fall * r * turn**2, fall * r * turn**3:
        terms += [harmonic.real, harmonic.imag]
    ground = [1, r * down, r * across]
    # A sample stands for an area that grows with its radius.
    root = np.sqrt(r) * np.ones(_RAYS)
    design = np.column_stack([(term * root).ravel() for term in [*terms, *ground]])
    return (np.linalg.pinv(design) * root.ravel())[: len(terms)]


def _symmetric(matrices: NDArray) -> NDArray:
    """The symmetric matrices that make the same ellipses: the square roots of M·Mᵀ."""
    squares = matrices @ matrices.transpose(0, 2, 1)
    area = abs(_determinants(matrices))[:, None, None]
    trace = np.trace(squares, axis1=1, axis2=2)[:, None, None]
    return (squares + area * np.eye(2)) / np.sqrt(trace + 2 * area)


def _determinants(matrices: NDArray) -> NDArray:
    return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]

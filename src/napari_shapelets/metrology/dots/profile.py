"""What this image's dots look like: their mean grey value against the distance from the centre."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .points import rays, spaced_out
from .raster import Raster

# Lengths here are in pitches, the distance expected between neighbours.
_RING_RADII = np.geomspace(0.08, 0.5, 8)
_GRADIENT_BLUR = 0.04
_SEED_DISTANCE = 0.65
"""Further than from a dot to the gap between three, 0.58, which is round too."""
_PROFILE_RADII = np.linspace(0, 0.7, 57)
_FURTHEST_EDGE = 0.53
"""Dots that touch meet at 0.5. An edge further out is a neighbour's."""

_SEED_HEIGHT = 1 / 3
"""As a share of a ring's highest peaks, dust apart. Lower ones are not worth a look."""
_EITHER_SIDE = np.array([0.7, 1.2])
"""In ring radii: where the grey values inside and outside an edge are taken."""
_RING_WIDTH = 0.18
"""A Gaussian's σ, as a share of the ring's radius: the rings overlap, so no size is missed."""
_EDGE_SLOPE = 0.15
"""An edge goes on for as long as its slope is this share of its steepest."""
_OUTER_EDGE = 0.5
"""An edge this share as high as the highest is the outside of a ring; a lower one is a halo."""
_RAYS = 24


@dataclass(frozen=True, eq=False)
class Profile:
    radii: NDArray
    levels: NDArray
    radius: float
    """Where the dot's edge is at half its height."""
    sign: int
    """+1 if the dot is brighter inside its edge than outside, else -1."""

    def __call__(self, radii: NDArray) -> NDArray:
        return np.interp(radii, self.radii, self.levels)


def round_places(image: Raster, pitch: float) -> NDArray:
    """The centres of the clearest dots, found with no knowledge of their size or contrast.

    Round a dot the gradient g points along the radius, inwards or outwards. So g²/|g|, as a
    complex number, turns as exp(2iθ) for discs, holes and rings alike. It is correlated with
    rings that turn so, and the ring with the highest peaks is the dots' own.
    """
    blur = np.maximum(_GRADIENT_BLUR * pitch / image.step, 0.6)
    down, across = np.gradient(ndimage.gaussian_filter(image.values, blur), *image.step)
    gradient = (down + 1j * across).astype(np.complex64)
    reach = 0.75 * pitch
    convolved = replace(image, values=gradient * np.sign(gradient)).filters(reach)
    offsets = image.offsets(reach)
    best, places = 0.0, np.empty((0, 2))
    for radius in np.unique(np.maximum(_RING_RADII * pitch, image.step.max())):
        ring = np.exp(-(((abs(offsets) / radius - 1) / _RING_WIDTH) ** 2) / 2)
        kernel = ring * np.sign(offsets.conj()) ** 2 * radius / ring.sum()
        points, heights = convolved(kernel).peaks()
        if not len(points):
            continue
        tall = heights > _SEED_HEIGHT * np.percentile(heights, 95)
        kept = np.flatnonzero(tall)[spaced_out(points[tall], heights[tall], _SEED_DISTANCE * pitch)]
        points, heights = points[kept], heights[kept]
        # Between the dots of a square lattice lie as many round gaps, of the opposite contrast.
        circles = points[:, None, None] + rays(radius * _EITHER_SIDE, _RAYS // 2)
        inner, outer = image.at(circles).mean(2).T
        for alike in inner > outer, inner < outer:
            merit = np.sum(heights[alike] ** 2)
            if merit > best:
                best, places = merit, points[alike & (heights >= np.median(heights[alike]))]
    return places


def mean_profile(image: Raster, centres: NDArray, pitch: float) -> Profile:
    """The mean over dots and directions. The dot ends at its outermost clear edge."""
    radii = _PROFILE_RADII * pitch
    levels = image.at(centres[:, None, None] + rays(radii, _RAYS)).mean((0, 2), dtype=float)
    slopes = np.diff(levels)
    runs = np.split(np.arange(len(slopes)), np.flatnonzero(np.diff(slopes > 0)) + 1)
    edges = []
    for run in runs:
        steepest = run[abs(slopes[run]).argmax()]
        half, height = half_height(radii, levels, steepest)
        if min(half, radii[steepest]) <= _FURTHEST_EDGE * pitch:
            edges.append((half, height))
    highest = max(abs(height) for _, height in edges)
    radius, height = max(edge for edge in edges if abs(edge[1]) >= _OUTER_EDGE * highest)
    return Profile(radii, levels, radius, 1 if height > 0 else -1)


def half_height(radii: NDArray, levels: NDArray, steepest: int) -> tuple[float, float]:
    """The radius at which an edge has fallen half way, and how far it falls in all.

    The edge is the one that is steepest between the radii `steepest` and `steepest + 1`.
    """
    falls = -np.diff(levels)
    sign = np.sign(falls[steepest])
    flat = np.flatnonzero(sign * falls < _EDGE_SLOPE * abs(falls[steepest]))
    start, end = (
        flat[flat < steepest].max(initial=-1) + 1,
        flat[flat > steepest].min(initial=len(falls)),
    )
    fallen = sign * (levels[start] - levels[start : end + 1])
    return float(np.interp(fallen[-1] / 2, fallen, radii[start : end + 1])), sign * fallen[-1]

"""Round edges, found with no knowledge of what lies inside them.

Round a dot the gradient g points along the radius, inwards or outwards. So g², as a complex number,
turns as exp(2iθ) for discs, holes and rings alike. It is correlated with rings that turn so.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .points import fixed_sample, rays, spaced_out
from .raster import Raster

# Lengths here are in pitches, the distance expected between neighbours.
_SEED_RADII = np.geomspace(0.08, 0.5, 8)
"""From specks to dots that touch."""
_GRADIENT_BLUR = 0.04
"""σ: half of the smallest radius."""
_LEAST_BLUR = 0.6
"""In pixels. Less would let the pixels' own axes into the gradient's direction."""
_SEED_DISTANCE = 0.65
"""Further than from a dot to the gap between three, 0.58, which is round too."""

_RING_WIDTH = 0.7
"""Of the step from one radius to the next, so that no size between them is missed."""
_SEED_HEIGHT, _HIGHEST = 1 / 3, 95
"""A peak is worth a look if it has this share of that percentile, which leaves out dust."""
_EITHER_SIDE = np.array([0.7, 1.2])
"""In ring radii: where the grey values inside and outside an edge are taken."""
_PATCH_RADII = np.linspace(0.035, 0.515, 8)
"""Out to where a dot meets the next."""
_PATCHES = 32
"""How many dots make a mean patch."""
_RAYS = 12


def ring_responses(image: Raster, pitch: float, radii: NDArray, power: float) -> Iterator[Raster]:
    """For each of a geometric series of radii, the mean of |g|^power · cos 2(∠g − θ) on a ring.

    It is in units of the whole image's mean |g|^power. The rings are Gaussian in section.
    """
    blur = np.maximum(_GRADIENT_BLUR * pitch / image.step, _LEAST_BLUR)
    down, across = np.gradient(ndimage.gaussian_filter(image.values, blur), *image.step)
    gradient = (down + 1j * across).astype(np.complex64)
    width = _RING_WIDTH * np.log(radii[-1] / radii[-2])
    reach = radii[-1] * (1 + 3 * width)
    weights = abs(gradient) ** power
    weights /= weights.mean() or 1
    convolved = replace(image, values=np.sign(gradient) ** 2 * weights).filters(reach)
    offsets = image.offsets(reach)
    for radius in np.maximum(radii, image.step.max()):
        ring = np.exp(-(((abs(offsets) / radius - 1) / width) ** 2) / 2)
        # A wider ring dilutes the same edge, which the last factor makes up for.
        yield convolved(
            ring * np.sign(offsets.conj()) ** 2 / ring.sum() * (radius / radii[-1]) ** power
        )


def clearest_dots(image: Raster, pitch: float) -> NDArray:
    """The higher peaks of the ring that accounts for the most edge round the roundest dots.

    Its merit is Σ height² · radius, times the square of `_radial_share`. Without that, a wide ring
    would win by grazing the flanks of several oblong dots.
    """
    best, places, radii = 0.0, np.empty((0, 2)), _SEED_RADII * pitch
    for radius, response in zip(radii, ring_responses(image, pitch, radii, 1), strict=True):
        points, heights = response.peaks()
        if not len(points):
            continue
        tall = heights > _SEED_HEIGHT * np.percentile(heights, _HIGHEST)
        kept = np.flatnonzero(tall)[spaced_out(points[tall], heights[tall], _SEED_DISTANCE * pitch)]
        points, heights = points[kept], heights[kept]
        # Between the dots of a square lattice lie as many round gaps, of the opposite contrast.
        circles = points[:, None, None] + rays(radius * _EITHER_SIDE, _RAYS)
        inner, outer = image.at(circles).mean(2).T
        for alike in inner > outer, inner < outer:
            merit = np.sum(heights[alike].astype(float) ** 2) * radius
            if merit <= best:
                continue
            higher = points[alike & (heights >= np.median(heights[alike]))]
            merit *= _radial_share(image, higher, pitch) ** 2
            if merit > best:
                best, places = merit, higher
    return places


def _radial_share(image: Raster, centres: NDArray, pitch: float) -> float:
    """The share of the mean patch's variance that its radial profile explains, from 0 to 1.

    It is about 0.9 for dots twice as long as wide, and 0.2 for the ground between them.
    """
    sample = centres[fixed_sample(len(centres), _PATCHES)]
    patch = image.at(sample[:, None, None] + rays(_PATCH_RADII * pitch, _RAYS)).mean(0, dtype=float)
    patch -= np.average(patch.mean(1), weights=_PATCH_RADII)
    radial, whole = patch.mean(1) ** 2 @ _PATCH_RADII, np.mean(patch**2, axis=1) @ _PATCH_RADII
    return radial / whole if whole else 0

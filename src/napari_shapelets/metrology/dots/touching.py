"""Dots that touch, found by their round edges.

Their neighbours hide most of the ground, and their rims are thin: one that is a tenth too small
hardly matches the mean dot at all.
"""

from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...utils.measured import Missing
from .candidates import (
    FEWEST_DOTS,
    MARGINAL,
    MOST_NOISE,
    NOT_DOTS,
    STRONG,
    TOO_FEW,
    TOO_NOISY,
    Candidates,
    local_standard,
    separate_peaks,
)
from .field import Field
from .points import rays
from .profile import Profile
from .raster import Raster
from .rings import ring_responses

TOUCHING = 0.38
"""In pitches: the radius from which dots are taken to touch."""

_RING_RADII = np.geomspace(0.34, 0.55, 4)
"""In pitches: from a small dot among touching ones to a large one."""
_CORE = 0.6
"""In radii: the part of a dot that its rim and its neighbours do not reach."""
_SOLID_CORE = 0.7
"""A core that stands out this much, as a share of the whole dot, is not that of a ring."""
_OUTSIDE = 1.2
"""In radii: the darkest grey on this circle is that of the ground, if the dots are bright."""

_POWER = 0.5
"""Of the gradient's size: a whole, faint outline then counts for more than one bright arc."""
_CLEAR, _BEST = 0.5, 90
"""A peak is clear if it has this share of that percentile of the peaks' roundness."""
_NEARBY = 7
"""How many of those set the standard at each place. Few, as a film's border shows more edge."""
_LEAST_ROUNDNESS = 0.65
"""Of dots that no lattice vouches for. The best places in a maze reach 0.55."""
_BY_CHANCE = 0.25
"""What a gap reaches, as a share of a dot: its neighbours lend it edges, and some of their glow."""
_SOLID = 0.25
"""A dot's mean grey tells it from a gap if they differ by this share of its range of grey."""
_FULL = 0.25
"""The least contrast within the outline of a dot."""
_RAYS = 30


def touching_dots(
    image: Raster, profile: Profile, field: Field, pitch: float, in_lattice: bool
) -> Candidates | Missing:
    """A dot is round at one of four radii, and has more than bare ground inside.

    Its contrast is that of its mean grey, or else, if that is the ground's own, its roundness.
    """
    rings = ring_responses(image, pitch, _RING_RADII * pitch, _POWER)
    roundness = replace(image, values=reduce(np.maximum, (ring.values for ring in rings)))
    points, heights = separate_peaks(roundness, 0, profile, field, pitch)
    if len(points) < FEWEST_DOTS:
        return TOO_FEW
    clear = points[heights > _CLEAR * np.percentile(heights, _BEST)]

    if not in_lattice and np.median(roundness.at(clear)) < _LEAST_ROUNDNESS:
        return NOT_DOTS

    around = image.at(clear[:, None] + rays(np.array([_OUTSIDE * profile.radius]), _RAYS)[0])
    ground = (profile.sign * around).min(1)

    def grey(places: NDArray, reach: float) -> NDArray:
        return profile.sign * image.disc_means(places, reach * profile.radius)

    # The core alone is safe from the neighbours of a narrow gap, but a ring has only its rim.
    core, whole_dot = (np.median(grey(clear, reach) - ground) for reach in (_CORE, 1))
    reach = _CORE if core > _SOLID_CORE * whole_dot else 1
    levels = grey(clear, reach)
    depths = levels - ground
    usual = local_standard(clear, np.column_stack([roundness.at(clear), levels, depths]), _NEARBY)
    solid = np.median(depths) > _SOLID * np.ptp(profile.levels)

    def outline(places: NDArray) -> NDArray:
        return _beyond_chance(roundness.at(places) / usual(places)[:, 0])

    def filling(places: NDArray) -> NDArray:
        _, level, depth = usual(places).T
        # Where dots close every gap, no ground shows, and their own depth is too small.
        depth = np.maximum(depth, np.median(depths) / 2)
        return _beyond_chance(1 + (grey(places, reach) - level) / depth)

    contrast = filling if solid else outline
    outlines, contrasts = outline(points), contrast(points)
    are_dots = (outlines >= STRONG) & (contrasts >= _FULL)
    whole = are_dots & (field.clearance(points) > profile.radius)
    if not whole.any():
        return TOO_FEW
    if _downward_spread(outlines[whole]) > MOST_NOISE:
        return TOO_NOISY
    doubtful = (outlines > MARGINAL[0]) & (outlines < MARGINAL[1]) & (contrasts >= _FULL)
    return Candidates(points, are_dots, doubtful, contrast, _downward_spread(contrasts[whole]))


def _beyond_chance(shares: NDArray) -> NDArray:
    return (shares - _BY_CHANCE) / (1 - _BY_CHANCE)


def _downward_spread(values: NDArray) -> float:
    """A standard deviation from the lower half alone, which is where dots are lost."""
    return float(np.median(values) - np.percentile(values, 16))

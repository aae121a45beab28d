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
    NOT_DOTS,
    STRONG,
    TOO_FEW,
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
"""In pitches."""
_INSIDE, _OUTSIDE = 0.6, 1.2
"""In radii: where the grey of a dot and that of the ground are taken."""

_POWER = 0.5
"""Of the gradient's size: a whole, faint outline then counts for more than one bright arc."""
_CLEAR = 0.5
"""As a share of the roundness that the best tenth of the peaks reach."""
_NEARBY = 7
"""How many of those set the standard at each place. Few, as a film's border shows more edge."""
_LEAST_ROUNDNESS = 0.65
"""Of dots that no lattice vouches for. The best places in a maze reach 0.55."""
_BY_CHANCE = 0.25
"""The roundness, as a share of a dot's, that the edges of the dots round a gap lend it."""
_SOLID = 0.3
"""Dots are no rings if their inside is this share of their range of grey above the ground."""
_FULL = 0.85
"""An inside this far from the ground's grey to the usual inside's is that of a dot."""
_RAYS = 12


def touching_dots(
    image: Raster, profile: Profile, field: Field, pitch: float, in_lattice: bool
) -> Candidates | Missing:
    """The contrast is the roundness at the best of four radii, unless the inside is bare ground."""
    rings = ring_responses(image, pitch, _RING_RADII * pitch, _POWER)
    roundness = replace(image, values=reduce(np.maximum, (ring.values for ring in rings)))
    points, heights = separate_peaks(roundness, 0, profile, field, pitch)
    if len(points) < FEWEST_DOTS:
        return TOO_FEW
    clear = points[heights > _CLEAR * np.percentile(heights, 90)]

    if not in_lattice and np.median(roundness.at(clear)) < _LEAST_ROUNDNESS:
        return NOT_DOTS

    def inside(places: NDArray) -> NDArray:
        return profile.sign * image.disc_means(places, _INSIDE * profile.radius)

    around = image.at(clear[:, None] + rays(np.array([_OUTSIDE * profile.radius]), _RAYS)[0])
    depths = inside(clear) - (profile.sign * around).min(1)
    usual = local_standard(
        clear, np.column_stack([roundness.at(clear), inside(clear), depths]), _NEARBY
    )
    solid = np.median(depths) > _SOLID * np.ptp(profile.levels)

    def outline(places: NDArray) -> NDArray:
        return (roundness.at(places) / usual(places)[:, 0] - _BY_CHANCE) / (1 - _BY_CHANCE)

    def contrast(places: NDArray) -> NDArray:
        if not solid:
            return outline(places)
        _, level, depth = usual(places).T
        filling = 1 + (inside(places) - level) / np.maximum(depth, np.median(depths) / 2)
        return np.minimum(outline(places), filling / _FULL)

    contrasts = contrast(points)
    are_dots = contrasts >= STRONG
    whole = points[are_dots & (field.clearance(points) > profile.radius)]
    if not len(whole):
        return TOO_FEW
    low, middle = np.percentile(outline(whole), [16, 50])
    doubtful = (contrasts > MARGINAL[0]) & (contrasts < MARGINAL[1])
    return Candidates(points, are_dots, doubtful, contrast, float(middle - low))

"""What this image's dots look like: their mean grey value against the distance from the centre."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .points import rays
from .raster import Raster

# Lengths here are in pitches, the distance expected between neighbours.
_PROFILE_RADII = np.linspace(0, 0.7, 57)
"""Out past the foot of any dot's edge."""
_FURTHEST_EDGE = 0.53
"""Dots that touch meet at 0.5. An edge further out is a neighbour's."""

_EDGE_SLOPE = 0.15
"""An edge goes on for as long as its slope is this share of its steepest."""
_OUTER_EDGE = 0.5
"""An edge this share as high as the highest is the outside of a ring; a lower one is a halo."""
_RAYS = 24


class Edge(NamedTuple):
    radius: float
    """Where it has fallen half way."""
    foot: float
    """Where it has all but ended."""
    fall: float
    """Negative if it rises outwards."""


@dataclass(frozen=True, eq=False)
class Profile:
    radii: NDArray
    levels: NDArray
    edge: Edge

    @property
    def radius(self) -> float:
        return self.edge.radius

    @property
    def sign(self) -> int:
        """+1 if the dot is brighter inside its edge than outside, else -1."""
        return 1 if self.edge.fall > 0 else -1

    def __call__(self, radii: NDArray) -> NDArray:
        return np.interp(radii, self.radii, self.levels)


def mean_profile(image: Raster, centres: NDArray, pitch: float) -> Profile | None:
    """The mean over dots and directions. The dot ends at its outermost clear edge, if any."""
    radii = _PROFILE_RADII * pitch
    levels = image.at(centres[:, None, None] + rays(radii, _RAYS)).mean((0, 2), dtype=float)
    slopes = np.diff(levels)
    runs = np.split(np.arange(len(slopes)), np.flatnonzero(np.diff(slopes > 0)) + 1)
    edges = []
    for run in runs:
        steepest = run[abs(slopes[run]).argmax()]
        edge = edge_at(radii, levels, steepest)
        if edge.fall and min(edge.radius, radii[steepest]) <= _FURTHEST_EDGE * pitch:
            edges.append(edge)
    if not edges:
        return None
    highest = max(abs(edge.fall) for edge in edges)
    return Profile(radii, levels, max(e for e in edges if abs(e.fall) >= _OUTER_EDGE * highest))


def edge_at(radii: NDArray, levels: NDArray, steepest: int) -> Edge:
    """The edge that is steepest between the radii `steepest` and `steepest + 1`."""
    falls = -np.diff(levels)
    sign = np.sign(falls[steepest])
    flat = np.flatnonzero(sign * falls < _EDGE_SLOPE * abs(falls[steepest]))
    start, end = (
        flat[flat < steepest].max(initial=-1) + 1,
        flat[flat > steepest].min(initial=len(falls)),
    )
    fallen = sign * (levels[start] - levels[start : end + 1])
    half = float(np.interp(fallen[-1] / 2, fallen, radii[start : end + 1]))
    return Edge(half, radii[end], sign * fallen[-1])

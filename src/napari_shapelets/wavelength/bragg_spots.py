"""The sharp spots that a single crystal gives to the spectrum.

Averaged round its ring, a spot looks no surer than a chance fluctuation. What marks it out is
that the power falls away along its own direction, which is not so for the streak of an edge.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..utils.arrays import Spacing

# A spot's power over that of its ray. Noise gets this high in under one component in a million.
_LEAST_CONTRAST = 14
# In cycles per image. Nearer the origin a ray holds few components, which may all be low by chance.
_SHORT_RAY = 3.5
# As shares of a spot's frequency: the ray starts clear of a strained spot, and ends before the
# next ring of a square lattice.
_RAY_START, _RAY_END = 0.04, 0.35
_RAY_SAMPLES = 24
# The window spreads a wave over this many Fourier components to either side.
_LOBE = 2.0
_NEIGHBOURS = np.mgrid[-1:2, -1:2].reshape(2, 1, 9)


@dataclass(frozen=True)
class BraggSpot:
    frequency: float
    variance: float
    """What the spot, with its mirror images, adds to the image's variance."""


def find_spots(quadrant: NDArray, band: NDArray, steps: Spacing) -> tuple[BraggSpot, ...]:
    """The components that are the brightest of their band, and far brighter than their ray.

    `quadrant` is the power at non-negative frequencies, `band` numbers the ring that each of its
    components lies in, and `steps` are the (row, column) frequencies between neighbours.
    """
    brightest = np.zeros(band.max() + 1, quadrant.dtype)
    np.maximum.at(brightest, band.ravel(), quadrant.ravel())
    brightest[brightest == 0] = np.nan
    where = np.array(np.divmod(np.flatnonzero(quadrant == brightest[band]), quadrant.shape[1]))
    around = where[..., None] + _NEIGHBOURS
    patches = _power_at(quadrant, around)
    power = quadrant[tuple(where)]
    summits = (power == patches.max(1)) & (np.hypot(*where) > 1 + _LOBE)
    # On an axis the patch is symmetrical, so the centroid stays there.
    centres = ((around * patches).sum(2) / patches.sum(1))[:, summits]
    contrast = _LEAST_CONTRAST * (1 + (_SHORT_RAY / np.hypot(*centres)) ** 4)
    sharp = power[summits] > contrast * _ray_background(quadrant, centres)
    frequencies = np.hypot(*(centres.T * steps).T)[sharp]
    variances = (patches.sum(1) * 2.0 ** (1 - (where == 0).sum(0)))[summits][sharp]
    return tuple(map(BraggSpot, frequencies.tolist(), variances.tolist()))


def _ray_background(quadrant: NDArray, centres: NDArray) -> NDArray:
    """The mean power just inside or just outside each centre, whichever is greater."""
    radius = np.hypot(*centres)
    gap = np.maximum(_LOBE, _RAY_START * radius)
    direction = (centres / radius)[..., None]
    sideways = np.array([direction[1], -direction[0]])

    def mean(sign: int, shortest: float) -> NDArray:
        reach = np.maximum(_RAY_END * radius, gap + shortest)
        offsets = sign * np.linspace(gap, reach, _RAY_SAMPLES, axis=1)
        ray = centres[..., None] + offsets * direction
        # A streak is narrow, and must not slip between the samples.
        lanes = [
            _power_at(quadrant, np.rint(ray + lane * sideways).astype(int)) for lane in (-1, 0, 1)
        ]
        return np.max(lanes, axis=0).mean(1)

    return np.maximum(mean(-1, 1), mean(1, 2))


def _power_at(quadrant: NDArray, where: NDArray) -> NDArray:
    return quadrant.take(np.ravel_multi_index(tuple(abs(where)), quadrant.shape, mode="clip"))

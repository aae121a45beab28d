"""What the waves on one ring of the spectrum make in the image: stripes, a lattice, or nothing."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .patches import Patch, liveliest_patch

PATCH_PERIODS = 32
"""The side of a patch that is large enough to judge a ring by, and quick to judge."""

# In periods: the pixels, the mean that is taken away, the window of the order, and the margin
# that keeps one edge from wrapping round to the other.
_STEP = 0.25
_RELIEF = 0.6
_WINDOW = 0.8
_PADDING = 2
# Ground with this percentile of the power counts in full; fainter ground counts for less.
_FULL_WEIGHT = 60

# Rough surfaces and scattered dots reach this order, and this excess over their order as stripes.
_CHANCE_ORDER = 0.26
_CHANCE_EXCESS = 0.09
# A small field adds this to the excess, divided by the number of periods across it.
_CHANCE_SCATTER = 0.9
# Folds and edges reach 0.45 as stripes.
_CLEAR_ORDER = 0.55
# The share of the power that runs in one direction.
_STRAIGHT = 0.6


@dataclass(frozen=True)
class RingOrder:
    """Orders run from about 0.25 for random waves to 1 for a crystal."""

    stripe: float
    square: float
    hexagonal: float
    mixed: float
    """The order if each place may be square or hexagonal, whichever suits it."""
    direction: complex
    """The mean of q for m = 1. Its size is 1 only if all the stripes are parallel."""
    periods: float
    """How many periods lie across the area measured."""

    @property
    def lattice(self) -> float:
        return max(self.square, self.hexagonal)

    @property
    def normal(self) -> float:
        """The direction of the waves of parallel stripes, in radians."""
        # The response to a wave is imaginary, which turns its square by half a turn.
        return cmath.phase(-self.direction) / 2

    @property
    def excess(self) -> float:
        """Stripes and edges have every symmetry, so only what exceeds theirs speaks for dots."""
        return self.lattice - self.stripe

    @property
    def dot_evidence(self) -> float:
        """Positive if the ring makes a lattice of dots by more than chance."""
        chance = _CHANCE_EXCESS + _CHANCE_SCATTER / self.periods
        return min(self.excess - chance, self.lattice - _CHANCE_ORDER)

    @property
    def is_stripes(self) -> bool:
        return self.stripe > _CLEAR_ORDER and self.excess < _CHANCE_EXCESS

    @property
    def is_grating(self) -> bool:
        """Straight stripes in one direction, as of trenches, fringes or interference."""
        return abs(self.direction) > _STRAIGHT and self.dot_evidence < 0

    @property
    def is_pattern(self) -> bool:
        return max(self.stripe, self.lattice) > _CLEAR_ORDER or self.dot_evidence > 0

    def is_parallel_to(self, other: "RingOrder") -> bool:
        agreement = (self.direction * other.direction.conjugate()).real
        return self.is_grating and other.is_grating and agreement > _STRAIGHT**2

    def crosses(self, other: "RingOrder") -> bool:
        return self.is_grating and other.is_grating and not self.is_parallel_to(other)


def order_at(tiles: Sequence[Patch], period: float) -> RingOrder:
    """The order of a ring in the grey values, where it has the most contrast."""
    return ring_order(liveliest_patch(tiles, period, PATCH_PERIODS), period)


def ring_order(patch: Patch, period: float) -> RingOrder:
    """The mean of |q| = |⟨w²⟩| / ⟨|w|²⟩ for m = 1, 2 and 3: stripes, squares and hexagons.

    w is the patch filtered to the ring at `period` and multiplied by exp(imθ) there, and ⟨ ⟩ is
    a local mean. `structure/` maps the same order; here a patch gives one value of each.
    """
    patch = patch.resampled(_STEP * period)
    rows, columns = patch.values.shape
    padded = [fft.next_fast_len(side + round(_PADDING / _STEP)) for side in (rows, columns)]
    waves = patch.frequencies(padded) * np.float32(period)
    squared = abs(waves) ** 2
    ring = fft.fft2(patch.detail(_RELIEF * period), padded) * squared**2 * np.exp(-2 * squared)
    turns = np.cumprod([np.sign(waves)] * 3, axis=0)
    responses = fft.ifft2(ring * turns)[:, :rows, :columns]

    squares = _local_mean(responses**2)
    powers = _local_mean(abs(responses) ** 2) + np.finfo(np.float32).tiny
    known = patch.known[: rows - 1 : 2, : columns - 1 : 2]
    power = powers.mean(0)[known].astype(float)
    if not power.size:
        return RingOrder(0, 0, 0, 0, 0, 1)
    weights = np.minimum(power, np.percentile(power, _FULL_WEIGHT))
    phasors = (squares / powers)[:, known]
    orders = abs(phasors)
    stripe, square, hexagonal = np.average(orders, 1, weights).tolist()
    mixed = float(np.average(orders[1:].max(0), weights=weights))
    area = weights.sum() / weights.max() * 4 * math.prod(patch.spacing)
    direction = complex(np.average(phasors[0], weights=weights))
    return RingOrder(stripe, square, hexagonal, mixed, direction, math.sqrt(area) / period)


def _local_mean(fields: NDArray) -> NDArray:
    """On pixels of twice the size, which is quicker and loses nothing."""
    fields = fields[:, :-1:2] + fields[:, 1::2]
    fields = fields[..., :-1:2] + fields[..., 1::2]
    return ndimage.gaussian_filter(
        fields, _WINDOW / (2 * _STEP), mode="constant", truncate=3, axes=(1, 2)
    )

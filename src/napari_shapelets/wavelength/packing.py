"""How evenly the dots of a patch keep their distance, whatever their brightness or symmetry."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .patches import Patch

# In periods: the pixels, and the blur and the mean that leave one summit to a dot.
_STEP = 0.2
_BLUR, _RELIEF = 0.12, 0.5
# Summits above this percentile of height count in full; those of bare ground count for less.
_FULL_WEIGHT = 50
# The frequencies tried, as multiples of the expected one, and the σ of the ring round each.
_FREQUENCIES = np.geomspace(0.8, 1.25, 19)
_RING_WIDTH = 0.05
# The summits of rough surfaces and of scattered dots reach this S. A small field adds the second,
# divided by the number of periods across it.
_CHANCE_FACTOR, _CHANCE_SCATTER = 1.28, 5.5


@dataclass(frozen=True)
class Packing:
    period: float
    """Where the structure factor is highest."""
    evidence: float
    """By how much it exceeds chance there."""


def dot_packing(patch: Patch, period: float) -> Packing:
    """The peak, near a period, of the structure factor S(f) = |Σ exp(2πi f·r)|² / N.

    The sum is over the N summits of the patch, or over its pits if they give more. S is 1 for
    points that ignore each other, and 2 or more for dots that keep their distance.
    """
    patch, detail = _smoothed(patch, period)
    inner = ndimage.binary_erosion(patch.known)
    points = np.array([_spikes(heights, inner) for heights in (detail, -detail)])
    power = abs(fft.rfft2(points)) ** 2
    frequency = abs(patch.frequencies(detail.shape)[:, : power.shape[2]]) * period
    near = (frequency > 0.85 * _FREQUENCIES[0]) & (frequency < _FREQUENCIES[-1] / 0.85)
    rings = np.exp(-((np.log(frequency[near] / _FREQUENCIES[:, None]) / _RING_WIDTH) ** 2) / 2)
    factor = (power[:, near] @ rings.T / rings.sum(1)).max(0)
    periods = np.sqrt(max(inner.sum(), 1) * np.prod(patch.spacing)) / period
    chance = _CHANCE_FACTOR + _CHANCE_SCATTER / periods
    return Packing(period / float(_FREQUENCIES[factor.argmax()]), float(factor.max() - chance))


def summits(patch: Patch, period: float) -> Patch:
    """A spike for each bright dot: its spectrum owes nothing to the dots' shape or brightness."""
    patch, detail = _smoothed(patch, period)
    return patch.with_values(_spikes(detail, ndimage.binary_erosion(patch.known)))


def _smoothed(patch: Patch, period: float) -> tuple[Patch, NDArray]:
    patch = patch.resampled(_STEP * period, blur=_BLUR * period)
    return patch, patch.detail(_RELIEF * period)


def _spikes(heights: NDArray, inner: NDArray[np.bool_]) -> NDArray:
    """A spike at each local maximum, scaled to a mean of 0 and a sum of squares of 1."""
    is_summit = (heights == ndimage.maximum_filter(heights, 3)) & (heights > 0) & inner
    if not is_summit.any():
        return np.zeros_like(heights)
    spikes = np.minimum(heights / np.percentile(heights[is_summit], _FULL_WEIGHT), 1) * is_summit
    return (spikes - inner * spikes[inner].mean()) / np.linalg.norm(spikes)

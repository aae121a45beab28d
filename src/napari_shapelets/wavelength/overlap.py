"""Whether two sets of waves lie in the same part of the image, or side by side."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .patches import Patch, liveliest_patch
from .periodogram import sine_window

# In periods: the pixels, the mean that is taken away, and the blur of a ring's power.
_STEP = 1 / 3
_RELIEF = 0.6
_WINDOW = 1.5
# In periods: the most of an image that is searched for a pattern beside the first, and for a moiré.
_WIDEST_FIELD, _MOIRE_FIELD = 128, 64
# In periods. In a narrower field the spots of one crystal run into each other.
_NARROWEST_MOIRE_FIELD = 12
# The σ of a ring, as a share of its frequency.
_RING_WIDTH = 0.07
# Shares of their power that waves have in common ground.
_APART, _TOGETHER = 0.35, 0.6
# Multiples of the film's frequency between which a second layer is sought.
_LAYER_BAND = 0.65, 1.45
# A wave of a second layer has at least this share of the strongest wave's power.
_FAINTEST_WAVE = 0.08
# Two crystals put at least this share of that band's power into their spots, and have at most
# this many waves there.
_SPOT_SHARE = 0.5
_MOST_WAVES = 9
# The Fourier components to either side of a spot that tell where its wave lies.
_SPOT_REACH = 2
# The Fourier components round two spots that hold their beats; and the tenth percentile of the
# power of those, as a share of its median.
_BEAT_REACH, _BEAT_DEPTH = 6, 0.45
# The sine of the least angle between two waves that span a lattice.
_LEAST_SINE = 0.7
# One crystal has waves at wholes, halves and thirds of its strongest ones, each to within this
# many Fourier components.
_FRACTIONS = {1: 2.0, 2: 0.5, 3: 0.5}


def lie_apart(tiles: Sequence[Patch], one: float, other: float) -> bool:
    """Whether the rings at two periods come from different ground."""
    longer = max(one, other)
    patch = liveliest_patch(tiles, one, _WIDEST_FIELD).resampled(_STEP * min(one, other))
    transform = fft.rfft2(patch.detail(_RELIEF * longer))
    frequency = abs(patch.frequencies(patch.values.shape)[:, : transform.shape[1]])
    rings = [transform * _ring(frequency * np.float32(period)) for period in (one, other)]
    powers = fft.irfft2(rings, patch.values.shape) ** 2
    return _common_share(patch.blurred(powers, _WINDOW * longer)) < _APART


def is_moire(tiles: Sequence[Patch], period: float) -> bool:
    """Whether sharp waves that no one lattice has lie on the same ground.

    Grains also give the waves of several lattices, but each on ground of its own.
    """
    if tiles[0].extent.min() < _NARROWEST_MOIRE_FIELD * period:
        return False
    patch = liveliest_patch(tiles, period, _MOIRE_FIELD).resampled(_STEP * period)
    down, across = map(sine_window, patch.values.shape)
    transform = fft.fft2(patch.detail(_RELIEF * period) * down[:, None] * across)
    waves = patch.frequencies(transform.shape)
    relative = abs(waves) * period
    power = abs(transform) ** 2 * ((relative > _LAYER_BAND[0]) & (relative < _LAYER_BAND[1]))
    is_spot = power == ndimage.maximum_filter(power, 3, mode="wrap")
    is_spot &= power > _FAINTEST_WAVE * power.max()
    if power[ndimage.maximum_filter(is_spot, 3, mode="wrap")].sum() <= _SPOT_SHARE * power.sum():
        return False
    # Each wave gives two opposite spots.
    spots = np.argwhere(is_spot & (np.angle(waves) > 0))
    spots = spots[np.argsort(-power[tuple(spots.T)])]
    if not 4 <= len(spots) <= _MOST_WAVES:
        return False
    moments, sums = (ndimage.uniform_filter(x, 3, mode="wrap") for x in (waves * power, power))
    centres = moments[tuple(spots.T)] / sums[tuple(spots.T)]
    strays = _off_the_lattice(centres, 1 / patch.extent.min())
    if strays.sum() < 2:
        return False
    grounds = [_ground(transform, spot) for spot in (spots[0], *spots[strays][:2])]
    if _common_share(np.array(grounds)) < _TOGETHER:
        return False
    # Dislocations split a wave's spot too, but leave its strength even. Two layers beat.
    stray, others = centres[strays][0], centres[~strays]
    nearest = min((*others, *-others), key=lambda wave: abs(wave - stray))
    gap = np.minimum(abs(waves - stray), abs(waves - nearest)) * patch.extent.min()
    beats = abs(fft.ifft2(transform * (gap < _BEAT_REACH)) / down[:, None] / across) ** 2
    low, typical = np.percentile(beats[np.ix_(down > 0.5, across > 0.5)], [10, 50])
    return bool(low < _BEAT_DEPTH * typical)


def _off_the_lattice(waves: NDArray, resolution: float) -> NDArray[np.bool_]:
    """Which waves are no sum of the first and the next that runs across it."""
    first = waves[0]
    across = waves[abs(np.sin(np.angle(waves / first))) > _LEAST_SINE]
    if not len(across):
        return np.zeros(len(waves), bool)
    basis = np.array([first, across[0]])
    indices = np.linalg.solve([basis.real, basis.imag], [waves.real, waves.imag])
    gaps = [
        abs(basis @ (indices - np.round(indices * n) / n)) / tolerance
        for n, tolerance in _FRACTIONS.items()
    ]
    return np.min(gaps, axis=0) > resolution


def _ground(transform: NDArray, spot: NDArray) -> NDArray:
    """A coarse map of one wave's power."""
    around = np.arange(-_SPOT_REACH, _SPOT_REACH + 1)
    taper = sine_window(len(around))
    piece = transform.take(spot[0] + around, 0, mode="wrap").take(spot[1] + around, 1, mode="wrap")
    return abs(fft.ifft2(piece * np.outer(taper, taper), (16, 16))) ** 2


def _ring(relative_frequency: NDArray) -> NDArray:
    return np.exp(-(np.minimum(abs(relative_frequency - 1) / _RING_WIDTH, 8) ** 2) / 2)


def _common_share(powers: NDArray) -> float:
    """Σ min(map / Σ map): 1 if the maps are alike, and 0 if some two have nothing in common."""
    return float((powers / (powers.sum((1, 2), keepdims=True) + 1e-30)).min(0).sum())

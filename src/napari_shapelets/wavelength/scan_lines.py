"""Whether offsets between scan lines would pass for one of a pattern's waves.

The spectrum is kept clear of them, but the tests of a lattice are not: to those they are stripes.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from .patches import Patch
from .periodogram import sine_window
from .spectrum import Spectrum, spectrum_of

# The waves within this factor of the period are the pattern's.
_BAND = 1.4
# The offsets' variance there, as a share of the pattern's. Stripes can pass for squares from
# about this, and clean micrographs stay under half of it.
_STRONG = 0.05
# A lattice has at least this share of its variance in waves that cross the rows.
_ACROSS_ROWS = 0.3


def has_line_offsets(spectrum: Spectrum, period: float) -> bool:
    """Never for stripes along the rows, or for a few large cells, which look the same."""
    if spectrum.is_narrow_for(period):
        return False
    tile = spectrum.tiles[len(spectrum.tiles) // 2]
    pattern = _band_variance(spectrum, period)
    if _offset_variance(tile.filled, period / tile.spacing[0]) <= _STRONG * pattern:
        return False
    rest = spectrum_of([Patch(tile.filled - tile.filled.mean(1, keepdims=True), tile.spacing)])
    return _band_variance(rest, period) > _ACROSS_ROWS * pattern


def _band_variance(spectrum: Spectrum, period: float) -> float:
    relative = spectrum.rings.frequency * period
    return float(spectrum.rings.power[(relative > 1 / _BAND) & (relative < _BAND)].sum())


def _offset_variance(values: NDArray, rows_per_period: float) -> float:
    """The part of the rows' means that lies in the band, and is neither a wave nor a few edges.

    A median over frequencies takes no notice of the one, and a median over rows of the other.
    Only what the two halves of a row share is counted: grains have rows of their own.
    """
    halves = np.array([half.mean(1) for half in np.array_split(values, 2, axis=1)])
    means = halves.mean(0)
    window = sine_window(len(means))
    left, right = fft.rfft((halves - halves.mean(1, keepdims=True)) * window)
    power = (left * right.conj()).real / (window @ window)
    relative = fft.rfftfreq(len(means)) * rows_per_period
    by_frequency = np.median(power[(relative > 1 / _BAND**2) & (relative < _BAND**2)]) / math.log(2)
    band_share = 2 * (_BAND - 1 / _BAND) / rows_per_period
    lag = math.ceil(rows_per_period / 2)
    by_row = (np.median(abs(means[lag:] - means[:-lag])) / special.ndtri(0.75)) ** 2 / 2
    return float(min(by_frequency * band_share, by_row))

"""How far orientation persists."""

import math

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray
from scipy import fft

from ..utils.grid import Grid
from ..utils.measured import Missing
from .tables import no_correlation

# In wavelengths. The orientation is smooth, so every second cell is enough.
_STRIDE, _BIN = 2, 0.5
# Below this distance the correlation is that of the window in which orientation is measured.
_SHORTEST = 1.5
# Below this the correlation of a single image is mostly chance.
_FLOOR = 0.2
_FEWEST_LENGTHS_ACROSS = 4


def orientational_correlation(
    phasor: NDArray, within: NDArray[np.bool_], grid: Grid
) -> tuple[pd.DataFrame, float | Missing]:
    """The correlation with its fit, and its decay length, in the unit of the spacing."""
    across = math.sqrt(within.sum() * grid.cell_area)
    if across < 4 * _SHORTEST:
        return no_correlation(), Missing("The analysed area is under 6 wavelengths across.")
    within = within[::_STRIDE, ::_STRIDE]
    direction = np.sign(phasor[::_STRIDE, ::_STRIDE]) * within
    distance, measured = _radial_correlation(direction, within, grid.step * _STRIDE, across / 2)
    fit, length = _decay(distance, measured, across)
    table = pd.DataFrame({"distance": distance * grid.wavelength, "measured": measured, "fit": fit})
    return table, length if isinstance(length, Missing) else length * grid.wavelength


def _radial_correlation(
    direction: NDArray, within: NDArray[np.bool_], step: NDArray, farthest: float
) -> tuple[NDArray, NDArray]:
    """The mean of cos(difference in phase) over the pairs of cells at each distance."""
    reach = np.minimum(np.ceil(farthest / step).astype(int), np.subtract(within.shape, 1))
    padded = [fft.next_fast_len(int(side), real=True) for side in within.shape + reach]
    down, right = np.arange(reach[0] + 1), np.arange(-reach[1], reach[1] + 1)
    lags = np.hypot(down[:, None] * step[0], right * step[1])
    # Half of the plane holds every pair once, but for its first row.
    near = (lags <= farthest) & ((down[:, None] > 0) | (right >= 0))
    rings = np.round(lags[near] / _BIN).astype(int)

    def products(*parts: NDArray) -> NDArray:
        power = sum(abs(fft.rfft2(part, padded)) ** 2 for part in parts)
        return fft.irfft2(power, padded)[down][:, right][near]

    pairs = np.round(products(within.astype(float)))
    counts = np.bincount(rings, pairs)
    sums = np.bincount(rings, products(direction.real, direction.imag))
    seen = counts > 0
    return np.bincount(rings, pairs * lags[near])[seen] / counts[seen], sums[seen] / counts[seen]


def _decay(distance: NDArray, measured: NDArray, across: float) -> tuple[NDArray, float | Missing]:
    no_fit = np.full(len(distance), np.nan)
    too_long = Missing("Orientation persists farther than this field of view can measure.")
    fitted = (distance >= _SHORTEST) & (np.minimum.accumulate(measured) > _FLOOR)
    if measured.min() > 1 / math.e:
        return no_fit, too_long
    if fitted.sum() < 2:
        return no_fit, Missing("Orientation is lost within about a wavelength, too soon to fit.")
    solution = scipy.optimize.minimize_scalar(
        lambda length: np.sum((np.exp(-distance[fitted] / length) - measured[fitted]) ** 2),
        bounds=(0.1, across),
    )
    if solution.x > across / _FEWEST_LENGTHS_ACROSS:
        return no_fit, too_long
    return np.exp(-distance / solution.x), float(solution.x)

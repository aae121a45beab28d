"""How far orientation persists."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft

from ..utils.grid import Grid
from ..utils.measured import Estimate, Missing
from .lattices import Lattice
from .order import OrderFields
from .tables import no_correlation

# In wavelengths: the σ within which orientation is averaged. Any average lengthens the
# correlation, and noise shortens it; with these, planted mosaics come out right.
_WINDOW = {"stripe": 0.35, "square": 0.45, "hexagonal": 0.5}
# In wavelengths. The orientation is smooth, so every second cell is enough.
_STRIDE, _BIN = 2, 0.5
# In wavelengths. Random patterns reach nearly this, because the filters overlap.
_SHORTEST = 1.0
# A field must hold this many correlation lengths: in a smaller one they scatter by over 30%.
_FEWEST_LENGTHS_ACROSS = 4
# Between simulated fields of side L, ξ scatters by this many times ξ / L of itself.
_SCATTER = 1.1


class Correlation(NamedTuple):
    """Lengths are in the unit of the spacing."""

    table: pd.DataFrame
    length: Estimate | Missing
    at_least: float | None = None
    """A lower bound, where the length is too long for the field."""


def sharp_directions(fields: OrderFields, lattice: Lattice) -> NDArray[np.complex64]:
    """exp(i·fold·orientation), from a smaller window than that of the order."""
    squares = fields.responses[lattice.waves] ** 2
    return np.sign(fields.grid.blurred(squares, _WINDOW[lattice.name]))


def orientational_correlation(
    directions: NDArray, within: NDArray[np.bool_], grid: Grid
) -> Correlation:
    """C(r), the mean of cos(fold·Δθ) over places r apart, and the ξ at which it falls to 1/e.

    With L the square root of the area `within`, a ξ over L/4 is given only as that lower bound.
    """
    across = math.sqrt(within.sum() * grid.cell_area)
    longest = across / _FEWEST_LENGTHS_ACROSS
    if longest < _SHORTEST:
        return Correlation(
            no_correlation(), Missing("The analysed area is under 4 periods across.")
        )
    within = within[::_STRIDE, ::_STRIDE]
    directions = directions[::_STRIDE, ::_STRIDE] * within
    distance, measured = _radial_correlation(directions, within, grid.step * _STRIDE, across / 2)
    table = pd.DataFrame({"distance": distance * grid.wavelength, "measured": measured})
    length = _first_crossing(distance, measured, 1 / math.e)
    if length > longest:
        too_long = Missing(
            f"Orientation persists for over {longest:.1f} periods, which is as far as this field "
            "of view can measure."
        )
        return Correlation(table.assign(fit=np.nan), too_long, longest * grid.wavelength)
    if length < _SHORTEST:
        too_short = Missing("Orientation is lost within a period, too soon to measure.")
        return Correlation(table.assign(fit=np.nan), too_short)
    estimate = Estimate(length * grid.wavelength, _SCATTER * length**2 / across * grid.wavelength)
    return Correlation(table.assign(fit=np.exp(-distance / length)), estimate)


def _first_crossing(distance: NDArray, measured: NDArray, level: float) -> float:
    below = np.flatnonzero(measured < level)
    if not len(below):
        return math.inf
    around = [below[0], max(below[0] - 1, 0)]
    return float(np.interp(level, measured[around], distance[around]))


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

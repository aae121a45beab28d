"""Polar shapelets, in space and in frequency.

Angles are degrees, counter-clockwise on screen from the +column axis.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import eval_genlaguerre

from ..utils.errors import InputError

# This far beyond its brightest ring, in units of its scale, a shapelet has fallen below 1e-5.
_TAIL = 4.4


def optimal_scale(wavelength: float, m: int) -> float:
    """The scale β at which the shapelet (0, m) responds most to a wave of this wavelength."""
    return math.sqrt(m + 1) * wavelength / (2 * math.pi)


def reach(m: int, n: int = 0) -> float:
    """The radius of a shapelet in units of β, which is also that of its spectrum in 1/β."""
    return math.sqrt(m + 4 * n) + _TAIL


def shapelet(m: int, scale: float, *, n: int = 0, angle: float = 0) -> NDArray[np.complex128]:
    """Sample the polar shapelet B(n, m), which has unit norm.

    Parameters
    ----------
    m : int
        Angular order: the real part has m bright lobes.
    scale : float
        The scale β, in pixels; see `optimal_scale`.
    n : int
        Radial order: the number of dark rings.
    angle : float
        Steers the first lobe to this direction, in degrees counter-clockwise on screen.

    Examples
    --------
    >>> kernel = shapelet(6, optimal_scale(16, 6))
    >>> round(float(np.linalg.norm(kernel)), 6)
    1.0
    """
    if m < 0 or n < 0 or not scale > 0:
        raise InputError(f"A shapelet needs n, m ≥ 0 and a scale > 0, not {n=}, {m=}, {scale=}.")
    radius = math.ceil(scale * reach(m, n))
    steps = np.arange(-radius, radius + 1) / scale
    steering = np.exp(-1j * m * math.radians(angle))
    return _unit_shapelet(steps[:, None], steps, m, n) * steering / scale


def transfer(
    row_frequency: ArrayLike, column_frequency: ArrayLike, m: int, scale: float
) -> NDArray[np.complex128]:
    """What correlating with B(0, m) multiplies each Fourier component by.

    Frequencies are in cycles per unit of `scale`. A shapelet is its own Fourier transform.
    """
    rows = 2 * math.pi * scale * np.asarray(row_frequency)
    columns = 2 * math.pi * scale * np.asarray(column_frequency)
    return 2 * math.pi * scale * 1j**m * _unit_shapelet(rows, columns, m, 0)


def _unit_shapelet(rows: NDArray, columns: NDArray, m: int, n: int) -> NDArray[np.complex128]:
    norm = math.exp((math.lgamma(n + 1) - math.lgamma(n + m + 1)) / 2) / math.sqrt(math.pi)
    envelope = norm * np.exp(-(rows**2) / 2) * np.exp(-(columns**2) / 2)
    if n:
        envelope = envelope * eval_genlaguerre(n, m, rows**2 + columns**2)
    return envelope * (columns - 1j * rows) ** m

"""Polar shapelets, in space and in frequency.

Angles are degrees, counter-clockwise on screen from the +column axis.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import eval_genlaguerre

from ..utils.errors import InputError

FLAT = 2e-5
"""As a share of the image's contrast times a wavelength: weaker responses are rounding error."""

# This far beyond its brightest ring, in units of its scale, a shapelet has fallen below 1e-5.
_TAIL = 4.4


def optimal_scale(wavelength: float, m: int) -> float:
    """β = √(m + 1) · λ / 2π: the scale at which the shapelet (0, m) responds most to a wave."""
    return math.sqrt(m + 1) * wavelength / (2 * math.pi)


def optimal_response(weight: NDArray, out: NDArray | None = None) -> NDArray:
    """|w|: the response of a shapelet that is steered to its best angle."""
    return np.abs(weight, out=out)


def optimal_angle(weight: NDArray, m: int) -> NDArray:
    """arg(w) / m, in degrees from 0 up to 360/m: the angle at which a shapelet responds most."""
    # The first modulo rounds a tiny negative angle up to 360.
    return np.angle(weight, deg=True) % 360 % 360 / m


def reach(m: int, n: int = 0) -> float:
    """The radius of a shapelet in units of β, which is also that of its spectrum in 1/β."""
    return math.sqrt(m + 4 * n) + _TAIL


def shapelet(m: int, scale: float, *, n: int = 0, angle: float = 0) -> NDArray[np.complex128]:
    """Sample the polar shapelet B(n, m), which has unit norm.

    B = c/β · (r/β)^m · L(n, m)(r²/β²) · exp(−r²/2β²) · exp(imθ), where L is the associated
    Laguerre polynomial and c = √(n! / π(n + m)!).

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

"""Unit cells, and the stretch that turns a regular lattice into a distorted one.

A vector is the complex number (right + i·up). A stretch is a complex number μ, which turns each
wave vector n of a regular lattice into n + μ·conj(n). It does not rotate the lattice, and is 0
for a regular one. A sample tilted by τ has an axis ratio of 1 / cos τ.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .lattices import Lattice


class Deformation(NamedTuple):
    """How the waves of a lattice differ from those of a regular one of unit frequency."""

    frequency: NDArray
    """Complex: its size is the mean frequency, and its angle a further rotation."""
    stretch: NDArray


def fit_deformation(wave_vectors: NDArray, regular: NDArray) -> Deformation:
    """The least-squares linear map from unit vectors to the measured ones, along axis 0."""
    frequency = (wave_vectors * regular.conj()).mean(0)
    size = np.maximum(abs(frequency), 1e-6)
    return Deformation(frequency, (wave_vectors * regular).mean(0) * frequency / size**2)


def regular_waves(lattice: Lattice, heading: NDArray | float = 0.0) -> NDArray:
    """Unit wave vectors along a new axis 0. The first points along `heading`, in radians."""
    turns = np.exp(1j * np.pi * np.arange(lattice.waves) / lattice.waves).astype(np.complex64)
    return np.multiply.outer(turns, np.cos(heading) + 1j * np.sin(heading))


def stretched(vectors: NDArray, stretch: NDArray | complex) -> NDArray:
    """Regular wave vectors as the image has them; also the image's positions made regular."""
    return vectors + stretch * vectors.conj()


def unstretched(vectors: NDArray, stretch: NDArray | complex) -> NDArray:
    """The inverse of `stretched`."""
    return (vectors - stretch * vectors.conj()) / (1 - stretch.real**2 - stretch.imag**2)


def axis_ratio(stretch: NDArray) -> NDArray:
    """The long axis over the short, of the ellipse into which a circle is stretched."""
    return (1 + abs(stretch)) / (1 - abs(stretch))


def shortest_basis(first: complex, second: complex) -> tuple[complex, complex]:
    """The two shortest vectors of the same lattice, the shorter first, at 60 to 90° (Gauss)."""
    while True:
        first, second = sorted((first, second), key=abs)
        steps = round((second / first).real)
        if not steps:
            return first, second if (second / first).real >= 0 else -second
        second -= steps * first


def unit_cell(first: complex, second: complex) -> tuple[float, float, float]:
    """The sides a ≤ b, and their angle in degrees, of the lattice with these two waves."""
    # In two dimensions the lattice is its reciprocal, turned a quarter and scaled.
    area = abs((first * second.conjugate()).imag)
    a, b = shortest_basis(first / area, second / area)
    return abs(a), abs(b), abs(float(np.angle(b / a, deg=True)))

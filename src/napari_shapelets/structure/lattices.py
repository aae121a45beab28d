"""The kinds of pattern, and the symmetry of those that are lattices."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..utils.errors import InputError

PATTERNS = ("masked", "none", "disordered", "stripe", "square", "hexagonal")
"""The name of each code in a pattern map."""

MASKED, NONE, DISORDERED = range(3)


@dataclass(frozen=True)
class Lattice:
    """A sum of plane waves of one wavelength, evenly spread over a half turn."""

    name: str
    waves: int
    step: float
    """The distance between neighbouring stripes or dots, in wavelengths."""

    @property
    def code(self) -> int:
        return PATTERNS.index(self.name)

    @property
    def fold(self) -> int:
        """How many times the lattice repeats in a full turn."""
        return 2 * self.waves

    @property
    def angle_range(self) -> float:
        """Orientations run from 0 up to this many degrees."""
        return 360 / self.fold

    def orientation(self, phasor: NDArray) -> NDArray:
        """The θ of exp(i·fold·θ), in degrees from 0 up to `angle_range`."""
        # The conjugate of the opposite phasor spares a modulo, which is slow.
        degrees = (np.pi - np.arctan2(phasor.imag, -phasor.real)) * (180 / np.pi / self.fold)
        return np.where(degrees >= self.angle_range, 0, np.maximum(degrees, 0))


STRIPE = Lattice("stripe", 1, 1)
SQUARE = Lattice("square", 2, 1)
HEXAGONAL = Lattice("hexagonal", 3, 2 / math.sqrt(3))
LATTICES = {lattice.name: lattice for lattice in (STRIPE, SQUARE, HEXAGONAL)}


def checked_lattice(pattern: str | None) -> Lattice | None:
    if pattern is not None and pattern not in LATTICES:
        raise InputError(
            f"The pattern {pattern!r} cannot be imposed. "
            "Choose 'stripe', 'square' or 'hexagonal', or None to have it found."
        )
    return None if pattern is None else LATTICES[pattern]

"""Sample films, made on request from a seed."""

from numpy.typing import NDArray

from .patterns import ideal, photographed, simulated

PIXEL_NM = 2.5
WAVELENGTH = 14
SHAPE = 512, 640


def sample_film(pattern: str, *, perfect: bool = False) -> NDArray:
    """An 8-bit picture: a perfect lattice, or a noisy film with grains and defects."""
    if perfect:
        return photographed(ideal(pattern, WAVELENGTH, SHAPE, orientation=20), noise=0.05)
    steps = 700 if pattern == "square" else 2000
    return photographed(simulated(pattern, WAVELENGTH, SHAPE, seed=1, steps=steps))

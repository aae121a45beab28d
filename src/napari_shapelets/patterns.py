"""Ideal and simulated films, for sample data, pictures and tests.

A wavelength is the spacing of stripes or lattice rows, in pixels. An orientation is the
direction along them, in degrees counter-clockwise on screen from the +column axis.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

# Of the sample films.
PIXEL_NM = 2.5
WAVELENGTH = 14
SHAPE = 512, 640

_WAVE_DIRECTIONS = {"stripe": (90,), "square": (90, 180), "hexagonal": (90, 210, 330)}
_SIMULATED_PIXELS_PER_WAVELENGTH = 6


def ideal(
    pattern: str,
    wavelength: float = 16,
    shape: tuple[int, int] = (512, 512),
    *,
    orientation: float | NDArray = 0,
    dislocations: Iterable[tuple[float, float, float]] = (),
) -> NDArray[np.float32]:
    """A sum of plane waves: "stripe", "square" or "hexagonal".

    `orientation` may be an image, constant within each grain. Each dislocation is
    (row, column, direction): on a counter-clockwise circuit round it, one extra lattice step is
    counted in that direction, which must be one of the lattice's own (for stripes, their normal).
    """
    rows, columns = np.indices(shape)
    step = 2 / np.sqrt(3) if pattern == "hexagonal" else 1
    film = np.zeros(shape)
    dislocations = list(dislocations)
    for direction in _WAVE_DIRECTIONS[pattern]:
        normal = np.radians(orientation + direction)
        phase = 2 * np.pi / wavelength * (columns * np.cos(normal) - rows * np.sin(normal))
        for row, column, burgers in dislocations:
            turns = np.round(step * np.cos(normal - np.radians(burgers)))
            phase += turns * np.arctan2(row - rows, columns - column)
        film += np.cos(phase)
    return film.astype(np.float32)


def simulated(
    pattern: str,
    wavelength: float = 16,
    shape: tuple[int, int] = (512, 512),
    *,
    seed: int = 0,
    steps: int = 1200,
) -> NDArray[np.float32]:
    """A Swift-Hohenberg film grown from noise: its grains coarsen with more `steps`."""
    # The film is smooth, so it is grown on a coarse grid and interpolated.
    zoom = max(1, wavelength / _SIMULATED_PIXELS_PER_WAVELENGTH)
    grid = tuple(fft.next_fast_len(int(np.ceil(side / zoom)), real=True) for side in shape)
    rows = (fft.fftfreq(grid[0], shape[0] / grid[0])[:, None] * wavelength).astype(np.float32)
    columns = (fft.rfftfreq(grid[1], shape[1] / grid[1]) * wavelength).astype(np.float32)
    derivatives = 1j * np.array(np.broadcast_arrays(rows, columns))
    time_step, drive = 0.6, 0.12 if pattern == "hexagonal" else 0.2
    growth = 1 / (1 - time_step * (drive - (1 - rows**2 - columns**2) ** 2))

    def saturation(film: NDArray) -> NDArray:
        if pattern != "square":
            asymmetry = {"stripe": 0, "hexagonal": 0.9}[pattern]
            return film * film * (asymmetry - film)
        # Damping steep slopes, rather than heights, favours waves at right angles.
        gradient = fft.irfft2(derivatives * fft.rfft2(film), grid)
        flux = gradient * (gradient * gradient).sum(0)
        return fft.irfft2((derivatives * fft.rfft2(flux)).sum(0), grid)

    film = np.random.default_rng(seed).normal(0, 0.05, grid).astype(np.float32)
    for _ in range(steps):
        film = fft.irfft2(growth * fft.rfft2(film + time_step * saturation(film)), grid)
    spectrum = fft.rfft2(film)
    fine = np.zeros((shape[0], shape[1] // 2 + 1), np.complex64)
    half, width = min(grid[0], shape[0]) // 2, min(grid[1], shape[1]) // 2
    fine[:half, :width], fine[-half:, :width] = spectrum[:half, :width], spectrum[-half:, :width]
    film = fft.irfft2(fine, shape)
    return film / film.std()


def photographed(film: NDArray, noise: float = 0.3, *, seed: int = 0) -> NDArray[np.uint8]:
    """An 8-bit picture of a film, unevenly lit, with `noise` times the film's own contrast."""
    rng = np.random.default_rng(seed)
    rows, columns = (np.linspace(-1, 1, side) for side in film.shape)
    light = rng.uniform(-0.5, 0.5) * rows[:, None] + rng.uniform(-0.5, 0.5) * columns
    picture = (film - film.mean()) / film.std() + light + rng.normal(0, noise, film.shape)
    return np.clip(128 + 40 * picture / picture.std(), 0, 255).round().astype(np.uint8)


def sample_film(pattern: str, *, perfect: bool = False) -> NDArray:
    """An 8-bit picture: a perfect lattice, or a noisy film with grains and defects."""
    if perfect:
        return photographed(ideal(pattern, WAVELENGTH, SHAPE, orientation=20), noise=0.05)
    steps = 700 if pattern == "square" else 2000
    return photographed(simulated(pattern, WAVELENGTH, SHAPE, seed=1, steps=steps))

"""Complex shapelet responses on the grid, and the local order and orientation that they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from ..utils.grid import Grid
from .cells import unstretched
from .lattices import Lattice

ORDER_WINDOW = 0.8
"""The σ of the Gaussian within which order is measured, in wavelengths."""

PROFILE_ORDER = 4
"""The shapelet whose radial profile all orders share. It passes 0.6 to 1.45 times the frequency."""

# Enough angular orders to tell apart waves that are 60° apart.
_HIGHEST_ORDER = 6
# In wavelengths: the filters' reach, so that the FFT does not wrap one edge round to the other.
_PADDING = 3
# In wavelengths: the σ of a blur that keeps under 0.1% of the pattern, and so is its relief.
_RELIEF_SCALE = 0.6
# Enough pixels to know the noise to 1%.
_NOISE_SAMPLES = 20_000


@dataclass(frozen=True)
class Filters:
    """The shape of the filters. By default they suit a regular lattice."""

    profile_order: int = PROFILE_ORDER
    """A higher one shuts out neighbouring rings, but sees less detail."""
    stretches: tuple[complex, ...] = (0j,)
    """Of several, each cell takes the one that shows `lattice` most strongly."""
    lattice: Lattice | None = None


@dataclass(frozen=True, eq=False)
class OrderFields:
    grid: Grid
    covered: NDArray[np.bool_]
    """The cells that are on the film, and not masked."""
    image: NDArray[np.float32]
    """The frame on the grid."""
    detail: NDArray[np.float32]
    """The same less its relief, and zero where not covered."""
    responses: NDArray[np.complex64]
    """w_0 … w_6. A wave cos φ that travels along ψ gives exp(imψ) times cos φ, or i sin φ."""
    power: NDArray[np.float32]
    """The local variance of the image near the wavelength."""
    phasors: NDArray[np.complex64]
    """q_2, q_4 and q_6: local order times exp(i·fold·orientation)."""
    stretch: NDArray[np.complex64]
    """That of the filters. All directions above are those of the lattice made regular."""
    noise_power: float
    """The part of `power` that the pixels' white noise accounts for."""

    def phasor(self, lattice: Lattice) -> NDArray[np.complex64]:
        return self.phasors[lattice.waves - 1]

    def noise_share(self, within: NDArray[np.bool_]) -> float:
        """Of the typical power of these cells, from 0 to 1."""
        typical = float(np.median(self.power[within])) if within.any() else 0
        return self.noise_power / typical if typical > self.noise_power else 1.0


def measure_order(
    frame: NDArray, mask: NDArray[np.bool_], grid: Grid, filters: Filters
) -> OrderFields:
    """The local order and orientation: q = ⟨w²⟩ / ⟨|w|²⟩ for m = 1, 2 and 3.

    w is the shapelet response of order m, and ⟨ ⟩ a Gaussian mean over `ORDER_WINDOW`. Each wave
    of a lattice with 2m-fold symmetry gives w² the same phase, so |q| is 1 in a perfect lattice,
    and arg(q) / 2m is its orientation.

    Parameters
    ----------
    frame : array
        Grey values, with the masked pixels filled in.
    mask : boolean array
        True on the film.
    grid : Grid
        The cells on which the fields are computed.
    filters : Filters
        Their radial profile and stretch.
    """
    # Specks of mask are bridged by the filling, and must not blank their whole cells.
    covered = ndimage.grey_closing(grid.sampled(mask), 3)
    image = grid.resampled(frame)
    detail = _flattened(image, covered, grid)
    responses, stretch = _responses(detail, grid, filters)
    squares = grid.blurred(responses[1:4] ** 2, ORDER_WINDOW)
    powers = grid.blurred(abs(responses[1:4]) ** 2, ORDER_WINDOW)
    tiny = np.finfo(np.float32).tiny
    power = powers.mean(0) / np.maximum(grid.blurred(covered, ORDER_WINDOW), 0.1)
    phasors = squares / np.maximum(powers, tiny)
    noise_power = _noise_variance(frame, mask) * _passed_share(grid, filters.profile_order)
    return OrderFields(
        grid, covered, image, detail, responses, power, phasors, stretch, noise_power
    )


def _noise_variance(frame: NDArray, mask: NDArray[np.bool_]) -> float:
    """From the second difference along both axes, which a smooth pattern hardly reaches."""
    stride = max(3, round(math.sqrt(frame.size / _NOISE_SAMPLES)))
    rows, columns = (np.arange(0, side - 2, stride) for side in frame.shape)
    steps, weights = np.arange(3), np.array([1, -2, 1])
    patches = (rows[:, None] + steps)[:, None, :, None], (columns[:, None] + steps)[:, None]
    differences = (frame[patches] @ weights @ weights)[mask[patches].all((2, 3))]
    if not len(differences):
        return 0.0
    return float(np.median(abs(differences)) / special.ndtri(0.75) / np.sum(weights**2)) ** 2


def _passed_share(grid: Grid, profile_order: int) -> float:
    """The share of white noise's variance that the radial profile lets through."""
    n = profile_order
    band_area = math.pi * math.exp(n) * math.factorial(n) / n ** (n + 1)
    return band_area / math.prod(grid.pixels_per_wavelength)


def _flattened(image: NDArray, covered: NDArray[np.bool_], grid: Grid) -> NDArray:
    """The pattern alone, and zero beyond it: a step or a mirror image would look like stripes."""
    weight = np.maximum(grid.blurred(covered, _RELIEF_SCALE), 1e-3)
    # The second pass takes away what a slope leaves behind at an edge.
    for _ in range(2):
        image = image * covered
        image = image - grid.blurred(image, _RELIEF_SCALE) / weight
    return image * covered


def radial_profile(frequency: NDArray, order: NDArray | int) -> NDArray:
    """The spectrum of the shapelet of this order, scaled to a peak of 1 at a frequency of 1."""
    squared = frequency * frequency
    return (squared * np.exp(1 - squared)) ** (order / 2)


def _responses(image: NDArray, grid: Grid, filters: Filters) -> tuple[NDArray, NDArray]:
    """w_0 … w_6, and the stretch of the filters that each cell took them from.

    All orders share one shapelet's radial profile, so that they can be steered together.
    """
    padding = _PADDING * math.sqrt(filters.profile_order / PROFILE_ORDER)
    padded = [fft.next_fast_len(int(side)) for side in grid.shape + padding / grid.step]
    rows = fft.fftfreq(padded[0], grid.step[0])[:, None]
    vectors = (fft.fftfreq(padded[1], grid.step[1]) - 1j * rows).astype(np.complex64)
    spectrum = fft.fft2(image, padded)

    def filtered(stretch: complex, orders: Sequence[int]) -> NDArray:
        regular = unstretched(vectors, stretch)
        turn = np.sign(regular)
        band = spectrum * radial_profile(abs(regular), filters.profile_order) * turn ** orders[0]
        responses = np.empty((len(orders), *grid.shape), np.complex64)
        for response in responses:
            response[:] = fft.ifft2(band)[: grid.shape[0], : grid.shape[1]]
            band *= turn
        return responses

    best = np.zeros(grid.shape, int)
    if filters.lattice and len(filters.stretches) > 1:
        squares = (filtered(each, [filters.lattice.waves])[0] ** 2 for each in filters.stretches)
        best = np.argmax([abs(grid.blurred(square, ORDER_WINDOW)) for square in squares], axis=0)
    orders = range(_HIGHEST_ORDER + 1)
    first, *others = np.flatnonzero(np.bincount(best.ravel()))
    responses = filtered(filters.stretches[first], orders)
    for index in others:
        np.copyto(responses, filtered(filters.stretches[index], orders), where=best == index)
    return responses, np.array(filters.stretches, np.complex64)[best]

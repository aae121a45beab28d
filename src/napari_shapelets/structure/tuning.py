"""Fitting the filters to a lattice that is distorted, or whose other rings are strong.

The filters expect waves of one frequency, evenly spread. A tilted, sheared or rectangular lattice
has no such waves, so its cell is first read roughly from the spectra of small tiles.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..preprocessing.rim import fill_masked
from ..utils.grid import Grid, refined_peaks
from .bare import CLEAR_ORDER
from .cells import fit_deformation, regular_waves, shortest_basis, unstretched
from .lattices import HEXAGONAL, SQUARE, Lattice
from .order import PROFILE_ORDER, Filters, OrderFields, measure_order, radial_profile
from .phases import lattice_clarity

# In wavelengths: small enough to lie within a grain, and large enough to part the spots.
_TILE = 8
# Along each side. A sample is enough, and its cost does not grow with the image.
_MOST_TILES = 6
# In 1/wavelength. Cells up to 2.5 times as long as they are wide are seen.
_FREQUENCIES = np.arange(-32, 33) / 12
_LOWEST, _HIGHEST = 0.38, 2.6
# Spots within this factor of a frequency lie on its ring, and within the next, near it.
_SAME_RING, _NEAR_RING = 1.12, 1.25
# Shares of power: of the first wave's, for a spot to count; of the strongest across it, to be
# the second wave.
_FAINTEST_SPOT, _FAINTEST_WAVE = 0.03, 0.2
# The sine of the angle under which two spots belong to one set of rows.
_PARALLEL = 0.35
# The stretch that weighs as much against a family as a factor e between its waves' powers.
_UNEVENNESS = 0.04
# Tiles agree if their stretches, and the logarithms of their frequencies, are this close.
_AGREEMENT = 0.035
# The share of the tiles that must agree. Those across a grain boundary show no true cell.
_QUORUM = 0.3
# An axis ratio of 1.08. Less than this lowers the order by under 3%.
_LEAST_STRETCH = 0.04
# Grains that are each stretched along their own axis get the nearest of this many filters.
_AXES = 12
# The share of the filtered power that other rings may have. It lowers the order by twice that.
_MOST_LEAK = 0.08
_PROFILE_ORDERS = PROFILE_ORDER * np.array([1, 2, 4, 8])
# A mean order. Two sets of stripes that only meet, and do not cross, stay below it.
_LEAST_CLARITY = 0.4
# A difference of mean orders. A long cell's crystal can look as ordered through the plain filters,
# which mix two of its rings, so a tie goes to the fitted ones.
_TIE = 0.05


@dataclass(frozen=True)
class Tuning:
    lattice: Lattice
    """The nearest family."""
    frequency: float
    """The mean of the lattice's waves, in 1/wavelength."""
    filters: Filters


@dataclass(frozen=True)
class _TileCell:
    lattice: Lattice
    frequency: float
    stretch: complex
    leaks: NDArray
    """The share of other rings in the filtered power, for each of `_PROFILE_ORDERS`."""


def fitted_order(values: NDArray, grid: Grid) -> OrderFields:
    """The order through the plain filters, unless tuned ones show a clearer lattice.

    `values` are NaN where masked.
    """
    mask = ~np.isnan(values)
    frame = fill_masked(values, grid.pixels_per_wavelength)
    plain = measure_order(frame, mask, grid, Filters())
    tuning = propose_tuning(frame, grid)
    if tuning is None:
        return plain
    grid = replace(grid, wavelength=grid.wavelength / tuning.frequency)
    tuned = measure_order(frame, mask, grid, tuning.filters)
    rival = max(lattice_clarity(plain, lattice) for lattice in (SQUARE, HEXAGONAL))
    # Narrower filters, or the best of many, find more order even where there is none.
    if tuning.filters.profile_order > PROFILE_ORDER or len(tuning.filters.stretches) > 1:
        least = max(CLEAR_ORDER, rival)
    else:
        least = max(_LEAST_CLARITY, rival - _TIE if rival > CLEAR_ORDER + _TIE else rival)
    return tuned if lattice_clarity(tuned, tuning.lattice) > least else plain


def propose_tuning(frame: NDArray, grid: Grid) -> Tuning | None:
    """Filters for the cell that the tiles agree on; None if the plain ones will do.

    `frame` has its masked pixels filled in.
    """
    spectra = _tile_spectra(frame, grid)
    cells = [cell for power in spectra if (cell := _tile_cell(power))]
    if not cells:
        return None
    stretches = np.array([cell.stretch for cell in cells])
    agreed, same_shape = _largest_group(cells, stretches), _largest_group(cells, abs(stretches))
    if len(agreed) >= 0.7 * len(same_shape) or abs(stretches[same_shape]).min() < _LEAST_STRETCH:
        # Tilt and drift stretch every grain the same way.
        axes = stretches[agreed].mean(keepdims=True)
    else:
        agreed = same_shape
        axes = abs(stretches[agreed]).mean() * np.exp(2j * np.pi * np.arange(_AXES) / _AXES)
    if len(agreed) < _QUORUM * len(cells):
        return None
    leaks = np.median([cells[index].leaks for index in agreed], axis=0)
    profile_order = int(_PROFILE_ORDERS[np.argmin(np.maximum(leaks, _MOST_LEAK))])
    lattice = cells[agreed[0]].lattice
    if abs(axes[0]) < _LEAST_STRETCH:
        plain = profile_order == PROFILE_ORDER
        return None if plain else Tuning(lattice, 1, Filters(profile_order))
    frequency = float(np.mean([cells[index].frequency for index in agreed]))
    return Tuning(lattice, frequency, Filters(profile_order, tuple(axes.tolist()), lattice))


def _largest_group(cells: list[_TileCell], stretches: NDArray) -> NDArray:
    """The indices of the most cells that are alike."""
    codes = np.array([cell.lattice.code for cell in cells])
    sizes = np.log([cell.frequency for cell in cells])
    alike = codes[:, None] == codes
    for values in stretches, sizes:
        alike &= abs(values[:, None] - values) < _AGREEMENT
    return np.flatnonzero(alike[alike.sum(1).argmax()])


def _tile_spectra(frame: NDArray, grid: Grid) -> list[NDArray]:
    """The power of each tile at `_FREQUENCIES`, down its rows and along its columns."""
    transforms, starts = [], []
    for length, period in zip(frame.shape, grid.pixels_per_wavelength, strict=True):
        side = min(round(_TILE * period), length)
        count = min(math.ceil(2 * length / side) - 1, _MOST_TILES)
        starts.append(np.linspace(0, length - side, count).astype(int))
        waves = np.exp(-2j * np.pi * np.outer(_FREQUENCIES, np.arange(side)) / period)
        resolved = abs(_FREQUENCIES[:, None]) < period / 2
        transforms.append((waves * np.hanning(side) * resolved).astype(np.complex64))
    down, along = transforms
    tiles = (
        frame[top : top + down.shape[1], left : left + along.shape[1]]
        for top in starts[0]
        for left in starts[1]
    )
    return [abs(down @ (tile - tile.mean()) @ along.T).astype(float) ** 2 for tile in tiles]


def _spots(power: NDArray) -> tuple[NDArray, NDArray]:
    """The wave vectors of a spectrum's maxima, between its samples, and their powers."""
    radius = np.hypot(_FREQUENCIES[:, None], _FREQUENCIES)
    peaks = (power == ndimage.maximum_filter(power, 3)) & (power > 0)
    rows, columns = np.nonzero(peaks & (radius > _LOWEST) & (radius < _HIGHEST))
    down, right = refined_peaks(np.log(power + np.finfo(float).tiny), rows, columns)
    step = _FREQUENCIES[1] - _FREQUENCIES[0]
    vectors = _FREQUENCIES[0] * (1 - 1j) + step * (right - 1j * down)
    return vectors, power[rows, columns]


def _tile_cell(power: NDArray) -> _TileCell | None:
    """The lattice of the strongest wave at the wavelength and of one across it."""
    spots, powers = _spots(power)
    near = _within_factor(abs(spots), _NEAR_RING)
    if not near.any():
        return None
    strongest = (powers * near).argmax()
    first, powers = spots[strongest], powers / powers[strongest]
    spots, powers = spots[powers > _FAINTEST_SPOT], powers[powers > _FAINTEST_SPOT]
    heights = abs((spots / first).imag)
    across = heights > _PARALLEL * np.maximum(abs(spots / first), 1)
    if not across.any():
        return None
    on_ring = across & _within_factor(abs(spots / first), _SAME_RING) & (powers > _FAINTEST_WAVE)
    inner = across & (heights < heights[on_ring].min(initial=np.inf) / _NEAR_RING)
    if not on_ring.any() or powers[inner].max(initial=0) > powers[on_ring].max():
        # The spots nearest to the line of the first are those of the true, largest cell.
        across &= powers > _FAINTEST_WAVE * powers[across].max()
        on_ring = across & (heights < _NEAR_RING * heights[across].min())
    basis = shortest_basis(complex(first), complex(spots[(powers * on_ring).argmax()]))
    lattice, frequency, stretch = _nearest_family(*basis, spots, powers)

    radii = abs(unstretched(spots, stretch)) / frequency
    passed = powers * radial_profile(radii, _PROFILE_ORDERS[:, None]) ** 2
    leaks = passed[:, ~_within_factor(radii, _NEAR_RING)].sum(1) / passed.sum(1)
    return _TileCell(lattice, frequency, stretch, leaks)


def _nearest_family(
    first: complex, second: complex, spots: NDArray, powers: NDArray
) -> tuple[Lattice, float, complex]:
    """Square or hexagonal: whichever needs less stretch, and has the more even waves."""
    if (second / first).imag < 0:
        first, second = second, first
    waves = np.array([first, second, second - first, second + first])
    # A spot is within a fifth of a frequency of where its lattice puts it.
    found = abs(waves[:, None] - spots) < 0.2
    levels = np.log(np.maximum((found * powers).max(1), _FAINTEST_SPOT))
    # Among hexagons the third wave is the equal of the first two; among squares, of the fourth.
    unevenness = {SQUARE: levels[2] - levels[3], HEXAGONAL: levels[2] - levels[:2].mean()}
    fits = {
        lattice: fit_deformation(waves[: lattice.waves], regular_waves(lattice))
        for lattice in unevenness
    }
    best = min(fits, key=lambda each: abs(fits[each].stretch) + _UNEVENNESS * abs(unevenness[each]))
    return best, float(abs(fits[best].frequency)), complex(fits[best].stretch)


def _within_factor(ratios: NDArray, factor: float) -> NDArray[np.bool_]:
    return (ratios < factor) & (ratios > 1 / factor)

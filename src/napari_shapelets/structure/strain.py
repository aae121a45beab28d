"""The local period and the unit cell, from the gradients of the lattice waves' phases."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..utils.grid import Grid
from .blocks import Blocks
from .cells import Deformation, axis_ratio, fit_deformation, regular_waves, stretched, unit_cell
from .lattices import STRIPE, Lattice
from .order import OrderFields
from .waves import Waves

# In wavelengths: the σ of the mean. It smooths away the beats between the waves.
_WINDOW = 1.0
# In wavelengths. Nearer than this to a defect the phase winds, and has no period.
_CORE = 1.0
# The share of the lattice's median order under which a place is a boundary or a flaw.
_FLAWED = 0.8
# Below this local order the waves are mostly noise.
_LEAST_ORDER = 0.4
# In square wavelengths: the least sound lattice from which a grain's cell is read.
_LEAST_AREA = 0.5
# A difference of stretches. Beyond it a wave has left the filters' band, and another is measured.
_WIDEST_MISFIT = 0.2


class UnitCell(NamedTuple):
    """Lengths are in the unit of the spacing."""

    a: float
    b: float
    angle: float
    """In degrees, from 60 to 90."""
    distortion: float
    """The axis ratio less 1, which three quarters of the lattice reach."""
    errors: tuple[float, float, float]
    """The standard errors of a, b and the angle."""


def sound_lattice(
    order: NDArray, within: NDArray[np.bool_], defects: NDArray, grid: Grid
) -> NDArray[np.bool_]:
    """The cells `within` that are clear of defects' cores and of grain boundaries."""
    if not within.any():
        return within
    cores = np.zeros(grid.shape, bool)
    cores[*np.round(defects["cell"]).astype(int).T] = True
    least = max(_FLAWED * float(np.median(order[within])), _LEAST_ORDER)
    return within & (order >= least) & (grid.distance_to(cores) > _CORE)


def local_deformation(waves: Waves) -> Deformation:
    """Of each cell on its own. Unlike the waves, it is the same whichever of them is first."""
    return fit_deformation(waves.wave_vectors(), regular_waves(waves.lattice, waves.heading))


def local_period(
    waves: Waves, deformation: Deformation, sound: NDArray[np.bool_], grid: Grid
) -> NDArray[np.float32]:
    """The mean over a lattice's waves of 2π / |∇phase|, in the unit of the spacing.

    The gradients are first averaged over the `sound` cells nearby. Other cells are NaN.
    """
    weight = np.maximum(grid.blurred(sound, _WINDOW), 1e-6)
    # Noise across a wave would lengthen its vector, so only the part along it is taken.
    period = weight / np.maximum(grid.blurred(deformation.frequency.real * sound, _WINDOW), 1e-9)
    if waves.lattice is not STRIPE:
        stretch = grid.blurred(deformation.stretch * sound, _WINDOW) / weight
        frequencies = abs(stretched(regular_waves(waves.lattice, waves.heading), stretch))
        period *= (1 / np.maximum(frequencies, 1e-6)).mean(0)
    return np.where(sound, period * grid.wavelength, np.nan).astype(np.float32)


def mean_cell(
    fields: OrderFields, waves: Waves, deformation: Deformation, grains: NDArray
) -> UnitCell | None:
    """The cell of each grain's mean waves, averaged by area. Unsound cells are labelled 0.

    None for stripes, and if the waves cannot be followed.
    """
    grid, lattice, within = fields.grid, waves.lattice, grains > 0
    labels = grains[within]
    areas = np.bincount(labels)
    kept = areas * grid.cell_area >= _LEAST_AREA
    if lattice is STRIPE or not kept.any():
        return None

    def grain_means(values: NDArray) -> NDArray:
        sums = np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)
        return sums[kept] / areas[kept]

    frequency = deformation.frequency[within]
    headings = waves.heading[within] + np.angle(frequency)
    headings = np.angle(grain_means(np.exp(1j * lattice.fold * headings))) / lattice.fold
    stretches = grain_means(deformation.stretch[within])
    misfits = abs(stretches - grain_means(fields.stretch[within]))
    if np.average(misfits, weights=areas[kept]) > _WIDEST_MISFIT:
        return None
    cells = _cells(lattice, abs(grain_means(frequency)) / grid.wavelength, headings, stretches)
    a, b, angle = np.average(cells, axis=0, weights=areas[kept]).tolist()
    # Every small grain is strained somehow, so the distortion is what most of them share.
    ratio = np.quantile(np.repeat(axis_ratio(stretches), areas[kept]), 0.25)
    # A stretch μ changes a side by the share Re μ, and turns each of two sides by up to Im μ.
    blocks = Blocks(within)
    size_error = blocks.mean(deformation.frequency.real).error / abs(frequency.mean())
    shape_error = blocks.mean(deformation.stretch.real).error
    shear_error = blocks.mean(deformation.stretch.imag).error
    stretch_error = math.hypot(shape_error, shear_error) / math.sqrt(2)
    side_error = math.hypot(size_error, stretch_error)
    angle_error = math.degrees(2 * stretch_error * math.sin(math.radians(angle)))
    errors = a * side_error, b * side_error, angle_error
    return UnitCell(a, b, angle, float(ratio) - 1, errors)


def _cells(
    lattice: Lattice, frequencies: NDArray, headings: NDArray, stretches: NDArray
) -> list[tuple[float, float, float]]:
    vectors = frequencies * stretched(regular_waves(lattice, headings), stretches)
    return [unit_cell(first, second) for first, second in vectors[:2].T.tolist()]

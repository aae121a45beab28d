"""Where there is no pattern: smooth ground, gaps in an incomplete layer, and rough ground."""

import numpy as np
from numpy.typing import NDArray
from skimage import measure

from ..utils.grid import Grid
from .lattices import STRIPE
from .order import OrderFields

NEIGHBOURHOOD = 1.5
"""In wavelengths: a σ within which a defect or a grain boundary belongs to the lattice round it."""

SMALLEST_PHASE = 30
"""In square wavelengths. Random patterns have smaller patches of order by chance."""

CLEAR_ORDER = 0.65
"""A local order that random patterns next to never reach."""

# In square wavelengths: more than a vacancy leaves.
_SMALLEST_PATCH = 2
# Shares of the pattern's typical power: under which ground is faint, a void is empty beyond doubt,
# and even a lattice is taken for a trace of its neighbour or of the scan.
_FAINT, _EMPTY, _FAINTEST_LATTICE = 0.3, 0.1, 0.04
# A mean order over the neighbourhood: twice that of a random pattern.
_ORDERED = 0.5
# The sectors of direction for each of which stripes have their own typical power.
_DIRECTIONS = 12

# In wavelengths: the σ of a blur that keeps relief of twice the period, and none of the pattern.
_COARSE = 0.45
# The power of that relief in white noise, over the noise's power at the wavelength.
_COARSE_OF_WHITE = 0.017
# In wavelengths: the σ over which that ratio is known to a quarter.
_ROUGHNESS_WINDOW = 2.5
# Ground has no period if its ratio is this share of white noise's, and this many times a lattice's.
# Dots dropped at random, the least periodic pattern, reach 0.6.
_ROUGH, _ROUGHER = 0.8, 4
# In degrees: how nearly the streaks of a scan follow its rows, in noise.
_ALONG_ROWS = 8
# In wavelengths: how far a lattice's order reaches out over rough ground.
_OVERREACH = 0.6

# In wavelengths: the σ within which a gap is flat.
_GAP_WINDOW = 0.3
# The share of the neighbourhood's squared slope under which it is. One vacancy keeps over 0.2.
_FLAT = 0.15


def smooth_ground(fields: OrderFields) -> NDArray[np.bool_]:
    """The patches with far less contrast near the wavelength than the pattern has."""
    grid, covered = fields.grid, fields.covered
    if not fields.power[covered].any():
        return covered
    order = abs(fields.phasors).max(0)
    contrast = fields.power / _typical_power(fields, order)
    faint = covered & (contrast < _FAINT)
    if not faint.any():
        return faint
    # A lattice that is only dimly lit is not bare; one that leaks from a bright neighbour is.
    dim_lattice = (
        (contrast > _FAINTEST_LATTICE)
        & (contrast > 0.5 * grid.mean_within(contrast, covered, NEIGHBOURHOOD))
        & (grid.mean_within(order, faint, NEIGHBOURHOOD) > _ORDERED)
        & ~_streaks(fields, faint)
    )
    bare = large_parts(faint & ~dim_lattice, _SMALLEST_PATCH, grid)
    # Small voids are part of a disordered film, as they are not of a lattice.
    in_lattice = grid.mean_within(order, covered & ~bare, NEIGHBOURHOOD) > _ORDERED
    wide = large_parts(bare, SMALLEST_PHASE / 2, grid)
    bare = _parts_touching(bare, wide | in_lattice | (contrast < _EMPTY))
    if not bare.any():
        return bare
    # Only where the layer is seen to be incomplete is a flat place more likely a gap than dim.
    if wide.any():
        bare |= _gaps(fields)
    # A speck or a mark on bare ground has contrast too, but is too small to be a pattern.
    islands = large_parts(covered & ~bare, SMALLEST_PHASE, grid)
    return covered & ~islands if islands.any() else bare


def rough_ground(
    fields: OrderFields, disordered: NDArray[np.bool_], lattice: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The `disordered` cells that have contrast, but unlike the `lattice` no period.

    A pattern has far more power at its wavelength than at twice that, however disordered it is.
    """
    if not (disordered.any() and lattice.any()):
        return np.zeros_like(disordered)
    least = max(_ROUGH, _ROUGHER * float(np.median(_roughness(fields, lattice)[lattice])))
    rough = disordered & (_roughness(fields, disordered) > least)
    # The ratio scatters, so the majority of a region decides for its smaller parts.
    rough = large_parts(rough, SMALLEST_PHASE, fields.grid)
    periodic = large_parts(disordered & ~rough, SMALLEST_PHASE, fields.grid)
    rough = _parts_touching(disordered & ~periodic, rough)
    return (disordered | lattice) & (fields.grid.distance_to(rough) <= _OVERREACH)


def large_parts(region: NDArray[np.bool_], area: float, grid: Grid) -> NDArray[np.bool_]:
    """The connected parts of at least so many square wavelengths."""
    parts = measure.label(region)
    return region & (np.bincount(parts.ravel()) * grid.cell_area >= area)[parts]


def _parts_touching(region: NDArray[np.bool_], seeds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    parts = measure.label(region)
    return region & np.isin(parts, parts[seeds])


def _typical_power(fields: OrderFields, order: NDArray) -> NDArray | float:
    """That of the well-ordered cells if there are enough: neither bare ground nor dust.

    Light from the side, or a blunt tip, dims the stripes that run one way. Among stripes it is
    therefore that of the others which run as they do.
    """
    power, covered, stripes = fields.power, fields.covered, fields.phasor(STRIPE)
    lit = covered & (power >= 0.03 * np.percentile(power[covered], 97))
    ordered = lit & (order > CLEAR_ORDER)
    typical = float(np.median(power[ordered if ordered.sum() > 0.05 * covered.sum() else lit]))
    striped = covered & (abs(stripes) > CLEAR_ORDER) & (power > _FAINTEST_LATTICE * typical)
    if not typical or 2 * np.sum(striped & lit) < lit.sum():
        return typical or float(power.max())
    striped &= ~_streaks(fields, covered & (power < _FAINT * typical))
    sectors = np.round(np.angle(stripes) * _DIRECTIONS / (2 * np.pi)).astype(int) % _DIRECTIONS
    levels = np.full(_DIRECTIONS, typical, np.float32)
    for sector in range(_DIRECTIONS):
        alike = power[striped & (sectors == sector)]
        if len(alike) * fields.grid.cell_area >= _SMALLEST_PATCH:
            levels[sector] = min(float(np.median(alike)), typical)
    return levels[sectors]


def _roughness(fields: OrderFields, within: NDArray[np.bool_]) -> NDArray:
    """The power at twice the wavelength over that at the wavelength: 1 for white noise."""
    grid = fields.grid
    coarse, fine = grid.blurred(_powers(fields) * within, _ROUGHNESS_WINDOW)
    return coarse / np.maximum(fine, np.finfo(np.float32).tiny)


def _powers(fields: OrderFields) -> NDArray:
    """At twice the wavelength and at the wavelength, scaled to be equal in white noise."""
    coarse = fields.grid.blurred(fields.detail, _COARSE) ** 2
    return np.stack([coarse / _COARSE_OF_WHITE, fields.power])


def _streaks(fields: OrderFields, faint: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Faint stripes along the scan's rows, if all of them together have no period."""
    stripes = fields.phasor(STRIPE)
    along_rows = faint & (abs(np.angle(stripes, deg=True)) / STRIPE.fold < _ALONG_ROWS)
    coarse, fine = _powers(fields)[:, along_rows].sum(1)
    return along_rows & (coarse > _ROUGH * fine)


def _gaps(fields: OrderFields) -> NDArray[np.bool_]:
    """Flat ground too narrow to look faint, because the pattern on both sides fills the window."""
    grid = fields.grid
    down, right = np.gradient(fields.image)
    slope = grid.blurred(np.hypot(down, right) ** 2, _GAP_WINDOW)
    flat = slope < _FLAT * grid.mean_within(slope, fields.covered, NEIGHBOURHOOD)
    return large_parts(flat & fields.covered, _SMALLEST_PATCH, grid)

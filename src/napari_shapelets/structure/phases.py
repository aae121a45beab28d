"""Which kind of pattern lies where."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage import measure

from ..utils.grid import Grid
from .lattices import DISORDERED, LATTICES, MASKED, NONE, PATTERNS, STRIPE, Lattice
from .order import OrderFields

# In wavelengths. Wide enough that a defect or a grain boundary belongs to the lattice around it.
_NEIGHBOURHOOD = 1.5
# In square wavelengths.
_SMALLEST_PHASE = 30
_SMALLEST_BARE_PATCH = 2
# Shares of the pattern's typical power.
_FAINT = 0.3
_FAINTEST_LATTICE = 0.04
# Random waves and scattered dots have an order of about 0.25, in two symmetries or all three.
_WEAK_ORDER = 0.35
_WEAK_UNRIVALLED_ORDER = 0.3
# Every fold or edge of a rough surface is a little like a stripe.
_WEAK_STRIPE_ORDER = 0.43
_CLEAR_ORDER = 0.65
# Stripes have all three symmetries, so they win a near tie.
_STRIPE_ADVANTAGE = 1.1
_LATTICE_SHARE = 0.5
_CODES = np.array([lattice.code for lattice in LATTICES.values()], np.uint8)


def map_phases(fields: OrderFields) -> NDArray[np.uint8]:
    """The code in `PATTERNS` of every cell."""
    patterned = fields.covered & ~_bare(fields)
    phases = np.where(fields.covered, NONE, MASKED).astype(np.uint8)
    if patterned.any():
        orders = fields.grid.mean_within(abs(fields.phasors), patterned, _NEIGHBOURHOOD)
        votes = _votes(orders) * patterned
        phases[patterned] = _consolidated(votes, orders, fields.grid)[patterned]
    return phases


def nearest_lattice(fields: OrderFields, within: NDArray[np.bool_]) -> Lattice:
    """The symmetry with the highest mean order in these cells."""
    scores = abs(fields.phasors[:, within]).sum(1)
    scores[0] *= _STRIPE_ADVANTAGE
    return list(LATTICES.values())[scores.argmax()]


def prevailing_pattern(phases: NDArray[np.uint8]) -> str:
    """The commonest lattice, if lattices make up enough of what is not bare."""
    areas = np.bincount(phases.ravel(), minlength=len(PATTERNS))
    if not areas[DISORDERED:].any():
        return "none"
    if areas[_CODES].sum() < _LATTICE_SHARE * areas[DISORDERED:].sum():
        return "disordered"
    return PATTERNS[_CODES[areas[_CODES].argmax()]]


def lattice_clarity(fields: OrderFields, lattice: Lattice) -> float:
    """The mean order of a lattice of dots, weighted by contrast. Stripes count as 0."""
    order, stripes = abs(fields.phasor(lattice)), abs(fields.phasor(STRIPE))
    weights = np.sqrt(fields.power) * fields.covered
    clear = order * (order > _STRIPE_ADVANTAGE * stripes)
    return float((clear * weights).sum() / max(weights.sum(), np.finfo(np.float32).tiny))


def _bare(fields: OrderFields) -> NDArray[np.bool_]:
    """Patches with far less contrast near the wavelength than the pattern has."""
    grid, power, covered = fields.grid, fields.power, fields.covered
    if not power[covered].any():
        return covered
    order = abs(fields.phasors).max(0)
    typical = _typical_power(power[covered], order[covered])
    faint = covered & (power < _FAINT * typical)
    if not faint.any():
        return faint
    # A lattice that is only dimly lit is not bare; one that leaks from a bright neighbour is.
    dim_lattice = (
        (power > _FAINTEST_LATTICE * typical)
        & (power > 0.5 * grid.mean_within(power, covered, _NEIGHBOURHOOD))
        & (grid.mean_within(order, faint, _NEIGHBOURHOOD) > 0.5)
    )
    bare = _large_parts(faint & ~dim_lattice, _SMALLEST_BARE_PATCH, grid)
    # A speck or a mark on bare ground has contrast too, but is too small to be a pattern.
    islands = _large_parts(covered & ~bare, _SMALLEST_PHASE, grid)
    return covered & ~islands if bare.any() and islands.any() else bare


def _large_parts(region: NDArray[np.bool_], area: float, grid: Grid) -> NDArray[np.bool_]:
    parts = measure.label(region)
    return region & (np.bincount(parts.ravel()) * grid.cell_area >= area)[parts]


def _typical_power(power: NDArray, order: NDArray) -> float:
    """That of the well-ordered cells if there are enough: neither bare ground nor dust."""
    lit = power >= 0.03 * np.percentile(power, 97)
    ordered = lit & (order > _CLEAR_ORDER)
    return float(np.median(power[ordered if ordered.mean() > 0.05 else lit]))


def _votes(orders: NDArray) -> NDArray[np.uint8]:
    """What each cell looks like on its own."""
    scores = orders.copy()
    scores[0] *= _STRIPE_ADVANTAGE
    best = orders.max(0)
    unrivalled = (orders > best / 2).sum(0) == 1
    ordered = best >= np.where(unrivalled, _WEAK_UNRIVALLED_ORDER, _WEAK_ORDER)
    codes = _CODES[scores.argmax(0)]
    ordered &= (codes != STRIPE.code) | (best >= _WEAK_STRIPE_ORDER)
    return np.where(ordered, codes, np.uint8(DISORDERED))


def _consolidated(codes: NDArray[np.uint8], orders: NDArray, grid: Grid) -> NDArray[np.uint8]:
    """Small or doubtful regions take the pattern of the nearest that is beyond doubt."""
    best, patterned = orders.max(0), codes > NONE
    prevailing = PATTERNS.index(prevailing_pattern(codes))

    # Where two stripe grains meet, they pass for squares or hexagons: a second phase needs proof.
    clear = (best >= _CLEAR_ORDER) & ((codes == STRIPE.code) | (orders[0] < 0.6 * best))
    proof = clear | (codes == prevailing) | (codes == DISORDERED)
    regions = measure.label(codes, connectivity=1)
    large = np.bincount(regions.ravel()) * grid.cell_area >= _SMALLEST_PHASE
    proven = np.bincount(regions[proof], minlength=len(large)) > 0
    trusted = (large & proven)[regions] & patterned
    if not trusted.any():
        return np.full_like(codes, prevailing)
    if np.ptp(codes[trusted]) == 0:
        return np.full_like(codes, codes[trusted][0])
    nearest = ndimage.distance_transform_edt(~trusted, return_distances=False, return_indices=True)
    return codes[tuple(nearest)]

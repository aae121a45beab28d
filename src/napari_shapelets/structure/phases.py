"""Which kind of pattern lies where."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage import measure

from ..utils.grid import Grid
from .bare import CLEAR_ORDER, NEIGHBOURHOOD, SMALLEST_PHASE, rough_ground, smooth_ground
from .lattices import DISORDERED, LATTICES, MASKED, NONE, PATTERNS, STRIPE, Lattice
from .order import OrderFields

MUCH_OF_THE_FILM = 0.2
"""The share of the pattern from which a second lattice changes what the measurements mean."""

# A ratio of mean orders. Random waves have all three within a tenth of each other.
_CLEARLY_NEARER = 1.3
# Random waves and scattered dots have an order of about 0.25, in two symmetries or all three.
_WEAK_ORDER = 0.35
_WEAK_UNRIVALLED_ORDER = 0.3
# Every fold or edge of a rough surface is a little like a stripe.
_WEAK_STRIPE_ORDER = 0.43
# Stripes have all three symmetries, so they win a near tie.
_STRIPE_ADVANTAGE = 1.1
# Of what is not bare: with less lattice than this, the film is disordered.
_LATTICE_SHARE = 0.5
_CODES = np.array([lattice.code for lattice in LATTICES.values()], np.uint8)


def map_phases(fields: OrderFields) -> NDArray[np.uint8]:
    """The code in `PATTERNS` of every cell."""
    patterned = fields.covered & ~smooth_ground(fields)
    phases = np.where(fields.covered, NONE, MASKED).astype(np.uint8)
    if patterned.any():
        orders = fields.grid.mean_within(abs(fields.phasors), patterned, NEIGHBOURHOOD)
        votes = _votes(orders) * patterned
        phases[patterned] = _consolidated(votes, orders, fields.grid)[patterned]
    phases[rough_ground(fields, phases == DISORDERED, phases > DISORDERED)] = NONE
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


def lattices_present(phases: NDArray[np.uint8], inside: NDArray[np.bool_]) -> tuple[Lattice, ...]:
    """Those anywhere in `phases`, the commonest `inside` first."""
    found = [lattice for lattice in LATTICES.values() if (phases == lattice.code).any()]
    return tuple(sorted(found, key=lambda lattice: -np.sum(phases[inside] == lattice.code)))


def other_look(
    fields: OrderFields, unaided: NDArray[np.uint8], judged: NDArray[np.bool_], imposed: Lattice
) -> Lattice | None:
    """Another lattice that much of the film has, or that its disorder is clearly nearer to."""
    patterned = judged & (unaided > NONE)
    for other in lattices_present(unaided, patterned):
        if other is not imposed and np.mean(unaided[patterned] == other.code) > MUCH_OF_THE_FILM:
            return other
    if prevailing_pattern(unaided[patterned]) != "disordered":
        return None
    nearest = nearest_lattice(fields, patterned)
    best, own = (abs(fields.phasor(each)[patterned]).mean() for each in (nearest, imposed))
    return nearest if best > _CLEARLY_NEARER * own else None


def lattice_clarity(fields: OrderFields, lattice: Lattice) -> float:
    """The mean order of a lattice of dots, weighted by contrast. Stripes count as 0."""
    order, stripes = abs(fields.phasor(lattice)), abs(fields.phasor(STRIPE))
    weights = np.sqrt(fields.power) * fields.covered
    clear = order * (order > _STRIPE_ADVANTAGE * stripes)
    return float((clear * weights).sum() / max(weights.sum(), np.finfo(np.float32).tiny))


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
    clear = (best >= CLEAR_ORDER) & ((codes == STRIPE.code) | (orders[0] < 0.6 * best))
    proof = clear | (codes == prevailing) | (codes == DISORDERED)
    regions = measure.label(codes, connectivity=1)
    large = np.bincount(regions.ravel()) * grid.cell_area >= SMALLEST_PHASE
    proven = np.bincount(regions[proof], minlength=len(large)) > 0
    trusted = (large & proven)[regions] & patterned
    if not trusted.any():
        return np.full_like(codes, prevailing)
    if np.ptp(codes[trusted]) == 0:
        return np.full_like(codes, codes[trusted][0])
    nearest = ndimage.distance_transform_edt(~trusted, return_distances=False, return_indices=True)
    return codes[tuple(nearest)]

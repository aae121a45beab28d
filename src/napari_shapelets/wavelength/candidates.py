"""A period put to the test: how good a lattice its ring makes, in the view that suits it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .packing import dot_packing
from .patches import liveliest_patch
from .peaks import Peak, peak_between
from .periodogram import JPEG_BLOCK
from .spectrum import Spectrum, spectrum_of
from .symmetry import RingOrder, ring_order
from .views import EDGES, EVENED, View, plainest_view

# The search for a lattice without a peak tries periods this factor apart, on patches this many
# periods across. It needs a few more periods in the image than a peak does.
_SEARCH_STEP = 1.3
_SEARCH_PERIODS = 24
_SEARCH_FEWEST_PERIODS = 5
# The second and third rings of squares and hexagons lie between these multiples of the first.
_FIRST_HARMONICS = 1.35, 2.1
# A view's peak lies within this factor of the period for which the view was made.
_VIEW_REACH = 1.2
# The rings of JPEG's grid, in cycles per block, and how nearly a period must match one.
_BLOCK_RINGS = 0.5, 1, math.sqrt(2), 2
_BLOCK_TOLERANCE = 0.02


@dataclass(frozen=True)
class Candidate:
    period: float
    spread: float
    view: View
    order: RingOrder


def weighed(spectrum: Spectrum, peak: Peak) -> Candidate:
    """A peak with its plainest view, and measured again in that view."""
    view, order = plainest_view(spectrum.tiles, peak.period)
    peak = _peak_in_view(spectrum, peak.period, view) or peak
    return Candidate(peak.period, peak.spread, view, order)


def search(spectrum: Spectrum) -> Candidate | None:
    """Try every period for dots that keep their distance, though their ring is no clear peak."""
    shortest = spectrum.measurable[0] * math.sqrt(_SEARCH_STEP)
    longest = 1 / (_SEARCH_FEWEST_PERIODS * spectrum.resolution)
    found = []
    for period in np.exp(np.arange(*np.log([shortest, longest, _SEARCH_STEP]))).tolist():
        patch = liveliest_patch(spectrum.tiles, period, _SEARCH_PERIODS)
        for view in EVENED, EDGES:
            packing = dot_packing(view.make(patch, period), period)
            if packing.evidence > 0:
                order = ring_order(view.make(patch, packing.period), packing.period)
                if order.dot_evidence > 0:
                    found.append(Candidate(packing.period, math.nan, view, order))
    if not found:
        return None
    best = max(found, key=_excess)
    # The gaps between touching particles keep their distance too, on a harmonic of the particles.
    low, high = (ratio * best.period for ratio in _FIRST_HARMONICS)
    best = max((other for other in found if low < other.period < high), key=_excess, default=best)
    peak = _peak_in_view(spectrum, best.period, best.view)
    if peak is None:
        return None
    best = replace(best, period=peak.period, spread=peak.spread)
    return None if _is_artefact(spectrum, best) else best


def _excess(candidate: Candidate) -> float:
    return candidate.order.excess


def _is_artefact(spectrum: Spectrum, found: Candidate) -> bool:
    """A view makes much of the faintest steps, even those of rounding and of JPEG blocks."""
    near = abs(np.log(spectrum.rings.frequency[1:] * found.period)) < math.log(_SEARCH_STEP)
    blocks = JPEG_BLOCK * spectrum.spacing[0] / found.period
    is_blocks = found.order.square > found.order.hexagonal and any(
        math.isclose(blocks, ring, rel_tol=_BLOCK_TOLERANCE) for ring in _BLOCK_RINGS
    )
    return is_blocks or spectrum.rings.power[1:][near].sum() < spectrum.least_variance


def _peak_in_view(spectrum: Spectrum, period: float, view: View) -> Peak | None:
    if not view.moves_peak:
        return None
    seen = spectrum_of(view.measured_tiles(spectrum.tiles, period))
    return peak_between(seen, period / _VIEW_REACH, period * _VIEW_REACH)

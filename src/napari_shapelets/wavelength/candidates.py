"""A period put to the test: how good a lattice its ring makes, in the view that suits it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .packing import dot_packing
from .patches import Patch, liveliest_patch
from .peaks import Peak, peak_between
from .periodogram import JPEG_BLOCK
from .rivals import Rival
from .spectrum import Spectrum, spectrum_of
from .symmetry import RingOrder, order_at, ring_order
from .views import CENTRES, EVENED, GREY, View, plainest_view

# The search for a lattice without a peak tries periods this factor apart, on patches this many
# periods across. It needs a few more periods in the image than a peak does.
_SEARCH_STEP = 1.3
_SEARCH_PERIODS = 24
_SEARCH_FEWEST_PERIODS = 5
# The image is halved whenever a period has more pixels than this, which no view needs.
_SEARCH_PIXELS = 32
# Dots have less order as stripes than this. Scan lines and seams, cut by the rim, have more.
_MOST_STRIPE_ORDER = 0.3
# The second and third rings of squares and hexagons lie between these multiples of the first.
_FIRST_HARMONICS = 1.35, 2.1
# A view's peak lies within this factor of the period for which the view was made.
_VIEW_REACH = 1.3
# In periods: the long side of the longest cell that is still one lattice.
_LONGEST_SIDE = 3
# A lattice with this much order has a sharp peak in its view, with no need of summits.
_SHARP_ORDER = 0.8
# Beyond this share of its period, the view was out of tune and is made again.
_OUT_OF_TUNE = 0.08
# The rings of JPEG's grid, in cycles per block, and how nearly a period must match one.
_BLOCK_RINGS = 0.5, 1, math.sqrt(2), 2
_BLOCK_TOLERANCE = 0.02


@dataclass(frozen=True)
class Candidate:
    period: float
    spread: float
    view: View
    order: RingOrder
    tiles: tuple[Patch, ...] = ()
    """Those on which the period was measured."""
    rivals: tuple[Rival, ...] = ()
    moire: bool = False


def weighed(spectrum: Spectrum, peak: Peak) -> Candidate:
    """A peak with its plainest view, and measured again in that view."""
    view, order = view_for(spectrum, peak.period)
    plain = Candidate(peak.period, peak.spread, view, order, spectrum.tiles)
    # With few periods across the image, the rings of a view run into each other too.
    if spectrum.is_narrow_for(peak.period):
        return plain
    return _measured_in_view(spectrum, plain) or plain


def view_for(spectrum: Spectrum, period: float) -> tuple[View, RingOrder]:
    """The plainest view; but that of a long cell's short side would hide its long one."""
    own, longer = (
        max(
            (
                spot.variance
                for spot in spectrum.spots
                if low < 1 / (spot.frequency * period) < high
            ),
            default=0,
        )
        for low, high in ((1 / _VIEW_REACH, _VIEW_REACH), (_VIEW_REACH, _LONGEST_SIDE))
    )
    if longer > own:
        return GREY, order_at(spectrum.tiles, period)
    return plainest_view(spectrum.tiles, period)


def search(spectrum: Spectrum) -> Candidate | None:
    """Try every period for dots that keep their distance, though their ring is no clear peak."""
    shortest = spectrum.measurable[0] * math.sqrt(_SEARCH_STEP)
    longest = 1 / (_SEARCH_FEWEST_PERIODS * spectrum.resolution)
    found, tiles = [], spectrum.tiles
    for period in np.exp(np.arange(*np.log([shortest, longest, _SEARCH_STEP]))).tolist():
        if period > _SEARCH_PIXELS * max(tiles[0].spacing):
            tiles = tuple(tile.resampled(2 * period / _SEARCH_PIXELS) for tile in tiles)
        patch = liveliest_patch(tiles, period, _SEARCH_PERIODS)
        for view in EVENED, CENTRES:
            packing = dot_packing(view.make(patch, period), period)
            if packing.evidence > 0:
                order = ring_order(view.make(patch, packing.period), packing.period)
                if order.dot_evidence > 0 and order.stripe < _MOST_STRIPE_ORDER:
                    found.append(Candidate(packing.period, math.nan, view, order))
    if not found:
        return None
    best = max(found, key=_excess)
    # The gaps between touching particles keep their distance too, on a harmonic of the particles.
    low, high = (ratio * best.period for ratio in _FIRST_HARMONICS)
    best = max((other for other in found if low < other.period < high), key=_excess, default=best)
    measured = _measured_in_view(spectrum, best)
    return None if measured is None or _is_artefact(spectrum, measured) else measured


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


def _measured_in_view(spectrum: Spectrum, candidate: Candidate) -> Candidate | None:
    if candidate.view.measure is None:
        return None
    is_sharp = candidate.order.lattice > _SHARP_ORDER
    measure = candidate.view.make if is_sharp else candidate.view.measure
    for _ in range(2):
        period = candidate.period
        tiles = tuple(measure(tile, period) for tile in spectrum.tiles)
        peak = peak_between(spectrum_of(tiles), period / _VIEW_REACH, period * _VIEW_REACH)
        if peak is None:
            return None
        candidate = replace(candidate, period=peak.period, spread=peak.spread, tiles=tiles)
        if math.isclose(peak.period, period, rel_tol=_OUT_OF_TUNE):
            break
    return candidate

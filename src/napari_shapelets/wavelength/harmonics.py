"""From a peak to the period of which it is a harmonic."""

import math
from dataclasses import dataclass, replace

from .patches import liveliest_patch
from .peaks import Peak, peak_between
from .repeats import HEXAGONAL_ROWS, LONGEST_SHIFT, Repeats, find_repeats, within_grains
from .rivals import Cause, Rival
from .spectrum import Spectrum
from .symmetry import PATCH_PERIODS, order_at

# In periods: the longest that the cell of a peak can be. It is 1.15 for hexagons, plus strain.
_OWN_CELL = 1.3
# The match at a peak's own cell, as a share of the best match. Below the first the peak is a
# harmonic, and above the second it is not. Between them a cell has two sites that are nearly alike.
_HARMONIC, _AS_GOOD = 0.73, 0.8
# A crystal matches itself so evenly that even this shortfall is real.
_AS_GOOD_IN_A_CRYSTAL = 0.88
# In periods: the longest cell that has two sites, or a hollow dot and a gap.
_TWO_SITE_CELL = 2.1
# Correlations: what scattered discs give by chance, and what only a crystal gives.
_CHANCE_MATCH = 0.12
_CRYSTAL_MATCH = 0.6
# In cells: the side of a patch that is enough to tell a long cell from two grains.
_FEW_CELLS = 10
# A high harmonic repeats beyond the longest shift, so the scale grows by this factor until it does.
_WIDER = 3
# A first ring lies within this factor of where the cell puts it.
_CELL_TOLERANCE = 1.08
# A peak that is this far from where a few large cells put it has run into the next ring. The
# cells' own measure is good to 2%.
_BLENDED = 0.025, 0.15
# The two edges of a line are alike, so stripes are a harmonic of any parallel stripes that are two
# to four times as far apart and have this share of their variance. Below the second there is doubt.
_FAINTEST_LINES, _PLAIN_LINES = 0.01, 0.08
_MULTIPLES = 2, 3, 4
_RATIO_TOLERANCE = 0.03
# With fewer lines than this across the image, their ring is placed only to within this factor.
_FEW_LINES, _FEW_TOLERANCE = 7, 1.15
# Shares of the image's shorter side: the scale at which it is searched for a few large cells.
_COARSEST_SCALE = 1 / 9


@dataclass(frozen=True)
class Fundamental:
    peak: Peak | None
    """None if the peak was a ripple from the shape of single features, which form no lattice."""
    rivals: tuple[Rival, ...] = ()
    is_suspect: bool = False
    """Whether the image repeats at a longer shift, for which the spectrum has no ring."""


def fundamental_of(spectrum: Spectrum, peak: Peak, peaks: list[Peak]) -> Fundamental:
    """The first ring of the lattice to which `peak` belongs, and any rival to it."""
    found = _step_inwards(spectrum, peak, peaks)
    # A high harmonic may have reached only a lower one, such as that of the edges of lines.
    if found.peak and _OWN_CELL * peak.period < found.peak.period <= spectrum.measurable[1]:
        further = fundamental_of(spectrum, found.peak, peaks)
        if further.peak and further.peak.period > _OWN_CELL * found.peak.period:
            return further
    return found


def _step_inwards(spectrum: Spectrum, peak: Peak, peaks: list[Peak]) -> Fundamental:
    if lines := _whole_lines(spectrum, peak, peaks):
        is_plain = lines.variance > _PLAIN_LINES * peak.variance
        return Fundamental(lines, () if is_plain else (Rival(peak.period, Cause.EDGES),))
    repeats = _repeats_of_one_grain(spectrum, peak.period)
    own = repeats.best(_OWN_CELL * peak.period)
    if own < _CHANCE_MATCH and repeats.best() < _CRYSTAL_MATCH:
        repeats = _distant_repeats(spectrum, peak.period) or repeats
    best = repeats.best()
    unchanged = Fundamental(None if peak.overshadowed and own < _CRYSTAL_MATCH else peak)
    is_crystal = best > _CRYSTAL_MATCH
    as_good = _AS_GOOD_IN_A_CRYSTAL if is_crystal else _AS_GOOD
    cell = repeats.first_reaching(as_good * best)
    if own >= as_good * best:
        if is_crystal and spectrum.is_narrow_for(peak.period):
            rows = repeats.rows_of(cell)
            if _BLENDED[0] < abs(rows / peak.period - 1) < _BLENDED[1]:
                return Fundamental(_ring_of(spectrum, rows))
        return unchanged
    if own < _HARMONIC * best:
        cell = repeats.first_reaching(_AS_GOOD * best)
    shortest, longest = HEXAGONAL_ROWS * cell / _CELL_TOLERANCE, cell * _CELL_TOLERANCE
    ring = next((other for other in peaks if shortest < other.period < longest), None)
    if own >= _HARMONIC * best:
        # To fall this short, the waves that the shift reverses must have this much variance.
        unlike = (best - own) / (best + own) * peak.variance
        others = sum(other.variance for other in peaks if other is not peak)
        # Two sites put it into the first ring; hollow dots and their gaps put it further out.
        if ring and ring is not peak and ring.variance > unlike / 2:
            return Fundamental(peak, (Rival(ring.period, Cause.LARGER_CELL),))
        if not is_crystal or cell > _TWO_SITE_CELL * peak.period or others < unlike:
            return unchanged
    if is_crystal and (ring is None or spectrum.is_narrow_for(cell)):
        ring = _ring_of(spectrum, repeats.rows_of(cell))
    if ring is None:
        return replace(unchanged, is_suspect=True)
    return Fundamental(ring)


def ring_of_large_cells(spectrum: Spectrum) -> Peak | None:
    """The first ring of a crystal that has too few cells in the image to give any clear peak."""
    repeats = _repeats(spectrum, _COARSEST_SCALE / spectrum.resolution)
    best = repeats.best()
    if best < _CRYSTAL_MATCH:
        return None
    rows = repeats.rows_of(repeats.first_reaching(_AS_GOOD * best))
    return _ring_of(spectrum, rows) if spectrum.is_narrow_for(rows) else None


def _repeats(spectrum: Spectrum, period: float) -> Repeats:
    return find_repeats(liveliest_patch(spectrum.tiles, period, PATCH_PERIODS), period)


def _repeats_of_one_grain(spectrum: Spectrum, period: float) -> Repeats:
    """A crystal that seems to have a longer cell than the peak's may be two grains."""
    repeats = _repeats(spectrum, period)
    cell = repeats.first_reaching(_AS_GOOD_IN_A_CRYSTAL * repeats.best())
    is_long = repeats.best() > _CRYSTAL_MATCH and cell > _OWN_CELL * period
    if not is_long or spectrum.is_narrow_for(period):
        return repeats
    patch = liveliest_patch(spectrum.tiles, period, _FEW_CELLS * cell / period)
    return within_grains(repeats, patch, period, cell)


def _distant_repeats(spectrum: Spectrum, period: float) -> Repeats | None:
    while LONGEST_SHIFT * period * spectrum.resolution < 0.5:
        period *= _WIDER
        if (repeats := _repeats(spectrum, period)).best() > _CRYSTAL_MATCH:
            return repeats
    return None


def _whole_lines(spectrum: Spectrum, edges: Peak, peaks: list[Peak]) -> Peak | None:
    """The peak of the lines themselves, if `edges` is that of their two bright sides."""
    for lines in peaks:
        ratio = lines.period / edges.period
        is_multiple = any(math.isclose(ratio, n, rel_tol=_RATIO_TOLERANCE) for n in _MULTIPLES)
        if is_multiple and lines.variance > _FAINTEST_LINES * edges.variance:
            fine, coarse = (order_at(spectrum.tiles, peak.period) for peak in (edges, lines))
            if fine.is_stripes and coarse.dot_evidence < 0 and not fine.crosses(coarse):
                return lines
    return _few_lines(spectrum, edges)


def _few_lines(spectrum: Spectrum, edges: Peak) -> Peak | None:
    """A few wide lines give a ring of so few waves that, alone, it could be chance."""
    for multiple in _MULTIPLES:
        period = multiple * edges.period
        if 1 / _FEW_LINES < period * spectrum.resolution < 1 / 2:
            lines = peak_between(spectrum, period / _FEW_TOLERANCE, period * _FEW_TOLERANCE)
            if lines and lines.variance > _PLAIN_LINES * edges.variance:
                fine, coarse = (order_at(spectrum.tiles, each) for each in (edges.period, period))
                if fine.is_parallel_to(coarse):
                    return replace(lines, frequency=edges.frequency / multiple)
    return None


def _ring_of(spectrum: Spectrum, rows: float) -> Peak:
    """A crystal's first ring: a slight summit if there is one, or else just where its cell says.

    With few cells across the image the rings run into each other, and the cell is the surer.
    """
    summit = None
    if not spectrum.is_narrow_for(rows):
        summit = peak_between(spectrum, rows / _CELL_TOLERANCE, rows * _CELL_TOLERANCE)
    return summit or Peak(1 / rows, deviation=0, variance=0, strength=0, overshadowed=False)

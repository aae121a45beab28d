"""From a peak to the period of which it is a harmonic."""

import math
from dataclasses import replace

from .patches import liveliest_patch
from .peaks import Peak, peak_between
from .repeats import LONGEST_SHIFT, Repeats, find_repeats
from .rivals import Cause, Rival
from .spectrum import Spectrum
from .symmetry import PATCH_PERIODS, order_at
from .views import plainest_view

# In periods: the longest that the cell of a peak can be. It is 1.15 for hexagons, plus strain.
_OWN_CELL = 1.3
# The match at a peak's own cell, as a share of the best match. Below the first the peak is a
# harmonic; between the other two a cell has two unlike sites, and either period is defensible.
_HARMONIC = 0.65
_DOUBTFUL = 0.5, 0.8
# Correlations: what scattered discs give by chance, and what only a crystal gives.
_CHANCE_MATCH = 0.12
_CRYSTAL_MATCH = 0.6
# A high harmonic repeats beyond the longest shift, so the scale grows by this factor until it does.
_WIDER = 3
# The spacing of rows, as a share of the cell: that of hexagons, and that of squares and stripes.
_ROWS_PER_CELL = math.sqrt(3) / 2, 1
# A first ring lies within this factor of where the cell puts it.
_CELL_TOLERANCE = 1.08
# The two edges of a line are alike, so stripes are a harmonic of any parallel stripes that are two
# to four times as far apart and have this share of their variance. Below the second there is doubt.
_FAINTEST_LINES, _PLAIN_LINES = 0.01, 0.08
_RATIO_TOLERANCE = 0.03
# Shares of the image's shorter side: the scale at which it is searched for a few large cells.
_COARSEST_SCALE = 1 / 9


def fundamental_of(
    spectrum: Spectrum, peak: Peak, peaks: list[Peak], rivals: list[Rival]
) -> tuple[Peak | None, list[Rival]]:
    """The first ring of the lattice to which `peak` belongs, and any rival to it.

    None if the peak is a ripple from the shape of single features, which form no lattice.
    """
    unchanged = None if peak.overshadowed else peak, list[Rival]()
    # The image as a whole repeats with the trenches or with the other pattern, not with the film.
    if rivals:
        return unchanged
    if lines := _whole_lines(spectrum, peak, peaks):
        doubtful = lines.variance < _PLAIN_LINES * peak.variance
        return lines, [Rival(peak.period, Cause.SMALLER_CELL)] if doubtful else []
    repeats = _repeats(spectrum, peak.period)
    own = repeats.best(_OWN_CELL * peak.period)
    if own < _CHANCE_MATCH and repeats.best() < _CRYSTAL_MATCH:
        repeats = _distant_repeats(spectrum, peak.period) or repeats
    best = repeats.best()
    if own >= _DOUBTFUL[1] * best:
        return (peak, []) if own > _CRYSTAL_MATCH else unchanged
    cell = repeats.first_reaching(_DOUBTFUL[1] * best)
    shortest, longest = _ROWS_PER_CELL[0] * cell / _CELL_TOLERANCE, cell * _CELL_TOLERANCE
    ring = next((other for other in peaks if shortest < other.period < longest), None)
    if ring is peak:
        return unchanged
    if own >= _HARMONIC * best:
        return peak, [Rival(ring.period, Cause.LARGER_CELL)] if ring else []
    ring = ring or _faint_ring(spectrum, peak, cell, is_crystal=best > _CRYSTAL_MATCH)
    if ring is None:
        return unchanged
    return ring, [Rival(peak.period, Cause.SMALLER_CELL)] if own > _DOUBTFUL[0] * best else []


def longest_cell(spectrum: Spectrum) -> float | None:
    """The shift that lays the image on itself, if it holds a few large cells of a crystal."""
    repeats = _repeats(spectrum, _COARSEST_SCALE / spectrum.resolution)
    best = repeats.best()
    return repeats.first_reaching(_DOUBTFUL[1] * best) if best > _CRYSTAL_MATCH else None


def _repeats(spectrum: Spectrum, period: float) -> Repeats:
    return find_repeats(liveliest_patch(spectrum.tiles, period, PATCH_PERIODS), period)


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
        is_multiple = any(math.isclose(ratio, n, rel_tol=_RATIO_TOLERANCE) for n in (2, 3, 4))
        if is_multiple and lines.variance > _FAINTEST_LINES * edges.variance:
            fine, coarse = (order_at(spectrum.tiles, peak.period) for peak in (edges, lines))
            if fine.is_stripes and coarse.dot_evidence < 0 and not fine.crosses(coarse):
                return lines
    return None


def _faint_ring(spectrum: Spectrum, harmonic: Peak, cell: float, is_crystal: bool) -> Peak | None:
    """A first ring that is too faint, or too near the origin, to be a peak.

    A crystal's follows from its cell and its symmetry. Otherwise a view must show a lattice there.
    """
    if is_crystal:
        order = order_at(spectrum.tiles, harmonic.period)
        is_hexagonal = order.hexagonal > max(order.square, order.stripe)
        rows = cell * _ROWS_PER_CELL[0 if is_hexagonal else 1]
    else:
        evidence, rows = max(
            (plainest_view(spectrum.tiles, cell * share)[1].dot_evidence, cell * share)
            for share in _ROWS_PER_CELL
        )
        if evidence <= 0:
            return None
    found = peak_between(spectrum, rows / _CELL_TOLERANCE, rows * _CELL_TOLERANCE)
    ratio = rows / harmonic.period
    if is_crystal:
        # The rings of squares and hexagons lie at the roots of whole numbers.
        ratio = math.sqrt(round(ratio**2))
    return found or replace(
        harmonic, frequency=harmonic.frequency / ratio, deviation=harmonic.deviation / ratio
    )

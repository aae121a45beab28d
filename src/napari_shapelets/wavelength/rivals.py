"""Peaks that belong to different things: the film, a second film, trenches or fringes."""

import math
from dataclasses import dataclass
from enum import Enum

from .overlap import is_moire, lie_apart
from .peaks import Peak
from .spectrum import Spectrum
from .symmetry import order_at

ONE_CELL = 2.3
"""The rings of one oblong cell lie within this factor of each other."""

SECOND_PATTERN = 0.15
"""A second pattern matters if it has this share of the first one's variance."""

# Ratios of periods. Closer peaks are one strained lattice; further ones cannot be compared.
_DISTINCT, _MOST_UNLIKE = 1.12, 8
# A crystal's ring of four waves or more has another within it, between these ratios.
_INNER_RINGS = 1.3, 2.3
# The periods of a cell with two, three or four sites, as multiples of the sites' own, and how
# nearly a ring must match one.
_SUPERCELLS, _SUPERCELL_TOLERANCE = (math.sqrt(2), math.sqrt(3), 2), 0.03
# Shares of the sites' variance. Two sites that differ by a fifth put the first into their cell's
# ring. A ring with more than the second is the long side of an oblong cell.
_UNLIKE_SITES = 0.01, 0.3
# Of the peaks, strongest first: each test costs a few Fourier transforms.
_MOST_TESTED = 3


class Cause(Enum):
    """Why another period may be the one meant. Each says so to the user, with the remedy."""

    BESIDE = (
        "a second pattern lies beside the one measured, and is not described. "
        "Mask each in turn, or give that period."
    )
    GRATING = (
        "straight lines, which were taken for trenches, fringes or interference. "
        "If they are the pattern, give that period."
    )
    OVERLAID = "a coarser pattern lies over the one measured. If you meant it, give that period."
    LARGER_CELL = (
        "neighbouring dots or lines are not alike, and repeat in a larger cell. "
        "To describe that cell, give that period."
    )
    EDGES = (
        "finer lines were taken for the two bright edges of each line. "
        "If they are lines themselves, give that period."
    )


@dataclass(frozen=True)
class Rival:
    period: float
    cause: Cause


def pattern_beside(spectrum: Spectrum, first: Peak, peaks: list[Peak]) -> tuple[Rival, ...]:
    """A pattern of another period, on ground of its own."""
    others = [
        peak
        for peak in peaks
        if _DISTINCT < _ratio(peak, first) < _MOST_UNLIKE
        and peak.variance > SECOND_PATTERN * first.variance
        and not peak.overshadowed
    ]
    for peak in others[:_MOST_TESTED]:
        apart = lie_apart(spectrum.tiles, first.period, peak.period)
        if apart and order_at(spectrum.tiles, peak.period).is_pattern:
            return (Rival(peak.period, Cause.BESIDE),)
    return ()


def is_two_layers(spectrum: Spectrum, first: Peak, peaks: list[Peak]) -> bool:
    """Whether a ring holds a moiré. An outer ring of one crystal can have as many waves."""
    is_outer = any(_INNER_RINGS[0] < peak.period / first.period < _INNER_RINGS[1] for peak in peaks)
    return not is_outer and is_moire(spectrum.tiles, first.period)


def coarser_pattern(spectrum: Spectrum, period: float, peaks: list[Peak]) -> tuple[Rival, ...]:
    """A pattern of its own, too coarse to be a part of the cell of the one at `period`."""
    strongest = max((peak.variance for peak in peaks), default=0)
    for peak in peaks:
        is_coarse = peak.period > ONE_CELL * period and not peak.overshadowed
        if is_coarse and peak.variance > SECOND_PATTERN * strongest:
            order = order_at(spectrum.tiles, peak.period)
            if order.is_pattern:
                return (Rival(peak.period, Cause.GRATING if order.is_grating else Cause.OVERLAID),)
            break
    return ()


def larger_cell(own: Peak, peaks: list[Peak]) -> tuple[Rival, ...]:
    """A faint ring inside a lattice's own, from sites that are nearly alike."""
    for peak in peaks:
        is_faint = _UNLIKE_SITES[0] < peak.variance / own.variance < _UNLIKE_SITES[1]
        if is_faint and any(
            math.isclose(peak.period, ratio * own.period, rel_tol=_SUPERCELL_TOLERANCE)
            for ratio in _SUPERCELLS
        ):
            return (Rival(peak.period, Cause.LARGER_CELL),)
    return ()


def _ratio(one: Peak, other: Peak) -> float:
    return max(one.period / other.period, other.period / one.period)

"""Peaks that belong to different things: the film, a second film, trenches or fringes."""

from dataclasses import dataclass
from enum import Enum

from .overlap import lie_apart
from .peaks import Peak
from .spectrum import Spectrum
from .symmetry import RingOrder, order_at

# Ratios of periods. Closer peaks are one strained lattice; the rings of one oblong cell lie within
# the second; trenches and fringes are longer than the film's period by at least the third; and
# patterns that differ by more than the last are not compared side by side.
_DISTINCT = 1.12
_ONE_CELL = 2.3
_FAR_FINER = 2.8
_MOST_UNLIKE = 8
# Shares of the strongest peak's variance: of a second pattern that matters, of a film under
# trenches or fringes, and of such a film if it is itself straight, as interference also is.
_SECOND_PATTERN = 0.15
_FAINTEST_FILM = 0.001
_FAINTEST_STRAIGHT_FILM = 0.02
# A harmonic of lines is never this many times stronger than all those that come just before it,
# which have these multiples of its period.
_ABOVE_HARMONICS = 2
_JUST_BEFORE = 1.22, 2.6
# Lines with two bright edges can skip a harmonic below this one.
_LOWEST_FILM_HARMONIC = 4.5
# Of the peaks, strongest first: each test costs a few Fourier transforms.
_MOST_TESTED = 4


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
    SMALLER_CELL = (
        "each cell that was measured holds more than one dot or line. "
        "To take them all as alike, give that period."
    )


@dataclass(frozen=True)
class Rival:
    period: float
    cause: Cause


def film_peak(spectrum: Spectrum, peaks: list[Peak]) -> tuple[Peak, tuple[Rival, ...]]:
    """The strongest peak, unless it is a grating over the film; and a pattern beside it."""
    clear = [peak for peak in peaks if not peak.overshadowed]
    strongest, *others = clear or peaks[:1]
    others = [peak for peak in others if _ratio(peak, strongest) > _DISTINCT]
    if not others:
        return strongest, ()
    if film := _film_under(spectrum, strongest, others):
        return film, (Rival(strongest.period, Cause.GRATING),)
    strong = [peak for peak in others if peak.variance > _SECOND_PATTERN * strongest.variance]
    for peak in strong[:_MOST_TESTED]:
        if (
            _ratio(peak, strongest) < _MOST_UNLIKE
            and lie_apart(spectrum.tiles, strongest.period, peak.period)
            and order_at(spectrum.tiles, peak.period).is_pattern
        ):
            return strongest, (Rival(peak.period, Cause.BESIDE),)
    return strongest, ()


def coarser_pattern(
    spectrum: Spectrum, period: float, peaks: list[Peak], known: tuple[Rival, ...]
) -> tuple[Rival, ...]:
    """A pattern of its own, too coarse to be a part of the cell of the one at `period`."""
    strongest = max((peak.variance for peak in peaks), default=0)
    for peak in peaks:
        is_coarse = peak.period > _ONE_CELL * period and not peak.overshadowed
        if is_coarse and peak.variance > _SECOND_PATTERN * strongest:
            order = order_at(spectrum.tiles, peak.period)
            if order.is_pattern and all(rival.period != peak.period for rival in known):
                return (Rival(peak.period, Cause.GRATING if order.is_grating else Cause.OVERLAID),)
            break
    return ()


def _film_under(spectrum: Spectrum, grating: Peak, others: list[Peak]) -> Peak | None:
    """The strongest peak that is neither a harmonic of a grating nor a side of its cell."""
    grating_order = order_at(spectrum.tiles, grating.period)
    if not grating_order.is_grating:
        return None
    strong = [peak for peak in others if peak.variance > _least_share(peak, grating)]
    if all(_ratio(peak, grating) < _ONE_CELL for peak in strong):
        return None
    for peak in strong[:_MOST_TESTED]:
        order = order_at(spectrum.tiles, peak.period)
        if order.is_parallel_to(grating_order):
            if _stands_above_harmonics(peak, grating, others):
                return peak
        elif _ratio(peak, grating) < (_FAR_FINER if peak.period < grating.period else _ONE_CELL):
            return None
        elif _is_film(peak, order, grating):
            return peak
    return None


def _least_share(peak: Peak, grating: Peak) -> float:
    return grating.variance * (_SECOND_PATTERN if peak.period > grating.period else _FAINTEST_FILM)


def _is_film(peak: Peak, order: RingOrder, grating: Peak) -> bool:
    """Of two gratings, the finer is the film."""
    return _could_be_lines(peak, grating) if order.is_grating else order.is_pattern


def _could_be_lines(peak: Peak, grating: Peak) -> bool:
    is_strong = peak.variance > _FAINTEST_STRAIGHT_FILM * grating.variance
    return is_strong and peak.period < grating.period


def _stands_above_harmonics(peak: Peak, grating: Peak, others: list[Peak]) -> bool:
    """Lines along their trenches are a harmonic of them, but far too strong a one."""
    if not _could_be_lines(peak, grating) or _ratio(peak, grating) < _LOWEST_FILM_HARMONIC:
        return False
    low, high = (factor * peak.period for factor in _JUST_BEFORE)
    before = [other.variance for other in others if low < other.period < high]
    return peak.variance > _ABOVE_HARMONICS * max(before, default=0)


def _ratio(one: Peak, other: Peak) -> float:
    return max(one.period / other.period, other.period / one.period)

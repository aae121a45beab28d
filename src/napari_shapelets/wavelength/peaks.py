"""Finding and measuring the peaks of a spectrum."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .bragg_spots import BraggSpot
from .spectrum import Spectrum

# Weighting by frequency to this power roughly levels the spectrum of a rough surface.
_TILT = 1.5
# A peak must fall away within this factor of its frequency, on both sides.
_REACH = 1.65
# By how much, in log power, for each weighting. Weighting bends the shoulder of any blurred
# texture into a hump, so more is asked of it.
_LEAST_DROP = {0: 0.15, _TILT: 0.6, 2 * _TILT: 1.3}
# The drop is counted beyond this many standard errors of the curve, at its top and at its foot.
_STANDARD_ERRORS = 2
# A chance ring passes that test in one noise image of a few thousand, and next to never this one.
_SURE_STANDARD_ERRORS = 2.5
# Weaker peaks, relative to the top of the weighted spectrum, come from rounding.
_FAINTEST = 3e-4
# In cycles per image: the window's main lobe, which a peak needs to fall away.
_LOBE = 2.2
# As a share of the frequency: the smoothing of the curve.
_CURVE_RESOLUTION = 0.03
_HALF_HEIGHT_WIDTH = 2.355  # of a Gaussian, in standard deviations
# The ripples of a round blob lie within these factors of the lobe before them. The first, which
# is broader than this share of its frequency, lies furthest.
_FIRST_RIPPLE, _LATER_RIPPLE = 2.3, 1.8
_FIRST_RIPPLE_WIDTH = 0.08


@dataclass(frozen=True)
class _Summit:
    """Positions on the smoothed curve."""

    top: int
    base: slice
    sharp: bool
    """Whether a spot vouches for it, so that it need not stand out by more than chance."""
    marginal: bool = False

    def covers(self, point: int) -> bool:
        return self.base.start < point < self.base.stop - 1


@dataclass(frozen=True)
class Peak:
    frequency: float
    deviation: float
    """The standard deviation of its frequency, less the window's share."""
    variance: float
    """What it adds to the image's variance."""
    strength: float
    """Weighted power above the background, marked down if the peak barely stands out."""
    overshadowed: bool
    """Whether a slightly lower frequency is stronger, as with the ripples from a round blob."""
    marginal: bool = False
    """Whether it stands out so little that it could still be chance."""

    @property
    def period(self) -> float:
        return float(1 / self.frequency)

    @property
    def spread(self) -> float:
        """The standard deviation of its period."""
        return float(self.deviation / self.frequency**2)


def find_peaks(spectrum: Spectrum) -> list[Peak]:
    """Rings that stand out by more than chance, and spots, the strongest first."""
    summits = _summits(spectrum)
    peaks = [_ring_peak(spectrum, summit) for summit in summits]
    for spot in sorted(spectrum.spots, key=lambda spot: -spot.variance):
        known = any(_includes_spot(spectrum, peak, spot) for peak in peaks)
        if not known and spot.frequency < spectrum.frequency[-1]:
            peaks.append(_spot_peak(spectrum, spot))
    faintest = _FAINTEST * (spectrum.power * spectrum.frequency**_TILT).max()
    return [
        peak
        for peak in sorted(peaks, key=lambda peak: -peak.strength)
        if peak.frequency > 0
        and peak.strength > faintest
        and peak.variance > spectrum.least_variance
    ]


def peak_between(spectrum: Spectrum, shortest: float, longest: float) -> Peak | None:
    """The highest summit between two periods, however slight, where a pattern is known to be."""
    curve = np.log(spectrum.power) + _TILT * np.log(spectrum.frequency)
    tops = [top for top in _tops(curve) if shortest < 1 / spectrum.frequency[top] < longest]
    if not tops:
        return None
    top = max(tops, key=lambda top: curve[top])
    peak = _ring_peak(spectrum, _Summit(top, _base(spectrum, curve, top, 0)[0], sharp=False))
    return peak if peak.frequency > 0 and peak.variance > 0 else None


def _tops(curve: NDArray) -> list[int]:
    return (1 + np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]))).tolist()


def _summits(spectrum: Spectrum) -> list[_Summit]:
    """The maxima of log(power × frequency^tilt) that fall far enough on both sides."""
    found: list[_Summit] = []
    for tilt, least_drop in _LEAST_DROP.items():
        curve = np.log(spectrum.power) + tilt * np.log(spectrum.frequency)
        for top in _tops(curve):
            sharp = _has_spot(spectrum, spectrum.frequency[top])
            base, drop = _base(spectrum, curve, top, 0 if sharp else _STANDARD_ERRORS)
            summit = _Summit(top, base, sharp)
            if drop > least_drop and not any(s.covers(top) and summit.covers(s.top) for s in found):
                _, sure_drop = _base(spectrum, curve, top, 0 if sharp else _SURE_STANDARD_ERRORS)
                found.append(replace(summit, marginal=sure_drop <= least_drop))
    return found


def _has_spot(spectrum: Spectrum, frequency: float) -> bool:
    near = _resolution_at(spectrum, frequency)
    return any(abs(spot.frequency - frequency) < near for spot in spectrum.spots)


def _includes_spot(spectrum: Spectrum, peak: Peak, spot: BraggSpot) -> bool:
    near = 2 * max(_resolution_at(spectrum, spot.frequency), peak.deviation)
    return abs(spot.frequency - peak.frequency) < near


def _resolution_at(spectrum: Spectrum, frequency: float) -> float:
    """The least difference in frequency that the smoothed curve can show."""
    return math.hypot(spectrum.resolution, _CURVE_RESOLUTION * frequency)


def _spot_peak(spectrum: Spectrum, spot: BraggSpot) -> Peak:
    """A spot that the rest of its ring hides from the average."""
    rings = spectrum.rings
    near = abs(rings.frequency - spot.frequency) < _resolution_at(spectrum, spot.frequency)
    excess = spot.variance / rings.count[near].sum()
    share = min(excess / np.interp(spot.frequency, spectrum.frequency, spectrum.power), 1)
    return Peak(
        frequency=spot.frequency,
        deviation=0,
        variance=spot.variance,
        strength=excess * spot.frequency**_TILT * share,
        overshadowed=False,
    )


def _base(spectrum: Spectrum, curve: NDArray, top: int, errors: float) -> tuple[slice, float]:
    """The span between the valleys beside a summit, and the lesser drop beyond chance to them."""
    frequency, margin = spectrum.frequency, errors * spectrum.noise
    lowest = min(frequency[top] / _REACH, frequency[top] - _LOBE * spectrum.resolution)
    start, stop = np.searchsorted(frequency, [lowest, frequency[top] * _REACH])
    higher = np.flatnonzero(curve > curve[top])
    start = higher[higher < top].max(initial=start)
    stop = higher[higher > top].min(initial=stop)
    ceiling = curve + margin
    left = start + ceiling[start:top].argmin()
    right = top + 1 + ceiling[top + 1 : stop].argmin()
    return slice(left, right + 1), curve[top] - margin[top] - max(ceiling[left], ceiling[right])


def _ring_peak(spectrum: Spectrum, summit: _Summit) -> Peak:
    """The moments of the power above a background, which is a power law from foot to foot."""
    top, base = summit.top, summit.base
    frequency, power, rings = spectrum.frequency, spectrum.power, spectrum.rings
    feet = [base.start, base.stop - 1]

    def background(at: NDArray) -> NDArray:
        return np.exp(np.interp(np.log(at), np.log(frequency[feet]), np.log(power[feet])))

    excess = power[base] - background(frequency[base])
    crest = top - base.start
    low = np.flatnonzero(excess < excess[crest] / 2)
    half = low[low < crest].max(initial=0), low[low > crest].min(initial=len(excess) - 1)
    width = np.ptp(frequency[base][list(half)]) / _HALF_HEIGHT_WIDTH

    inside = np.s_[slice(*np.searchsorted(rings.frequency, frequency[feet]))]
    at = rings.frequency[inside]
    ring_excess = rings.power[inside] - rings.count[inside] * background(at)
    centre, deviation = _moments(at, ring_excess, frequency[top], width)

    prominence = math.log(power[top] / background(frequency[top]))
    return Peak(
        # The window spreads a spot along its ring's tangent, which lies outside the ring.
        frequency=math.sqrt(max(centre**2 - rings.blur**2, 0)),
        deviation=math.sqrt(max(deviation**2 - rings.blur**2, 0)),
        variance=ring_excess.sum(),
        strength=excess[crest] * frequency[top] ** _TILT * min(prominence / 2, 1) ** 2,
        overshadowed=not summit.sharp and _is_overshadowed(spectrum, summit, deviation / centre),
        marginal=summit.marginal,
    )


def _is_overshadowed(spectrum: Spectrum, summit: _Summit, relative_width: float) -> bool:
    frequency = spectrum.frequency
    weighted = spectrum.power * frequency**_TILT
    reach = _FIRST_RIPPLE if relative_width > _FIRST_RIPPLE_WIDTH else _LATER_RIPPLE
    lowest = frequency[summit.top] / reach
    below = weighted[np.searchsorted(frequency, lowest) : summit.base.start]
    return below.max(initial=0) > weighted[summit.top]


def _moments(at: NDArray, power: NDArray, centre: float, width: float) -> tuple[float, float]:
    """The mean and standard deviation of a peak, little swayed by its tails."""
    for _ in range(4):
        weights = power * np.exp(-(((at - centre) / (2.5 * width)) ** 4))
        if weights.sum() <= 0:
            return centre, width
        centre = np.clip(np.average(at, weights=weights), at[0], at[-1])
    weights = power * (abs(at - centre) < 3.5 * width)
    if weights.sum() <= 0:
        return centre, width
    return centre, math.sqrt(max(np.average((at - centre) ** 2, weights=weights), 0))

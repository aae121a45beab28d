"""Choosing the period: the peak of the spectrum whose lattice explains the image."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..utils.arrays import pixel_size
from ..utils.errors import NoPatternError
from ..utils.limits import FEWEST_PERIODS, SHORTEST_PERIOD
from .candidates import Candidate, search, weighed
from .gratings import film_under
from .harmonics import Fundamental, fundamental_of, ring_of_large_cells
from .patches import Patch
from .peaks import Peak, find_peaks
from .rivals import Cause, Rival, coarser_pattern, is_two_layers, larger_cell, pattern_beside
from .scan_lines import has_line_offsets
from .spectrum import Spectrum, levelled_spectrum, power_spectrum
from .uncertainty import standard_error
from .views import GREY, View

# Periods within this factor of each other belong to one pattern.
_SAME_PEAK = 1.25
# The aliases of a pattern that is too fine for its pixels have under a third of its variance.
_OVER_ALIASES = 3
# A ripple is a detector's, and no pattern, if it has under this share of the variance at periods
# up to this multiple of the shortest.
_LEAST_DETAIL, _DETAIL_REACH = 0.03, 8
# A peak gives way to dots that a search finds, if they have this much more order.
_CLEARLY_BETTER = 0.05
# With fewer periods across the image, a ring that makes no stripes or dots can be chance.
_FEWEST_FORMLESS_PERIODS = 10


class OutOfRangeError(NoPatternError):
    """The image has a pattern, but its period is too long or too short to measure."""


@dataclass(frozen=True, eq=False, repr=False)
class WavelengthEstimate:
    """Lengths are in pixels, or in the unit of `spacing`."""

    wavelength: float
    """The spacing of stripes or lattice rows. Hexagonal neighbours are 2/√3 of this apart."""
    spread: float
    """The standard deviation of the wavelength, from the width of its peak."""
    other_peaks: tuple[float, ...]
    """The wavelengths of the other peaks, strongest first."""
    spectrum: Spectrum
    rivals: tuple[Rival, ...] = ()
    """Other periods that may be the one meant, each with its cause."""
    moire: bool = False
    """Whether two lattices lie over each other."""
    view: View = GREY
    """The form of the image in which the lattice is plainest."""
    _tiles: tuple[Patch, ...] = ()
    levelled: bool = False
    """Whether offsets between scan lines had to be removed to judge the pattern."""

    @cached_property
    def error(self) -> float:
        """The standard error of the wavelength: its scatter between such fields of view."""
        if not self._tiles:
            return math.nan
        return standard_error(self._tiles, self.wavelength, self.spread)

    def __repr__(self) -> str:
        others = ", ".join(f"{peak:.4g}" for peak in self.other_peaks[:3])
        more = ", ..." if len(self.other_peaks) > 3 else ""
        return (
            f"WavelengthEstimate(wavelength={self.wavelength:.4g}, spread={self.spread:.2g}, "
            f"other_peaks=[{others}{more}])"
        )


def estimate_wavelength(image: Any, *, spacing: Any = None, mask: Any = None) -> WavelengthEstimate:
    """Measure the spacing of the stripes or lattice rows in a micrograph.

    Parameters
    ----------
    image : array
        Grey or colour, in NumPy, Dask or Zarr. Leading axes are frames, and share one answer.
    spacing : float or (row, column), optional
        The size of a pixel. Lengths in the result have its unit.
    mask : array or True, optional
        True on the pixels to use. By default info bars and frames are found and left out;
        ``True`` uses every pixel.

    Raises
    ------
    NoPatternError
        If nothing repeats, or the period is too long or too short to measure.

    Examples
    --------
    >>> stripes = [[column % 10 < 5 for column in range(200)]] * 200
    >>> round(estimate_wavelength(stripes, spacing=2.5).wavelength, 1)
    25.0
    """
    return wavelength_of(power_spectrum(image, spacing=spacing, mask=mask))


def wavelength_of(spectrum: Spectrum) -> WavelengthEstimate:
    """The second half of `estimate_wavelength`, for a spectrum that is already at hand."""
    estimate = _estimate(spectrum)
    if not has_line_offsets(spectrum, estimate.wavelength):
        return estimate
    return replace(_estimate(levelled_spectrum(spectrum)), levelled=True)


def _estimate(spectrum: Spectrum) -> WavelengthEstimate:
    shortest, longest = spectrum.measurable
    all_peaks = find_peaks(spectrum)
    peaks = [peak for peak in all_peaks if shortest <= peak.period <= longest]
    _refuse_aliases(spectrum, all_peaks, peaks)
    chosen = _choose(spectrum, peaks)
    if chosen is None or chosen.period < shortest:
        raise NoPatternError(
            "No repeating pattern was found: the spectrum has no clear peak. If you can see one, "
            "crop or mask the image to it, or give the wavelength yourself. A pattern needs "
            f"{SHORTEST_PERIOD} pixels per period and {FEWEST_PERIODS} periods across the image."
        )
    _refuse_too_long(spectrum, chosen.period)
    rivals = chosen.rivals or coarser_pattern(spectrum, chosen.period, peaks)
    own = min(peaks, key=lambda peak: abs(peak.period - chosen.period), default=None)
    return WavelengthEstimate(
        wavelength=chosen.period,
        spread=chosen.spread,
        other_peaks=tuple(
            peak.period
            for peak in peaks
            if peak is not own or not is_same_peak(peak.period, chosen.period)
        ),
        spectrum=spectrum,
        rivals=rivals,
        # Trenches also add waves to the film's own.
        moire=chosen.moire and not any(rival.cause is Cause.GRATING for rival in rivals),
        view=chosen.view,
        _tiles=chosen.tiles,
    )


def is_same_peak(one: float, other: float) -> bool:
    return abs(math.log(one / other)) <= math.log(_SAME_PEAK)


def _choose(spectrum: Spectrum, peaks: list[Peak]) -> Candidate | None:
    """From the strongest peak to its fundamental, and from a grating to the film under it."""
    strongest = next((peak for peak in peaks if not peak.overshadowed), None)
    # An image of two lattices does not repeat as a whole with either.
    if strongest and (beside := pattern_beside(spectrum, strongest, peaks)):
        return replace(weighed(spectrum, strongest), rivals=beside)
    if strongest and is_two_layers(spectrum, strongest, peaks):
        return replace(weighed(spectrum, strongest), moire=True)
    first = fundamental_of(spectrum, strongest or peaks[0], peaks) if peaks else Fundamental(None)
    ring = first.peak or ring_of_large_cells(spectrum)
    if ring is None:
        return search(spectrum)
    chosen = replace(weighed(spectrum, ring), rivals=first.rivals)
    may_hide_film = chosen.order.is_grating and peaks != [ring]
    if may_hide_film and (film := film_under(spectrum, chosen.period, chosen.order)):
        return replace(film, rivals=(Rival(chosen.period, Cause.GRATING),))
    _refuse_too_long(spectrum, chosen.period)
    if first.is_suspect or not chosen.order.is_pattern:
        return _better_than(spectrum, chosen, ring)
    if ring in peaks and chosen.order.dot_evidence > 0:
        return replace(chosen, rivals=chosen.rivals or larger_cell(ring, peaks))
    return chosen


def _better_than(spectrum: Spectrum, chosen: Candidate, ring: Peak) -> Candidate | None:
    """A peak that makes a poor lattice must hold its own against a search for dots."""
    found = search(spectrum)
    if found is not None:
        return found if found.order.excess > chosen.order.excess + _CLEARLY_BETTER else chosen
    is_small = chosen.period * spectrum.resolution > 1 / _FEWEST_FORMLESS_PERIODS
    return None if (is_small or ring.marginal) and not chosen.order.is_pattern else chosen


def _refuse_too_long(spectrum: Spectrum, period: float) -> None:
    if period > spectrum.measurable[1]:
        raise OutOfRangeError(
            f"The period, about {period / pixel_size(spectrum.spacing):.0f} pixels, is too long "
            f"to measure: fewer than {FEWEST_PERIODS} periods lie across the image. "
            "Take a wider field of view."
        )


def _refuse_aliases(spectrum: Spectrum, all_peaks: list[Peak], peaks: list[Peak]) -> None:
    """The harmonics of a pattern that is too fine fold back, and look like longer periods."""
    too_short = [peak for peak in all_peaks if peak.period < spectrum.measurable[0]]
    finest = max(too_short, key=lambda peak: peak.variance, default=None)
    rings = spectrum.rings
    detail = rings.power[rings.frequency * spectrum.measurable[0] > 1 / _DETAIL_REACH].sum()
    least = max([_LEAST_DETAIL * detail, *(_OVER_ALIASES * peak.variance for peak in peaks)])
    if finest and finest.variance > least:
        raise OutOfRangeError(
            f"The period, about {finest.period / pixel_size(spectrum.spacing):.1f} pixels, is "
            f"too short to measure: it needs {SHORTEST_PERIOD}. Take the image at a higher "
            "magnification. If that ripple is only noise, give the wavelength yourself."
        )

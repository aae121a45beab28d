"""Choosing the peak of the spectrum that belongs to the pattern."""

import math
from dataclasses import dataclass
from typing import Any

from ..utils.errors import NoPatternError
from ..utils.limits import FEWEST_PERIODS, SHORTEST_PERIOD
from .peaks import Peak, find_peaks
from .spectrum import Spectrum, power_spectrum

# The squared frequency ratios of the inner rings of stripes, squares and hexagons, each with how
# strong the first ring must be beside it. Bright-rimmed dots or pores put little into the first.
_HARMONICS = dict.fromkeys([2, 4, 5, 7, 8, 9, 10, 12, 13, 16], 0.35) | {3: 0.1}


@dataclass(frozen=True, eq=False, repr=False)
class WavelengthEstimate:
    """Lengths are in pixels, or in the units of `spacing`."""

    wavelength: float
    """The spacing of stripes or of lattice rows. Hexagonal neighbours are 2/√3 of it apart."""
    spread: float
    """The standard deviation of the peak, less the broadening due to the image's finite size."""
    other_peaks: tuple[float, ...]
    """The wavelengths of the other peaks, strongest first."""
    spectrum: Spectrum

    def __repr__(self) -> str:
        others = ", ".join(f"{peak:.4g}" for peak in self.other_peaks[:3])
        more = ", ..." if len(self.other_peaks) > 3 else ""
        return (
            f"WavelengthEstimate(wavelength={self.wavelength:.4g}, spread={self.spread:.2g}, "
            f"other_peaks=({others}{more}))"
        )


def estimate_wavelength(image: Any, *, spacing: Any = None, mask: Any = None) -> WavelengthEstimate:
    """Measure the spacing of the stripes or lattice rows in a micrograph.

    Parameters
    ----------
    image : array
        Grey or colour; NumPy or Dask. A stack gives one wavelength for all its frames.
    spacing : float or (float, float), optional
        The (row, column) size of a pixel. Without it, lengths are in pixels.
    mask : array, optional
        True on the specimen. By default, all but NaN pixels, info bars, frames and scale bars.

    Raises
    ------
    NoPatternError
        If nothing repeats with a period that the image can show.

    Examples
    --------
    >>> import numpy as np
    >>> rows, columns = np.indices((256, 256))
    >>> round(estimate_wavelength(np.cos(2 * np.pi * rows / 12.5), spacing=2).wavelength, 1)
    25.0
    """
    return wavelength_of(power_spectrum(image, spacing=spacing, mask=mask))


def wavelength_of(spectrum: Spectrum) -> WavelengthEstimate:
    """The second half of `estimate_wavelength`, for a spectrum that is already at hand."""
    peaks = sorted(find_peaks(spectrum), key=lambda peak: -peak.strength)
    chosen = _fundamental([peak for peak in peaks if not peak.overshadowed])
    if chosen is None:
        raise NoPatternError(
            "No repeating pattern was found: the spectrum has no clear peak. If you can see one, "
            "crop or mask the image to it, or give the wavelength yourself. A pattern needs "
            f"{SHORTEST_PERIOD} pixels per period and {FEWEST_PERIODS} periods across the image."
        )
    return WavelengthEstimate(
        wavelength=1 / chosen.frequency,
        spread=chosen.deviation / chosen.frequency**2,
        other_peaks=tuple(1 / peak.frequency for peak in peaks if peak is not chosen),
        spectrum=spectrum,
    )


def _fundamental(peaks: list[Peak]) -> Peak | None:
    """The first peak, unless it is a harmonic of one that is not much weaker."""
    if not peaks:
        return None
    strongest = peaks[0]
    fundamentals = [
        peak
        for peak in peaks
        for squared, share in _HARMONICS.items()
        if peak.strength > share * strongest.strength
        and math.isclose(strongest.frequency / peak.frequency, math.sqrt(squared), rel_tol=0.05)
    ]
    return min(fundamentals, key=lambda peak: peak.frequency, default=strongest)

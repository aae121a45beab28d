"""The period of an image, and of each of its frames."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..preprocessing.prepare import PreparedImage
from ..shapelets.responses import check_wavelength
from ..utils.arrays import Spacing
from ..utils.errors import NoPatternError, warn
from ..utils.measured import Missing
from ..utils.tasks import Progress
from ..wavelength.choose import WavelengthEstimate, estimate_wavelength
from .frames import FrameTables
from .metrics import NO_PATTERN, Measurements, Scale, length_metrics

METRICS = {
    **length_metrics(
        "wavelength", "Period", "The spacing of stripes or of lattice rows.", "Pattern"
    ),
    **length_metrics(
        "wavelength_spread", "Period spread", "The standard deviation of the period.", "Pattern"
    ),
}

# A spectral peak within this factor of the wavelength belongs to the same pattern.
_SAME_PEAK = 1.25
_NO_PEAK = Missing("The spectrum has no peak at this period.")


@dataclass(frozen=True, eq=False)
class FramePeriod:
    """Lengths are in the unit of the spacing."""

    wavelength: float | None
    """None if the frame has no pattern."""
    spread: float | Missing = NO_PATTERN
    rivals: tuple[float, ...] = ()
    """Other periods that may be the one meant. A caveat names each."""

    def lattice_view(self, values: NDArray) -> NDArray:
        """The frame's values in the form that shows its lattice best; NaN stays NaN."""
        return values

    def measured(self, scale: Scale) -> FrameTables:
        measurements: Measurements = scale.length("wavelength", self.wavelength or NO_PATTERN)
        measurements |= scale.length("wavelength_spread", self.spread)
        return FrameTables(measurements, {"spectrum": pd.DataFrame()})


def frame_periods(
    prepared: PreparedImage, given: float | None, spacing: Spacing, progress: Progress
) -> tuple[float | None, list[FramePeriod]]:
    """The wavelength of the whole image, and each frame's own."""
    shape = prepared.values.shape
    common = None if given is None else check_wavelength(given, shape, spacing)
    estimate = _estimate(prepared, spacing)
    if common is None and estimate is not None:
        common = estimate.wavelength
    elif (
        common
        and estimate
        and not any(
            _same_peak(peak, common) for peak in (estimate.wavelength, *estimate.other_peaks)
        )
    ):
        warn(
            f"The spectrum has no peak at the wavelength given, but has one at "
            f"{estimate.wavelength / common:.2g} times that. Check the value and its unit."
        )
    places = list(np.ndindex(shape[:-2]))
    if common is None:
        return None, [FramePeriod(None)] * len(places)
    periods = []
    for done, place in enumerate(places, 1):
        own = estimate if len(places) == 1 else _estimate(prepared.frame(place), spacing)
        periods.append(_period(own, common, given is not None))
        progress(done / len(places))
    return common, periods


def _estimate(prepared: PreparedImage, spacing: Spacing) -> WavelengthEstimate | None:
    try:
        return estimate_wavelength(prepared, spacing=spacing)
    except NoPatternError:
        return None


def _period(own: WavelengthEstimate | None, common: float, given: bool) -> FramePeriod:
    """A frame's wavelength may drift a little from that of its stack."""
    if own is None and not given:
        return FramePeriod(None)
    if own is None or not _same_peak(own.wavelength, common):
        return FramePeriod(common, _NO_PEAK)
    return FramePeriod(common if given else own.wavelength, own.spread)


def _same_peak(one: float, other: float) -> bool:
    return abs(math.log(one / other)) <= math.log(_SAME_PEAK)

"""The period of an image and of each of its frames, and the reasons to doubt it."""

import math
import statistics
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..preprocessing.levelling import levelled_frame
from ..preprocessing.prepare import PreparedImage
from ..shapelets.responses import check_wavelength
from ..utils.arrays import Spacing
from ..utils.errors import NoPatternError
from ..utils.measured import Estimate, Missing
from ..utils.tasks import Progress
from ..wavelength.candidates import view_for
from ..wavelength.choose import (
    OutOfRangeError,
    WavelengthEstimate,
    is_same_peak,
    wavelength_of,
)
from ..wavelength.rivals import Cause, Rival
from ..wavelength.spectrum import Spectrum, power_spectrum, spectrum_table
from ..wavelength.views import GREY, View
from .digits import significant
from .frames import FrameTables
from .metrics import NO_PATTERN, Measurements, Scale, length_metrics

METRICS = {
    **length_metrics(
        "wavelength",
        "Period",
        "The spacing of stripes or of lattice rows.",
        "Pattern",
        has_error=True,
    ),
    **length_metrics(
        "wavelength_spread", "Period spread", "The standard deviation of the period.", "Pattern"
    ),
}

_NO_PEAK = Missing("The spectrum has no peak at this period.")
_NO_WIDTH = Missing("The trenches set the width of the peak.")

_MOIRE = (
    "Two lattices lie over each other (a moiré), so the order, grains and defects describe their "
    "beats and not either layer. Measure a region that has only one layer."
)
_LINE_OFFSETS = (
    "The scan lines are offset from each other. That was removed for the period, order and "
    "defects, but not for the heatmap, dots and lines. Tick Level scan lines (`level=True`)."
)


@dataclass(frozen=True, eq=False)
class FramePeriod:
    """Lengths are in the unit of the spacing."""

    spacing: Spacing
    wavelength: float | None = None
    """None if the frame has no pattern."""
    error: float = math.nan
    spread: float | Missing = NO_PATTERN
    why_none: Missing = NO_PATTERN
    view: View = GREY
    levelled: bool = False
    """Whether the lattice shows only once the scan lines are levelled."""
    competing: tuple[Rival, ...] = ()
    doubts: tuple[str, ...] = ()
    """The caveats that name no other period."""
    spectrum: pd.DataFrame = field(default_factory=spectrum_table)

    @property
    def rivals(self) -> tuple[float, ...]:
        """Other periods that may be the one meant. A caveat names each."""
        return tuple(rival.period for rival in self.competing)

    def lattice_view(self, values: NDArray) -> NDArray:
        """The frame's values in the form that shows its lattice best; NaN stays NaN."""
        if self.wavelength is None:
            return values
        if self.levelled:
            values = levelled_frame(values).astype(np.float32)
        return self.view.of_frame(values, self.wavelength, self.spacing)

    def without_pattern(self) -> "FramePeriod":
        """For a frame that turns out to be bare."""
        return FramePeriod(self.spacing, spectrum=self.spectrum)

    def measured(self, scale: Scale) -> FrameTables:
        period: Estimate | Missing = self.why_none
        spread: float | Missing = self.why_none
        if self.wavelength is not None:
            period, spread = Estimate(self.wavelength, self.error), self.spread
        measurements: Measurements = scale.length("wavelength", period)
        measurements |= scale.length("wavelength_spread", spread)
        caveats = (*(_rival_caveat(rival, scale) for rival in self.competing), *self.doubts)
        return FrameTables(measurements, {"spectrum": self.spectrum}, caveats)


def frame_periods(
    prepared: PreparedImage, given: float | None, spacing: Spacing, progress: Progress
) -> tuple[float | None, list[FramePeriod]]:
    """The wavelength of the whole image, and each frame's own.

    That of a stack, to which its heatmap is tuned, is the median of its frames'.
    """
    shape = prepared.values.shape
    if given is not None:
        given = check_wavelength(given, shape, spacing)
    places = list(np.ndindex(shape[:-2]))
    periods = []
    for done, place in enumerate(places, 1):
        periods.append(_frame_period(prepared.frame(place), given, spacing))
        progress(done / len(places))
    found = [period.wavelength for period in periods if period.wavelength is not None]
    if not found:
        return None, periods
    common = statistics.median_low(found)
    return common, [_beside_its_stack(period, common) for period in periods]


def _frame_period(frame: PreparedImage, given: float | None, spacing: Spacing) -> FramePeriod:
    try:
        spectrum = power_spectrum(frame, spacing=spacing)
    except NoPatternError:
        return FramePeriod(spacing, given, spread=_NO_PEAK)
    blank = FramePeriod(spacing, spectrum=spectrum_table(spectrum, frame.spread))
    try:
        estimate = wavelength_of(spectrum)
    except NoPatternError as error:
        if given is not None:
            return _as_given(blank, spectrum, given, None)
        if isinstance(error, OutOfRangeError):
            return replace(blank, why_none=Missing(str(error)), doubts=(str(error),))
        return blank
    if given is not None:
        return _as_given(blank, spectrum, given, estimate)
    return _as_measured(blank, estimate)


def _as_measured(blank: FramePeriod, estimate: WavelengthEstimate) -> FramePeriod:
    moire = (_MOIRE,) if estimate.moire else ()
    offsets = (_LINE_OFFSETS,) if estimate.levelled else ()
    return replace(
        blank,
        wavelength=estimate.wavelength,
        error=estimate.error,
        spread=_NO_WIDTH if math.isnan(estimate.spread) else estimate.spread,
        view=estimate.view,
        competing=estimate.rivals,
        levelled=estimate.levelled,
        doubts=(*moire, *offsets, *_too_few_periods(estimate.spectrum, estimate.wavelength)),
    )


def _as_given(
    blank: FramePeriod, spectrum: Spectrum, given: float, estimate: WavelengthEstimate | None
) -> FramePeriod:
    """A period that the user chose has no error, and settles which of the rivals was meant."""
    if estimate is not None and is_same_peak(estimate.wavelength, given):
        measured = _as_measured(blank, estimate)
        beside = tuple(rival for rival in estimate.rivals if rival.cause is Cause.BESIDE)
        return replace(measured, wavelength=given, error=math.nan, competing=beside)
    doubts = _too_few_periods(spectrum, given)
    if estimate is not None:
        peaks = *estimate.other_peaks, *(rival.period for rival in estimate.rivals)
        if not any(is_same_peak(peak, given) for peak in peaks):
            doubts += (
                "The spectrum has no peak at the wavelength given, but has one at "
                f"{estimate.wavelength / given:.2g} times that. Check the value and its unit.",
            )
    view = view_for(spectrum, given)[0]
    return replace(blank, wavelength=given, spread=_NO_PEAK, view=view, doubts=doubts)


def _too_few_periods(spectrum: Spectrum, period: float) -> tuple[str, ...]:
    if not spectrum.is_narrow_for(period):
        return ()
    across = 1 / (period * spectrum.resolution)
    return (
        f"Only {across:.1f} periods lie across the specimen, so the period is rough and the "
        "order and defects come from a small area. Take a wider field of view.",
    )


def _beside_its_stack(period: FramePeriod, common: float) -> FramePeriod:
    if period.wavelength is None or is_same_peak(period.wavelength, common):
        return period
    doubt = (
        f"The period is {period.wavelength / common:.2g} times that of the stack, to which the "
        "heatmap is tuned. For a heatmap at its own period, analyze the frame on its own."
    )
    return replace(period, doubts=(*period.doubts, doubt))


def _rival_caveat(rival: Rival, scale: Scale) -> str:
    if scale.nanometres is None:
        length = f"{significant(rival.period)} px"
    else:
        length = f"{significant(rival.period * scale.nanometres)} nm"
    return f"There is another period, of {length}: {rival.cause.value}"

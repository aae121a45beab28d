"""Removing the offset and tilt that a scanning probe gives to each scan line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..utils.arrays import as_image, is_colour
from ..utils.errors import InputError
from ..utils.limits import SHORTEST_PERIOD
from .colour import colour_decoder
from .fill import find_fill

# In standard deviations from a row's line: what lies farther is a particle or a pit.
_OUTLIER_DEVIATIONS = 3.0
# The median absolute value of normal noise, in standard deviations.
_MEDIAN_DEVIATION = 0.6745
# Down the image. Fewer periods cannot be told from drift, which is fitted by a cubic.
_FEWEST_PERIODS = 5.5
_DRIFT_DEGREE = 3
# Enough for the harmonics of sharp-edged stripes.
_MOST_WAVES = 8
# Samples to a bin of the spectrum, so that a wave stays in phase from top to bottom.
_OVERSAMPLING = 16
# In bins: the half-width of a peak under the Hann window, and how far its background is taken.
_PEAK_BINS = 2
_BACKGROUND_BINS = 20
# Neither drift nor random offsets often exceed the power on both sides by this factor.
_PROMINENCE = 25


def level_scan_lines(image: Any) -> NDArray[np.float32]:
    """Subtract a straight line from each row, but keep a pattern that runs along the rows.

    Stripes parallel to the scan lines look like offsets, except that they repeat. So whatever
    repeats down the image is put back, provided that it stands out from the random offsets: in
    256 rows, stripes need an amplitude about as large as the offsets' standard deviation.
    There must be at least six of them. Periodic interference from line to line is kept as well.

    NaN pixels stay NaN, colour becomes values, and each frame of a stack is levelled alone.
    Fill, such as the rest of a stopped scan, takes no part and becomes 0.
    """
    pixels = np.asarray(as_image(image))
    if pixels.ndim < 2:
        raise InputError(
            f"An array of shape {pixels.shape} has no scan lines to level. Give an image."
        )
    if is_colour(pixels.shape):
        pixels = colour_decoder(pixels.reshape(-1, *pixels.shape[-2:]))(pixels)
    levelled = np.empty(pixels.shape, np.float32)
    for index in np.ndindex(pixels.shape[:-2]):
        frame = pixels[index].astype(float)
        fill = find_fill(frame)
        if fill is None:
            levelled[index] = levelled_frame(frame)
        else:
            fill &= np.isfinite(frame)
            levelled[index] = np.where(fill, 0, levelled_frame(np.where(fill, np.nan, frame)))
    return levelled


def levelled_frame(frame: NDArray) -> NDArray:
    """A frame less each row's robust straight line, but for what repeats from row to row."""
    measured = np.isfinite(frame)
    if not measured.any():
        return np.full(frame.shape, np.nan)
    frame = np.where(measured, frame, 0)
    position = np.linspace(-1, 1, frame.shape[1])
    offset, tilt = _fitted_lines(frame, position, measured)

    # Fit again without particles and pits, which would cast a shadow along their rows.
    for _ in range(2):
        deviation = np.abs(frame - offset[:, None] - tilt[:, None] * position)
        typical = np.median(deviation[measured]) / _MEDIAN_DEVIATION
        # A row that a large particle has lifted deviates everywhere, and must keep its better half.
        limit = np.maximum(_OUTLIER_DEVIATIONS * typical, np.median(deviation, axis=1))
        offset, tilt = _fitted_lines(frame, position, measured & (deviation <= limit[:, None]))

    scanned = measured.any(axis=1)
    offset -= _repeating_part(offset, scanned)
    tilt -= _repeating_part(tilt, scanned)
    return np.where(measured, frame - offset[:, None] - tilt[:, None] * position, np.nan)


def _fitted_lines(frame: NDArray, position: NDArray, used: NDArray) -> tuple[NDArray, NDArray]:
    """The least-squares offset and tilt of each row's `used` pixels."""
    weights = used / np.maximum(used.sum(axis=1, keepdims=True), 1)
    mean = (weights * frame).sum(axis=1)
    centre = weights @ position
    lever = position - centre[:, None]
    variance = (weights * lever**2).sum(axis=1)
    tilt = (weights * lever * frame).sum(axis=1) / np.where(variance > 1e-12, variance, np.inf)
    return mean - tilt * centre, tilt


def _repeating_part(series: NDArray, known: NDArray) -> NDArray:
    """The sum of the sinusoids that stand out from the smooth background of a series' spectrum."""
    rows = np.arange(len(series))
    series = np.interp(rows, rows[known], series[known])
    drift = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(series)), _DRIFT_DEGREE)
    waves = np.empty((len(series), 0))
    # Weighting the ends down stops slow drift from leaking into the waves.
    window = np.hanning(len(series) + 2)[1:-1]
    while True:
        basis = np.hstack([waves, drift])
        amounts = np.linalg.lstsq(basis * window[:, None] ** 0.5, series * window**0.5)[0]
        frequency = _prominent_frequency((series - basis @ amounts) * window)
        if frequency is None or waves.shape[1] == 2 * _MOST_WAVES:
            return waves @ amounts[: waves.shape[1]]
        phase = 2 * np.pi * frequency * rows
        waves = np.column_stack([waves, np.cos(phase), np.sin(phase)])


def _prominent_frequency(series: NDArray) -> float | None:
    """In cycles per row: the strongest peak that stands out from its background, if any."""
    length = _OVERSAMPLING * len(series)
    power, frequencies = np.abs(fft.rfft(series, length)) ** 2, fft.rfftfreq(length)
    peaks = np.flatnonzero(
        (power == ndimage.maximum_filter1d(power, 2 * _OVERSAMPLING))
        & (frequencies >= _FEWEST_PERIODS / len(series))
        & (frequencies <= 1 / SHORTEST_PERIOD)
    )
    for peak in peaks[np.argsort(-power[peaks])]:
        if power[peak] > _PROMINENCE * _background(power, peak):
            return float(frequencies[peak])
    return None


def _background(power: NDArray, peak: int) -> float:
    """The power on the higher side of a peak, because drift makes the spectrum a steep slope."""
    near, far = _PEAK_BINS * _OVERSAMPLING, _BACKGROUND_BINS * _OVERSAMPLING
    # The lowest frequencies have gone with the fitted drift.
    below, above = power[max(peak - far, near) : peak - near], power[peak + near : peak + far]
    return float(max(np.median(below), np.median(above), np.median(power)))

"""A film under straight lines that outshine it: guiding trenches, laser fringes or interference.

All the harmonics of a grating lie on one line through the spectrum's origin. A film shows either
off that line, or on it as a run of several lines that no single ridge would make.
"""

import cmath
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, signal, stats

from .candidates import Candidate
from .harmonics import fundamental_of
from .patches import Patch, liveliest_patch
from .peaks import find_peaks
from .rivals import ONE_CELL, SECOND_PATTERN
from .spectrum import Spectrum, spectrum_of
from .symmetry import RingOrder, order_at
from .views import GREY

# Trenches and fringes are longer than the film's period by at least this factor. Lines along
# them need more, to be told from the two sides of each ridge.
_FAR_FINER, _FAR_FINER_LINES = 2.8, 3.5
# Shares of the image's variance: of a film under a grating, and of such a film if it is itself
# straight, as interference also is.
_FAINTEST_FILM = 0.001
_FAINTEST_STRAIGHT_FILM = 0.01
# The side of the patch that is tried first, in pitches; and at least, in pixels.
_TRIAL_PITCHES, _TRIAL_PIXELS = 8, 400
# What is taken out with a grating: in turn each of these angles to either side of its waves, in
# radians, widened by this many cycles per image. The second spares lines at a slight slant to it.
_WEDGES, _WEDGE_MARGIN = (0.15, 0), 2.5
# Lines that share one direction this well, at this angle to the grating in radians, are a film;
# unless they match a harmonic below this, and the grating's own direction is less sure than this.
_ONE_DIRECTION, _LEAST_TILT, _LOW_HARMONICS, _UNBENT = 0.75, 0.045, 4.5, 0.97
# A harmonic has the first share of the grating's direction; or the second, if the ratio of their
# periods is this near a whole number.
_ALONG, _PARTLY_ALONG, _WHOLE_RATIO = 0.5, 0.25, 0.12
# In pitches: the side of the patch whose profile is taken.
_PROFILE_PITCHES = 6
# A line stands out of the profile by this share of its range, and this many standard errors.
_FAINTEST_LINE, _LINE_OVER_NOISE = 0.04, 4
# The gaps of a run differ by less than this share, and the profile has at least this many runs.
_EVEN_RUN, _FEWEST_RUNS = 0.15, 3


def film_under(spectrum: Spectrum, pitch: float, order: RingOrder) -> Candidate | None:
    """The film, if there is one, under a grating of this pitch and order."""
    # Most gratings hide nothing, which a patch is enough to show.
    trial = liveliest_patch(
        spectrum.tiles, pitch, max(_TRIAL_PITCHES, _TRIAL_PIXELS * max(spectrum.spacing) / pitch)
    )
    for wedge in _WEDGES:
        film = _film_across(spectrum, (trial,), pitch, order, wedge)
        if film and trial is not spectrum.tiles[0]:
            film = _film_across(spectrum, spectrum.tiles, pitch, order, wedge)
        if film:
            return film
    return _lines_along(spectrum, pitch, order)


def _film_across(
    spectrum: Spectrum, tiles: tuple[Patch, ...], pitch: float, grating: RingOrder, wedge: float
) -> Candidate | None:
    """The pattern that is left when the grating's waves are taken out."""
    rest = spectrum_of([_without_waves(tile, grating.normal, wedge) for tile in tiles])
    shortest, longest = rest.measurable
    peaks = [
        peak
        for peak in find_peaks(rest)
        if shortest <= peak.period <= longest and peak.variance > spectrum.least_variance
    ]
    if not peaks:
        return None
    peak, order = peaks[0], order_at(rest.tiles, peaks[0].period)
    # Stripes that are cut into strips repeat with the strips, which is no sign of a harmonic.
    if not order.is_stripes:
        peak = fundamental_of(rest, peak, peaks).peak or peak
        order = order_at(rest.tiles, peak.period)
    share = peak.variance / spectrum.rings.power.sum()
    if peak.period > pitch:
        # Of two gratings, the finer is the film.
        is_film = peak.period > ONE_CELL * pitch and share > SECOND_PATTERN and not order.is_grating
    else:
        faintest = _FAINTEST_STRAIGHT_FILM if order.is_grating else _FAINTEST_FILM
        is_film = pitch > _FAR_FINER * peak.period and share > faintest
    if not is_film or not order.is_pattern or _is_harmonic(pitch / peak.period, order, grating):
        return None
    return Candidate(peak.period, peak.spread, GREY, order, rest.tiles)


def _is_harmonic(ratio: float, order: RingOrder, grating: RingOrder) -> bool:
    """Where lines bend or waver, their harmonics stray from the waves that were taken out."""
    if order.dot_evidence > 0:
        return False
    along = order.direction / grating.direction
    is_tilted = abs(cmath.phase(along)) / 2 > _LEAST_TILT and abs(along) > _ONE_DIRECTION
    is_whole = abs(ratio - round(ratio)) < _WHOLE_RATIO
    is_bent = abs(grating.direction) < _UNBENT
    if is_tilted and not (is_bent and is_whole and ratio < _LOW_HARMONICS):
        return False
    return along.real > (_PARTLY_ALONG if is_whole else _ALONG)


def _without_waves(tile: Patch, normal: float, wedge: float) -> Patch:
    shape = tile.values.shape
    transform = fft.rfft2(tile.filled)
    waves = tile.frequencies(shape)[:, : transform.shape[1]] * np.complex64(cmath.rect(1, -normal))
    width = wedge * abs(waves.real) + np.float32(_WEDGE_MARGIN / tile.extent.min())
    # A sharp cut would ring through the whole image.
    transform *= np.clip(2 * abs(waves.imag) / width - 1, 0, 1)
    return tile.with_values(fft.irfft2(transform, shape))


def _lines_along(spectrum: Spectrum, pitch: float, grating: RingOrder) -> Candidate | None:
    """The spacing of evenly spaced lines in the mean profile across the grating."""
    step = min(spectrum.spacing) / 2
    patch = liveliest_patch(spectrum.tiles, pitch, _PROFILE_PITCHES)
    profile, noise = _profile(patch, grating.normal, step)
    least = max(_FAINTEST_LINE * np.ptp(profile), _LINE_OVER_NOISE * noise)
    crests, troughs = (signal.find_peaks(sign * profile, prominence=least)[0] for sign in (1, -1))
    turns = np.sort(np.concatenate([crests, troughs])) * step
    # From crest to crest, trough to trough and crest to crest again is a run of three lines.
    gaps = turns[2:] - turns[:-2]
    if len(gaps) < 3:
        return None
    runs = sliding_window_view(gaps, 3)
    spacings = runs.mean(1)[np.ptp(runs, axis=1) < _EVEN_RUN * runs.mean(1) + step]
    spacings = spacings[(spacings > spectrum.measurable[0]) & (spacings < pitch / _FAR_FINER_LINES)]
    if len(spacings) < _FEWEST_RUNS:
        return None
    # The lines beside the walls are displaced by them.
    period = float(stats.trim_mean(spacings, 0.25))
    # A few runs in a profile tell neither a spread nor an error.
    return Candidate(period, math.nan, GREY, order_at(spectrum.tiles, period))


def _profile(patch: Patch, normal: float, step: float) -> tuple[NDArray, float]:
    """The mean along each line across `normal`, and its standard error."""
    rows, columns = np.nonzero(patch.known)
    values = patch.values[rows, columns].astype(float)
    place = columns * patch.spacing[1] * math.cos(normal) - rows * patch.spacing[0] * math.sin(
        normal
    )
    line = ((place - place.min()) / step + 0.5).astype(int)
    sums = np.array([np.bincount(line, values**power) for power in (0, 1, 2)])
    count, total, squares = ndimage.gaussian_filter1d(sums, max(patch.spacing) / step * 0.6)
    # The lines through the corners of the patch are short.
    long = count > count.max() / 3
    mean = total[long] / count[long]
    scatter = np.median((squares[long] / count[long] - mean**2) / count[long])
    return mean, math.sqrt(max(scatter, 0))

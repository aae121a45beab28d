"""The power spectra of the edges, and the roughness that is left when the noise is taken off."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .edges import BEND, Edges
from .stretches import first_points, long_runs, normals, smoothed

KINDS = "edge", "width", "placement"
"""The rows of a `Roughness`."""

SHORTEST_ROUGH_STRETCH = 3.0
"""In periods. On less, the course of a line follows much of its roughness."""

_TIGHTEST_RADIUS = 4.0
"""In periods. A tighter bend is a kink or the core of a disclination, which are defects."""

_KINK_REACH = 0.75
"""In periods: how far along the line a kink pulls the course away from it."""

_BANDS_PER_DECADE = 10

_FLOOR_SHARE = 0.3
"""The floor is set on the shortest waves, which hold this share of the noise's variance."""

_FLOOR_RANGE = 0.5, 2.0
"""Relative to the noise that was probed. More than this at short waves is roughness."""

_WHITE_NOISE = 0.7, 1.4
"""Cycles per period. Slower noise is taken to be as here; the probe sees the line's texture too."""


@dataclass(frozen=True, eq=False)
class Roughness:
    """One-sided power spectral densities, with a row for each of `KINDS`."""

    limits: NDArray
    """Of the bands of frequency, from 0 up, in cycles per period."""
    spectra: NDArray
    """Less the noise."""
    noise: NDArray

    @property
    def variances(self) -> NDArray:
        return self.spectra @ np.diff(self.limits)

    @property
    def noise_variances(self) -> NDArray:
        return self.noise @ np.diff(self.limits)


def band_powers(edges: Edges) -> tuple[NDArray, NDArray, NDArray] | None:
    """The power of each gently curved stretch in bands of frequency, from its cosine transform.

    Returns the limits of the bands, an array (stretch, quantity, band) of the sums that
    `roughness_of` takes, and the middle of each stretch; or None if no stretch is long enough.
    """
    course = smoothed(edges.centres, edges.labels, BEND / edges.step, order=3)
    across = normals(course, edges.labels)
    placement = np.sum((edges.centres - course) * across, axis=1)
    turns = np.hypot(*np.diff(across, axis=0).T) * (np.diff(edges.labels) == 0)
    kinked = np.r_[False, turns > edges.step / _TIGHTEST_RADIUS]
    kinked = ndimage.maximum_filter1d(kinked, 2 * round(_KINK_REACH / edges.step) + 1)
    kept, labels = long_runs(edges.labels, ~kinked, SHORTEST_ROUGH_STRETCH / edges.step)
    if not len(kept):
        return None

    series = np.column_stack([edges.widths, placement, edges.noise])[kept]
    pieces = np.split(series, first_points(labels)[1:])
    # The first term is the stretch's mean, which is no roughness.
    terms = np.vstack([fft.dct(piece, axis=0, norm="ortho")[1:] for piece in pieces])
    lengths = np.bincount(labels)
    frequency = np.hstack([np.arange(1, n) / (2 * n * edges.step) for n in lengths])
    off_course = (1 - 1 / (1 + (frequency * BEND) ** 6)) ** 2

    lowest = 1 / (np.average(lengths, weights=lengths) * edges.step)
    count = round(_BANDS_PER_DECADE * np.log10(0.5 / edges.step / lowest))
    limits = np.geomspace(lowest, 0.5 / edges.step, count + 1)
    # No band is narrower than the step between the frequencies of a typical stretch.
    limits = np.r_[0, np.unique(np.round(limits[:-1] / lowest) + 0.25) * lowest, limits[-1]]
    shape = len(lengths), len(limits) - 1
    bands = np.repeat(np.arange(len(lengths)), lengths - 1), limits.searchsorted(frequency) - 1
    places = np.ravel_multi_index(bands, shape)
    quantities = np.ones(len(terms)), off_course, *(2 * edges.step * terms.T**2)
    sums = [np.bincount(places, each, np.prod(shape)).reshape(shape) for each in quantities]
    return limits, np.stack(sums, axis=1), course[kept[first_points(labels) + lengths // 2]]


def roughness_of(limits: NDArray, sums: NDArray) -> Roughness:
    """Take the noise floor off the spectra, from `band_powers` summed over stretches.

    A line's width does not feel curvature, so all its waves count. Its centre is measured from its
    course, which hides waves longer than `BEND`. There the edges are taken to move together as
    much as they do in the octave just above, and otherwise as the width shows. An edge's spectrum
    is the placement's plus a quarter of the width's.
    """
    middles, spans = (limits[1:] + limits[:-1]) / 2, np.diff(limits)
    counts, filled = sums[0], sums[0] > 0
    means = [np.interp(middles, middles[filled], row[filled] / counts[filled]) for row in sums[1:]]
    off_course, width, placement, width_probe, placement_probe = means
    width_noise = _floor(width, width_probe, middles, spans)
    placement_noise = _floor(placement, placement_probe, middles, spans)
    width, placement = width - width_noise, placement - off_course * placement_noise

    octave = spans * np.exp(-2 * np.log2(middles * BEND / np.sqrt(2)) ** 2)
    seen, independent = octave @ placement, max(octave @ (off_course * width) / 4, 0)
    if seen >= independent:
        hidden = width / 4 + (seen - independent) / (octave @ off_course)
    else:
        hidden = width / 4 * max(seen, 0) / max(independent, 1e-30)
    placement += (1 - off_course) * hidden

    def kinds(width: NDArray, placement: NDArray) -> NDArray:
        return np.array([placement + width / 4, width, placement])

    return Roughness(limits, kinds(width, placement), kinds(width_noise, placement_noise))


def _floor(measured: NDArray, probed: NDArray, middles: NDArray, spans: NDArray) -> NDArray:
    """The noise's spectrum: the shape that was probed, at the height of the shortest waves.

    It is not flat: interpolation, a slow detector and compression all blur the noise.
    """
    white = (middles > _WHITE_NOISE[0]) & (middles < _WHITE_NOISE[1])
    shape = np.where(middles < _WHITE_NOISE[1], np.average(probed, weights=spans * white), probed)
    power = shape * spans
    tail = np.cumsum(power) >= (1 - _FLOOR_SHARE) * power.sum()
    height = (measured * spans)[tail].sum() / max(power[tail].sum(), 1e-30)
    return shape * np.clip(height, *_FLOOR_RANGE)

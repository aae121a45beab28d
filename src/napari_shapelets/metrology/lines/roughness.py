"""The power spectra of the edges, and the roughness that is left when the noise is taken off."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, spatial, special

from ...utils.jackknife import block_sums, compact_blocks, jackknife
from .edges import ARC_ORDER, HEADING_WAVE, Edges
from .stretches import first_points, long_runs, middle_points, normals, smoothed

KINDS = "edge", "width", "placement"
"""The rows of a `Roughness`."""

_BEND = 2.0
"""In periods. A longer wave that neighbouring lines follow together is curvature, not roughness.

At four periods, the bends of a smooth fingerprint would pass for an LER of a tenth of its period.
"""

_SHORTEST_ROUGH_STRETCH = 3.0
"""In periods. On less, a line's mean and its course take too much of its roughness."""

_SHORTEST_TOTAL = 15.0
"""In periods, over all stretches. On less, a chance excess of noise passes for roughness."""

_TIGHTEST_RADIUS = 4.0
"""In periods. A tighter bend is a kink or the core of a disclination, which are defects."""

_KINK_REACH = 0.75
"""In periods: how far along the line a kink pulls the course away from it."""

_PITCH_STEP = 0.2
"""In periods. The distance between neighbouring lines is needed for its long waves alone."""

_PITCH_TOLERANCE = 0.35
"""In periods. A line that is farther than this from where the next should be is not the next."""

_OFF_CENTRE_GAIN = 1.5
"""The variance of a line's place less the mean of its two neighbours', over that of its own."""

_SHARED_OFFSETS = 2 * ((2 / 3) ** 2 + (1 / 6) ** 2)
"""That offset is correlated by −2/3 with the next line's, and by 1/6 with the one after. This adds
such a share to the variance of its mean square, unseen by a jackknife whose blocks part them."""

_BANDS_PER_DECADE = 10
"""Of frequency: enough to draw a spectrum, and few enough for each band to have many terms."""

_FLOOR_ERROR = 0.08
"""Relative: how well the noise's variance is known, from smooth lines in noise of several kinds."""

_CONFIDENCE = 0.99
"""A roughness is significant if its variance is this surely above zero, by Student's t."""

_FLOOR_SHARE = 0.3
"""The floor is set on the shortest waves, which hold this share of the noise's variance."""

_FLOOR_RANGE = 0.5, 2.0
"""Relative to the noise that was probed. More than this at short waves is roughness."""

_WHITE_NOISE = 0.7, 1.4
"""Cycles per period. Slower noise is taken to be as here; the probe sees the line's texture too."""


# The rows of `_Powers.sums`: those of the stretches, and those of the lines' offsets.
_OWN, _OFFSETS = slice(0, 6), slice(6, 9)


@dataclass(frozen=True, eq=False)
class Roughness:
    """All but the frequencies have a row for each of `KINDS`."""

    frequencies: NDArray
    """The middles of the bands, in cycles per period."""
    spectra: NDArray
    """One-sided power spectral densities, less the noise."""
    noise: NDArray
    variances: NDArray
    errors: NDArray
    """The standard errors of the variances."""
    significant: NDArray[np.bool_]


class _Powers(NamedTuple):
    limits: NDArray
    """Of the bands of frequency, from 0 up."""
    sums: NDArray
    """(piece of line, quantity, band), from `_band_sums`."""
    places: NDArray
    """The middle of each piece."""


def measure_roughness(edges: Edges) -> Roughness | None:
    """The spectra of the lines, with the area under each and its error by a jackknife.

    Returns None if there is too little gently curved line.
    """
    powers = _band_powers(edges)
    if powers is None:
        return None
    limits, blocks = powers.limits, block_sums(compact_blocks(powers.places), powers.sums)
    total, spans = blocks.sum(0), np.diff(limits)

    def variances_of(sums: NDArray) -> NDArray:
        return _spectra(limits, sums)[0] @ spans

    spectra, noise = _spectra(limits, total)
    variances, scatter = jackknife(variances_of, blocks)
    _, of_offsets = jackknife(
        lambda offsets: variances_of(np.vstack([total[_OWN], offsets])), blocks[:, _OFFSETS]
    )
    of_floor = _FLOOR_ERROR * noise @ spans
    errors = np.sqrt(scatter**2 + _SHARED_OFFSETS * of_offsets**2 + of_floor**2)
    freedom = np.count_nonzero(blocks[:, _OWN].any((1, 2))) - 1
    significant = variances > special.stdtrit(freedom, _CONFIDENCE) * errors
    return Roughness(limits[:-1] + spans / 2, spectra, noise, variances, errors, significant)


def _band_powers(edges: Edges) -> _Powers | None:
    """The power of each gently curved stretch in bands of frequency, from its cosine transform.

    After the stretches themselves come those parts of them that have a neighbour on each side.
    """
    step = edges.step
    across = normals(
        smoothed(edges.centres, edges.labels, HEADING_WAVE / step, ARC_ORDER), edges.labels
    )
    kept, labels = long_runs(edges.labels, ~_kinked(edges, across), _SHORTEST_ROUGH_STRETCH / step)
    if len(kept) * step < _SHORTEST_TOTAL:
        return None
    limits = _band_limits(np.bincount(labels), step)

    course = smoothed(edges.centres, edges.labels, _BEND / step, ARC_ORDER)
    placement = np.sum((edges.centres - course) * across, axis=1)
    series = np.column_stack([edges.widths, placement, edges.noise])[kept]
    own = _band_sums(series, labels, step, limits)

    every = max(1, round(_PITCH_STEP / step))
    some = kept[::every]
    path = course[some] + across[some] * ndimage.uniform_filter1d(placement, every)[some, None]
    offsets = _off_centre(path, across[some])
    flanked, parts = long_runs(labels[::every], ~np.isnan(offsets), _BEND / (every * step))
    between = _band_sums(offsets[flanked, None], parts, every * step, limits)

    sums = np.zeros((len(own) + len(between), _OFFSETS.stop, len(limits) - 1))
    sums[: len(own), _OWN], sums[len(own) :, _OFFSETS] = own, between
    middles = course[kept[middle_points(labels)]], path[flanked[middle_points(parts)]]
    return _Powers(limits, sums, np.vstack(middles))


def _spectra(limits: NDArray, sums: NDArray) -> NDArray:
    """The spectra less their noise floors, and those floors, from the sums over all pieces.

    A line's width does not feel curvature, so all its waves count. Its centre is measured from its
    course, which hides waves longer than `_BEND`. Those are found in its offset from half-way
    between its neighbours instead, where bending and swelling cancel. An edge's spectrum is the
    placement's plus a quarter of the width's.
    """
    middles, spans = (limits[1:] + limits[:-1]) / 2, np.diff(limits)
    (terms, *totals), (offset_terms, _, offsets) = sums[_OWN], sums[_OFFSETS]
    if not terms.any():
        return np.full((2, len(KINDS), len(middles)), np.nan)
    filled = terms > 0
    off_course, width, placement, width_probe, placement_probe = (
        np.interp(middles, middles[filled], total[filled] / terms[filled]) for total in totals
    )
    width_noise = _floor(width, width_probe, middles, spans)
    placement_noise = _floor(placement, placement_probe, middles, spans)
    width = width - width_noise
    # What independent edges would give counts as one more term, for lines without neighbours.
    independent = width / 4 + placement_noise
    unshared = (offsets / _OFF_CENTRE_GAIN + independent) / (offset_terms + 1)
    placement = placement + (1 - off_course) * unshared - placement_noise
    both = (width, placement), (width_noise, placement_noise)
    return np.array([[placement + width / 4, width, placement] for width, placement in both])


def _kinked(edges: Edges, across: NDArray) -> NDArray[np.bool_]:
    """The stations in or near a tight bend."""
    turns = np.hypot(*np.diff(across, axis=0).T) * (np.diff(edges.labels) == 0)
    tight = np.r_[False, turns > edges.step / _TIGHTEST_RADIUS]
    return ndimage.maximum_filter1d(tight, 2 * round(_KINK_REACH / edges.step) + 1)


def _off_centre(path: NDArray, across: NDArray) -> NDArray:
    """How far each point on a line lies from half-way between its neighbours; NaN if one lacks."""
    tree = spatial.KDTree(path, balanced_tree=False)

    def pitch(side: int) -> NDArray:
        miss, nearest = tree.query(path + side * across, distance_upper_bound=_PITCH_TOLERANCE)
        nearest = np.minimum(nearest, len(path) - 1)
        distance = abs(np.sum((path[nearest] - path) * across[nearest], axis=1))
        return np.where(np.isfinite(miss), distance, np.nan)

    return (pitch(-1) - pitch(1)) / 2


def _band_limits(lengths: NDArray, step: float) -> NDArray:
    """Even on a logarithmic scale, but no closer than the frequencies of a typical stretch."""
    lowest, highest = 1 / (np.average(lengths, weights=lengths) * step), 0.5 / step
    count = round(_BANDS_PER_DECADE * np.log10(highest / lowest))
    multiples = np.unique(np.geomspace(1, highest / lowest, count + 1)[:-1].round())
    # The quarter keeps the limits clear of the frequencies themselves.
    return np.r_[0, (multiples + 0.25) * lowest, highest]


def _band_sums(series: NDArray, labels: NDArray, step: float, limits: NDArray) -> NDArray:
    """Sums over the terms of each stretch's cosine transform: (stretch, quantity, band).

    The quantities are 1, the share of the power that the line's course does not follow, and the
    power spectral density of each column of `series`.
    """
    first, lengths = first_points(labels), np.bincount(labels)
    terms = np.empty_like(series)
    for length in np.unique(lengths):
        alike = first[lengths == length, None] + np.arange(length)
        terms[alike] = fft.dct(series[alike], axis=1, norm="ortho")
    frequency = (np.arange(len(labels)) - first[labels]) / (2 * step * lengths[labels])
    off_course = (1 - 1 / (1 + (frequency * _BEND) ** (2 * ARC_ORDER))) ** 2
    quantities = np.vstack([np.ones(len(terms)), off_course, 2 * step * terms.T**2])
    quantities[:, first] = 0  # A stretch's mean is no roughness.

    shape = len(lengths), len(limits) - 1
    places = labels * shape[1] + limits[1:-1].searchsorted(frequency)
    sums = [np.bincount(places, each, shape[0] * shape[1]).reshape(shape) for each in quantities]
    return np.stack(sums, axis=1)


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

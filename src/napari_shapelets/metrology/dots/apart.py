"""Dots that stand apart, found by a matched filter: the best way to see a known shape in noise."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...utils.measured import Missing
from .candidates import (
    FEWEST_DOTS,
    MARGINAL,
    MOST_NOISE,
    NOT_DOTS,
    STRONG,
    TOO_FEW,
    TOO_NOISY,
    Candidates,
    local_standard,
    separate_peaks,
)
from .field import Field
from .points import batches, fixed_sample, rays
from .profile import Profile
from .raster import Raster

# The template ends at the nearer of these. It takes in the ground round a dot, but no neighbour.
_WINDOW_PITCHES, _WINDOW_RADII = 0.62, 3.0
_TEMPLATE_SIZE = 0.9
"""Relative to the mean dot: it is the small dots that are hard to find."""
_LIKENESS_RADII = 2.0
"""The likeness is judged within this. Farther out, a bright neighbour would spoil a faint dot's."""

# Amplitudes are shares of that of the clearest dots.
_LOWEST_PEAK = 0.05
"""Half of `_FAINTEST`, for where the light is dim."""
_CLEAR = 0.4
"""A peak this high is a standard for the others near it."""
_NEARBY = 15
"""How many of those set the standard at each place."""

_FAINTEST = 0.1
"""The least contrast of a dot."""
_SIGNIFICANT = 4
"""A faint dot's contrast is also this many times the noise's."""
_WELL_FORMED = 0.85, 0.6
"""The likeness that the faintest dot needs, and one that is nearly strong."""
# A strong peak is lettering, dust or the film's border if its likeness is under this share of the
# usual one, and this many standard deviations below it.
_MISFIT_SHARE, _MISFIT_DEVIATIONS = 0.65, 4

_HIGHEST_SADDLE, _HIGHEST_SADDLE_IN_LATTICE = 0.15, 0.7
"""A saddle is 0 or less between dots, and 1 along a line. A lattice is evidence of dots too."""
_SAMPLE = 1000
"""So many dots are enough for a median."""

_RADII, _RAYS = 8, 12
"""The polar grid on which a likeness is judged."""


def dots_apart(
    image: Raster, profile: Profile, field: Field, pitch: float, in_lattice: bool
) -> Candidates | Missing:
    """A dot is a peak that is strong and no misfit, or else faint but well formed."""
    amplitude = _amplitude(image, profile, pitch)
    points, heights = separate_peaks(amplitude, _LOWEST_PEAK, profile, field, pitch)
    clear = points[heights > _CLEAR]
    if len(clear) < FEWEST_DOTS:
        return TOO_FEW
    if _saddle(amplitude, clear) > (_HIGHEST_SADDLE_IN_LATTICE if in_lattice else _HIGHEST_SADDLE):
        return NOT_DOTS
    usual = local_standard(clear, amplitude.at(clear), _NEARBY)

    def contrast(places: NDArray) -> NDArray:
        return amplitude.at(places) / usual(places)

    contrasts = contrast(points)
    points, contrasts = points[contrasts >= _FAINTEST], contrasts[contrasts >= _FAINTEST]
    likeness, third_harmonic = _likeness(image, profile, pitch, points)
    strong = contrasts >= STRONG
    well_formed = likeness >= np.interp(contrasts, (_FAINTEST, STRONG), _WELL_FORMED)
    patterned = ~field.unpatterned[field.cells_of(points)]
    typical = strong & patterned
    if not typical.any():
        return TOO_FEW
    # No ellipse has a third harmonic. That of noise has a median of √(ln 2) standard deviations.
    noise = float(np.median(third_harmonic[typical] / likeness[typical]) / np.sqrt(np.log(2)))
    if noise > MOST_NOISE:
        return TOO_NOISY
    low, middle, high = np.percentile(likeness[typical], [16, 50, 84])
    lowest = middle - _MISFIT_DEVIATIONS * (high - low) / 2
    # Away from the pattern, only the likeness tells a stray dot from a bump in rough ground.
    fits = likeness >= np.where(patterned, min(lowest, _MISFIT_SHARE * middle), lowest)
    are_dots = fits & (strong | (well_formed & patterned & (contrasts >= _SIGNIFICANT * noise)))
    doubtful = (
        (contrasts > MARGINAL[0]) & (contrasts < MARGINAL[1]) & fits & patterned & ~well_formed
    )
    return Candidates(points, are_dots, doubtful, contrast, noise)


def _amplitude(image: Raster, profile: Profile, pitch: float) -> Raster:
    """The least-squares a in image ≈ a·profile + b, for a dot centred on each pixel."""
    pixel = image.step.max()
    reach = _window(image, pitch, _WINDOW_RADII * profile.radius) + pixel / 2
    radii = abs(image.offsets(reach))
    window = np.clip((reach - radii) / pixel, 0, 1)
    template = profile(radii / _TEMPLATE_SIZE)
    template -= np.average(template, weights=window)
    return image.filters(reach)(window * template / np.sum(window * template**2))


def _saddle(amplitude: Raster, peaks: NDArray) -> float:
    """The usual amplitude half-way to the best-joined of four neighbours, over that at the ends."""
    sample = peaks[fixed_sample(len(peaks), _SAMPLE)]
    others = peaks[KDTree(peaks).query(sample, [2, 3, 4, 5])[1]]
    between = amplitude.at((sample[:, None] + others) / 2)
    ends = (amplitude.at(sample)[:, None] + amplitude.at(others)) / 2
    return float(np.median((between / ends).max(1)))


def _likeness(image: Raster, profile: Profile, pitch: float, points: NDArray) -> NDArray:
    """Correlation coefficients of the image round each point, less its slope: a row of those with
    the mean dot, and a row of those with the mean dot times exp(3iθ)."""
    reach = _window(image, pitch, _LIKENESS_RADII * profile.radius)
    radii = reach * (np.arange(_RADII) + 0.5) / _RADII
    offsets = rays(radii, _RAYS)
    # A sample stands for an area that grows with its radius.
    root = np.sqrt(radii)[:, None] * np.ones(_RAYS)
    template = root * (profile(radii) - np.average(profile(radii), weights=radii))[:, None]
    terms = np.reshape([template, template * np.sign(offsets @ [1, 1j]) ** 3], (2, -1))
    plane = np.reshape([root, root * offsets[..., 0], root * offsets[..., 1]], (3, -1))
    terms, plane = (each.T / np.linalg.norm(each, axis=1) for each in (terms, plane))

    coefficients = np.empty((len(points), 2))
    for part in batches(len(points)):
        seen = image.at(points[part, None] + offsets.reshape(-1, 2)) * root.ravel()
        seen -= seen @ plane @ plane.T
        coefficients[part] = abs(seen @ terms) / np.linalg.norm(seen, axis=1, keepdims=True)
    return coefficients.T


def _window(image: Raster, pitch: float, widest: float) -> float:
    return max(min(_WINDOW_PITCHES * pitch, widest), 2 * image.step.max())

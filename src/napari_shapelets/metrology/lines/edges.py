"""The two edges of each bright line, to a fraction of a pixel."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, linalg

from .field import CELLS_PER_PERIOD, FineGrid
from .flanks import mean_edge
from .profiles import averaged, fill_gaps, mean_profile, sampled
from .stretches import evenly_spaced, first_points, long_runs, normals, smoothed

HEADING_WAVE = 4.0
"""In periods. A line's direction is that of a curve which follows longer waves than this."""

ARC_ORDER = 3
"""The order of a smoother that follows an arc right to its ends."""

FEWEST_PIXELS = 6
"""To a period. With fewer, an edge's profile has under four samples."""

SHORTEST_STRETCH = 2.0
"""In periods. Less than this has no course from which to deviate."""

_FINEST_STEP = 1 / 64
"""In periods. Finer pixels are averaged, as they show only noise."""

_PASSES = 3
"""Each corrects the last. More change the roughness by under 2%."""

_FOLLOWED_WAVE = 0.5, 10
"""In periods and in steps. Profiles are centred on a curve that follows waves longer than both."""

_MOST_JITTER = 0.1
"""In edge widths: the noise allowed in that curve. More would line noise up into false edges."""

_LONGEST_SHIFT = 0.25
"""In periods, in one pass. Farther off lies the next edge."""

_CONTRAST_WAVE = 2.0
"""In periods: the shortest wave of contrast along a line that is allowed for."""

_CONTRAST_RANGE = 0.35, 2.5
"""Relative to the mean line. Outside it lie a break, a bridge or dust."""

_FLANK_SAMPLES = 129
"""From mid-line to mid-gap: enough to place the mean edge to a thousandth of a period."""

_MOST_PROFILES = 4000
"""Enough for a mean profile with a sixtieth of the noise."""

_OUTWARDS = -1, 1
"""The way across that leads out of a line, at its first edge and at its second."""

_WIDTH_AND_PLACE = np.array([[1, 1], [-0.5, 0.5]])
"""From the outward shifts of a line's two edges to the change in its width and its centre."""


@dataclass(frozen=True, eq=False)
class Edges:
    """Measured across the lines, at stations a `step` apart along them."""

    step: float
    labels: NDArray
    """The stretch that each station is on."""
    centres: NDArray
    """Half-way between the two edges."""
    across: NDArray
    """Unit vectors, from the first edge to the second."""
    widths: NDArray
    noise: NDArray
    """Two columns of noise alone, with the spectra of that in the widths and in the centres."""
    edge_width: float
    """How wide an edge looks: the height of the mean profile over its steepest slope."""
    shortest_wave: float
    """The shortest that stands clear of the noise, in steps."""
    flanks: NDArray
    """The mean grey values across each edge, a row for each, from mid-line to mid-gap."""
    masked: float
    """The share of the profiles' samples that were masked."""
    shared_error: float
    """The standard error that all widths have in common, from that of the mean edges."""

    def outlines(self) -> NDArray:
        """Both edges without the waves that are mostly noise: (edge, station, row and column)."""
        half = self.across * self.widths[:, None] / 2
        sides = np.hstack([self.centres - half, self.centres + half])
        return np.array(np.hsplit(smoothed(sides, self.labels, self.shortest_wave), 2))


class _Fit(NamedTuple):
    shifts: NDArray
    """Outwards, with a column for each edge."""
    contrast: NDArray
    noise: NDArray
    edge_width: float
    masked: float


def find_edges(
    values: NDArray, field: NDArray, grid: FineGrid, points: NDArray, labels: NDArray
) -> Edges | None:
    """Fit every profile across a line with the image's own mean profile, shifted at each edge.

    Each pass samples the profiles about a smooth estimate of the edges, and corrects it by linear
    least squares. Being linear, the last correction adds noise that can be measured and taken off.

    `values` is the frame, NaN where masked, `field` its `line_field`, and `points` and `labels` are
    stretches of the bright skeleton. Returns None if no stretch looks like the mean line.
    """
    pixels = np.array(grid.pixels_per_wavelength)
    step = max(1 / np.sqrt(pixels.prod()), _FINEST_STEP)
    values = averaged(values, pixels * step)
    guide = smoothed(
        _heading_one_way(points, labels), labels, HEADING_WAVE * CELLS_PER_PERIOD, ARC_ORDER
    )
    guide, labels = evenly_spaced(guide, labels, step)
    finest = max(_FOLLOWED_WAVE[0] / step, _FOLLOWED_WAVE[1])
    guide = smoothed(guide, labels, finest)
    across = normals(guide, labels)

    def profiles(places: NDArray, offsets: NDArray, chosen: slice = slice(None)) -> NDArray:
        origins = (guide[chosen] + across[chosen] * places[chosen, None]) * pixels
        return sampled(values, origins, across[chosen] * pixels, offsets)

    few = slice(None, None, len(guide) // _MOST_PROFILES + 1)
    middles, to_gap = _middles(field, grid, guide, across), np.linspace(0, 0.5, _FLANK_SAMPLES // 4)
    half_widths = [mean_edge(to_gap, profiles(middles, s * to_gap, few)).value for s in _OUTWARDS]
    places = middles[:, None] + np.multiply(half_widths, _OUTWARDS)
    # Each edge has the profile from the middle of its line to the middle of the next gap.
    width = sum(half_widths)
    outwards = np.arange(-round(width / 2 / step), round((1 - width) / 2 / step) + 1) * step
    followed = finest
    for _ in range(_PASSES):
        centred = smoothed(places, labels, followed)
        sides = [profiles(centred[:, side], s * outwards) for side, s in enumerate(_OUTWARDS)]
        fit = _fit(np.hstack(sides), labels, step)
        places = centred + np.clip(fit.shifts, -_LONGEST_SHIFT, _LONGEST_SHIFT) * _OUTWARDS
        followed = finest * max(1, _excess_jitter(fit, labels, finest))

    # The fit finds each edge relative to the mean profile, whose own edge is still to be placed.
    fine = np.linspace(outwards[0], outwards[-1], _FLANK_SAMPLES)
    sides = [profiles(centred[:, side], s * fine, few) for side, s in enumerate(_OUTWARDS)]
    shifts, errors = np.transpose([mean_edge(fine, side) for side in sides])
    places += shifts * _OUTWARDS

    like_a_line = (fit.contrast > _CONTRAST_RANGE[0]) & (fit.contrast < _CONTRAST_RANGE[1])
    kept, labels = long_runs(labels, like_a_line, SHORTEST_STRETCH / step)
    if not len(kept):
        return None
    return Edges(
        step=step,
        labels=labels,
        centres=(guide + across * places.mean(1, keepdims=True))[kept],
        across=across[kept],
        widths=(places[:, 1] - places[:, 0])[kept],
        noise=fit.noise[kept],
        edge_width=fit.edge_width,
        shortest_wave=followed,
        flanks=np.array([mean_profile(side) for side in sides]),
        masked=fit.masked,
        shared_error=math.hypot(*errors),
    )


def _excess_jitter(fit: _Fit, labels: NDArray, wave: float) -> float:
    """The variance of the noise that a curve which follows this wave takes on, over its limit."""
    noise = smoothed(fit.noise[:_MOST_PROFILES], labels[:_MOST_PROFILES], wave)
    width, centre = np.mean(noise**2, axis=0)
    return float((centre + width / 4) / (_MOST_JITTER * fit.edge_width) ** 2)


def _heading_one_way(points: NDArray, labels: NDArray) -> NDArray:
    """Reverse the stretches that run against the rest: a detector may light one side more."""
    first = first_points(labels)
    last = np.r_[first[1:], len(labels)] - 1
    headings = (points[last] - points[first]) @ [1, 1j]
    against = (headings / np.exp(0.5j * np.angle(np.sum(headings**2)))).real < 0
    index = np.arange(len(labels))
    return points[np.where(against[labels], (first + last)[labels] - index, index)]


def _middles(field: NDArray, grid: FineGrid, guide: NDArray, across: NDArray) -> NDArray:
    """How far across the middle of the line lies: the phase of the field's wave."""
    before, on, after = (grid.values_at(field, guide + across * d) for d in (-0.25, 0, 0.25))
    return np.arctan2((after - before) / 2, on) / (2 * np.pi)


def _fit(profiles: NDArray, labels: NDArray, step: float) -> _Fit:
    """profile = brightness + contrast × (mean − Σ shift × slope), for both edges side by side."""
    mean, masked = mean_profile(profiles), float(np.isnan(profiles).mean())
    fill_gaps(profiles, mean)
    halves = mean.reshape(2, -1)
    offsets = np.arange(halves.shape[1]) * step
    # Differences would flatten an edge that is only a pixel or two wide, and overstate its shift.
    slopes = interpolate.CubicSpline(offsets, halves, axis=1, bc_type="clamped")(offsets, 1)
    # Each edge's slope is zero over the other edge's half of the profile.
    model = np.column_stack([np.ones_like(mean), mean - mean.mean(), *linalg.block_diag(*-slopes)])
    solver = np.linalg.pinv(model)
    _, to_contrast, *to_shifts = solver

    # The slope's own slope is as fine a filter. Made blind to the model, it sees only noise.
    probes = linalg.block_diag(*np.gradient(slopes, axis=1))
    probes = _WIDTH_AND_PLACE @ (probes - probes @ model @ solver)
    strength = np.linalg.norm(_WIDTH_AND_PLACE @ to_shifts, axis=1, keepdims=True)
    probes *= strength / np.maximum(np.linalg.norm(probes, axis=1, keepdims=True), 1e-30)

    profiles -= np.float32(mean.mean())  # A large offset would swamp single precision.
    filters = np.vstack([to_contrast, to_shifts, probes], dtype=np.float32)
    contrast, shifts, noise = np.hsplit(profiles @ filters.T, [1, 3])
    contrast = smoothed(contrast, labels, _CONTRAST_WAVE / step, order=1)
    scale = np.maximum(contrast, _CONTRAST_RANGE[0])
    edge_width = float(np.ptp(halves, axis=1).sum() / abs(slopes).max(1).sum())
    return _Fit(shifts / scale, contrast[:, 0], noise / scale, edge_width, masked)

"""The two edges of each bright line, to a fraction of a pixel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, ndimage

from .field import CELLS_PER_PERIOD, FineGrid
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

_SPARSE_SAMPLES = 1.5
"""In pixels. Interpolation between samples that are closer than this uses every pixel anyway."""

_PASSES = 3
"""Each corrects the last. More change the roughness by under 2%."""

_FOLLOWED_WAVE = 0.5, 10
"""In periods and in steps. Profiles are centred on a curve that follows waves longer than both."""

_MOST_JITTER = 0.1
"""In flanks: the noise allowed in that curve. More would line the noise up into false edges."""

_LONGEST_SHIFT = 0.25
"""In periods, in one pass. Farther off lies the next edge."""

_CONTRAST_WAVE = 2.0
"""In periods: the shortest wave of contrast along a line that is allowed for."""

_CONTRAST_RANGE = 0.35, 2.5
"""Relative to the mean line. Outside it lie a break, a bridge or dust."""

_SLOPE_BLUR = 0.3
"""σ, over the length of an edge's middle third. It widens the flank by 3%."""

_PARTS = 8
"""The half height is found in so many parts of the lines, and their scatter gives its error."""

_MOST_UNLIKE = 0.18
"""The root mean square difference between the two edges' profiles, over their range of grey.
An SEM's detector, which sits to one side, makes about 0.08."""

_LONGEST_FALL = 0.3
"""As a share of the way from line to gap. The softest single edge, a sine's, takes 0.22."""

_PROFILES_AT_ONCE = 2048
"""Few enough to stay in the processor's cache."""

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
    """At half height."""
    noise: NDArray
    """Two columns of noise alone, with the spectra of that in the widths and in the centres."""
    flank: float
    """How wide an edge looks: the height of the mean profile over its steepest slope."""
    shortest_wave: float
    """The shortest that stands clear of the noise, in steps."""
    profiles: NDArray
    """The mean grey values across each edge, a row for each, from mid-line to mid-gap."""
    masked: float
    """The share of the profiles' samples that were masked."""
    shared_error: float
    """The standard error that all widths have in common, from that of the half height."""

    @property
    def side_lit(self) -> bool:
        """Whether the two edges look unlike, or one falls in two steps with a level between.

        Light from one side makes one flank of a line bright and the other dark, and leaves its top
        as grey as the ground.
        """
        unlike = np.sqrt(np.mean(np.diff(self.profiles, axis=0) ** 2)) / np.ptp(self.profiles)
        return bool(unlike > _MOST_UNLIKE or max(map(_middle_third, self.profiles)) > _LONGEST_FALL)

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
    flank: float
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
    values = _averaged(values, pixels * step)
    guide = smoothed(
        _heading_one_way(points, labels), labels, HEADING_WAVE * CELLS_PER_PERIOD, ARC_ORDER
    )
    guide, labels = evenly_spaced(guide, labels, step)
    finest = max(_FOLLOWED_WAVE[0] / step, _FOLLOWED_WAVE[1])
    guide = smoothed(guide, labels, finest)
    across = normals(guide, labels)

    def profiles(places: NDArray, offsets: NDArray, chosen: slice = slice(None)) -> NDArray:
        origins = (guide[chosen] + across[chosen] * places[chosen, None]) * pixels
        return _sampled(values, origins, across[chosen] * pixels, offsets)

    middles = _middles(field, grid, guide, across)
    few = slice(None, None, len(guide) // _MOST_PROFILES + 1)
    offsets = np.linspace(-0.5, 0.5, 65)
    first, second = _half_height(offsets, _mean_profile(profiles(middles, offsets, few)))
    places = middles[:, None] + [first, second]
    # Each edge has the profile from the middle of its line to the middle of the next gap.
    inner, outer = round((second - first) / 2 / step), round((1 - second + first) / 2 / step)
    outwards = np.arange(-inner, outer + 1) * step
    followed = finest
    for _ in range(_PASSES):
        centred = smoothed(places, labels, followed)
        sides = (profiles(centred[:, side], sign * outwards) for side, sign in enumerate(_OUTWARDS))
        fit = _fit(np.hstack(list(sides)), labels, step)
        places = centred + np.clip(fit.shifts, -_LONGEST_SHIFT, _LONGEST_SHIFT) * _OUTWARDS
        followed = finest * max(1, _excess_jitter(fit, labels, finest))

    fine = np.linspace(outwards[0], outwards[-1], 129)
    means, in_parts = np.empty((2, len(fine))), np.zeros(_PARTS)
    for side, sign in enumerate(_OUTWARDS):
        sample = profiles(centred[:, side], sign * fine, few)
        means[side] = _mean_profile(sample)
        places[:, side] += sign * _falling_edge(fine, means[side])
        parts = np.array_split(sample, _PARTS)
        in_parts += [_falling_edge(fine, _mean_profile(part)) for part in parts]
    shared_error = float(in_parts.std(ddof=1) / np.sqrt(_PARTS))
    like_a_line = (fit.contrast > _CONTRAST_RANGE[0]) & (fit.contrast < _CONTRAST_RANGE[1])
    kept, labels = long_runs(labels, like_a_line, SHORTEST_STRETCH / step)
    if not len(kept):
        return None
    centres = guide + across * places.mean(1, keepdims=True)
    widths = places[:, 1] - places[:, 0]
    stations = centres[kept], across[kept], widths[kept], fit.noise[kept]
    return Edges(step, labels, *stations, fit.flank, followed, means, fit.masked, shared_error)


def _averaged(values: NDArray, step: NDArray) -> NDArray:
    """Blurred so that samples a `step` of pixels apart miss none of them."""
    if step.max() < _SPARSE_SAMPLES:
        return values
    known = ~np.isnan(values)
    layers = np.stack([np.nan_to_num(values), known], dtype=np.float32)
    sigma = np.sqrt(np.maximum(step**2 - 1, 0)) / 2
    total, weight = ndimage.gaussian_filter(layers, sigma, axes=(1, 2))
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=known)


def _excess_jitter(fit: _Fit, labels: NDArray, wave: float) -> float:
    """The variance of the noise that a curve which follows this wave takes on, over its limit."""
    noise = smoothed(fit.noise[:_MOST_PROFILES], labels[:_MOST_PROFILES], wave)
    width, centre = np.mean(noise**2, axis=0)
    return float((centre + width / 4) / (_MOST_JITTER * fit.flank) ** 2)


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


def _sampled(values: NDArray, origins: NDArray, directions: NDArray, offsets: NDArray) -> NDArray:
    """A row of grey values for each origin, all in pixels.

    This is `map_coordinates(order=1)` in single precision, which is three times as fast.
    """
    flat, width = values.ravel(), values.shape[1]
    origins, directions, offsets = (a.astype(np.float32) for a in (origins, directions, offsets))
    last = np.array(values.shape, np.float32)[:, None, None] - 2
    profiles = np.empty((len(origins), len(offsets)), np.float32)
    for start in range(0, len(origins), _PROFILES_AT_ONCE):
        part = slice(start, start + _PROFILES_AT_ONCE)
        places = origins[part].T[:, :, None] + directions[part].T[:, :, None] * offsets
        corners = np.clip(np.floor(places), 0, last)
        down, right = np.clip(places - corners, 0, 1)
        index = corners[0].astype(np.intp) * width + corners[1].astype(np.intp)
        a, b, c, d = (flat[shift:].take(index) for shift in (0, 1, width, width + 1))
        upper, lower = a + right * (b - a), c + right * (d - c)
        profiles[part] = upper + down * (lower - upper)
    return profiles


def _half_height(offsets: NDArray, profile: NDArray) -> tuple[float, float]:
    """The two edges of a profile from gap to gap."""
    middle = len(offsets) // 2
    first = _falling_edge(offsets[middle:], profile[middle::-1])
    return -first, _falling_edge(offsets[middle:], profile[middle:])


def _falling_edge(offsets: NDArray, profile: NDArray) -> float:
    """Where a profile from line to gap is half-way down its flank.

    The flank is the part that is at least half as steep as the steepest. An SEM's glow, which
    peaks on the line and trails off into the gap, then has little say in the height.
    """
    # On a soft edge the noise in the slope would cut the flank short, at any height.
    blur = _SLOPE_BLUR * _middle_third(profile) * len(profile)
    fall = -np.gradient(ndimage.gaussian_filter1d(profile, max(blur, 0.5), mode="nearest"))
    steepest = fall.argmax()
    gentle = np.r_[-1, np.flatnonzero(fall < fall[steepest] / 2), len(profile)]
    flank = slice(gentle[gentle < steepest].max() + 1, gentle[gentle > steepest].min())
    heights = -profile[flank]
    return float(np.interp((heights[0] + heights[-1]) / 2, heights, offsets[flank]))


def _middle_third(profile: NDArray) -> float:
    """The share of a profile's length in which it falls from 2/3 of its height to 1/3."""
    fall = profile[profile.argmax() : profile.argmin()] - profile.min()
    return np.sum(abs(fall - np.ptp(profile) / 2) < np.ptp(profile) / 6) / len(profile)


def _fit(profiles: NDArray, labels: NDArray, step: float) -> _Fit:
    """profile = brightness + contrast × (mean − Σ shift × slope), for both edges side by side."""
    mean, masked = _mean_profile(profiles), float(np.isnan(profiles).mean())
    _fill_gaps(profiles, mean)
    halves = mean.reshape(2, -1)
    offsets = np.arange(halves.shape[1]) * step
    # Differences would flatten an edge that is only a pixel or two wide, and overstate its shift.
    slopes = interpolate.CubicSpline(offsets, halves, axis=1, bc_type="clamped")(offsets, 1)
    model = np.column_stack([np.ones_like(mean), mean - mean.mean(), *_apart(-slopes)])
    weights = np.linalg.pinv(model)
    # The slope's own slope is as fine a filter. Made blind to the model, it sees only noise.
    probes = _apart(np.gradient(slopes, axis=1))
    probes = _WIDTH_AND_PLACE @ (probes - probes @ model @ weights)
    strength = np.linalg.norm(_WIDTH_AND_PLACE @ weights[2:], axis=1, keepdims=True)
    probes *= strength / np.maximum(np.linalg.norm(probes, axis=1, keepdims=True), 1e-30)
    profiles -= np.float32(mean.mean())  # A large offset would swamp single precision.
    fitted = profiles @ np.vstack([weights[1:], probes]).T.astype(np.float32)
    contrast = smoothed(fitted[:, :1], labels, _CONTRAST_WAVE / step, order=1)
    fitted = fitted / np.maximum(contrast, _CONTRAST_RANGE[0])
    flank = float(np.ptp(halves, axis=1).sum() / abs(slopes).max(1).sum())
    return _Fit(fitted[:, 1:3], contrast[:, 0], fitted[:, 3:], flank, masked)


def _mean_profile(profiles: NDArray) -> NDArray:
    known = ~np.isnan(profiles)
    return profiles.sum(0, float, where=known) / np.maximum(known.sum(0), 1)


def _fill_gaps(profiles: NDArray, mean: NDArray) -> None:
    """Replace NaN by the mean profile, scaled to fit the rest, so that a speck shifts no edge."""
    rows = np.flatnonzero(np.isnan(profiles.sum(1)))
    known = ~np.isnan(profiles[rows])
    values, count = np.nan_to_num(profiles[rows]), np.maximum(known.sum(1, keepdims=True), 1)
    shape = mean - (known * mean).sum(1, keepdims=True) / count
    overlap, power = (np.sum(known * shape * each, 1, keepdims=True) for each in (values, shape))
    # A profile that is mostly gap gets a low contrast, and so is left out.
    contrast = overlap / np.maximum(power, mean.var() * len(mean) / 4)
    fitted = values.sum(1, keepdims=True) / count + contrast * shape
    profiles[rows] = np.where(known, values, fitted)


def _apart(halves: NDArray) -> NDArray:
    """A row for each edge, zero over the other edge's half of the profile."""
    return (np.eye(2)[:, :, None] * halves).reshape(2, -1)

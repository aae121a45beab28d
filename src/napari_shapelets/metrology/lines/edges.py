"""The two edges of each bright line, to a fraction of a pixel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .field import CELLS_PER_PERIOD, FineGrid
from .stretches import evenly_spaced, first_points, long_runs, normals, smoothed

BEND = 4.0
"""In periods. A longer wave that both edges of a line follow is curvature, not roughness."""

SHORTEST_STRETCH = 2.0
"""In periods. Less than this has no course from which to deviate."""

_FINEST_STEP = 1 / 64
"""In periods. Finer pixels are averaged, as they show only noise."""

_PASSES = 3
_FOLLOWED_WAVE = 0.5, 10
"""In periods and in steps. Profiles are centred on a curve that follows waves longer than both."""

_CONTRAST_WAVE = 2.0
"""In periods: the shortest wave of contrast along a line that is allowed for."""

_CONTRAST_RANGE = 0.35, 2.5
"""Relative to the mean line. Outside it lie a break, a bridge or dust."""

_PROFILES_AT_ONCE = 2048
"""Few enough to stay in the processor's cache."""

_MOST_PROFILES = 4000
"""Enough for a mean profile with a sixtieth of the noise."""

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

    def outlines(self) -> NDArray:
        """Both edges without the waves that are mostly noise: (edge, station, row and column)."""
        half = self.across * self.widths[:, None] / 2
        sides = self.centres - half, self.centres + half
        return np.array([smoothed(side, self.labels, _followed(self.step)) for side in sides])


def find_edges(
    values: NDArray, field: NDArray, grid: FineGrid, points: NDArray, labels: NDArray
) -> Edges | None:
    """Fit every profile across a line with the image's own mean profile, shifted at each edge.

    Each pass samples the profiles about a smooth estimate of the edges, and corrects it by linear
    least squares. Being linear, the last correction adds noise that can be measured and taken off.

    `values` is the frame without NaN, `field` its `line_field`, and `points` and `labels` are
    stretches of the bright skeleton. Returns None if no stretch looks like the mean line.
    """
    pixels = np.array(grid.pixels_per_wavelength)
    step = max(1 / np.sqrt(pixels.prod()), _FINEST_STEP)
    if (pixels * step).max() >= 1.5:
        values = ndimage.gaussian_filter(
            values, np.sqrt(np.maximum((pixels * step) ** 2 - 1, 0)) / 2
        )
    guide = smoothed(_heading_one_way(points, labels), labels, BEND * CELLS_PER_PERIOD, order=3)
    guide, labels = evenly_spaced(guide, labels, step)
    guide = smoothed(guide, labels, _followed(step))
    across = normals(guide, labels)

    def profiles(places: NDArray, offsets: NDArray, chosen: slice = slice(None)) -> NDArray:
        origins = (guide[chosen] + across[chosen] * places[chosen, None]) * pixels
        return _sampled(values, origins, across[chosen] * pixels, offsets)

    middles = _middles(field, grid, guide, across)
    few = slice(None, None, len(guide) // _MOST_PROFILES + 1)
    offsets = np.linspace(-0.5, 0.5, 65)
    first, second = _half_height(offsets, profiles(middles, offsets, few).mean(0))
    places = middles[:, None] + [first, second]
    # Each edge has the profile from the middle of its line to the middle of the next gap.
    inner, outer = round((second - first) / 2 / step), round((1 - second + first) / 2 / step)
    outwards = np.arange(-inner, outer + 1) * step
    for _ in range(_PASSES):
        centred = smoothed(places, labels, _followed(step))
        sides = [profiles(centred[:, 0], -outwards), profiles(centred[:, 1], outwards)]
        shifts, contrast, noise = _fit(np.hstack(sides), labels, step)
        places = centred + np.clip(shifts, -0.25, 0.25) * [-1, 1]

    fine = np.linspace(outwards[0], outwards[-1], 129)
    for side, sign in enumerate([-1, 1]):
        mean = profiles(centred[:, side], sign * fine, few).mean(0)
        places[:, side] += sign * _falling_edge(fine, mean)
    like_a_line = (contrast > _CONTRAST_RANGE[0]) & (contrast < _CONTRAST_RANGE[1])
    kept, labels = long_runs(labels, like_a_line, SHORTEST_STRETCH / step)
    if not len(kept):
        return None
    centres = guide + across * places.mean(1, keepdims=True)
    return Edges(
        step, labels, centres[kept], across[kept], np.diff(places[kept])[:, 0], noise[kept]
    )


def _followed(step: float) -> float:
    return max(_FOLLOWED_WAVE[0] / step, _FOLLOWED_WAVE[1])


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
    profiles = np.empty((len(origins), len(offsets)), np.float32)
    for start in range(0, len(origins), _PROFILES_AT_ONCE):
        part = slice(start, start + _PROFILES_AT_ONCE)
        places = origins[part].T[:, :, None] + directions[part].T[:, :, None] * offsets
        corners = np.clip(np.floor(places), 0, np.float32(values.shape)[:, None, None] - 2)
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
    fall = -np.gradient(profile)
    steepest = fall.argmax()
    gentle = np.r_[-1, np.flatnonzero(fall < fall[steepest] / 2), len(profile)]
    flank = slice(gentle[gentle < steepest].max() + 1, gentle[gentle > steepest].min())
    heights = -profile[flank]
    return float(np.interp((heights[0] + heights[-1]) / 2, heights, offsets[flank]))


def _fit(profiles: NDArray, labels: NDArray, step: float) -> tuple[NDArray, NDArray, NDArray]:
    """profile = brightness + contrast × (mean − Σ shift × slope), for both edges side by side.

    Returns each edge's outward shift, the contrast, and the `Edges.noise`.
    """
    mean = profiles.mean(0, dtype=float)
    slopes = np.gradient(mean.reshape(2, -1), step, axis=1)
    model = np.column_stack([np.ones_like(mean), mean - mean.mean(), *_apart(-slopes)])
    weights = np.linalg.pinv(model)
    # The slope's own slope is as fine a filter. Made blind to the model, it sees only noise.
    probes = _apart(np.gradient(slopes, axis=1))
    probes = _WIDTH_AND_PLACE @ (probes - probes @ model @ weights)
    strength = np.linalg.norm(_WIDTH_AND_PLACE @ weights[2:], axis=1, keepdims=True)
    probes *= strength / np.maximum(np.linalg.norm(probes, axis=1, keepdims=True), 1e-30)
    fitted = (profiles - np.float32(mean.mean())) @ np.vstack([weights[1:], probes]).T.astype("f4")
    contrast = smoothed(fitted[:, :1], labels, _CONTRAST_WAVE / step, order=1)
    fitted = fitted / np.maximum(contrast, _CONTRAST_RANGE[0])
    return fitted[:, 1:3], contrast[:, 0], fitted[:, 3:]


def _apart(halves: NDArray) -> NDArray:
    """A row for each edge, zero over the other edge's half of the profile."""
    return (np.eye(2)[:, :, None] * halves).reshape(2, -1)

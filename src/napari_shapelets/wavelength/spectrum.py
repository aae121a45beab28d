"""The power spectrum of a micrograph, and its average over all directions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..preprocessing.levelling import levelled_frame
from ..preprocessing.prepare import prepare_image
from ..utils.arrays import Array, Spacing, checked_spacing
from ..utils.errors import NoPatternError
from ..utils.limits import AMPLE_PERIODS, FEWEST_PERIODS, SHORTEST_COARSE_PERIOD, SHORTEST_PERIOD
from ..utils.tiles import sample_frames, sample_tiles
from .bragg_spots import BraggSpot, find_spots
from .patches import Patch
from .periodogram import artefact_amplitude, half_plane_power

# In pixels and frames: the most that is read of a huge image or a stack, to bound time and memory.
_TILE_SIDE = 2304
_STACK_PIXELS = 2**22
_MOST_FRAMES = 8
# In pixels: the least that can hold a few of the shortest periods, and the most that is plotted.
_SMALLEST_SIDE = 12
_DISPLAY_SIDE = 513

# Rings are evenly spaced in asinh(frequency / knee): linearly below the knee, where the image's
# size limits the resolution, and logarithmically above it. The knee is in cycles per image.
_KNEE = 25
# Rings are 0.1% wide; the curve has a point every 1%, and is smoothed with a σ of 2%.
_RING_WIDTH = 0.001
_RINGS_PER_POINT = 10
_RINGS_SMOOTHED = 20
# The window ties neighbouring Fourier components together, about this many at a time.
_TIED_COMPONENTS = 2


@dataclass(frozen=True, eq=False, repr=False)
class Rings:
    """The spectrum summed over thin rings, unsmoothed: what a peak is measured on."""

    frequency: NDArray
    power: NDArray
    count: NDArray
    """The number of Fourier components in each ring."""
    blur: float
    """The standard deviation, in frequency, that the window gives to a perfect wave."""


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """Frequencies are in cycles per pixel, or per unit of `spacing`; power has no set unit."""

    frequency: NDArray
    power: NDArray
    """The smoothed average over all directions at each `frequency`; always positive."""
    noise: NDArray
    """The scatter of log(`power`) that chance alone would give."""
    plane: NDArray
    """The 2-D power for display, with zero frequency at its centre and rows as on screen."""
    plane_extent: tuple[float, float]
    """The largest (row, column) frequency of `plane`."""
    resolution: float
    """The frequency of one cycle across the shorter side of the area measured."""
    spacing: Spacing
    rings: Rings
    spots: tuple[BraggSpot, ...]
    least_variance: float
    """A peak that holds less than this may come from rounding or compression."""
    tiles: tuple[Patch, ...]
    """The parts of the image that were measured, on which a peak can be put to the test."""

    @property
    def measurable(self) -> tuple[float, float]:
        """The shortest and the longest period that the image can show."""
        fine, coarse = sorted(self.spacing)
        shortest = max(SHORTEST_PERIOD * fine, SHORTEST_COARSE_PERIOD * coarse)
        return shortest, 1 / (FEWEST_PERIODS * self.resolution)

    def is_narrow_for(self, period: float) -> bool:
        """Whether so few periods lie across the image that its rings run into each other."""
        return AMPLE_PERIODS * period * self.resolution > 1

    def __repr__(self) -> str:
        longest, shortest = 1 / self.frequency[[0, -1]]
        return f"Spectrum(wavelengths {shortest:.4g} to {longest:.4g})"


def power_spectrum(image: Any, *, spacing: Any = None, mask: Any = None) -> Spectrum:
    """The power spectrum of an image, whether or not it has a pattern.

    Stacks and very large images are sampled. The parameters are those of `estimate_wavelength`.

    Examples
    --------
    >>> spectrum = power_spectrum(np.tile([0, 1, 2, 1], (64, 16)))
    >>> round(1 / spectrum.frequency[spectrum.power.argmax()])
    4
    """
    spacing = checked_spacing(spacing)
    tiles = _sample(prepare_image(image, mask).values)
    return spectrum_of([Patch(tile, spacing) for tile in tiles])


def spectrum_of(tiles: Sequence[Patch]) -> Spectrum:
    """The mean spectrum of tiles that have one shape and spacing."""
    spacing = tiles[0].spacing
    rows, columns = shape = tiles[0].values.shape
    half_plane = half_plane_power(tiles[0].filled)
    for tile in tiles[1:]:
        half_plane += half_plane_power(tile.filled)
    half_plane /= len(tiles)

    steps = 1 / (rows * spacing[0]), 1 / (columns * spacing[1])
    quadrant = _fold_to_quadrant(half_plane)
    ring = _ring_numbers(quadrant.shape, steps)
    rings, squares = _rings(quadrant, ring, steps, highest=0.5 / min(spacing))
    frequency, power, noise = _radial_average(rings, squares, lowest=max(steps))
    return Spectrum(
        frequency=frequency,
        power=power,
        noise=noise,
        plane=_display_plane(half_plane, shape),
        plane_extent=(0.5 / spacing[0], 0.5 / spacing[1]),
        resolution=max(steps),
        spacing=spacing,
        rings=rings,
        spots=find_spots(quadrant, ring // _RINGS_SMOOTHED, steps),
        least_variance=artefact_amplitude(tiles[len(tiles) // 2].values) ** 2,
        tiles=tuple(tiles),
    )


def levelled_spectrum(spectrum: Spectrum) -> Spectrum:
    """That of the same tiles, each with its scan lines levelled."""
    tiles = [
        tile.with_values(levelled_frame(tile.values).astype(np.float32)) for tile in spectrum.tiles
    ]
    return replace(spectrum_of(tiles), least_variance=spectrum.least_variance)


def spectrum_table(spectrum: Spectrum | None = None, grey_range: float = 1) -> pd.DataFrame:
    """Columns: frequency, period and power. It has no rows if there is no spectrum.

    The power is a density over the plane of frequencies, in (grey value × length)², so that
    ∫ power · 2πf df is the image's variance. `grey_range` is the `spread` of the prepared image.
    """
    frequency = power = np.empty(0)
    if spectrum is not None:
        # Each component of the half plane also stands for its mirror image.
        per_component = spectrum.tiles[0].extent.prod() / 2
        frequency, power = spectrum.frequency, spectrum.power * per_component * grey_range**2
    return pd.DataFrame({"frequency": frequency, "period": 1 / frequency, "power": power})


def _sample(values: Array) -> list[NDArray]:
    """Tiles of one shape that is quick to transform, cut to the part that is not masked."""
    frames = min(max(_STACK_PIXELS // math.prod(values.shape[-2:]), 1), _MOST_FRAMES)
    tiles = [
        tile
        for index in sample_frames(values.shape[:-2], frames)
        for tile in sample_tiles(values[index], _TILE_SIDE, 2)
    ]
    masked = np.logical_and.reduce([np.isnan(tile) for tile in tiles])
    rows, columns = (np.flatnonzero(~masked.all(axis)) for axis in (1, 0))
    if min(len(rows), len(columns)) < _SMALLEST_SIDE:
        raise NoPatternError(
            "Too little of the image is left unmasked to measure a wavelength. "
            "Enlarge the mask, crop the image to the specimen, or give the wavelength yourself."
        )
    return [tile[_fast_span(rows), _fast_span(columns)] for tile in tiles]


def _fast_span(indices: NDArray) -> slice:
    length = indices[-1] + 1 - indices[0]
    fast = fft.prev_fast_len(length)
    start = indices[0] + (length - fast) // 2
    return slice(start, start + fast)


def _fold_to_quadrant(half_plane: NDArray) -> NDArray:
    """The mean of the positive and the negative row frequencies, which share their rings."""
    positive = np.arange(len(half_plane) // 2 + 1)
    return (half_plane[: len(positive)] + half_plane[-positive]) / 2


def _ring_numbers(shape: tuple[int, ...], steps: Spacing) -> NDArray[np.intp]:
    down, across = (
        np.arange(length, dtype=np.float32) * np.float32(step / (_KNEE * max(steps)))
        for length, step in zip(shape, steps, strict=True)
    )
    radius = np.sqrt(down[:, None] ** 2 + across**2)
    return (np.arcsinh(radius) / _RING_WIDTH + 0.5).astype(np.intp)


def _rings(
    quadrant: NDArray, ring: NDArray, steps: Spacing, highest: float
) -> tuple[Rings, NDArray]:
    """The rings, and the sum of the squared power in each."""
    knee = _KNEE * max(steps)
    size = round(math.asinh(highest / knee) / _RING_WIDTH) + 1

    def summed(values: NDArray) -> NDArray:
        def tally(part: Any) -> NDArray:
            return np.bincount(ring[part].ravel(), values[part].ravel(), size)[:size]

        # A component on an axis has no mirror image to stand for.
        return 2 * tally(...) - tally(np.s_[0]) - tally(np.s_[:, 0])

    power = quadrant.astype(float)
    rings = Rings(
        frequency=knee * np.sinh(np.arange(size) * _RING_WIDTH),
        power=summed(power),
        count=summed(np.ones_like(power)),
        blur=math.hypot(*steps) / math.sqrt(8),
    )
    return rings, summed(power * power)


def _radial_average(rings: Rings, squares: NDArray, lowest: float) -> tuple[NDArray, ...]:
    """The frequency, power and noise of the smoothed curve."""
    points = np.s_[np.searchsorted(rings.frequency, lowest) :: _RINGS_PER_POINT]
    count, total, squares = ndimage.gaussian_filter1d(
        np.array([rings.count, rings.power, squares]), _RINGS_SMOOTHED, mode="constant"
    )[:, points]
    power = total / count
    power += max(1e-14 * power.max(), 1e-30)
    # A ring whose power lies in a few directions holds fewer independent samples.
    unevenness = ndimage.median_filter(squares / count / power**2, 61, mode="reflect") / 1.5
    samples = count * 2 * math.sqrt(math.pi) * _RINGS_SMOOTHED / np.maximum(unevenness, 1)
    return rings.frequency[points], power, np.sqrt(_TIED_COMPONENTS / samples)


def _display_plane(half_plane: NDArray, shape: tuple[int, int]) -> NDArray[np.float32]:
    """The whole plane, reduced by maxima so that sharp spots survive."""
    down, across = (math.ceil(length / _DISPLAY_SIDE) for length in shape)
    rows, columns = (
        np.arange(-(length // 2 // step), length // 2 // step + 1) * step
        for length, step in zip(shape, (down, across), strict=True)
    )
    right = np.maximum.reduce([half_plane[rows + shift - down // 2] for shift in range(down)])
    right = np.maximum.reduce(
        [
            right.take(columns[columns >= 0] + shift - across // 2, axis=1, mode="clip")
            for shift in range(across)
        ]
    )
    return np.hstack([right[::-1, :0:-1], right])

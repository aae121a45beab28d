"""The raw power of one tile, kept clear of its edges, holes and uneven background."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, sparse

from ..utils.tasks import cpu_count

# Holes are filled from a copy of the tile this many blocks across: too coarse to add a pattern.
_HOLE_GRID = 64
# In pixels. The probe holds a whole number of steps between JPEG blocks.
_PROBE_SIDE = 257
JPEG_BLOCK = 8
# The ripple of a staircase, in steps: the standard deviation of a sawtooth.
_STAIRCASE_RIPPLE = 0.3
# In units of the image's range.
_FLOAT_ROUNDING = 1e-5
_COARSEST_ROUNDING = 0.015

# Ratios of power on an axis of the spectrum. Offsets between scan lines raise all of the axis
# above the columns beside it; stripes stand far above the rest of the axis, and above slow drift.
_STREAK_OVER_NEIGHBOURS = 3
_STRIPES_OVER_STREAK = 30
_STRIPES_OVER_DRIFT = 4
# Stripes whose period lies between these shares of the image fill the axis with harmonics. They are
# told from offsets by this correlation, after a blur of this share, given this many lines.
_WIDE_STRIPES = 0.06, 0.48
_PERIODIC_MATCH, _PROFILE_BLUR, _SHORTEST_PROFILE = 0.85, 0.004, 100


def half_plane_power(tile: NDArray) -> NDArray[np.float32]:
    """|FFT(window × (tile - background))|² at the non-negative column frequencies.

    It is scaled so that its sum is the tile's variance. Holes in the tile must have been filled.
    """
    down, across = (sine_window(length) for length in tile.shape)
    windowed = _background(tile, down, across)
    np.subtract(tile, windowed, out=windowed)
    windowed *= down[:, None] / np.float32(math.sqrt(tile.size / 2) * np.linalg.norm(down))
    windowed *= across / np.linalg.norm(across)
    transform = fft.rfft2(windowed, workers=cpu_count())
    if not _is_periodic(tile.mean(1)):
        _remove_line_offsets(transform, fft.fftfreq(len(down), 1 / len(down)), fft.rfft(across))
    if not _is_periodic(tile.mean(0)):
        _remove_line_offsets(transform.T, np.arange(transform.shape[1]), fft.fft(down))
    power = np.abs(transform)
    return np.square(power, out=power)


def artefact_amplitude(tile: NDArray) -> float:
    """The size of the ripples that rounding or JPEG compression may have left in a tile."""
    top, left = (max(length - _PROBE_SIDE, 0) // 2 for length in tile.shape)
    probe = tile[top : top + _PROBE_SIDE, left : left + _PROBE_SIDE]
    gaps = np.diff(np.unique(probe[::5, ::3]))
    # A smooth slope stored as integers is a regular staircase.
    staircase = min(_STAIRCASE_RIPPLE * gaps[gaps > 0].min(initial=1), _COARSEST_ROUNDING)
    return max(_FLOAT_ROUNDING, staircase, min(_block_step(probe), _block_step(probe.T)))


def _block_step(tile: NDArray) -> float:
    """How much more the level jumps at every eighth row than at any other."""
    jumps = np.fmax(abs(np.diff(tile, axis=0)), 0).mean(1)
    phases = sorted(jumps[phase::JPEG_BLOCK].mean() for phase in range(JPEG_BLOCK))
    excess = phases[-1] - phases[-2]
    return 1.5 * float(excess) if excess > (phases[-2] - phases[0]) / 2 else 0


def sine_window(length: int) -> NDArray[np.float32]:
    """Half a sine wave: Hann's window, its square, would miss a pattern near the edge."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)


def _remove_line_offsets(transform: NDArray, cycles: NDArray, window: NDArray) -> None:
    """Remove the streak that offsets between scan lines leave down the first column.

    Stripes along the lines lie there too, but stand far above the streak, and are kept.
    `cycles` is each row's frequency; `window` is the transform of the window along the lines.
    """
    power = abs(transform[:, :5]) ** 2
    streak = power[:, 0]
    typical, beside = (
        ndimage.median_filter(column, 25, mode="mirror")
        for column in (streak, power[:, 2:].mean(1))
    )
    # Slow drift is also far above the median, but goes on rising towards zero frequency.
    slower = (0.6 * cycles).astype(int)
    drift = streak[slower] + streak[slower - np.sign(slower)]
    least = np.maximum(_STRIPES_OVER_STREAK * typical, _STRIPES_OVER_DRIFT * drift)
    stripes = ndimage.maximum_filter(streak > least, 3)
    rows = np.flatnonzero((typical > _STREAK_OVER_NEIGHBOURS * beside) & ~stripes)
    transform[rows] -= transform[rows, :1] * (window / window[0])
    # An empty axis would make anything beside it look like a spot.
    transform[rows, 0] = transform[rows, 2]


def _is_periodic(profile: NDArray) -> bool:
    """Whether the means of the lines are a few wide stripes: offsets never repeat themselves."""
    length = len(profile)
    if length < _SHORTEST_PROFILE:
        return False
    # The slope keeps slow drift, which matches itself at any shift, from deciding.
    slope = ndimage.gaussian_filter1d(profile.astype(float), _PROFILE_BLUR * length, order=1)
    shifts = np.arange(*(round(share * length) for share in _WIDE_STRIPES))
    products = np.correlate(slope, slope, "full")[length - 1 + shifts]
    energy = np.cumsum(slope**2)
    scale = np.sqrt(energy[length - 1 - shifts] * (energy[-1] - energy[shifts - 1]))
    is_opposed = products.min() < 0
    return bool(is_opposed and (products > _PERIODIC_MATCH * scale + 1e-12).any())


def _background(tile: NDArray, down: NDArray, across: NDArray) -> NDArray[np.float32]:
    """The tilt and bow that fit the tile best under the window."""
    rows, columns = _polynomials(down), _polynomials(across)
    # Large products through `@` would leave BLAS threads spinning against the FFT's.
    amounts = np.einsum("ai,ij->aj", rows.T * down, tile) @ (columns.T * across).T
    return np.einsum("ia,aj->ij", rows, amounts @ columns.T)


def _polynomials(weights: NDArray) -> NDArray[np.float32]:
    """Columns of degree 0, 1 and 2, orthonormal under `weights`."""
    root = np.sqrt(weights)[:, None]
    powers = np.vander(np.linspace(-1, 1, len(weights)), 3, increasing=True)
    return (np.linalg.qr(powers * root).Q / root).astype(np.float32)


def fill_holes(tile: NDArray) -> NDArray:
    """Holes take the level of their surroundings, so that their edges add little power."""
    holes = np.isnan(tile)
    if not holes.any():
        return tile
    if holes.all():
        return np.zeros_like(tile)
    filled = np.where(holes, np.float32(0), tile)
    block = math.ceil(max(tile.shape) / _HOLE_GRID)
    total, known = (
        ndimage.gaussian_filter(block_sums(array, block), 1.5) for array in (filled, ~holes)
    )
    nearest = ndimage.distance_transform_edt(known < 1e-3, return_indices=True)[1]
    level = (total / np.maximum(known, 1e-3))[tuple(nearest)]
    down, across = (_interpolation(length, block) for length in tile.shape)
    np.copyto(filled, down @ (across @ level.T).T, where=holes)
    return filled


def block_sums(array: NDArray, block: int) -> NDArray[np.float32]:
    for axis in 1, 0:
        array = np.add.reduceat(array, range(0, array.shape[axis], block), axis, np.float32)
    return array


def _interpolation(length: int, block: int) -> sparse.csr_array:
    """The weights that take one value per block to one per pixel; steps would make a pattern."""
    blocks = np.arange(math.ceil(length / block))
    position = np.clip((np.arange(length) + 0.5) / block - 0.5, 0, blocks[-1])
    return sparse.csr_array(np.maximum(1 - abs(position[:, None] - blocks), 0), dtype=np.float32)

"""How well an image matches itself when shifted: the test that tells a period from a harmonic.

Shifted by one cell of its lattice, a pattern falls on itself, whatever the shape of its dots.
Shifted by the cell that a harmonic would have, it does not.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .patches import Patch

# In periods of the peak under test: the pixels, the mean that is taken away, the side of the
# blocks that are each correlated on their own because grains differ, and the longest shift.
_STEP = 0.2
_RELIEF = 0.5
_BLOCK = 12
LONGEST_SHIFT = 5.5
# The share of a block's side by which it may be shifted, and still overlap itself enough.
_MOST_OF_A_BLOCK = 0.6
_ANGLES = np.linspace(0, np.pi, 90, endpoint=False)
# Shifts are tried a twentieth of a period apart. Blocks agree if they are within this many steps.
_STRAIN_STEPS = 3
# As a share of the match: a rise of less than this from one shift to the next has levelled off.
_LEVEL = 0.01
# In periods: a block that can still be shifted by a cell of two sites.
_SMALLEST_BLOCK = 4
# A quantile of the matches of small blocks: that of one which no grain boundary crosses.
_WITHIN_A_GRAIN = 0.6
# A large block holds at most this many grains, of which each has its share of the match.
_MOST_GRAINS = 3
# A cell is refined over this share of its length, weighted by this power of the correlation.
_CELL_REACH, _SHARPNESS = 0.15, 8

HEXAGONAL_ROWS = math.sqrt(3) / 2
"""The spacing of hexagonal rows, as a share of the cell. For squares and stripes it is 1."""


@dataclass(frozen=True, eq=False)
class Repeats:
    shift: NDArray
    """In the unit of the spacing."""
    match: NDArray
    """The correlation at each shift, in its best direction: 1 for a flawless lattice."""
    rays: NDArray
    """The correlation of the block with the most contrast, by direction and shift."""

    def best(self, up_to: float = math.inf) -> float:
        return float(self.match[self.shift <= up_to].max(initial=0))

    def first_reaching(self, match: float) -> float:
        """The shift at the top of the first rise that gets this high."""
        start = int(np.argmax(self.match >= match))
        # Stripes give a plateau, as every longer shift can land on the next stripe at a slant.
        level = np.diff(self.match[start:], append=0) < _LEVEL * match
        top = start + int(np.argmax(level)) + _STRAIN_STEPS // 2
        return float(self.shift[min(top, len(self.shift) - 1)])

    def rows_of(self, cell: float) -> float:
        """The spacing of a crystal's rows, from the directions in which it repeats at `cell`."""
        near = abs(self.shift / cell - 1) < _CELL_REACH
        rays = np.maximum(self.rays[:, near], 0)
        # A ray that is still rising at the end of the reach would pull the mean short.
        rays[rays.argmax(1) == near.sum() - 1] = 0
        # Each sample stands for an area that grows with its shift.
        weights = (rays / (rays.max() or 1)) ** _SHARPNESS * self.shift[near]
        turn = np.exp(1j * _ANGLES)
        stripe, square, hexagonal = (turn**fold @ weights.sum(1) for fold in (2, 4, 6))
        if not weights.any():
            return cell
        if abs(stripe) >= max(abs(square), abs(hexagonal)):
            across = abs((turn / np.sqrt(np.sign(stripe))).real)
            return float(np.average(np.outer(across, self.shift[near]), weights=weights))
        cell = float(np.average(self.shift[near], weights=weights.sum(0)))
        return cell * HEXAGONAL_ROWS if abs(hexagonal) > abs(square) else cell


def find_repeats(patch: Patch, period: float) -> Repeats:
    """The autocorrelation of each block of a patch, at its best direction, averaged over blocks.

    A shift counts only once the correlation has dipped on the way to it: sliding along a stripe
    is no repeat. `period` sets the scale.
    """
    shift, tops, weights, rays = _block_matches(patch, period, _BLOCK * period, apart=1)
    return Repeats(shift, np.average(tops, 0, weights), rays)


def within_grains(repeats: Repeats, patch: Patch, period: float, cell: float) -> Repeats:
    """The same, with the shifts shorter than `cell` tried again in blocks that hold just one cell.

    Two grains at a special angle share a long lattice vector. A block that holds both matches
    itself better there than at the true cell, of which each grain has its own.
    """
    side = max(cell, _SMALLEST_BLOCK * period)
    _, tops, weights, _ = _block_matches(patch, period, side, apart=1 / 2)
    typical = np.quantile(tops, _WITHIN_A_GRAIN, 0, weights=weights, method="inverted_cdf")
    # Small blocks match better at every shift, and place their summits less well.
    typical *= repeats.best() / max(typical.max(), repeats.best())
    match = repeats.match.copy()
    short = match[: len(typical)]
    short[:] = np.clip(typical, short, _MOST_GRAINS * short)
    return replace(repeats, match=match)


def _block_matches(patch: Patch, period: float, side: float, apart: float) -> tuple[NDArray, ...]:
    """The shifts, each block's match at them, its weight, and the rays of the liveliest block.

    The blocks are about `apart` times their side apart.
    """
    patch = patch.resampled(_STEP * period)
    sides = np.minimum(patch.values.shape, round(side / period / _STEP))
    correlation = _autocorrelation(_blocks(patch.detail(_RELIEF * period), sides, apart))
    overlap = _autocorrelation(_blocks(patch.known.astype(np.float32), sides, apart))
    # Where a mask leaves little overlap, the correlation fades instead of growing noisy.
    correlation /= np.maximum(overlap, 0.15 * sides.prod())
    variance = correlation[:, 0, 0] + np.finfo(np.float32).tiny

    reach = min(LONGEST_SHIFT * period, _MOST_OF_A_BLOCK * min(sides * patch.spacing))
    shift = np.arange(0, reach, _STEP * period / 4)
    angle = _ANGLES[:, None]
    rays = shift * np.sin(angle) / patch.spacing[0], shift * np.cos(angle) / patch.spacing[1]
    match = np.array([_interpolated(block, rays) for block in correlation])
    match /= variance[:, None, None]
    has_dipped = np.minimum.accumulate(match, 2) < match / 2
    is_top = match == ndimage.maximum_filter1d(match, 3)
    is_top[..., -1] = False
    tops = ndimage.maximum_filter1d(np.where(has_dipped & is_top, match, 0).max(1), _STRAIN_STEPS)
    weights = np.minimum(variance, np.percentile(variance, 75)).astype(float)
    return shift, tops, weights, (match * has_dipped)[variance.argmax()]


def _blocks(values: NDArray, sides: NDArray, apart: float) -> NDArray:
    tops, lefts = (
        np.linspace(0, length - side, round((length / side - 1) / apart + 1)).astype(int)
        for length, side in zip(values.shape, sides, strict=True)
    )
    return np.array([values[i : i + sides[0], j : j + sides[1]] for i in tops for j in lefts])


def _autocorrelation(blocks: NDArray) -> NDArray:
    """At every half pixel, so that it can be interpolated linearly."""
    padded = [2 * fft.next_fast_len(round(0.8 * side), real=True) for side in blocks.shape[1:]]
    power = abs(fft.rfft2(blocks, padded)) ** 2
    half = padded[0] // 2
    power = np.concatenate([power[:, :half], np.zeros_like(power), power[:, half:]], axis=1)
    return 4 * fft.irfft2(power, [2 * side for side in padded])


def _interpolated(correlation: NDArray, rays: tuple[NDArray, NDArray]) -> NDArray:
    where = [2 * rays[0], 2 * rays[1] % (correlation.shape[1])]
    return ndimage.map_coordinates(correlation, where, order=1, mode="grid-wrap")

"""Quick looks at a frame whose period is not yet known: its blocks, and whether it has a pattern.

"Levels" are a frame's float32 grey values, NaN where something has been left out already.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, spatial

from ..utils.limits import SHORTEST_PERIOD

# Enough to fix a median or a quartile to 2%.
_SAMPLE_SIZE = 4096

# The spectrum is taken of a square of at most this many pixels across.
_SPECTRUM_SIDE = 256
_COARSE_BINNING = 4
# In cycles across that square. Fewer are a shape, and no pattern.
_FEWEST_CYCLES = 4
# Each ring of the spectrum is compared with the rings at these multiples of its frequency.
_INSIDE, _OUTSIDE = (0.5, 0.75), (1.25, 1.6)
# The power of the slopes of white noise rises 2.6 times from inside, and that of a rough surface
# less. Only a pattern's rises more, and then falls again.
_RISE, _FALL = 4.5, 1.5

# Fewer points can be evenly spaced by chance.
_FEWEST_IN_ARRAY = 9
# The interquartile range of the distance to the nearest neighbour, over its median. It is 0.77
# for points scattered at random, and under 0.25 for particles that keep their distance.
_EVEN_SPACING = 0.25
# The median distance to the second neighbour, over that to the first: 1.4 at random.
_SECOND_NEIGHBOUR = 1.1


def sample_places(shape: tuple[int, ...], count: int = _SAMPLE_SIZE) -> tuple[NDArray, NDArray]:
    """Random (rows, columns), always the same: a regular stride can fall in step with a pattern."""
    rng = np.random.default_rng(0)
    return rng.integers(shape[0], size=count), rng.integers(shape[1], size=count)


def finite_sample(frame: NDArray) -> NDArray[np.float64]:
    sample = frame[sample_places(frame.shape)].astype(float)
    return sample[np.isfinite(sample)]


def in_blocks(combine: np.ufunc, values: NDArray, side: int) -> NDArray:
    """One value for each square block, such as its `np.fmax`. The last blocks may be smaller."""
    for _ in range(2):
        combined = values[::side].copy()
        for start in range(1, min(side, len(values))):
            lines = values[start::side]
            combine(combined[: len(lines)], lines, out=combined[: len(lines)])
        values = combined.T
    return values


def in_pixels(blocks: NDArray, side: int, shape: tuple[int, ...]) -> NDArray:
    """Each block's value, on all of its pixels."""
    return blocks.repeat(side, 1)[:, : shape[1]].repeat(side, 0)[: shape[0]]


def grown(marked: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    """With all that lies within so many rows and columns. Many times quicker than SciPy's."""
    marked = marked.copy()
    for lines in marked, marked.T:
        done = 0
        while done < reach:
            step = min(done + 1, reach - done)
            lines[step:] |= lines[:-step]
            lines[:-step] |= lines[step:]
            done += step
    return marked


def opened(marked: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    """Without the parts that are too narrow for a square of this half-width."""
    return grown(~grown(~marked, reach), reach)


def joined_to(seeds: NDArray[np.bool_], marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The connected parts of what is marked that hold a seed."""
    labels, count = ndimage.label(marked, np.ones((3, 3)))
    chosen = np.zeros(count + 1, bool)
    chosen[labels[seeds & marked]] = True
    return chosen[labels]


def has_pattern(levels: NDArray, binning: int = 1, longest: float = np.inf) -> bool:
    """Whether the known pixels repeat, at a period of at most `longest` pixels.

    The evidence is a ring in the power spectrum of the slopes, which are blind to the offsets
    between terraces. It is taken after `binning`, where the most pixels are known.
    """
    if binning > 1:
        rows, columns = (length // binning * binning for length in levels.shape)
        levels = in_blocks(np.add, levels[:rows, :columns], binning)
    square = _best_known_square(levels)
    side = len(square) - 1
    if side < _FEWEST_CYCLES * SHORTEST_PERIOD:
        return False
    slopes = np.stack([square[1:, 1:] - square[:-1, 1:], square[1:, 1:] - square[1:, :-1]])
    known = ~np.isnan(slopes)
    slopes[~known] = 0
    slopes -= known * (slopes.sum((1, 2)) / np.maximum(known.sum((1, 2)), 1))[:, None, None]
    window = np.hanning(side).astype(np.float32)
    power = (abs(fft.rfft2(slopes * window * window[:, None])) ** 2).sum(0)
    rings = np.rint(side * np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side))).astype(int)
    profile = np.bincount(rings.ravel(), power.ravel()) / np.bincount(rings.ravel()).clip(1)
    totals = np.r_[0, profile.cumsum()]
    first = max(_FEWEST_CYCLES, int(side * binning / longest))
    ring = np.arange(first, int(side / SHORTEST_PERIOD) + 1)

    def mean_power(multiples: tuple[float, float]) -> NDArray:
        start, last = (np.rint(ring * multiple).astype(int) for multiple in multiples)
        return (totals[last + 1] - totals[start]) / (last + 1 - start)

    rises = profile[ring] > _RISE * mean_power(_INSIDE)
    return bool((rises & (profile[ring] > _FALL * mean_power(_OUTSIDE))).any())


def has_any_pattern(levels: NDArray) -> bool:
    """The same, for any period up to 256 pixels."""
    return has_pattern(levels) or has_pattern(levels, _COARSE_BINNING)


def _best_known_square(levels: NDArray) -> NDArray:
    side = min(_SPECTRUM_SIDE + 1, *levels.shape)
    tops, lefts = (
        np.linspace(0, length - side, 3).astype(int)[[1, 0, 2]] for length in levels.shape
    )
    squares = (levels[top : top + side, left : left + side] for top in tops for left in lefts)
    return min(squares, key=lambda square: np.isnan(square[::8, ::8]).mean().round(1))


def evenly_spaced(points: NDArray) -> bool:
    """Whether (count, axes) points keep their distance, as a pattern's do and dirt does not."""
    if len(points) < _FEWEST_IN_ARRAY:
        return False
    _, nearest, second = spatial.cKDTree(points).query(points, 3)[0].T
    lower, median, upper = np.percentile(nearest, [25, 50, 75])
    is_hemmed_in = np.median(second / np.maximum(nearest, 1e-9)) < _SECOND_NEIGHBOUR
    return bool(upper - lower < _EVEN_SPACING * median and is_hemmed_in)

"""Dust, pits, terrace steps and bright marks: whatever rises or falls far more than the film does.

The relief at a place is the range of the levels in a window of 16 pixels. The film's own relief is
what recurs in nearly every cell of some patch. A place with far more is foreign, provided that
what remains is a pattern: otherwise the tall things are the specimen, as sparse dots are. Cells
must hold a period, which is not yet known, so they are doubled until that is so.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from ..utils.tiles import Region
from .texture import evenly_spaced, grown, has_pattern, in_blocks, in_pixels, joined_to, opened

# In pixels. A window is two blocks across, so that every edge lies well within some window.
_BLOCK = 8
# Noise widens the range of single pixels, and so hides low dust. The range of the means of bins of
# this many pixels across therefore counts too, with this weight.
_BIN, _BROAD_WEIGHT = 4, 1.8
# In blocks.
_SMALLEST_CELL = 2
# A patch is a third of the frame across, but within these numbers of cells. A smaller one could
# be all dirt, and a larger one would miss a small array on bare ground.
_PATCHES_ACROSS = 3
_SMALLEST_PATCH, _LARGEST_PATCH = 3, 12
# The share of a patch's cells that may lack the film's relief, as vacancies do.
_EMPTY_CELLS = 0.12
# In the film's reliefs: what is foreign, and what is so if it adjoins that.
_FOREIGN, _ADJOINING = 1.9, 1.35
# The shares by which its windows pass that limit add up to this. A speck that barely passes it
# does less harm than the rim round it would, and may be the core of a real defect.
_LEAST_EXCESS = 1.0
# Where the film's features vary in height, the first must also be this many standard deviations
# of their logarithms.
_DEVIATIONS = 4.5
# In an image of a few counts to a pixel, so many more are chance.
_CHANCE_COUNTS = 2
# In blocks: the least width in which a pattern can be told from rough dust.
_NARROWEST_FILM = 9
# In the film's reliefs, from the middle of the nearest film: a pixel that is surely foreign, and
# one that is so if it adjoins that. The film itself reaches 0.5.
_FAR, _BEYOND = 0.9, 0.65
# In the film's reliefs: the least difference in level between two terraces.
_LOWEST_STEP = 0.5
# In pixels: the foot of a particle, or the soft edge of a letter.
_FOOT = 2
# In cells. On an island that is no wider, nothing can be measured: it is the top of a particle.
_WIDEST_TOP = 4

_FOUR_NEIGHBOURS = ndimage.generate_binary_structure(2, 1)
# The share of a normal distribution that lies below one standard deviation above its mean.
_ONE_DEVIATION_UP = 0.84


def find_relief(levels: NDArray) -> NDArray[np.bool_] | None:
    """The pixels of whatever stands far out of a patterned film; None if nothing does."""
    highest, lowest = _extremes(levels, _BLOCK)
    fine = np.nan_to_num(highest - lowest)
    broad = np.fmax(fine, _BROAD_WEIGHT * _relief_of_means(levels))
    cell = _SMALLEST_CELL
    while _SMALLEST_PATCH * cell <= min(fine.shape):
        usual, limit = _film_relief(fine, cell)
        if usual:
            excess = np.maximum(fine / limit, broad / _film_relief(broad, cell)[1])
            if excess.max() <= 1:
                return None
            foreign = _foreign_windows(excess)
            foreign &= ~_stronger_film(levels, foreign, cell)
            if not foreign.any():
                return None
            if _lies_on_film(levels, foreign, cell):
                middle = _middle_of_film(highest, lowest, foreign, cell)
                return _foreign_pixels(levels, middle, _blocks_of(foreign), usual, cell)
        cell *= 2
    return None


def recurring_relief(levels: NDArray) -> float:
    """The film's own relief, if its period is at most 32 pixels; 0 in a frame too small to tell."""
    highest, lowest = _extremes(levels, _BLOCK)
    cell = 2 * _SMALLEST_CELL
    if _SMALLEST_PATCH * cell > min(highest.shape):
        return 0.0
    return _film_relief(np.nan_to_num(highest - lowest), cell)[0]


def _relief_of_means(levels: NDArray) -> NDArray:
    """The range in each window, after binning."""
    spare = [(0, -length % _BIN) for length in levels.shape]
    sums = in_blocks(np.add, np.pad(levels, spare, "edge") if np.any(spare) else levels, _BIN)
    highest, lowest = _extremes(sums, _BLOCK // _BIN)
    return (highest - lowest) / _BIN**2


def _extremes(levels: NDArray, block: int) -> tuple[NDArray, NDArray]:
    """The highest and the lowest level in the four blocks round each corner of a block."""

    def in_windows(extreme: np.ufunc) -> NDArray:
        blocks = np.pad(in_blocks(extreme, levels, block), 1, "edge")
        pairs = extreme(blocks[1:], blocks[:-1])
        return extreme(pairs[:, 1:], pairs[:, :-1])

    return in_windows(np.fmax), in_windows(np.fmin)


def _blocks_of(windows: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The blocks that lie in at least two of these windows; each block lies in four."""
    pairs = windows[1:].astype(int) + windows[:-1]
    return pairs[:, 1:] + pairs[:, :-1] >= 2


def _film_relief(relief: NDArray, cell: int) -> tuple[float, float]:
    """The usual relief of the film's cells, and the most that is still the film's."""
    cells = in_blocks(np.maximum, relief, cell)
    side = int(np.clip(min(cells.shape) // _PATCHES_ACROSS, _SMALLEST_PATCH, _LARGEST_PATCH))
    patches = sliding_window_view(cells, (side, side))[:: side // 2, :: side // 2]
    ranked = np.sort(patches.reshape(-1, side * side))
    recurring = float(ranked[:, int(_EMPTY_CELLS * side * side)].max())
    if not recurring:
        return 0.0, 0.0
    # The limit rises through a tail of ever taller features, and stops at a gap.
    # Peaks alone, because the cells that only graze a particle or a step would fill the gap.
    is_peak = cells == ndimage.maximum_filter(cells, footprint=_FOUR_NEIGHBOURS)
    heights = np.sort(cells[is_peak & (cells >= recurring / _ADJOINING)])
    usual, limit, count = recurring, _FOREIGN * recurring, 0
    while (within := int(np.searchsorted(heights, limit, "right"))) > count:
        count = within
        median, upper = heights[count // 2], heights[int(_ONE_DEVIATION_UP * count)]
        usual = max(usual, float(median))
        limit = max(limit, _FOREIGN * usual, median * float(upper / median) ** _DEVIATIONS)
    count_size = np.diff(np.unique(np.r_[0, cells.ravel()]).round(5))
    return usual, float(limit + _CHANCE_COUNTS * count_size[count_size > 0].min(initial=usual))


def _foreign_windows(excess: NDArray) -> NDArray[np.bool_]:
    """The groups of windows that pass the limit, 1, by enough in all."""
    labels, _ = ndimage.label(excess > _ADJOINING / _FOREIGN, np.ones((3, 3)))
    totals = np.bincount(labels.ravel(), (excess - 1).clip(0).ravel())
    return (totals > _LEAST_EXCESS)[labels]


def _stronger_film(levels: NDArray, foreign: NDArray[np.bool_], cell: int) -> NDArray[np.bool_]:
    """The groups of windows that are broad, and patterned within: film of a higher contrast."""
    cores = opened(foreign, _NARROWEST_FILM // 2)
    labels, _ = ndimage.label(cores)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        core = labels[box] == label
        part = levels[_pixels_of(box)]
        inside = np.where(in_pixels(core, _BLOCK, part.shape), part, np.nan)
        if not has_pattern(inside, cell // _SMALLEST_CELL):
            cores[box] &= ~core
    return joined_to(cores, foreign) if cores.any() else cores


def _pixels_of(box: Region) -> Region:
    rows, columns = (slice(span.start * _BLOCK, span.stop * _BLOCK) for span in box)
    return rows, columns


def _middle_of_film(
    highest: NDArray, lowest: NDArray, foreign: NDArray[np.bool_], cell: int
) -> NDArray:
    """For each window: halfway between the crests and troughs of the nearest cell of film."""
    absent = foreign | np.isnan(highest)
    extremes = np.stack([highest, -lowest])
    # One window at a time, so as not to reach across a step.
    for _ in range(cell // 2):
        extremes = ndimage.maximum_filter(np.where(absent, -np.inf, extremes), (1, 3, 3))
    nearest = ndimage.distance_transform_edt(absent, return_distances=False, return_indices=True)
    crests, troughs = extremes[:, *nearest]
    return (crests - troughs) / 2


def _lies_on_film(levels: NDArray, foreign: NDArray[np.bool_], cell: int) -> bool:
    """Whether the foreign windows form no array of their own, and the rest has a pattern."""
    labels, count = ndimage.label(foreign, np.ones((3, 3)))
    centres = ndimage.center_of_mass(foreign, labels, range(1, count + 1))
    if evenly_spaced(np.array(centres)):
        return False
    rest = np.where(in_pixels(_blocks_of(foreign), _BLOCK, levels.shape), np.nan, levels)
    return has_pattern(rest, cell // _SMALLEST_CELL, 2 * cell * _BLOCK)


def _foreign_pixels(
    levels: NDArray, middle: NDArray, blocks: NDArray[np.bool_], usual: float, cell: int
) -> NDArray[np.bool_]:
    """Within the foreign blocks: pixels that fit the nearest film ill, and the lines of steps."""
    found = np.zeros(levels.shape, bool)
    labels, _ = ndimage.label(grown(blocks, 1))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        window = _pixels_of(box)
        part = levels[window]
        # Windows are centred on the corners of the blocks.
        rows, columns = (
            span.start + (np.arange(length) + _BLOCK // 2) // _BLOCK
            for span, length in zip(box, part.shape, strict=True)
        )
        ground = middle[rows][:, columns]
        own = in_pixels(blocks[box] & (labels[box] == label), _BLOCK, part.shape)
        step = np.zeros(part.shape, bool)
        step[1:] = abs(np.diff(ground, axis=0)) > _LOWEST_STEP * usual
        step[:, 1:] |= abs(np.diff(ground, axis=1)) > _LOWEST_STEP * usual
        departure = abs(part - ground)
        seeds = own & (step | (departure > _FAR * usual))
        marked = joined_to(seeds, seeds | (own & (departure > _BEYOND * usual)))
        found[window] |= _with_tops(grown(marked, _FOOT), _WIDEST_TOP * cell * _BLOCK)
    return found


def _with_tops(marked: NDArray[np.bool_], widest: int) -> NDArray[np.bool_]:
    """With the small islands that it encloses."""
    labels, _ = ndimage.label(np.pad(~marked, 1, constant_values=True))
    small = np.bincount(labels.ravel()) <= widest**2
    small[labels[0, 0]] = False
    return marked | small[labels[1:-1, 1:-1]]

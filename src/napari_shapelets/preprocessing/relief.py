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

from .texture import evenly_spaced, grown, has_pattern, in_blocks, in_pixels, joined_to

# In pixels. A window is two blocks across, so that every edge lies well within some window.
_BLOCK = 8
# In blocks.
_SMALLEST_CELL = 2
# A patch is a quarter of the frame across, but within these numbers of cells. A smaller one could
# be all dirt, and a larger one would miss a small array on bare ground.
_PATCHES_ACROSS = 4
_SMALLEST_PATCH, _LARGEST_PATCH = 3, 12
# The share of a patch's cells that may lack the film's relief, as vacancies do.
_EMPTY_CELLS = 0.25
# In the film's reliefs: what is foreign, and what is so if it adjoins that.
_FOREIGN, _ADJOINING = 1.8, 1.35
# Where the film's features vary in height, the first must also be this many standard deviations
# of their logarithms.
_DEVIATIONS = 4.5
_CHANCE_COUNTS = 2
# In the film's reliefs, from the middle of the nearest film: a pixel that is surely foreign, and
# one that is so if it adjoins that. The film itself reaches 0.5.
_FAR, _BEYOND = 1.0, 0.65
# In the film's reliefs: the least difference in level between two terraces.
_LOWEST_STEP = 0.5
# In pixels: the foot of a particle, or the soft edge of a letter.
_FOOT = 2
# In cells. On an island that is no wider, nothing can be measured: it is the top of a particle.
_WIDEST_TOP = 3


def find_relief(levels: NDArray) -> NDArray[np.bool_] | None:
    """The pixels of whatever stands far out of a patterned film; None if nothing does."""
    highest, lowest = (_in_windows(extreme, levels) for extreme in (np.fmax, np.fmin))
    relief = np.nan_to_num(highest - lowest)
    cell = _SMALLEST_CELL
    while _SMALLEST_PATCH * cell <= min(relief.shape):
        usual, limit = _film_relief(in_blocks(np.maximum, relief, cell))
        if usual and relief.max() <= limit:
            return None
        if usual:
            foreign = joined_to(relief > limit, relief > limit * _ADJOINING / _FOREIGN)
            if _lies_on_film(levels, foreign, cell):
                middle = np.where(foreign, np.nan, (highest + lowest) / 2)
                return _foreign_pixels(levels, middle, _blocks_of(foreign), usual, cell)
        cell *= 2
    return None


def recurring_relief(levels: NDArray) -> float:
    """The film's own relief, if its period is at most 32 pixels; 0 in a frame too small to tell."""
    highest, lowest = (_in_windows(extreme, levels) for extreme in (np.fmax, np.fmin))
    cells = in_blocks(np.maximum, np.nan_to_num(highest - lowest), 2 * _SMALLEST_CELL)
    return _film_relief(cells)[0] if min(cells.shape) >= _SMALLEST_PATCH else 0.0


def _in_windows(extreme: np.ufunc, levels: NDArray) -> NDArray:
    """The extreme of the four blocks round each corner of a block."""
    blocks = np.pad(in_blocks(extreme, levels, _BLOCK), 1, "edge")
    pairs = extreme(blocks[1:], blocks[:-1])
    return extreme(pairs[:, 1:], pairs[:, :-1])


def _blocks_of(windows: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The blocks that lie in no other windows than these: what is foreign spoils all four."""
    pairs = windows[1:].astype(int) + windows[:-1]
    return pairs[:, 1:] + pairs[:, :-1] >= 2


def _film_relief(cells: NDArray) -> tuple[float, float]:
    """The usual relief of the film's cells, and the most that is still the film's."""
    side = int(np.clip(min(cells.shape) // _PATCHES_ACROSS, _SMALLEST_PATCH, _LARGEST_PATCH))
    patches = sliding_window_view(cells, (side, side))[:: side // 2, :: side // 2]
    ranked = np.sort(patches.reshape(-1, side * side))
    recurring = float(ranked[:, int(_EMPTY_CELLS * side * side)].max())
    if not recurring:
        return 0.0, 0.0
    # The limit rises through a tail of ever taller features, and stops at a gap.
    heights = np.sort(cells[cells >= recurring / _ADJOINING])
    usual, limit, count = recurring, _FOREIGN * recurring, 0
    while (within := int(np.searchsorted(heights, limit, "right"))) > count:
        count = within
        median, upper = heights[count // 2], heights[int(0.84 * count)]
        usual = max(usual, float(median))
        limit = max(limit, _FOREIGN * usual, median * float(upper / median) ** _DEVIATIONS)
    # In an image of a few counts, a count or two more is chance.
    count_size = np.diff(np.unique(np.r_[0, cells.ravel()]).round(5))
    return usual, float(limit + _CHANCE_COUNTS * count_size[count_size > 0].min(initial=usual))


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
    nearest = ndimage.distance_transform_edt(
        np.isnan(middle), return_distances=False, return_indices=True
    )
    middle = middle[*nearest]
    found = np.zeros(levels.shape, bool)
    labels, _ = ndimage.label(grown(blocks, 1))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        window = tuple(slice(span.start * _BLOCK, span.stop * _BLOCK) for span in box)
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

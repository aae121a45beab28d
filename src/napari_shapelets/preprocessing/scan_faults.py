"""Faults of the detector and of the scan: hot pixels, and scars along the scan lines.

Both are sharper than anything that the microscope can resolve, which tells them from the film.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .relief import recurring_relief
from .texture import evenly_spaced, sample_places

# The film's contrast is this percentile of the differences between pixels so many apart. It takes
# no notice of tilt, nor of faults in a hundredth of the pixels.
_CONTRAST_PERCENTILE, _CONTRAST_LAG = 95, 7

# In contrasts: how far a hot pixel stands beyond all its neighbours. For normal noise it is 5.5
# standard deviations.
_HOT = 2
# The same, in reliefs of the film.
_HOT_IN_RELIEFS = 1.25
# It stands this many times as far beyond them as they differ among themselves. The smallest dot
# that the microscope resolves lifts its nearest neighbours more than the others.
_ALONE = 2

# In pixels. Rows are averaged in pieces of this length, and a scar is at least two of them long.
_PIECE = 16
# In rows.
_THICKEST_SCAR = 4
# A scar jumps from the rows on both sides by this many contrasts, and by this many times the
# other jumps nearby, as fine stripes along the rows do not.
_SCAR_HEIGHT = 0.75
_SCAR_RARITY = 2
# Within so many rows of a scar there may be so many scars, itself included.
_NEARBY, _MOST_NEARBY = 16, 3
# In a grating, this share of the intervals between lines agree to this share of their length.
_MOST_INTERVALS, _SAME_INTERVAL = 0.7, 0.1
_FEWEST_INTERVALS = 3


def film_contrast(levels: NDArray) -> float:
    """The larger differences between nearby pixels; 0 if most pixels equal their neighbours."""
    rows, columns = sample_places(tuple(length - _CONTRAST_LAG for length in levels.shape))
    others = levels[rows + _CONTRAST_LAG, columns], levels[rows, columns + _CONTRAST_LAG]
    differences = abs(np.array(others) - levels[rows, columns])
    differences = differences[~np.isnan(differences)]
    if not len(differences):
        return 0.0
    median, contrast = np.percentile(differences, [50, _CONTRAST_PERCENTILE])
    return float(contrast) if median else 0.0


def find_hot_pixels(levels: NDArray, contrast: float) -> NDArray[np.bool_] | None:
    """Single pixels far above, or far below, all eight of their neighbours.

    Where there are such, some touch by chance: those stand as far from most of their neighbours.
    """
    jumps = levels[:, 1:] - levels[:, :-1]
    rows, columns = np.divmod(
        np.flatnonzero(np.abs(jumps, out=jumps) > _HOT * contrast), jumps.shape[1]
    )
    if not len(rows):
        return None
    # Either end of a jump may be the hot one.
    rows, columns = np.r_[rows, rows], np.r_[columns, columns + 1]
    steps = np.delete(np.indices((3, 3)).reshape(2, -1) - 1, 4, 1)
    around = levels[
        _mirrored(rows + steps[0, :, None], len(levels)),
        _mirrored(columns + steps[1, :, None], levels.shape[1]),
    ]
    highest, lowest, own = np.fmax.reduce(around), np.fmin.reduce(around), levels[rows, columns]
    beyond = np.maximum(own - highest, lowest - own)
    is_hot = beyond > np.maximum(_HOT * contrast, _ALONE * (highest - lowest))
    if not is_hot.any():
        return None
    # The contrast takes no notice of sparse dots either, and some of the smallest hit one pixel.
    # Those that are shared among several pixels are lower, and so stay in the rest.
    departure, rest = abs(own - np.nanmedian(around, 0)), levels.copy()
    removed = is_hot | (departure >= np.median(beyond[is_hot]))
    rest[rows[removed], columns[removed]] = np.nan
    is_hot &= beyond > _HOT_IN_RELIEFS * recurring_relief(rest)
    places = np.unique(np.c_[rows, columns][is_hot], axis=0)
    if not len(places) or evenly_spaced(places):
        return None
    is_hot = departure >= beyond[is_hot].min()
    hot = np.zeros(levels.shape, bool)
    hot[rows[is_hot], columns[is_hot]] = True
    return hot


def _mirrored(indices: NDArray, length: int) -> NDArray:
    return length - 1 - abs(length - 1 - abs(indices))


def find_scars(levels: NDArray, contrast: float) -> NDArray[np.bool_] | None:
    """Stretches of up to four rows that jump away from the row above, and back to the row below."""
    count = levels.shape[1] // _PIECE
    if count < 2 or len(levels) <= 2 * _NEARBY:
        return None
    pieces = levels[:, : count * _PIECE].reshape(len(levels), count, _PIECE)
    jumps = np.diff(pieces @ np.full(_PIECE, 1 / _PIECE, np.float32), axis=0)
    sizes = np.nan_to_num(abs(jumps))
    if sizes.max() <= _SCAR_HEIGHT * contrast:
        return None
    rows, columns = np.nonzero(sizes > _SCAR_HEIGHT * contrast)
    around = rows + np.arange(-_NEARBY, _NEARBY + 1)[:, None]
    nearby = np.sort(sizes[_mirrored(around, len(sizes)), columns], axis=0)
    least = np.maximum(_SCAR_HEIGHT * contrast, _SCAR_RARITY * nearby[-2 * _MOST_NEARBY - 1])
    # The median, because one bright dot can lift the mean of a piece.
    heights = np.median(pieces[rows + 1, columns] - pieces[rows, columns], axis=1)
    ways = np.zeros(jumps.shape)
    ways[rows, columns] = np.sign(heights) * (abs(heights) > least)
    scarred = np.zeros((len(levels), count), bool)
    for thickness in range(1, _THICKEST_SCAR + 1):
        found = ways[:-thickness] * ways[thickness:] < 0
        found = ndimage.binary_opening(found, np.ones((1, 2), bool))
        for row in range(1, thickness + 1):
            scarred[row : row + len(found)] |= found
    # Counted down one column of pieces after another. Thin lines at even intervals are a pattern.
    tops = np.flatnonzero((scarred[1:] & ~scarred[:-1]).T)
    if not len(tops) or _form_a_grating(tops, len(levels) - 1):
        return None
    # A scar's ends lie somewhere in the next pieces.
    scarred = ndimage.binary_dilation(scarred, np.ones((1, 3), bool))
    return scarred[:, (np.arange(levels.shape[1]) // _PIECE).clip(max=count - 1)]


def _form_a_grating(tops: NDArray, height: int) -> bool:
    """Whether most lines are one interval below the last, of which there are at least three."""
    columns, rows = np.divmod(tops, height)
    intervals = np.diff(rows)[np.diff(columns) == 0]
    if len(intervals) < _FEWEST_INTERVALS * len(np.unique(columns)):
        return False
    usual = np.median(intervals)
    return bool(np.mean(abs(intervals - usual) <= 1 + _SAME_INTERVAL * usual) > _MOST_INTERVALS)

"""Grains: connected regions of one lattice and one orientation."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage import segmentation

from ..utils.grid import Grid
from .lattices import STRIPE, Lattice
from .order import OrderFields

DEFAULT_MISORIENTATION = 5.0
"""In degrees."""

SMALLEST_GRAIN = 9
"""In square wavelengths: about the window within which orientation is measured."""

# In wavelengths: how far a mask's edge bends the orientation, and the widest masked band, such as
# a terrace step or a scar, across which a grain goes on.
_MASK_RIM, _WIDEST_BRIDGE = 1.0, 4.0
# In wavelengths: the σ of a blur that keeps noise from passing for a bend.
_TURN_WINDOW = 0.7
# In degrees per wavelength: the most that the calmest quarter of straight stripes turns, in noise.
_STRAIGHT = 1.0
# How many times faster than that quarter a real boundary turns. Between straight stripes even one
# of 8° reaches 10. Fingerprints reach 3 to 9, and mosaics of the smallest grains over 20.
_SHARP_BORDER, _SHARP_BORDER_OF_BENT = 4, 15


def find_grains(
    fields: OrderFields, lattice: Lattice, within: NDArray[np.bool_], misorientation: float
) -> NDArray[np.int32]:
    """Label the grains from 1 up, by merging small patches of one orientation.

    A watershed on the orientation's gradient cuts the cells `within` into patches. Neighbours
    merge, the most alike first, while their mean orientations differ by less than
    `misorientation` degrees. Patches that face each other across a masked band are neighbours.
    """
    phasor, masked = fields.phasor(lattice), ~fields.covered
    clear = within & (fields.grid.distance_to(masked) > _MASK_RIM)
    basins = bridged = _basins(phasor, clear if clear.any() else within)
    if masked.any():
        reach = _MASK_RIM + _WIDEST_BRIDGE / 2
        bridged = segmentation.expand_labels(basins, reach, fields.grid.step) * (within | masked)
        phasor, basins = phasor * (basins > 0), bridged * within
    mosaic = _Mosaic(basins, phasor, _borders(bridged))
    limit = np.radians(misorientation) * lattice.fold
    smallest = SMALLEST_GRAIN / fields.grid.cell_area
    # The most alike go first, so that a grain's mean is settled before it meets its neighbours.
    for share in 0.25, 0.5, 1:
        mosaic.merge(share * limit)
    mosaic.merge(limit, smallest)
    return mosaic.labels(smallest)[basins]


def bends_smoothly(phasor: NDArray, grains: NDArray, within: NDArray[np.bool_], grid: Grid) -> bool:
    """Whether these grains are only arbitrary pieces of stripes that curve, as in a fingerprint.

    Between real grains the orientation turns much faster than inside them.
    """
    borders = segmentation.find_boundaries(grains) & ndimage.binary_erosion(within)
    if not borders.any():
        return False
    directions = np.sign(grid.blurred(phasor * abs(phasor) ** 2, _TURN_WINDOW))
    down, right = np.gradient(directions, *grid.step)
    rates = np.degrees(np.hypot(abs(down), abs(right))) / STRIPE.fold
    calm = np.percentile(rates[within], 25)
    needed = _SHARP_BORDER if calm < _STRAIGHT else _SHARP_BORDER_OF_BENT
    return bool(np.median(rates[borders]) < needed * calm)


def _basins(phasor: NDArray, within: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Patches far smaller than grains, whose borders follow the fastest turns."""
    down, right = np.gradient(np.sign(phasor))
    return segmentation.watershed(abs(down) ** 2 + abs(right) ** 2, mask=within)


def _borders(labels: NDArray) -> NDArray:
    """A row for each two cells side by side that have different labels."""
    sides = (labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])
    return np.concatenate([np.stack([one, other], -1)[one != other] for one, other in sides])


class _Mosaic:
    """Labelled regions that merge, each keeping its area and the sum of its phasors."""

    def __init__(self, labels: NDArray, phasor: NDArray, borders: NDArray) -> None:
        flat = labels.ravel()
        self._areas = np.bincount(flat)
        self._sums = np.bincount(flat, phasor.real.ravel()) + 1j * np.bincount(
            flat, phasor.imag.ravel()
        )
        self._owners = np.arange(len(self._areas))
        self._borders = self._distinct(borders)

    def merge(self, limit: float, smallest: float = 0) -> None:
        """Join neighbours within `limit` of each other's phase, or of which one is too small."""
        while True:
            sums, areas = self._sums[self._borders], self._areas[self._borders]
            gaps = abs(np.angle(sums[:, 0] * sums[:, 1].conj()))
            due = np.flatnonzero((gaps < limit) | (areas.min(1) < smallest))
            if not len(due):
                return
            self._join(self._borders[due[gaps[due].argsort()]])

    def labels(self, smallest: float) -> NDArray[np.int32]:
        """The final label of each of the first ones; 0 for an island that is too small."""
        kept = (self._owners == np.arange(len(self._owners))) & (self._areas >= smallest)
        kept[0] = False
        return (kept.cumsum() * kept).astype(np.int32)[self._owners]

    def _join(self, borders: NDArray) -> None:
        """Each region joins the larger side of its first border, unless that has just moved."""
        smaller_first = np.take_along_axis(borders, self._areas[borders].argsort(1), 1)
        moved: dict[int, int] = {}
        grown = set()
        for small, large in smaller_first.tolist():
            if small not in moved and small not in grown:
                if large in moved:
                    grown.add(small)
                else:
                    moved[small] = large
                    grown.add(large)
        sources, targets = list(moved), list(moved.values())
        np.add.at(self._sums, targets, self._sums[sources])
        np.add.at(self._areas, targets, self._areas[sources])
        renamed = np.arange(len(self._owners))
        renamed[sources] = targets
        self._owners = renamed[self._owners]
        self._borders = self._distinct(renamed[self._borders])

    def _distinct(self, borders: NDArray) -> NDArray:
        low, high = borders.min(1).astype(np.int64), borders.max(1)
        keys = np.unique((low * len(self._areas) + high)[(low > 0) & (low != high)])
        return np.stack(np.divmod(keys, len(self._areas)), 1)

"""From the nearest reference vector of each cell to maps of the pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...utils.tiles import Region
from .cells import Cells

# Between pooled vectors. Good ground on a real film is up to this far from its reference.
_CHANCE_DISTANCE = 0.3


def faded(distance: NDArray) -> NDArray[np.float32]:
    """d² / √(d² + d₀²): the same order, and much the same values at defects, but no haze."""
    square = distance * distance
    return square / np.sqrt(square + _CHANCE_DISTANCE**2)


@dataclass(frozen=True)
class PooledMap:
    """A region of a frame's pixels, with the cells around it."""

    grid: Cells
    cells: Region
    region: Region
    masked: NDArray[np.bool_]

    def distance(self, distance: NDArray, smoothing: float) -> NDArray[np.float32]:
        pixels = self.grid.to_pixels(faded(distance), self.cells, self.region, smoothing)
        if self.masked.any():
            np.copyto(pixels, np.nan, where=self.masked)
        return pixels

    def classes(self, classes: NDArray) -> NDArray[np.int32]:
        """Each pixel takes the class that prevails in the cells around it: borders are smooth."""
        winners = np.zeros(self.masked.shape, np.int32)
        most = np.zeros(self.masked.shape, np.float32)
        for label in np.unique(classes[classes > 0]):
            votes = np.where(classes > 0, classes == label, np.nan).astype(np.float32)
            share = self.grid.to_pixels(votes, self.cells, self.region)
            winners[share > most] = label
            np.fmax(most, share, out=most)
        winners[self.masked] = 0
        return winners

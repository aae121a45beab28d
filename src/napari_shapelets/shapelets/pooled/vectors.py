"""The pooled vector: what the responses amount to over about one unit cell.

With ⟨ ⟩ a Gaussian mean and w a complex response, it has these components:

=========  =====================================  ===============================================
Symmetry   C_m = |⟨w_m²⟩| / ⟨|w_m|²⟩, for each m  1 where the pattern has 2m-fold symmetry
Period     ln(⟨|w'|²⟩ / ⟨|w|²⟩)                   w' is w retuned to a slightly longer period
Relief     ⟨|v|²⟩ / (⟨|v|²⟩ + ⟨|w|²⟩)             v sees what is coarser than the pattern
=========  =====================================  ===============================================

Like the paper's vector, it is blind to rotation, magnification, contrast and its sign. Saved
references hold these vectors, so a change to their definition needs a new format.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from ...utils.tasks import Progress, map_in_threads
from ...utils.tiles import Region, pad_region, relative_to, split_evenly
from ..basis import FLAT
from ..filtering import halo
from .cells import GAUSSIAN_REACH, Cells
from .sampling import Sampler, Shapelet

POOLING = 0.6
"""The σ of the mean, in wavelengths: the least that evens out a unit cell."""

EXTRA_COMPONENTS = 2
"""Period and relief, after the symmetries."""

# A symmetry up to this arises by chance, in noise or in a lattice that does not have it.
_CHANCE_SYMMETRY = 0.1
_PATTERN, _LONGER, _COARSE = Shapelet(4), Shapelet(4, 1.1), Shapelet(2, 1.7)
# With these, a period 10% off and a vacancy are a third to a half as bright as a dislocation. More
# relief would light up the uneven heights of an AFM scan.
_PERIOD_WEIGHT, _RELIEF_WEIGHT = 2.4, 1.2

# In wavelengths. This near an edge or a hole, a response is of invented pixels, and has no weight.
_UNWEIGHTED_RIM = 1.0
# In wavelengths. A hole narrower than this is bridged well enough to have no rim.
_SPECK = 0.25
# A cell has a vector if this share of its mean's weight is left. With less it would be noisy.
_LEAST_WEIGHT = 0.45
# Along a side of a tile, in samples. Larger tiles would not stay in the processor's cache.
_TILE_SAMPLES = 320


def pooled_vector(
    squares: list[NDArray], powers: dict[Shapelet, NDArray], orders: tuple[int, ...]
) -> NDArray[np.float32]:
    """From each order's |⟨w²⟩| and each shapelet's ⟨|w|²⟩. The components come first."""
    symmetries = [
        _s_curve(square / powers[Shapelet(m)]) for m, square in zip(orders, squares, strict=True)
    ]
    period = np.log(powers[_LONGER] / powers[_PATTERN])
    relief = (powers[_COARSE] - FLAT**2) / (powers[_COARSE] + powers[_PATTERN])
    return np.stack([*symmetries, _PERIOD_WEIGHT * period, _RELIEF_WEIGHT * relief])


def _s_curve(symmetry: NDArray) -> NDArray:
    """Level near 0 and near 1, where good ground varies by chance, and steep in between."""
    above_chance = np.clip((symmetry - _CHANCE_SYMMETRY) / (1 - _CHANCE_SYMMETRY), 0, 1)
    return above_chance**2 * (3 - 2 * above_chance)


@dataclass(frozen=True)
class Pooler:
    """Computes the pooled vectors of any block of a frame's cells."""

    cells: Cells
    orders: tuple[int, ...]

    @cached_property
    def sampler(self) -> Sampler:
        shapelets = dict.fromkeys([*map(Shapelet, self.orders), _PATTERN, _LONGER, _COARSE])
        return Sampler(tuple(shapelets), self.cells.wavelength)

    @property
    def tile_side(self) -> int:
        """In cells."""
        return int(_TILE_SAMPLES * min(self.sampler.stride[k] / self.cells.size(k) for k in (0, 1)))

    def halo(self, smoothing: float) -> tuple[int, ...]:
        """How many pixels round a region are needed for its map."""
        # The last wavelength allows for rounding to whole cells and samples.
        reach = self.cells.reach(smoothing) + GAUSSIAN_REACH * POOLING + 1
        margin = np.ceil(np.multiply(reach, self.cells.wavelength)).astype(int)
        return tuple((margin + halo(self.sampler.radius, self.cells.wavelength)).tolist())

    def window(self, cells: Region) -> Region:
        """The pixels on which the vectors of these cells depend."""
        margin = halo(self.sampler.radius, self.cells.wavelength)
        return pad_region(self._sampled(cells), margin, self.cells.frame_shape)

    def vectors(
        self, values: NDArray, window: Region, cells: Region, progress: Progress | None = None
    ) -> NDArray[np.float32]:
        """(components, rows, columns); NaN on the rim and where masked.

        Parameters
        ----------
        values : float32 array
            The part `window` of a prepared frame, which must include `self.window(cells)`.
        """
        sides = (span.stop - span.start for span in cells)
        vectors = np.empty((len(self.orders) + EXTRA_COMPONENTS, *sides), np.float32)

        def fill(block: Region) -> None:
            vectors[:, *relative_to(block, cells)] = self._block(values, window, block)

        rows, columns = (split_evenly(span, self.tile_side) for span in cells)
        map_in_threads(fill, list(itertools.product(rows, columns)), progress)
        return vectors

    def _block(self, values: NDArray, window: Region, cells: Region) -> NDArray[np.float32]:
        sampled = self._sampled(cells)
        tile = relative_to(sampled, window)
        spectrum = self.sampler.spectrum(values, tile)
        down, across = (self._mean_along(cells[axis], sampled[axis], axis) for axis in (0, 1))
        clear = self._clear_of_holes(values, tile)

        def mean(field: NDArray) -> NDArray:
            """Of (rows, columns, parts), but transposed: (columns, rows, parts)."""
            parts = field.shape[2]
            field = (down @ field.reshape(len(field), -1)).reshape(down.shape[0], -1, parts)
            field = across @ field.swapaxes(0, 1).reshape(field.shape[1], -1)
            return field.reshape(len(field), -1, parts)

        def pool(shapelet: Shapelet) -> tuple[NDArray, NDArray | None]:
            response = self.sampler.response(spectrum, tile, shapelet) * clear
            power = mean((response.real**2 + response.imag**2)[..., None])[..., 0] + FLAT**2
            if shapelet.tuning != 1:
                return power, None
            square = mean((response * response)[..., None].view(np.float32))
            return power, abs(square.view(np.complex64)[..., 0])

        shapelets = self.sampler.shapelets
        powers, squares = zip(*map_in_threads(pool, shapelets), strict=True)
        vectors = pooled_vector(
            list(squares[: len(self.orders)]),
            dict(zip(shapelets, powers, strict=True)),
            self.orders,
        )
        vectors[:, mean(clear[..., None])[..., 0] < _LEAST_WEIGHT] = np.nan
        return vectors.swapaxes(1, 2)

    def _sampled(self, cells: Region) -> Region:
        """The pixels under the cells' means, from a whole number of strides on."""

        def along(axis: int) -> slice:
            centres = self.cells.centres(cells[axis], axis)
            reach = GAUSSIAN_REACH * POOLING * self.cells.wavelength[axis]
            stride = self.sampler.stride[axis]
            start = max(0, math.floor((centres[0] - reach) / stride) * stride)
            return slice(start, min(self.cells.frame_shape[axis], int(centres[-1] + reach) + 1))

        return along(0), along(1)

    def _mean_along(self, cells: slice, pixels: slice, axis: int) -> sparse.csr_array:
        """The weight of each sample in each cell's mean. They sum to 1, but near the edge."""
        stride, wavelength = self.sampler.stride[axis], self.cells.wavelength[axis]
        places, sigma = np.arange(pixels.start, pixels.stop, stride), POOLING * wavelength
        weights = _gaussian_weights(self.cells.centres(cells, axis), places, sigma)
        from_edge = np.minimum(places + 0.5, self.cells.frame_shape[axis] - 0.5 - places)
        share_inside = np.clip((from_edge - _UNWEIGHTED_RIM * wavelength) / stride + 0.5, 0, 1)
        weights.data *= share_inside[weights.indices] * stride / (math.sqrt(2 * math.pi) * sigma)
        return weights

    def _clear_of_holes(self, values: NDArray, tile: Region) -> NDArray[np.float32]:
        """1 for each sample of a tile that is clear of the mask's rim, and 0 for the others."""
        stride, wavelength = self.sampler.stride, self.cells.wavelength
        rim = [math.ceil(_UNWEIGHTED_RIM * wavelength[axis] / stride[axis]) for axis in (0, 1)]

        def specks_ends(axis: int) -> list[NDArray]:
            """To either side of each sample, and of those that lie a rim beyond the tile."""
            margin, half = rim[axis] * stride[axis], math.ceil(_SPECK * wavelength[axis] / 2)
            places = np.arange(tile[axis].start - margin, tile[axis].stop + margin, stride[axis])
            return [np.clip(places + side, 0, values.shape[axis] - 1) for side in (-half, half)]

        corners = itertools.product(specks_ends(0), specks_ends(1))
        holes = np.logical_and.reduce([np.isnan(values[r].take(c, 1)) for r, c in corners])
        if holes.any():
            holes = ndimage.maximum_filter(holes, [2 * width + 1 for width in rim])
        return (~holes[rim[0] : -rim[0], rim[1] : -rim[1]]).astype(np.float32)


def _gaussian_weights(targets: NDArray, sources: NDArray, sigma: float) -> sparse.csr_array:
    """The matrix whose entry (i, j) is exp(−(target i − source j)² / 2σ²). Positions ascend."""
    first = np.searchsorted(sources, targets - GAUSSIAN_REACH * sigma)
    counts = np.searchsorted(sources, targets + GAUSSIAN_REACH * sigma, "right") - first
    starts = np.append(0, np.cumsum(counts))
    columns = np.arange(starts[-1]) + np.repeat(first - starts[:-1], counts)
    gaps = (sources[columns] - np.repeat(targets, counts)) / sigma
    weights = np.exp(-(gaps**2) / 2).astype(np.float32)
    return sparse.csr_array((weights, columns, starts), (len(targets), len(sources)))

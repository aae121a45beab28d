"""The pooled vector: what the responses amount to over about one unit cell.

With ⟨ ⟩ a Gaussian mean and w a complex response, it has these components:

=========  =====================================  ===============================================
Symmetry   C_m = |⟨w_m²⟩| / ⟨|w_m|²⟩, for each m  1 where the pattern has 2m-fold symmetry
Period     ln(⟨|w'|²⟩ / ⟨|w|²⟩)                   w' is w retuned to a slightly longer period
Gap        ⟨|w_1|²⟩ of a site / that around it    Low where a dot, or a piece of line, is missing
=========  =====================================  ===============================================

Like the paper's vector, it is blind to rotation, magnification, contrast and its sign. Saved
references hold these vectors, so a change to their definition needs a new format.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
"""Period and gap, after the symmetries."""

# A symmetry up to this arises by chance, in noise or in a lattice that does not have it.
_CHANCE_SYMMETRY = 0.1
# Order 2 passes a wide band, so on a square lattice noise lowers its symmetry more than a
# dislocation does. At half weight it still shows a vacancy there as brightly as among hexagons.
_SYMMETRY_WEIGHTS = {2: 0.5}
_PATTERN, _LONGER, _FINEST = Shapelet(4), Shapelet(4, 1.1), Shapelet(1)
# The σ of the means over one site and over its neighbours, in wavelengths.
_SITE, _SURROUNDINGS = 0.28, 1.0
# A site's power, as a share of its surroundings': at a dim dot, and at a vacancy.
_DIM_SITE, _EMPTY_SITE = 0.55, 0.2
# With this, a period 10% off is a third as bright as a dislocation.
_PERIOD_WEIGHT = 2.4

# In wavelengths. This near an edge or a hole, a response is of invented pixels, and has no weight.
_UNWEIGHTED_RIM = 1.0
# In wavelengths. A hole narrower than this is bridged well enough to have no rim.
_SPECK = 0.25
# A cell has a vector if this share of its mean's weight is left. With less it would be noisy.
_LEAST_WEIGHT = 0.45
# Along a side of a tile, in samples. Larger tiles would not stay in the processor's cache.
_TILE_SAMPLES = 320


def pooled_vector(
    symmetries: dict[int, NDArray], longer: NDArray, site: NDArray
) -> NDArray[np.float32]:
    """From the three kinds of ratio in the table above. The components come first."""
    return np.stack(
        [
            *(
                _SYMMETRY_WEIGHTS.get(m, 1) * _s_curve(symmetry, _CHANCE_SYMMETRY, 1)
                for m, symmetry in symmetries.items()
            ),
            _PERIOD_WEIGHT * np.log(longer),
            _s_curve(site, _DIM_SITE, _EMPTY_SITE),
        ]
    )


def _s_curve(values: NDArray, start: float, end: float) -> NDArray:
    """From 0 at `start` to 1 at `end`; level at both, where good ground varies by chance."""
    share = np.clip((values - start) / (end - start), 0, 1)
    return share**2 * (3 - 2 * share)


class _Pooled(NamedTuple):
    power: NDArray
    """⟨|w|²⟩"""
    square: NDArray
    """|⟨w²⟩|"""
    unpooled_power: NDArray


class _Mean(NamedTuple):
    """A Gaussian mean of the samples round each cell."""

    down: sparse.csr_array
    across: sparse.csr_array

    def __call__(self, field: NDArray) -> NDArray:
        """Of a real or complex (rows, columns), but transposed: (columns, rows)."""
        for weights in self:
            parts = np.ascontiguousarray(field).view(np.float32)
            field = (weights @ parts).view(field.dtype).T
        return field.T


@dataclass(frozen=True)
class Pooler:
    """Computes the pooled vectors of any block of a frame's cells."""

    cells: Cells
    orders: tuple[int, ...]

    @cached_property
    def sampler(self) -> Sampler:
        shapelets = dict.fromkeys([*map(Shapelet, self.orders), _PATTERN, _LONGER, _FINEST])
        return Sampler(tuple(shapelets), self.cells.wavelength)

    @property
    def tile_side(self) -> int:
        """In cells."""
        return int(_TILE_SAMPLES * min(self.sampler.stride[k] / self.cells.size(k) for k in (0, 1)))

    def halo(self, smoothing: float) -> tuple[int, ...]:
        """How many pixels round a region are needed for its map."""
        # The last wavelength allows for rounding to whole cells and samples.
        reach = self.cells.reach(smoothing) + GAUSSIAN_REACH * _SURROUNDINGS + 1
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
        clear = self._clear_of_holes(values, tile)
        site, pooling, surroundings = (
            _Mean(*(self._mean_along(cells[axis], sampled[axis], axis, width) for axis in (0, 1)))
            for width in (_SITE, POOLING, _SURROUNDINGS)
        )

        def pool(shapelet: Shapelet) -> _Pooled:
            response = self.sampler.response(spectrum, tile, shapelet) * clear
            square = abs(pooling(response * response))
            power = response.real**2 + response.imag**2
            return _Pooled(pooling(power) + FLAT**2, square, power)

        shapelets = self.sampler.shapelets
        pooled = dict(zip(shapelets, map_in_threads(pool, shapelets), strict=True))
        here, around = (
            mean(pooled[_FINEST].unpooled_power) / np.maximum(mean(clear), 1e-6) + FLAT**2
            for mean in (site, surroundings)
        )
        vectors = pooled_vector(
            {m: pooled[Shapelet(m)].square / pooled[Shapelet(m)].power for m in self.orders},
            pooled[_LONGER].power / pooled[_PATTERN].power,
            here / around,
        )
        vectors[:, pooling(clear) < _LEAST_WEIGHT] = np.nan
        return vectors.swapaxes(1, 2)

    def _sampled(self, cells: Region) -> Region:
        """The pixels under the cells' means, from a whole number of strides on."""

        def along(axis: int) -> slice:
            centres = self.cells.centres(cells[axis], axis)
            reach = GAUSSIAN_REACH * _SURROUNDINGS * self.cells.wavelength[axis]
            stride = self.sampler.stride[axis]
            start = max(0, math.floor((centres[0] - reach) / stride) * stride)
            return slice(start, min(self.cells.frame_shape[axis], int(centres[-1] + reach) + 1))

        return along(0), along(1)

    def _mean_along(self, cells: slice, pixels: slice, axis: int, width: float) -> sparse.csr_array:
        """The weight of each sample in each cell's mean. They sum to 1, but near the edge."""
        stride, wavelength = self.sampler.stride[axis], self.cells.wavelength[axis]
        places, sigma = np.arange(pixels.start, pixels.stop, stride), width * wavelength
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

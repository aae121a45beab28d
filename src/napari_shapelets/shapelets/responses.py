"""How strongly each pixel's surroundings resemble each shapelet."""

import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..preprocessing.prepare import PreparedImage, prepare_image
from ..utils.arrays import Array, Spacing, checked_spacing, is_lazy, pixel_size
from ..utils.chunks import as_chunks, map_with_halo
from ..utils.errors import InputError
from ..utils.limits import FEWEST_GIVEN_PERIODS, SHORTEST_GIVEN_PERIOD
from ..utils.memory import must_go_lazy
from ..utils.tasks import Progress, map_in_threads
from ..utils.tiles import Region, Tile, pad_region, relative_to, tile_side, tiles_of, whole_frame
from .basis import FLAT, optimal_angle, optimal_response
from .filtering import FilterBank, halo
from .pooled.cells import Cells
from .pooled.vectors import Pooler

Quantity: TypeAlias = Literal["magnitude", "angle"]

DEFAULT_ORDERS = (1, 2, 3, 4, 5, 6)
HIGHEST_ORDER = 64


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """An image's responses to shapelets steered to their best angles.

    Attributes
    ----------
    magnitude, angle : float32 arrays, (orders, *frames, rows, columns)
        The best response, and the direction of a bright lobe that gives it: degrees
        counter-clockwise on screen, from 0 to 360/m. NaN where masked. Dask for lazy input.
    mask : boolean array, (*frames, rows, columns)
        True on the pixels analysed.
    """

    wavelength: float
    orders: tuple[int, ...]
    spacing: Spacing
    prepared: PreparedImage
    _computed: dict[str, Array] = field(default_factory=dict)
    _pooled: dict[tuple[int, ...], NDArray] = field(default_factory=dict)

    @property
    def magnitude(self) -> Array:
        return self.whole("magnitude")

    @property
    def angle(self) -> Array:
        return self.whole("angle")

    @property
    def mask(self) -> Array:
        return self.prepared.mask

    @property
    def shape(self) -> tuple[int, ...]:
        return self.prepared.values.shape

    @property
    def wavelength_px(self) -> Spacing:
        """The wavelength in pixels, along (rows, columns)."""
        return self.wavelength / self.spacing[0], self.wavelength / self.spacing[1]

    @property
    def floor(self) -> float:
        """The length under which a vector of responses counts as zero."""
        return FLAT * self.prepared.spread * self.wavelength / pixel_size(self.spacing)

    @property
    def tile_side(self) -> int:
        return tile_side(self._bank.radius)

    @property
    def is_lazy(self) -> bool:
        return is_lazy(self.prepared.values)

    @cached_property
    def pooler(self) -> Pooler:
        return Pooler(Cells(self.shape[-2:], self.wavelength_px), self.orders)

    def uncomputed(self) -> "Responses":
        """A twin, for work whose responses are too large to be worth keeping."""
        return replace(self, _computed={}, _pooled={})

    def whole(self, quantity: Quantity, progress: Progress | None = None) -> Array:
        """Computed on first use, since the pooled distance needs neither quantity."""
        if quantity not in self._computed:
            measure = partial(_measure, quantity, self._bank, self.prepared.spread)
            values, frame = self.prepared.values, whole_frame(self.shape)
            if self.is_lazy:
                result = map_with_halo(measure, values, self._halo, layers=len(self.orders))
            else:
                result = measure(values, frame, frame, progress)
            self._computed[quantity] = result
        return self._computed[quantity]

    def in_region(
        self, frame: tuple[int, ...], region: Region, quantity: Quantity = "magnitude"
    ) -> NDArray[np.float32]:
        """A region of a frame, in memory; for lazy data, quicker than going through Dask."""
        if not self.is_lazy:
            return self.whole(quantity)[:, *frame, *region]
        window = pad_region(region, self._halo, self.shape[-2:])
        values = np.asarray(self.prepared.values[*frame, *window])
        return _measure(quantity, self._bank, self.prepared.spread, values, window, region)

    def pooled(
        self, frame: tuple[int, ...], cells: Region, progress: Progress | None = None
    ) -> NDArray[np.float32]:
        """The pooled vectors of some of a frame's cells: (components, rows, columns)."""
        if self.is_lazy:
            window = self.pooler.window(cells)
            return self.pooler.vectors(
                np.asarray(self.prepared.values[*frame, *window]), window, cells
            )
        if frame not in self._pooled:
            self._pooled[frame] = self.pooler.vectors(
                self.prepared.values[frame],
                whole_frame(self.shape),
                whole_frame(self.pooler.cells.shape),
                progress,
            )
        return self._pooled[frame][:, *cells]

    @property
    def _bank(self) -> FilterBank:
        return FilterBank(self.orders, self.wavelength_px)

    @property
    def _halo(self) -> tuple[int, ...]:
        return halo(self._bank.radius, self.wavelength_px)

    def __repr__(self) -> str:
        return (
            f"Responses(wavelength={self.wavelength:g}, orders={self.orders}, shape={self.shape})"
        )


def shapelet_responses(
    image: Any,
    wavelength: float,
    *,
    orders: Iterable[int] = DEFAULT_ORDERS,
    spacing: float | Spacing | None = None,
    mask: Any = None,
    progress: Progress | None = None,
) -> Responses:
    """Correlate an image with the shapelets (0, m), each at its best scale and angle.

    Parameters
    ----------
    image : array
        Any real dtype. A last axis of 2 to 4 is colour or alpha; leading axes are frames.
        Dask, Zarr and multiscale input give Dask output.
    wavelength : float
        The spacing of stripes or lattice rows, in pixels or in the unit of `spacing`.
    orders : integers from 1 to 64
        The rotational symmetries m to measure.
    spacing : (row, column), optional
        The size of a pixel.
    mask : array or True, optional
        True on the pixels to analyse. By default info bars and frames are found and left out.
        NaN pixels are always left out.
    progress : callable, optional
        Called with the fraction done; it can cancel by raising. Without it, the magnitudes are
        not computed until they are used.

    Examples
    --------
    >>> rows, columns = np.indices((96, 128))
    >>> shapelet_responses(np.cos(2 * np.pi * rows / 16), 16).magnitude.shape
    (6, 96, 128)
    """
    orders, spacing = checked_orders(orders), checked_spacing(spacing)
    prepared = prepare_image(image, mask)
    wavelength = check_wavelength(wavelength, prepared.values.shape, spacing)
    if not is_lazy(prepared.values) and must_go_lazy(prepared.values.size * 4 * (len(orders) + 4)):
        prepared = PreparedImage(as_chunks(prepared.values), prepared.spread)
    responses = Responses(wavelength, orders, spacing, prepared)
    if progress is not None:
        responses.whole("magnitude", progress)
    return responses


def checked_orders(orders: Iterable[int]) -> tuple[int, ...]:
    try:
        checked = tuple(dict.fromkeys(map(operator.index, orders)))
    except TypeError:
        checked = ()
    if not checked or min(checked) < 1 or max(checked) > HIGHEST_ORDER:
        raise InputError(
            f"The orders must be a list of whole numbers from 1 to {HIGHEST_ORDER}, such as 1 to 6."
        )
    return checked


def check_responses(responses: Responses) -> None:
    if not isinstance(responses, Responses):
        raise InputError("The first argument must be the result of shapelet_responses(image, λ).")


def check_wavelength(wavelength: float, shape: tuple[int, ...], spacing: Spacing) -> float:
    """The wavelength as a float, if the pixels resolve it and the image holds a few of it."""
    try:
        value = float(wavelength)
    except (TypeError, ValueError):
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(
            f"The wavelength (period) must be a positive number, not {wavelength!r}. "
            "Use estimate_wavelength(image).wavelength."
        )
    if value / max(spacing) < SHORTEST_GIVEN_PERIOD:
        raise InputError(
            f"A period of {value / max(spacing):.3g} px is too short for the pixels to "
            f"resolve. It needs at least {SHORTEST_GIVEN_PERIOD} px: check the value and its unit, "
            "or use a higher magnification."
        )
    periods = min(length * step for length, step in zip(shape[-2:], spacing, strict=True)) / value
    if periods < FEWEST_GIVEN_PERIODS:
        raise InputError(
            f"The image is too small for this period: it is {periods:.2g} periods across and "
            f"needs {FEWEST_GIVEN_PERIODS}. Check the value and its unit, or use a wider field of "
            "view."
        )
    return value


def _measure(
    quantity: Quantity,
    bank: FilterBank,
    spread: float,
    values: NDArray,
    window: Region,
    region: Region,
    progress: Progress | None = None,
) -> NDArray[np.float32]:
    """A quantity in a region of the frames, from their values in a window round it."""
    region = relative_to(region, window)
    result = np.empty((len(bank.orders), *values[..., *region].shape), np.float32)

    def measure_tile(job: Tile) -> None:
        frame, tile = job
        spectrum = bank.spectrum(values[frame], tile)
        spectrum *= np.float32(spread)
        layers = np.moveaxis(result, 0, -3)[frame][:, *relative_to(tile, region)]

        def measure_order(index: int) -> None:
            m = bank.orders[index]
            for rows, response in bank.correlate(spectrum, tile, m):
                if quantity == "magnitude":
                    optimal_response(response, out=layers[index, rows])
                else:
                    layers[index, rows] = optimal_angle(response, m)

        # Only a lone tile, as at long wavelengths, gets threads of its own.
        map_in_threads(measure_order, range(len(bank.orders)))
        masked = np.isnan(values[frame][tile])
        if masked.any():
            np.copyto(layers, np.nan, where=masked)

    map_in_threads(measure_tile, tiles_of(values.shape[:-2], region, bank.radius), progress)
    return result

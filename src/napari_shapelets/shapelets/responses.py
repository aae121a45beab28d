"""How strongly each pixel's surroundings resemble each shapelet."""

import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass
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
from .filtering import FilterBank

Quantity: TypeAlias = Literal["magnitude", "angle"]

DEFAULT_ORDERS = (1, 2, 3, 4, 5, 6)
HIGHEST_ORDER = 64

# Responses this far below the image's contrast are rounding error.
_FLAT = 2e-5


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

    magnitude: Array
    wavelength: float
    orders: tuple[int, ...]
    spacing: Spacing
    prepared: PreparedImage

    @cached_property
    def angle(self) -> Array:
        # Computed on first use, as it doubles the memory and the heatmap does not need it.
        return _measure("angle", self.prepared, FilterBank(self.orders, self.wavelength_px))

    @property
    def mask(self) -> Array:
        return self.prepared.mask

    @property
    def shape(self) -> tuple[int, ...]:
        return self.magnitude.shape[1:]

    @property
    def wavelength_px(self) -> Spacing:
        """The wavelength in pixels, along (rows, columns)."""
        return self.wavelength / self.spacing[0], self.wavelength / self.spacing[1]

    @property
    def floor(self) -> float:
        """The length under which a vector of responses counts as zero."""
        return _FLAT * self.prepared.spread * self.wavelength / pixel_size(self.spacing)

    @property
    def tile_side(self) -> int:
        return tile_side(FilterBank(self.orders, self.wavelength_px).radius)

    def in_region(
        self, frame: tuple[int, ...], region: Region, quantity: Quantity = "magnitude"
    ) -> NDArray[np.float32]:
        """A region of a frame, in memory; for lazy data, quicker than going through Dask."""
        if not is_lazy(self.magnitude):
            return getattr(self, quantity)[:, *frame, *region]
        bank = FilterBank(self.orders, self.wavelength_px)
        window = pad_region(region, bank.halo, self.shape[-2:])
        values = np.asarray(self.prepared.values[*frame, *window])
        return _measure_region(
            quantity, bank, self.prepared.spread, values, relative_to(region, window)
        )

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
        Called with the fraction done; it can cancel by raising.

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
    bank = FilterBank(orders, (wavelength / spacing[0], wavelength / spacing[1]))
    magnitude = _measure("magnitude", prepared, bank, progress)
    return Responses(magnitude, wavelength, orders, spacing, prepared)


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
            f"The wavelength must be a positive number, not {wavelength!r}. "
            "Use estimate_wavelength(image).wavelength."
        )
    if value / max(spacing) < SHORTEST_GIVEN_PERIOD:
        raise InputError(
            f"A wavelength of {value / max(spacing):.3g} px is too short for the pixels to "
            f"resolve. It needs at least {SHORTEST_GIVEN_PERIOD} px: check the value and its unit, "
            "or use a higher magnification."
        )
    periods = min(length * step for length, step in zip(shape[-2:], spacing, strict=True)) / value
    if periods < FEWEST_GIVEN_PERIODS:
        raise InputError(
            f"The image is too small for this wavelength: it is {periods:.2g} periods across and "
            f"needs {FEWEST_GIVEN_PERIODS}. Check the value and its unit, or use a wider field of "
            "view."
        )
    return value


def _measure(
    quantity: Quantity,
    prepared: PreparedImage,
    bank: FilterBank,
    progress: Progress | None = None,
) -> Array:
    measure = partial(_measure_region, quantity, bank, prepared.spread)
    if is_lazy(prepared.values):
        return map_with_halo(measure, prepared.values, bank.halo, layers=len(bank.orders))
    return measure(prepared.values, whole_frame(prepared.values.shape), progress)


def _measure_region(
    quantity: Quantity,
    bank: FilterBank,
    spread: float,
    values: NDArray,
    region: Region,
    progress: Progress | None = None,
) -> NDArray[np.float32]:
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
                    np.abs(response, out=layers[index, rows])
                else:
                    layers[index, rows] = np.angle(response, deg=True) % 360 % 360 / m

        # Only a lone tile, as at long wavelengths, gets threads of its own.
        map_in_threads(measure_order, range(len(bank.orders)))
        masked = np.isnan(values[frame][tile])
        if masked.any():
            np.copyto(layers, np.nan, where=masked)

    map_in_threads(measure_tile, tiles_of(values.shape[:-2], region, bank.radius), progress)
    return result

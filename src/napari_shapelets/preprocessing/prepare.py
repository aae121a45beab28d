"""Any micrograph, reduced to the one form that the analysis works on."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..utils.arrays import Array, as_array, as_image, is_colour, is_lazy, is_pyramid, pixel_count
from ..utils.chunks import as_chunks
from ..utils.errors import InputError, NoPatternError
from ..utils.memory import HEATMAP_BYTES_PER_PIXEL, must_go_lazy
from ..utils.tiles import sample_frames, sample_tiles
from .colour import colour_decoder
from .masking import find_mask, standardised
from .overlays.find import SMALLEST_SIDE
from .texture import sample_places

# The colours, offset and spread are judged from a few frames, and from up to 2 × 2 tiles of each,
# so that a huge lazy image is never read whole.
_SAMPLE_FRAMES = 3
_TILE_SIDE, _TILES_ACROSS = 512, 2
# Pixels of each tile: enough to fix the 1st and 99th percentiles.
_SPREAD_SAMPLE = 16_384


@dataclass(frozen=True, eq=False, repr=False)
class PreparedImage:
    """The measured part of an image. Every function that takes an image also takes this."""

    values: Array
    """float32 (*frames, rows, columns): centred on 0, divided by `spread`, NaN where masked."""
    spread: float
    """The range of the image's typical values, in its own units."""

    @property
    def mask(self) -> Array:
        return ~np.isnan(self.values)

    def frame(self, index: tuple[int, ...]) -> "PreparedImage":
        """One frame of a stack, in memory."""
        return PreparedImage(np.asarray(self.values[index]), self.spread)


def analysis_mask(image: Any) -> Array:
    """True on the film, frame by frame; False on whatever else the picture holds.

    That is NaN and transparent pixels; info bars, frames, scale bars, lettering, arrows and insets;
    the fill round a turned, shifted or stopped scan; dust, hot pixels, scars and terrace steps.

    Edit the result and pass it as ``mask=`` to override the detection.
    """
    return prepare_image(image).mask


def prepare_image(image: Any, mask: Any = None) -> PreparedImage:
    """Check an image, and take away its colour, offset, contrast and annotations.

    A `mask` (true on the specimen) replaces the search for what is not film. All the frames of
    a stack are scaled alike, so that their results can be compared.
    """
    if isinstance(image, PreparedImage):
        return image
    pixels = _large_enough(as_image(image))
    if not is_lazy(pixels) and (
        is_pyramid(image) or must_go_lazy(pixel_count(pixels) * HEATMAP_BYTES_PER_PIXEL)
    ):
        pixels = as_chunks(pixels)
    colours = None
    if is_colour(pixels.shape):
        colours = pixels[..., :3] if pixels.shape[-1] >= 3 else None
        pixels = _decoded(pixels)
    frames = sample_frames(pixels.shape[:-2], _SAMPLE_FRAMES)
    if mask is None:
        keep = find_mask(pixels, frames[len(frames) // 2], colours)
    else:
        keep = _checked_mask(mask, pixels.shape)
    offset, spread = _offset_and_spread(pixels, keep)
    standardise = partial(standardised, offset=offset, spread=spread)
    if not is_lazy(pixels):
        return PreparedImage(standardise(pixels, np.asarray(keep)), spread)

    import dask.array as da

    keep = da.broadcast_to(da.asarray(keep), pixels.shape).rechunk(pixels.chunks)
    return PreparedImage(
        da.map_blocks(standardise, pixels, keep, meta=np.empty(0, np.float32)), spread
    )


def _large_enough(pixels: Array) -> Array:
    shape = pixels.shape[:-1] if is_colour(pixels.shape) else pixels.shape
    if len(shape) < 2 or min(shape[-2:]) < SMALLEST_SIDE or 0 in shape:
        raise InputError(
            f"An image of shape {pixels.shape} is too small. "
            f"It needs at least {SMALLEST_SIDE} rows and {SMALLEST_SIDE} columns."
        )
    return pixels


def _decoded(pixels: Array) -> Array:
    (middle,) = sample_frames(pixels.shape[:-3], 1)
    decode = colour_decoder(np.concatenate(sample_tiles(pixels[middle], _TILE_SIDE, _TILES_ACROSS)))
    if not is_lazy(pixels):
        return decode(pixels)
    channels = pixels.ndim - 1
    return pixels.rechunk({channels: -1}).map_blocks(
        decode, drop_axis=channels, meta=np.empty(0, np.float32)
    )


def _checked_mask(mask: Any, shape: tuple[int, ...]) -> Array:
    mask = as_array(mask)
    if mask.shape not in ((), shape, shape[-2:]):
        raise InputError(
            f"The mask has shape {mask.shape} but the image has {shape}. "
            "Draw the mask on this image."
        )
    return mask != 0


def _offset_and_spread(pixels: Array, keep: Array) -> tuple[float, float]:
    """The median of the kept pixels, and the range between their 1st and 99th percentiles."""
    keep = np.broadcast_to(keep, pixels.shape)
    sample = np.concatenate(
        [
            _thinned(tile, kept)
            for index in sample_frames(pixels.shape[:-2], _SAMPLE_FRAMES)
            for tile, kept in zip(
                sample_tiles(pixels[index], _TILE_SIDE, _TILES_ACROSS),
                sample_tiles(keep[index], _TILE_SIDE, _TILES_ACROSS),
                strict=True,
            )
        ]
    )
    if len(sample):
        low, middle, high = np.percentile(sample, [1, 50, 99])
        if high > low:
            return float(middle), float(high - low)
    return _offset_and_range(pixels, keep)


def _thinned(tile: NDArray, keep: NDArray) -> NDArray:
    chosen = sample_places(tile.shape, _SPREAD_SAMPLE)
    values = tile[chosen][keep[chosen]].astype(float)
    return values[np.isfinite(values)]


def _offset_and_range(pixels: Array, keep: Array) -> tuple[float, float]:
    """Only a look at every pixel tells a nearly blank image from a blank one."""
    usable = keep & np.isfinite(pixels)
    low = float(np.where(usable, pixels, np.inf).min())
    high = float(np.where(usable, pixels, -np.inf).max())
    if low > high:
        raise NoPatternError(
            "Every pixel is NaN or masked. Choose another image, or a mask that keeps the specimen."
        )
    if low == high:
        raise NoPatternError(
            f"The image is constant (every pixel is {low:g}). Choose another image or channel."
        )
    return low, high - low

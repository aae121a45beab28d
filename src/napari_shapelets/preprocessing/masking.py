"""The mask: all the searches for what is not film, in their order, for every frame."""

import math

import numpy as np
from numpy.typing import NDArray

from ..utils.arrays import Array, is_lazy
from ..utils.tiles import whole_frame
from .coverage import specimen_rectangle
from .fill import find_fill
from .overlays.find import SMALLEST_SIDE, find_annotations
from .overlays.ink import find_coloured_ink, find_ink
from .overlays.insets import find_insets
from .relief import find_relief
from .scan_faults import film_contrast, find_hot_pixels, find_scars
from .texture import sample_places

# In pixels. Searching a frame means reading it whole, which a larger lazy one is never made to do.
_LARGEST_LAZY_FRAME = 40_000_000


def find_mask(pixels: Array, middle: tuple[int, ...], colours: Array | None = None) -> Array:
    """True on the film, in a shape that broadcasts to that of the grey `pixels`.

    The frame at the index `middle` decides the borders and scale boxes of all. Everything else is
    sought in each frame: in a lazy stack, only when that frame is wanted. `colours` are the RGB
    pixels, if the grey ones were made from such.
    """
    shape = pixels.shape[-2:]
    if is_lazy(pixels) and math.prod(shape) > _LARGEST_LAZY_FRAME:
        return _unannotated(pixels[middle])
    frame = np.asarray(pixels[middle])
    shared = _unannotated(frame)
    if pixels.ndim == 2:
        return _frame_masks(frame, None if colours is None else np.asarray(colours), shared)
    if not is_lazy(pixels):
        return _frame_masks(pixels, colours, shared)

    import dask.array as da

    axes = tuple(range(pixels.ndim))
    whole = {axis: 1 if axis < pixels.ndim - 2 else -1 for axis in axes}
    coloured = (None, None) if colours is None else (colours.rechunk(whole), (*axes, pixels.ndim))
    return da.blockwise(
        _frame_masks,
        *(axes, pixels.rechunk(whole), axes, *coloured, shared, None),
        concatenate=True,
        meta=np.empty(0, bool),
    )


def _unannotated(frame: Array) -> Array:
    rectangles = find_annotations(frame)
    if not rectangles:
        return np.True_
    # `ones_like` keeps a lazy frame lazy.
    keep = np.ones_like(frame, dtype=bool)
    for rectangle in rectangles:
        keep[rectangle] = False
    return keep


def _frame_masks(frames: NDArray, colours: NDArray | None, shared: NDArray) -> NDArray[np.bool_]:
    keep = np.broadcast_to(shared, frames.shape).copy()
    inside = specimen_rectangle(shared) if shared.ndim else whole_frame(frames.shape)
    for index in np.ndindex(frames.shape[:-2]):
        part = (*index, *inside)
        if min(keep[part].shape) >= SMALLEST_SIDE:
            _leave_out_foreign(frames[part], None if colours is None else colours[part], keep[part])
    return keep


def _leave_out_foreign(frame: NDArray, colours: NDArray | None, keep: NDArray[np.bool_]) -> None:
    """Clear `keep` on what is not film. Each search is blind to what the earlier ones found."""
    fill = find_fill(frame)
    if fill is not None:
        keep &= ~fill
    levels = _levels(frame, keep)
    if levels is None:
        return

    def leave_out(found: NDArray[np.bool_] | None) -> None:
        if found is not None:
            keep[found], levels[found] = False, np.nan

    leave_out(find_insets(levels))
    if colours is not None:
        leave_out(find_coloured_ink(colours))
    # In a picture of two tones everything is as crisp as ink, or as a fault.
    if contrast := film_contrast(levels):
        leave_out(find_hot_pixels(levels, contrast))
        leave_out(find_ink(levels))
        leave_out(find_scars(levels, contrast))
    leave_out(find_relief(levels))


def _levels(frame: NDArray, keep: NDArray[np.bool_]) -> NDArray[np.float32] | None:
    """Values of the order of 1, whatever their unit and offset; None if the frame is blank."""
    places = sample_places(frame.shape)
    sample = frame[places][keep[places]].astype(float)
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return None
    low, middle, high = np.percentile(sample, [1, 50, 99])
    return standardised(frame, keep, middle, high - low) if high > low else None


def standardised(pixels: NDArray, keep: NDArray, offset: float, spread: float) -> NDArray:
    """(pixels - offset) / spread as float32; NaN where that is not finite or not kept."""
    values = np.empty(pixels.shape, np.float32)
    # Fill may be the largest number that there is.
    with np.errstate(over="ignore"):
        # Subtract at the input's own precision: a large offset would swamp float32.
        np.subtract(pixels, offset, out=values, dtype=np.result_type(pixels.dtype, np.float32))
        values *= np.float32(1 / spread)
    values[np.isinf(values)] = np.nan
    if not keep.all():
        np.copyto(values, np.nan, where=~keep)
    return values

"""One map or plot as a file of its own, for a journal."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.result import Analysis
from ..preprocessing.prepare import prepare_image
from ..utils.errors import InputError, NoPatternError
from ..utils.memory import fits_in_memory
from ..utils.tiles import Region
from .atomic import PathLike, check_free, expanded, replacing
from .figures import PRINT_DPI, check_figure_name, write_figure

if TYPE_CHECKING:
    from ..plots.pictures import Picture

COLUMN_WIDTH = 85
"""In mm: one column of most journals."""
NARROWEST, WIDEST = 40, 500
"""In mm. The lettering keeps its size, and would not fit a narrower panel."""

_MM_PER_INCH = 25.4
_LINE_ART_DPI = 600
_SMALLEST_PART = 16  # Pixels.
_BYTES_PER_PIXEL = 120  # Matplotlib resamples a picture as floats, and copies them.


def save_panel(
    result: Analysis,
    image: Any,
    name: str,
    path: PathLike,
    *,
    frame: int = -1,
    width: float = COLUMN_WIDTH,
    limits: tuple[float, float] | None = None,
    region: Region | None = None,
    overwrite: bool = False,
) -> Path:
    """Save one map or plot as PNG or TIFF, or as PDF or SVG with text that can be edited.

    A map keeps every pixel of the specimen. Its info bar is cropped, and its scale bar and its
    key lie beneath it.

    Parameters
    ----------
    result, image
        An analysis, and the image that it was made from.
    name
        Such as "heatmap", "defects", "grains" or "spectrum"; a wrong one gets a list of them all.
        For a stack, a key of the summary gives its plot against the frames.
    path
        Its suffix chooses the format.
    frame
        Of a stack; by default the last.
    width
        On the page, in mm. The lettering is 7 and 8 pt at that size.
    limits
        The values at the two ends of a colour bar, so that several panels can share one.
    region
        The rows and columns of a map to show, as in ``np.s_[100:400, 200:600]``.
    overwrite
        Replace the file, rather than raise `InputError`.
    """
    from ..plots import panels  # Matplotlib is slow to import.

    path = expanded(path)
    check_figure_name(path)
    if not NARROWEST <= width <= WIDEST:
        raise InputError(f"A width of {width} cannot be used. Give {NARROWEST} to {WIDEST} mm.")
    panels.check_panel(result, name, frame)
    if limits is not None:
        _check_limits(limits, name, name in panels.MAPS and bool(panels.MAPS[name].limits))
    check_free(path.parent, [path.name], overwrite)
    inches = width / _MM_PER_INCH
    if name in panels.MAPS:
        picture = _part_of(picture_of(result, image, frame), region, result.mask.shape)
        figure, axes = panels.map_figure(picture, name, inches, PRINT_DPI)
        if not fits_in_memory(math.prod(figure.bbox.size) * _BYTES_PER_PIXEL):
            raise InputError("There is too little memory for this panel. Analyse a cropped image.")
        panels.draw_map(axes, name, result, frame, limits)
    elif name == panels.FOURIER:
        picture = _part_of(picture_of(result, image, frame), region, result.mask.shape)
        figure = panels.fourier_figure(result.frame(frame), picture, inches)
    elif region is None:
        figure = panels.plot_figure(result, name, frame, inches)
    else:
        raise InputError(f"The plot {name!r} is of the whole image. Leave out the region.")
    with replacing(path, overwrite) as staging:
        write_figure(figure, staging, figure.dpi if name in panels.MAPS else _LINE_ART_DPI)
    return path


def picture_of(result: Analysis, image: Any, frame: int = -1) -> "Picture":
    """One frame of the image that was analysed, in grey and cropped to its specimen."""
    from ..plots.pictures import Picture

    mask = result.frame(frame).mask
    try:
        values = prepare_image(image, True).values
    except NoPatternError:  # It is constant.
        values = np.broadcast_to(np.float32(0), result.mask.shape)
    if values.shape != result.mask.shape:
        raise InputError(
            f"The image has shape {values.shape} but the analysis has {result.mask.shape}. "
            "Give the image that was analysed."
        )
    place = np.unravel_index(frame % len(result.table), values.shape[:-2])
    return Picture.of(np.asarray(values[place]), mask, result.spacing, result.unit)


def _part_of(picture: "Picture", region: Any, shape: tuple[int, ...]) -> "Picture":
    if region is None:
        return picture
    is_pair = isinstance(region, tuple) and len(region) == 2
    if not is_pair or not all(isinstance(each, slice) and each.step is None for each in region):
        raise InputError("A region is a slice of rows and one of columns: np.s_[0:200, 50:300].")
    rows, columns = (slice(*each.indices(n)) for each, n in zip(region, shape[-2:], strict=True))
    part = picture.cropped((rows, columns))
    if min(part.grey.shape) < _SMALLEST_PART:
        raise InputError("Too little of the specimen lies in this region. Choose a larger one.")
    return part


def _check_limits(limits: Any, name: str, has_colour_bar: bool) -> None:
    if not has_colour_bar:
        raise InputError(f"The panel {name!r} has no colour bar to set. Leave out the limits.")
    if np.shape(limits) != (2,) or not -math.inf < limits[0] < limits[1] < math.inf:
        raise InputError(f"The limits {limits!r} cannot be used. Give the lower, then the higher.")

"""From a file of any supported format to pixels in the one layout that the package uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...preprocessing.levelling import level_scan_lines
from ...utils.arrays import Spacing, is_colour
from ...utils.errors import InputError, warn
from ..atomic import PathLike, expanded
from .channel import Channel, choose, distinctly_named
from .failures import failures_explained, quiet_libraries
from .formats import TEXT, named_formats, reader_for
from .text import is_image


@dataclass(frozen=True, eq=False, repr=False)
class Micrograph:
    """One image, or one stack of frames, from a file."""

    data: NDArray
    """(*frames, rows, columns), then an axis of 3 or 4 if it is in colour."""
    spacing: Spacing | None
    """The (row, column) size of a pixel in nm, or None if the file does not record it."""
    channel: str = "image"
    """The name of the channel that `data` holds."""
    channels: tuple[str, ...] = ("image",)
    """The names of all the channels in the file."""

    def __repr__(self) -> str:
        parts = [f"{' x '.join(map(str, self.data.shape))} {self.data.dtype}"]
        if self.spacing is None:
            parts.append("uncalibrated")
        else:
            sizes = dict.fromkeys(f"{size:.4g}" for size in self.spacing)
            parts.append(f"{' x '.join(sizes)} nm per pixel")
        if len(self.channels) > 1:
            parts.append(f"{self.channel!r} of {len(self.channels)} channels")
        return f"Micrograph({', '.join(parts)})"


def read(path: PathLike, *, channel: str | int | None = None, level: bool = False) -> Micrograph:
    """Open a micrograph, with the pixel size that the instrument recorded.

    Parameters
    ----------
    path
        A TIFF, PNG, JPEG, BMP, NPY, text matrix, or an AFM's or electron microscope's own file.
    channel
        For a file with several images: an index, a name or the start of a name, in any case.
        The default is an AFM's height or a STEM's HAADF image, and otherwise the first.
    level
        Remove the offset and tilt of each scan line, as a raw AFM image needs.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or unsupported, or lacks the channel.
    """
    with _opened(path) as channels:
        chosen = choose(channels, channel)
        pixels = _conventional(chosen.load())
    if chosen.doubt:
        warn(f"{Path(path).name}: {chosen.doubt}")
    names = tuple(each.name for each in channels)
    data = level_scan_lines(pixels) if level else pixels
    return Micrograph(data, chosen.spacing, chosen.name, names)


def file_spacing(path: PathLike | None) -> Spacing | None:
    """The (row, column) pixel size in nm; None if there is no file, or it has none or is broken."""
    # A dock asks this of any layer's file, and must not wait for a guess at a foreign format.
    if path is None or not is_micrograph(expanded(path)):
        return None
    try:
        with _opened(path) as channels:
            return choose(channels, None).spacing
    except InputError:
        return None


def is_micrograph(path: PathLike) -> bool:
    """Whether a file in a folder of micrographs is meant to be one, even if it is broken."""
    path = Path(path)
    try:
        if path.name.startswith(".") or not path.is_file():
            return False
        kinds = named_formats(path)
    except OSError:
        return False
    return is_image(path) if kinds == [TEXT] else bool(kinds)


@contextmanager
def _opened(name: PathLike) -> Iterator[list[Channel]]:
    path = expanded(name)
    with failures_explained(path):
        # Apart, because importing RosettaSciIO resets its log level.
        with quiet_libraries():
            reader = reader_for(path)
        with quiet_libraries():
            channels = reader(path)
            if not channels:
                raise InputError("It holds no image. Choose a scan, not a spectrum or a curve.")
            yield distinctly_named(channels)


def _conventional(pixels: NDArray) -> NDArray:
    if pixels.dtype.kind not in "biuf":
        raise InputError(f"It holds {pixels.dtype} values. Save an image of real numbers.")
    stored_shape, pixels = pixels.shape, pixels.squeeze()
    if pixels.ndim < 2 or pixels.size == 0:
        raise InputError(f"It holds an array of shape {stored_shape}. Choose a 2-D image.")
    if is_colour(pixels.shape) and pixels.shape[-1] == 2:
        grey, alpha = pixels[..., 0], pixels[..., 1]
        pixels = grey if alpha.min() == alpha.max() else pixels[..., [0, 0, 0, 1]]
    if isinstance(pixels, np.memmap) and not pixels.flags.writeable:
        return pixels  # Too large to copy.
    native = pixels.dtype.newbyteorder("=")
    widened = {"float16": np.float32, "bool": np.uint8}.get(native.name, native)
    return np.require(pixels, widened, ["C_CONTIGUOUS", "WRITEABLE", "ENSUREARRAY"])

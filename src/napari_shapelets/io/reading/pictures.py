"""PNG, JPEG and BMP."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL.BmpImagePlugin import BmpImageFile
from PIL.ImageFile import ImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from .channel import Channel
from .limits import require_length, require_memory
from .orientation import ORIENTATION_TAG, upright
from .palette import grey_if_possible, is_colour_scale
from .sidecars import with_sidecar

# `Image.open` would add a size limit of its own, which a stitched micrograph exceeds.
_OPENERS: dict[bytes, Callable[[Path], ImageFile]] = {
    b"\x89P": PngImageFile,
    b"\xff\xd8": JpegImageFile,
    b"BM": BmpImageFile,
}
# No valid file is denser. A JPEG decoder would pad an overstated image with grey.
_MOST_PIXELS_PER_BYTE = {"PNG": 8 * 1032, "JPEG": 512, "BMP": 8 * 1032}


def channels(path: Path) -> list[Channel]:
    with _open(path) as picture:
        stored = with_sidecar(Channel(partial(_load, path)), path, picture.width)
        # Pillow would decode a whole PNG to look for the tag.
        exif = picture.getexif() if picture.format == "JPEG" else {}
        return [upright(stored, exif.get(ORIENTATION_TAG))]


def _open(path: Path) -> ImageFile:
    with path.open("rb") as file:
        return _OPENERS[file.read(2)](path)


def _load(path: Path) -> NDArray:
    with _open(path) as picture:
        rows, columns = picture.height, picture.width
        require_length(path, rows * columns / _MOST_PIXELS_PER_BYTE[str(picture.format)])
        has_palette = picture.mode == "P"
        require_memory((rows, columns), 4 if has_palette else 2 * len(picture.getbands()))
        if picture.format == "PNG":
            # Pillow would cut 16-bit colour to 8 bits, and fill missing rows with black.
            pixels = imagecodecs.png_decode(path.read_bytes())
        else:
            pixels = np.array(picture.convert("L" if picture.mode in ("1", "L") else "RGB"))
        return _from_palette(picture, pixels) if has_palette else pixels


def _from_palette(picture: ImageFile, colours: NDArray) -> NDArray:
    palette = np.reshape(picture.getpalette() or [], (-1, 3))
    if is_colour_scale(palette) and not picture.has_transparency_data:
        return np.array(picture)
    return grey_if_possible(colours)

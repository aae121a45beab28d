"""Checks of what a header claims, made before any memory is spent on it."""

import math
import struct
from collections.abc import Sequence
from pathlib import Path

from tifffile import TiffFile

from ...utils.errors import InputError
from ...utils.memory import USABLE_FRACTION, fits_in_memory

COPY_AGAIN = "Copy or export it again."


def require_length(path: Path, needed: float) -> None:
    """Refuse a file that is shorter than the `needed` bytes."""
    length = path.stat().st_size
    if needed > length:
        raise InputError(
            f"It is truncated, or its header is damaged: the header calls for a size of at least "
            f"{math.ceil(needed):,} bytes, but the file has {length:,}. {COPY_AGAIN}"
        )


def require_memory(shape: Sequence[int], bytes_each: int) -> None:
    needed = math.prod(map(int, shape)) * bytes_each
    if not fits_in_memory(needed):
        raise InputError(
            f"It is too large: a size of {' × '.join(map(str, shape))} needs "
            f"{needed / 1e9:,.1f} GB, and the limit is {USABLE_FRACTION:.0%} of the free memory. "
            "If that size is right, save it as an uncompressed TIFF or as NPY, which have no "
            "limit. If not, the header is damaged."
        )


def require_all_pages(tiff: TiffFile, path: Path) -> None:
    """Refuse a file whose chain of pages leads past its end; tifffile only logs that."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    if len(link) == tiff.tiff.offsetsize and (at := struct.unpack(tiff.tiff.offsetformat, link)[0]):
        require_length(path, at + tiff.tiff.tagnosize + tiff.tiff.tagsize)

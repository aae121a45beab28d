"""TIFF, in any layout and compression."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG, TiffFile, TiffPage, TiffPageSeries

from ...utils.errors import InputError
from ...utils.memory import fits_in_memory
from . import jpk, park
from .channel import Channel
from .limits import COPY_AGAIN, require_all_pages, require_length, require_memory
from .orientation import ORIENTATION_TAG, upright
from .palette import grey_if_possible, is_colour_scale
from .sidecars import with_sidecar
from .tiff_spacing import tagged_spacing

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_MOST_COLOURS = 4  # RGBA. ImageJ may count each of a page's colours as an image.


def channels(path: Path) -> list[Channel]:
    with TiffFile(path) as tiff:
        if not tiff.pages:
            raise _incomplete()
        # An AFM's TIFF shows a thumbnail, and keeps the scan elsewhere.
        if park.MAGIC_TAG in tiff.pages.first.tags:
            return park.channels(path, tiff.pages.first.tags)
        if jpk.is_scan(tiff):
            return jpk.channels(path)
        return [_channel(path, tiff, group) for group in _series_by_image(tiff)]


def _channel(path: Path, tiff: TiffFile, group: list[int]) -> Channel:
    series = tiff.series[group[0]]
    page = series.keyframe
    tagged = Channel(
        partial(_load, path, group), tagged_spacing(tiff, group[0]), series.name or "image"
    )
    return upright(with_sidecar(tagged, path, page.imagewidth), page.tags.valueof(ORIENTATION_TAG))


def _series_by_image(tiff: TiffFile) -> list[list[int]]:
    """Pages that were appended one by one make a stack, and previews are left out."""
    if tiff.is_ome:
        return [[index] for index in range(len(tiff.series))]

    def merit(series: TiffPageSeries) -> tuple[bool, int, bool, bool]:
        """A preview has 8 bits or fewer, but may be as large as the data."""
        page = series.keyframe
        area = page.imagewidth * page.imagelength
        return series.dtype.itemsize > 1, area, not page.is_reduced, page.is_sis

    best = max(tiff.series, key=merit)
    return [
        [
            index
            for index, series in enumerate(tiff.series)
            if (series.shape, series.dtype) == (best.shape, best.dtype)
        ]
    ]


def _load(path: Path, group: list[int]) -> NDArray:
    with TiffFile(path) as tiff:
        require_all_pages(tiff, path)
        parts = [tiff.series[index] for index in group]
        for series in parts:
            _require_pixels(series, path)
        first = parts[0]
        pages = first.size // first.keyframe.size
        if (tiff.imagej_metadata or {}).get("images", 1) > pages * _MOST_COLOURS:
            raise _incomplete()
        if len(parts) == 1:
            return _as_shown(_stored(first), first)
        require_memory((len(parts), *first.shape), 2 * first.dtype.itemsize)
        return np.stack([_as_shown(series.asarray(), series) for series in parts])


def _require_pixels(series: TiffPageSeries, path: Path) -> None:
    """Refuse what tifffile would fill with zeros."""
    layout = series.keyframe
    if layout.compression == COMPRESSION.NONE and not series.is_multifile:
        require_length(path, series.size * np.min(layout.bitspersample) / 8)
    if series.dataoffset is not None:
        require_length(path, series.dataoffset + series.nbytes)
        return
    require_memory(series.shape, series.dtype.itemsize)
    for page in series.pages:
        if page is None or len(page.dataoffsets) < math.prod(layout.chunked):
            raise _incomplete()
        if page.parent is series.parent:
            require_length(
                path, max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
            )


def _incomplete() -> InputError:
    return InputError(
        f"It is truncated: it lacks part of the image that its header describes. {COPY_AGAIN}"
    )


def _stored(series: TiffPageSeries) -> NDArray:
    mapped = series.dataoffset is not None and not fits_in_memory(series.nbytes)
    return series.asarray(out="memmap" if mapped else None)


def _as_shown(pixels: NDArray, series: TiffPageSeries) -> NDArray:
    page = series.keyframe
    if "S" in series.axes:
        pixels = np.moveaxis(pixels, series.axes.index("S"), -1)
    elif page.samplesperpixel > 1 and page.planarconfig == PLANARCONFIG.SEPARATE:
        pixels = np.moveaxis(pixels, -3, -1)
    if page.samplesperpixel > 1 and not _holds_colour(page):
        pixels = np.moveaxis(pixels, -1, -3)
    match page.photometric:
        case PHOTOMETRIC.PALETTE if page.colormap is not None:
            return _from_palette(pixels, page.colormap)
        case PHOTOMETRIC.MINISWHITE if page.samplesperpixel == 1:
            return _inverted(pixels, page.bitspersample)
        case PHOTOMETRIC.SEPARATED if pixels.dtype.kind == "u" and pixels.shape[-1] >= 4:
            return _from_inks(pixels)
        case PHOTOMETRIC.YCBCR if page.compression not in _JPEG:
            return pixels[..., 0]
    return pixels


def _holds_colour(page: TiffPage) -> bool:
    """Whether a pixel's samples are colour and alpha, rather than separate measurements."""
    if page.photometric != PHOTOMETRIC.MINISBLACK:
        return True
    samples = page.samplesperpixel
    return samples == 2 or (samples <= _MOST_COLOURS and page.planarconfig == PLANARCONFIG.CONTIG)


def _from_palette(indices: NDArray, palette: NDArray) -> NDArray:
    if is_colour_scale(palette.T):
        return indices
    if indices.itemsize == 1:
        # The standard asks for 16-bit entries, but some software writes 8.
        palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    return grey_if_possible(np.take(palette.T, indices, axis=0))


def _inverted(pixels: NDArray, bits: int) -> NDArray:
    if pixels.dtype.kind == "u":
        return (2**bits - 1) - pixels
    return -pixels if pixels.dtype.kind == "f" else ~pixels


def _from_inks(cmyk: NDArray) -> NDArray:
    paper = ~cmyk
    return (paper[..., :3] * (paper[..., 3:4] / np.iinfo(cmyk.dtype).max)).astype(cmyk.dtype)

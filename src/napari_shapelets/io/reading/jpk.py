"""JPK scans: a TIFF whose first page is a thumbnail, and whose other pages are the channels."""

from functools import partial
from pathlib import Path

from numpy.typing import NDArray
from tifffile import TiffFile, TiffTags

from ...utils.units import spacing_or_none
from .channel import Channel, is_height
from .limits import require_all_pages, require_length, require_memory

_WIDTH, _HEIGHT, _COLUMNS, _ROWS = 0x8042, 0x8043, 0x8046, 0x8047
_IS_REFLECTED, _NAME, _IS_RETRACE = 0x8045, 0x8050, 0x8051
# A channel has several calibrations ("slots"), each a block of tags.
_SLOT_COUNT, _DEFAULT_SLOT, _SLOT_STRIDE = 0x8080, 0x8081, 0x30
_SLOT_NAME, _SLOT_GAIN, _SLOT_OFFSET = 0x8090, 0x80A4, 0x80A5


def is_scan(tiff: TiffFile) -> bool:
    return len(tiff.pages) > 1 and _WIDTH in tiff.pages.first.tags


def channels(path: Path) -> list[Channel]:
    with TiffFile(path) as tiff:
        require_all_pages(tiff, path)
        scan = tiff.pages.first.tags
        spacing = spacing_or_none(
            1e9 * scan[_HEIGHT].value / scan[_ROWS].value,
            1e9 * scan[_WIDTH].value / scan[_COLUMNS].value,
        )
        return [
            Channel(partial(_load, path, index), spacing, _name(tiff.pages[index].aspage().tags))
            for index in range(1, len(tiff.pages))
        ]


def _name(tags: TiffTags) -> str:
    return f"{tags[_NAME].value}_{'retrace' if tags.valueof(_IS_RETRACE) else 'trace'}"


def _load(path: Path, index: int) -> NDArray:
    with TiffFile(path) as tiff:
        page = tiff.pages[index].aspage()
        require_length(path, page.dataoffsets[-1] + page.databytecounts[-1])
        require_memory(page.shape, 12)
        gain, offset = _calibration(page.tags)
        # The first line is the lowest, unless the grid is reflected.
        reflected = page.tags.valueof(_IS_REFLECTED, tiff.pages.first.tags.valueof(_IS_REFLECTED))
        values = page.asarray()[:: 1 if reflected else -1] * gain + offset
        return values * 1e9 if is_height(_name(page.tags)) else values


def _calibration(tags: TiffTags) -> tuple[float, float]:
    for shift in range(0, tags.valueof(_SLOT_COUNT, 0) * _SLOT_STRIDE, _SLOT_STRIDE):
        if tags.valueof(_SLOT_NAME + shift) == tags[_DEFAULT_SLOT].value:
            return tags.valueof(_SLOT_GAIN + shift, 1.0), tags.valueof(_SLOT_OFFSET + shift, 0.0)
    return 1.0, 0.0

"""Bruker and Veeco Nanoscope scans: a text header, then a block of integers for each channel."""

import math
import re
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Spacing
from ...utils.errors import InputError
from ...utils.units import nanometres, spacing_or_none, written_lengths
from .channel import Channel
from .limits import COPY_AGAIN, require_length, require_memory

Fields: TypeAlias = dict[str, str]
"""Keys are in lower case, because their case changes between versions."""

HEADER_END = "\\*File list end"
_LONGEST_HEADER = 1 << 20
_FIRST_32_BIT_VERSION = 0x09200000
_ROUNDING = 1e-3  # Relative. The sections of a header give one size to different digits.
_MOST_LINES = 1 << 16  # More than any controller scans.
# As in "V [Sens. Zscan] (0.0067 V/LSB) 438.6 V": a sensitivity's name, and the full range.
# Version 4.2 gives only the range, as in "120 nm (1234)".
_Z_SCALE = re.compile(
    r"(?:V\s+(?:\[(?P<sensitivity>.*?)\]\s*)?(?:\(.*\)\s+)?)?"
    r"(?P<range>[-+.\deE]+)\s*(?P<unit>[^\s(]*)"
)


def channels(path: Path) -> list[Channel]:
    with path.open("rb") as file:
        text, end, _ = file.read(_LONGEST_HEADER).decode("latin-1").partition(HEADER_END)
    if not end:
        raise InputError(f"It is truncated inside its header. {COPY_AGAIN}")
    scan, images = parse_header(text)
    return [
        Channel(partial(_load, path, image, scan), spacing(image, scan), name(image))
        for image in images
    ]


def parse_header(text: str) -> tuple[Fields, list[Fields]]:
    """The settings of the whole scan, and those of each image. Force curves are no images."""
    scan: Fields = {}
    images = []
    for section in text.split("\\*"):
        lines = re.findall(r"^\\(?:@(?:\d+:)?)?(.+?): (.*)$", section, re.MULTILINE)
        fields = {key.lower(): value.strip() for key, value in lines}
        title = section.partition("\n")[0].strip().lower()
        if "force" in title and "file" not in title:
            continue
        if title.endswith("image list"):
            images.append(fields)
        else:
            scan = fields | scan
    return scan, images


def name(image: Fields) -> str:
    description = image.get("image data", "image")
    quoted = re.search(r'"(.+)"', description)
    return quoted[1] if quoted else description


def stated_shape(image: Fields) -> tuple[int, int]:
    return int(image["number of lines"]), int(image["samps/line"])


def _planned_shape(image: Fields, scan: Fields) -> tuple[int, int]:
    rows, columns = stated_shape(image)
    return int(scan.get("lines") or rows), int(scan.get("samps/line", "").split(" ")[0] or columns)


def spacing(image: Fields, scan: Fields) -> Spacing | None:
    """A row's height is that of the planned frame over its planned lines, however many were made.

    "Scan size" is a square's even for a rectangular scan or one that was stopped early. In the
    latter, the image's own aspect ratio is a decimal that has nothing to do with its pixels.
    """
    sizes = written_lengths(image.get("scan size", scan.get("scan size", "")))
    if not sizes:
        return None
    width, height = sizes[0], sizes[-1]
    rows, columns = stated_shape(image)
    planned_width = written_lengths(scan.get("scan size", "")) or [width]
    is_as_wide = math.isclose(planned_width[0], width, rel_tol=_ROUNDING)
    if not is_as_wide or _planned_shape(image, scan)[1] != columns:
        scan = {}  # It is a crop, of which the scan's settings say nothing.
    lines = max(rows, _planned_shape(image, scan)[0])
    aspect = _aspect(scan) or _aspect(image) or 1
    if slow_axis := written_lengths(scan.get("slow axis size", "")):
        row = slow_axis[0] / lines
    elif aspect != 1 and lines > rows:
        # "Lines" may count those of the square or of the rectangle. Gwyddion takes square pixels.
        row = width / columns
    elif width == height:
        row = height / aspect / lines
    else:
        row = height / rows
    return spacing_or_none(row, width / columns)


def _aspect(fields: Fields) -> float | None:
    """The frame's width over its height, from such as "4:1"."""
    ratio = re.fullmatch(r"([\d.]+):([\d.]+)", fields.get("aspect ratio", ""))
    return float(ratio[1]) / float(ratio[2]) if ratio else None


def _load(path: Path, image: Fields, scan: Fields) -> NDArray:
    start = int(image["data offset"])
    rows, columns, size = _stored_layout(image, scan)
    require_length(path, start + rows * columns * size)
    require_memory((rows, columns), 12)
    counts = np.fromfile(path, f"<i{size}", rows * columns, offset=start).reshape(rows, columns)
    return np.flipud(counts) * value_per_count(image, scan)


def _stored_layout(image: Fields, scan: Fields) -> tuple[int, int, int]:
    """The rows, columns and bytes per pixel that the block holds, whatever its header states."""
    rows, columns = stated_shape(image)
    length = int(image["data length"])
    planned = _planned_shape(image, scan)
    # From version 9.2 the integers take four bytes, whatever "Bytes/pixel" says.
    wide = int(scan.get("version", "0"), 16) >= _FIRST_32_BIT_VERSION
    size = 4 if wide or image.get("bytes/pixel") == "4" else 2
    if length == rows * columns * size:
        return rows, columns, size
    if length == math.prod(planned) * size:
        return *planned, size
    if length == rows * columns * 2 and int(image.get("valid data len y", rows)) == rows:
        return rows, columns, 2
    stored_rows, rest = divmod(length, columns * size)
    if rows > _MOST_LINES or (stored_rows < rows and rest):
        raise InputError(f"Its header is damaged: the data are not {rows:,} rows. {COPY_AGAIN}")
    return min(rows, stored_rows), columns, size


def value_per_count(image: Fields, scan: Fields) -> float:
    """In nm for a length, and otherwise in the unit that the instrument shows."""
    counts = 256 ** int(image.get("bytes/pixel", 2))
    scale = _Z_SCALE.match(image.get("z scale", ""))
    if not scale:
        return _oldest_height_range(image | scan) / counts or 1.0
    step = float(scale["range"]) / counts
    match scan.get((scale["sensitivity"] or "").lower(), "").split():
        case ["V", gain, *unit]:
            step *= float(gain) * _in_nm("".join(unit).removesuffix("/V"))
        case _:
            step *= _in_nm(scale["unit"])
    return step / (1000 if scale["unit"] == "mV" else 1) or 1.0


def _oldest_height_range(fields: Fields) -> float:
    """Before version 4.2: the share of 2¹⁶ that is used of ± the piezo's volts, times nm/V."""
    keys = "z scale height", "z max", "z sensitivity"
    return 2 / 2**16 * math.prod(float(fields.get(key, "0").split()[0]) for key in keys)


def _in_nm(unit: str) -> float:
    factor = nanometres(1, unit)
    return factor if factor > 0 else 1.0

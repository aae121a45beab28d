"""Bruker and Veeco Nanoscope scans: a text header, then a block of integers for each channel."""

import re
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Spacing
from ...utils.errors import InputError
from ...utils.units import nanometres, spacing_or_none
from .channel import Channel
from .limits import COPY_AGAIN, require_length, require_memory

_Fields: TypeAlias = dict[str, str]
"""Keys are in lower case, because their case changes between versions."""

_LONGEST_HEADER = 1 << 20
# As in "V [Sens. Zscan] (0.0067 V/LSB) 438.6 V": a sensitivity's name, and the full range.
_Z_SCALE = re.compile(
    r"V\s+(?:\[(?P<sensitivity>.*?)\])?.*\)\s+(?P<range>[-+.\deE]+)\s*(?P<unit>\S*)"
)


def channels(path: Path) -> list[Channel]:
    scan, images = _header(path)
    return [
        Channel(partial(_load, path, image, scan), _spacing(image, scan), _name(image))
        for image in images
    ]


def _header(path: Path) -> tuple[_Fields, list[_Fields]]:
    """The settings of the whole scan, and those of each image."""
    with path.open("rb") as file:
        text, end, _ = file.read(_LONGEST_HEADER).decode("latin-1").partition("\\*File list end")
    if not end:
        raise InputError(f"It is truncated inside its header. {COPY_AGAIN}")
    scan: _Fields = {}
    images = []
    for section in text.split("\\*"):
        lines = re.findall(r"^\\(?:@(?:\d+:)?)?(.+?): (.*)$", section, re.MULTILINE)
        fields = {key.lower(): value.strip() for key, value in lines}
        if section.partition("\n")[0].strip().lower().endswith("image list"):
            images.append(fields)
        else:
            scan = fields | scan
    return scan, images


def _name(image: _Fields) -> str:
    description = image.get("image data", "image")
    quoted = re.search(r'"(.+)"', description)
    return quoted[1] if quoted else description


def _shape(image: _Fields) -> tuple[int, int]:
    return int(image["number of lines"]), int(image["samps/line"])


def _spacing(image: _Fields, scan: _Fields) -> Spacing | None:
    *sizes, unit = image.get("scan size", scan.get("scan size", "")).split() or [""]
    if not sizes:
        return None
    width, height = nanometres(sizes[0], unit), nanometres(sizes[-1], unit)
    rows, columns = _shape(image)
    # A square's size is recorded even for a rectangular scan, or one that was stopped early.
    if width == height:
        fast, _, slow = image.get("aspect ratio", "1:1").partition(":")
        aspect = float(fast) / float(slow or 1) or 1
        height /= aspect
        if aspect == 1:
            rows = max(rows, int(scan.get("lines", rows)))
    return spacing_or_none(height / rows, width / columns)


def _load(path: Path, image: _Fields, scan: _Fields) -> NDArray:
    rows, columns = _shape(image)
    start = int(image["data offset"])
    # From version 9.2 the integers take four bytes, whatever "Bytes/pixel" says.
    wide = int(scan.get("version", "0"), 16) >= 0x09200000 or image.get("bytes/pixel") == "4"
    dtype = np.dtype("<i4" if wide and int(image["data length"]) >= 4 * rows * columns else "<i2")
    require_length(path, start + rows * columns * dtype.itemsize)
    require_memory((rows, columns), 12)
    counts = np.fromfile(path, dtype, rows * columns, offset=start).reshape(rows, columns)
    return np.flipud(counts) * _value_per_count(image, scan)


def _value_per_count(image: _Fields, scan: _Fields) -> float:
    """In nm for a length, and otherwise in the unit that the instrument shows."""
    scale = _Z_SCALE.match(image.get("z scale", ""))
    if not scale:
        return 1.0
    step = float(scale["range"]) / 256 ** int(image.get("bytes/pixel", 2))
    if scale["unit"] == "mV":
        step /= 1000
    match scan.get((scale["sensitivity"] or "").lower(), "").split():
        case ["V", gain, unit] if (length := nanometres(1, unit.removesuffix("/V"))) > 0:
            step *= float(gain) * length
        case ["V", gain, *_]:
            step *= float(gain)
    return step or 1.0
